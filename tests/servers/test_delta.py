"""A real Delta table and typed Parquet, on a classic session and through Spark Connect."""

import sys

import pyarrow.parquet as pq
import pytest

import spanner_lib
from spanner_lib.actions.runtime import Runtime
from spanner_lib.options import RunOptions
from spanner_lib.spark.session import start_session
from tests import oracle
from tests.io.test_table_formats import write_table
from tests.processes import SUBMIT, execute, free_port, listens, serving
from tests.servers.test_parquet import attributes, stored, table_of
from tests.spark.test_snapshot import ring

pytestmark = [pytest.mark.spark, pytest.mark.heavy]

LAKE = "viewfs://tests/lake"


def settings(folder):
    return {
        "spark.jars.packages": "io.delta:delta-spark_4.1_2.13:4.1.0",
        "spark.sql.extensions": "io.delta.sql.DeltaSparkSessionExtension",
        "spark.sql.catalog.spark_catalog": "org.apache.spark.sql.delta.catalog.DeltaCatalog",
        "spark.hadoop.fs.viewfs.mounttable.tests.link./lake": f"file://{folder}",
        "spark.sql.warehouse.dir": f"{folder}/warehouse",
        "spark.sql.shuffle.partitions": "2",
        "spark.databricks.delta.snapshotPartitions": "1",
    }


def builds_see_one_version(folder, address):
    from pathlib import Path

    from pyspark.sql import SparkSession

    if address:
        spark = SparkSession.builder.remote(address).getOrCreate()
    else:
        spark = start_session(RunOptions(workers=2, spark=settings(folder)))
    current = spanner_lib.build(f"{LAKE}/delta")
    assert oracle.triples(current.edges) == oracle.triples(ring(2.0))
    with pytest.raises(spanner_lib.InputError, match="Hudi table"):
        spanner_lib.build(f"{LAKE}/hudi")

    spanner_lib.build(f"{folder}/typed", weight="cost").write(f"{folder}/local")
    spanner_lib.build(f"{LAKE}/typed", weight="cost").write(f"{folder}/spark")
    assert stored(Path(folder, "spark")) == stored(Path(folder, "local"))

    def after_reading(*arguments):
        spark.sql(f"update delta.`{folder}/delta` set weight = weight + 1 where src < 4").collect()
        return new_run(*arguments)

    frame, new_run = spark.read.format("delta").load(f"{folder}/delta"), Runtime.new_run
    fingerprint = spanner_lib.build(frame).stats["input"]["fingerprint"]
    Runtime.new_run = after_reading
    result = spanner_lib.build(frame)
    assert oracle.triples(result.edges) == oracle.triples(ring(2.0))
    assert result.stats["input"]["fingerprint"] == fingerprint
    assert len({weight for *_, weight in oracle.triples(spanner_lib.build(frame).edges)}) == 2


@pytest.fixture
def client(tmp_path):
    if not pytest.importorskip("pyspark").__version__.startswith("4.1"):
        pytest.skip("This Delta jar is for Spark 4.1")
    write_table("Delta", tmp_path / "delta")
    write_table("Hudi", tmp_path / "hudi")
    table = table_of("categories", "duration ns", **attributes())
    pq.write_to_dataset(table, tmp_path / "typed", ["src"])
    program = f"from {__name__} import *; builds_see_one_version(*sys.argv[1:])"
    return lambda address: execute(sys.executable, "-c", program, tmp_path, address)


def test_a_classic_session(client):
    client("")


def test_through_spark_connect(client, tmp_path):
    port = free_port()
    server = settings(tmp_path) | {
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.connect.grpc.binding.port": port,
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
    }
    command = [SUBMIT, "--master", "local[2]", *(f"--conf={k}={v}" for k, v in server.items())]
    command += ["--class", "org.apache.spark.sql.connect.service.SparkConnectServer"]
    with serving(tmp_path, lambda: listens(port), *command, PYSPARK_PYTHON=sys.executable):
        client(f"sc://127.0.0.1:{port}")
