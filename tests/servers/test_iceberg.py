"""A real Iceberg table with deleted rows, on a classic session and through Spark Connect."""

import io
import json
import sys
from contextlib import redirect_stdout
from itertools import permutations, product
from pathlib import Path

import pyarrow as pa
import pytest

import spanner_lib
from spanner_lib.cli import run
from tests import oracle
from tests.processes import SUBMIT, execute, free_port, listens, serving
from tests.releases.test_cb87f5f_output import snapshot

pytestmark = [pytest.mark.spark, pytest.mark.heavy]

ICEBERG = "1.11.0"
RUNTIMES = {"3.5": "3.5_2.12", "4.0": "4.0_2.13", "4.1": "4.1_2.13"}  # by Spark's version
TABLE, LAKE = "lake.mesh.links", "viewfs://tests/lake"
MODES = {
    "in-memory": [],
    "above-the-limit": ["--collect-limit", "5"],
    "streamed": ["--algorithm", "streamed"],
}

# With merge-on-read, a deleted row stays in its data file, and another file says that it is gone.
CREATE = f"""create table {TABLE} (src long, dst long, weight double, day int) using iceberg
partitioned by (day) tblproperties (
    'format-version' = '2',
    'write.delete.mode' = 'merge-on-read',
    'write.update.mode' = 'merge-on-read'
)"""


def spark_version():
    return ".".join(pytest.importorskip("pyspark").__version__.split(".")[:2])


def settings(folder):
    runtime = f"iceberg-spark-runtime-{RUNTIMES[spark_version()]}"
    return {
        "spark.jars.packages": f"org.apache.iceberg:{runtime}:{ICEBERG}",
        "spark.sql.extensions": "org.apache.iceberg.spark.extensions.IcebergSparkSessionExtensions",
        "spark.sql.catalog.lake": "org.apache.iceberg.spark.SparkCatalog",
        "spark.sql.catalog.lake.type": "hadoop",
        "spark.sql.catalog.lake.warehouse": f"file://{folder}/lake",
        "spark.hadoop.fs.viewfs.mounttable.tests.link./lake": f"file://{folder}/lake",
        "spark.sql.warehouse.dir": f"{folder}/warehouse",
        "spark.sql.shuffle.partitions": "2",
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": "false",
    }


def fill_table(spark):
    """Makes four snapshots, and returns the weight of each edge that is live after them.

    Every row that is deleted or updated is a shortcut, so reading one would change the spanner.
    """
    live = {(a, b): 10.0 + (7 * a + 3 * b) % 17 for a, b in permutations(range(8), 2)}
    spark.sql(CREATE).collect()
    for day in (0, 1):
        rows = [(a, b, weight) for (a, b), weight in live.items() if a % 2 == day]
        rows += [(day, 5, 0.25), (day, 99, 0.25), (99, day, 0.25)]
        values = ", ".join(f"({a}, {b}, {weight}, {day})" for a, b, weight in rows)
        spark.sql(f"insert into {TABLE} values {values}").collect()
    spark.sql(f"delete from {TABLE} where weight < 1").collect()
    spark.sql(f"update {TABLE} set weight = weight + 20 where weight < 12").collect()
    assert spark.table(f"{TABLE}.snapshots").count() == 4
    assert spark.table(f"{TABLE}.delete_files").count() > 0
    return {edge: weight + 20 if weight < 12 else weight for edge, weight in live.items()}


def local_edges(live, mode):
    table = pa.Table.from_pylist([{"src": a, "dst": b, "weight": w} for (a, b), w in live.items()])
    options = {"algorithm": "streamed"} if mode == "streamed" else {}
    return oracle.triples(spanner_lib.build(table, engine="local", **options).edges)


def command(*arguments):
    """The status and the standard output of the command, which uses the running session."""
    with redirect_stdout(io.StringIO()) as printed:
        status = run([*map(str, arguments), "--engine", "spark", "--quiet"])
    return status, printed.getvalue()


def builds_see_the_live_rows(folder, address):
    from pyspark.sql import SparkSession

    sources = {"name": f"table:{TABLE}", "uri": f"{LAKE}/mesh/links"}
    path = f"{folder}/lake/mesh/links"
    if address:
        spark = SparkSession.builder.remote(address).getOrCreate()
        live = fill_table(spark)
        with pytest.raises(spanner_lib.InputError, match="Iceberg table"):
            spanner_lib.build(path, engine="spark")  # the server is not given the client's paths
    else:
        spark = SparkSession.builder.master("local[2]").config(map=settings(folder)).getOrCreate()
        live = fill_table(spark)
        sources["path"] = path

    def output(way, mode):
        return Path(folder, f"{way}-{mode}")

    def build(way, mode, *flags):
        return command("build", sources[way], output(way, mode), *MODES[mode], *flags)

    for case in product(sources, MODES):
        assert build(*case)[0] == 0, case
        assert oracle.triples(output(*case)) == local_edges(live, case[1]), case
        manifest = json.loads((output(*case) / "manifest.json").read_text())
        assert (manifest["vertices"], manifest["edges_in"]) == (8, len(live)), case
        assert manifest.get("streamed", False) == (case[1] == "streamed"), case
        before = snapshot(output(*case))
        status, printed = build(*case)
        assert (status, "is up to date" in printed) == (0, True), case
        assert snapshot(output(*case)) == before, case

    # This commit adds only a file of deletes, and leaves every data file as it was.
    src, dst, _ = local_edges(live, "in-memory")[0]
    spark.sql(f"delete from {TABLE} where src = {src} and dst = {dst}").collect()
    del live[src, dst]
    for case in product(sources, MODES):
        before = snapshot(output(*case))
        assert build(*case)[0] == 2, case
        assert snapshot(output(*case)) == before, case
    for case in zip(sources, MODES, strict=False):
        assert build(*case, "--overwrite")[0] == 0, case
        assert oracle.triples(output(*case)) == local_edges(live, case[1]), case
        assert command("verify", sources[case[0]], output(*case), "--all-pairs")[0] == 0, case


@pytest.fixture
def client(tmp_path):
    if spark_version() not in RUNTIMES:
        pytest.skip(f"Iceberg {ICEBERG} has no runtime for Spark {spark_version()}")
    (tmp_path / "lake").mkdir()
    program = f"from {__name__} import *; builds_see_the_live_rows(*sys.argv[1:])"
    python = {"PYSPARK_PYTHON": sys.executable}
    return lambda address: execute(sys.executable, "-c", program, tmp_path, address, **python)


def test_a_classic_session(client):
    client("")


def test_through_spark_connect(client, tmp_path):
    if spark_version() == "3.5":
        pytest.skip("The library needs Spark 4.0 or later for Spark Connect")
    port = free_port()
    server = settings(tmp_path) | {
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.connect.grpc.binding.port": port,
    }
    submit = [SUBMIT, "--master", "local[2]", *(f"--conf={k}={v}" for k, v in server.items())]
    submit += ["--class", "org.apache.spark.sql.connect.service.SparkConnectServer"]
    with serving(tmp_path, lambda: listens(port), *submit, PYSPARK_PYTHON=sys.executable):
        client(f"sc://127.0.0.1:{port}")
