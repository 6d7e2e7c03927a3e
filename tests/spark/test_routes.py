"""However its rows reach the tasks, a large table gets the local engine's tables and refusals."""

import json
import os

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

import spanner_lib
from spanner_lib.options import ReadOptions
from spanner_lib.solver.unlisted.rows import RowDemands
from tests import families, oracle
from tests.processes import COMMAND, execute
from tests.spark.routes import LARGE, ROUTES, on_route, refusal_in, route_in, split_graph, stored
from tests.spark.test_engine import jobs_of

EDGES = families.complete(np.random.default_rng(0), 24)
STREAMED = "--algorithm", "streamed", "--stretch", 1.5
PARQUET = [(route, "parquet") for route in ROUTES]
QUICK = [*PARQUET, ("opened", "csv")]
EVERY_ROUTE = pytest.mark.parametrize(
    ("route", "kind"), [*QUICK, pytest.param("handed", "csv", marks=pytest.mark.heavy)]
)


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr("spanner_lib.io.pieces.parquet.PIECE_ROWS", 100)
    monkeypatch.setattr("spanner_lib.io.pieces.text_ranges.RANGE_BYTES", 2000)


@pytest.fixture
def place(route, monkeypatch, tmp_path, remote):
    return on_route(route, monkeypatch, tmp_path, remote)


def table_of(weights=EDGES.weight):
    """Its rows are grouped by source."""
    ends = {"src": EDGES.src.astype(np.int64), "dst": EDGES.dst.astype(np.int64)}
    numbers = np.arange(len(weights))
    others = {"note": [f"row {i}" for i in numbers], "toll": numbers % 7, "pin": numbers % 99 == 0}
    return pa.table({**ends, "weight": weights, **others})


def write(table, folder, kind):
    """As two files of several pieces, with a source in both."""
    folder.mkdir()
    for number, part in enumerate((table[:250], table[250:])):
        if kind == "csv":
            pyarrow.csv.write_csv(part, folder / f"{number}.csv")
        else:
            plain = {"compression": "none", "use_dictionary": False}
            pq.write_table(part, folder / f"{number}.parquet", 60, **plain)


def assert_built_alike(spark, cli, tmp_path, place, route, *flags):
    assert cli("build", tmp_path / "in", tmp_path / "local", *flags).status == 0
    build = "build", f"{place}/in", tmp_path / "out", *flags, *LARGE
    (status, _, logged), jobs = jobs_of(spark, lambda: cli(*build))
    assert (status, route_in(logged)) == (0, route), logged
    assert any(label == "checking rows" and tasks for label, _, tasks in jobs)
    assert stored(tmp_path / "out") == stored(tmp_path / "local")
    there, here = (
        json.loads((tmp_path / name / "manifest.json").read_text()) for name in ("out", "local")
    )
    for key in ("edges_in", "rows_dropped", "components", "shape", "cost", "added", "removed"):
        assert there.get(key) == here.get(key), key
    return build


@EVERY_ROUTE
def test_the_tables_are_the_local_engines(spark, cli, tmp_path, place, route, kind):
    write(table_of(), tmp_path / "in", kind)
    assert_built_alike(spark, cli, tmp_path, place, route, *STREAMED)


@pytest.mark.heavy
@pytest.mark.parametrize("is_streamed", [False, True])
@EVERY_ROUTE
def test_the_life_of_shuffled_rows(spark, cli, tmp_path, place, route, kind, is_streamed):
    table, flags = table_of(), ("--weight", "weight", "--keep", "pin")
    table = pa.concat_tables([table, table_of(EDGES.weight[::-1].copy())[:40]])
    write(table.take(np.random.default_rng(0).permutation(len(table))), tmp_path / "in", kind)
    spanner_lib.build(table_of(EDGES.weight**2), weight="weight").write(tmp_path / "old")
    flags += STREAMED if is_streamed else ("--cost", "toll", "--previous", tmp_path / "old")
    build = assert_built_alike(spark, cli, tmp_path, place, route, *flags)
    assert "up to date" in cli(*build).out
    for stretch, status in ((3, 0), (1, 1)):
        check = tmp_path / "out", "--stretch", stretch, "--all-pairs", "--json"
        there = cli("verify", f"{place}/in", *check, *LARGE)
        assert there[:2] == (status, cli("verify", tmp_path / "in", *check).out), there.err


@EVERY_ROUTE
def test_a_refusal_is_the_local_engines(cli, tmp_path, place, route, kind):
    weights = EDGES.weight.copy()
    weights[[130, 260, 400, 401, 550]] = -1
    write(table_of(weights), tmp_path / "in", kind)
    here = refusal_in(cli("build", tmp_path / "in", tmp_path / "out"), tmp_path)
    assert "5 rows have a negative weight" in here
    there = cli("build", f"{place}/in", tmp_path / "out", *LARGE)
    assert (refusal_in(there, place), route_in(there.err)) == (here, route)


def after_the_first_pass(monkeypatch, action):
    absorb, waiting = RowDemands._repair, [action]

    def once(*arguments, **keywords):
        if waiting:
            waiting.pop()()
        return absorb(*arguments, **keywords)

    monkeypatch.setattr(RowDemands, "_repair", once)


@pytest.mark.parametrize(
    "change",
    ["disguised", *(pytest.param(c, marks=pytest.mark.heavy) for c in ("cut short", "removed"))],
)
@pytest.mark.parametrize("route", ["opened", "handed"])
def test_a_file_that_changes_between_two_passes(cli, tmp_path, monkeypatch, place, change):
    write(table_of(), tmp_path / "in", "parquet")
    write(table_of(EDGES.weight / 2), tmp_path / "new", "parquet")
    old, new = tmp_path / "in/1.parquet", tmp_path / "new/1.parquet"
    assert old.stat().st_size == new.stat().st_size
    if change == "disguised":
        os.utime(new, ns=(old.stat().st_atime_ns, old.stat().st_mtime_ns))
    elif change == "cut short":
        new.write_bytes(new.read_bytes()[:999])
    after_the_first_pass(
        monkeypatch, old.unlink if change == "removed" else lambda: new.replace(old)
    )
    status, _, logged = cli("build", f"{place}/in", tmp_path / "out", *STREAMED, *LARGE)
    assert (status, "changed while it was being read" in logged) == (3, True), logged
    assert not (tmp_path / "out").exists()


def test_a_file_that_spark_leaves_out_fails_that_very_stage(spark, tmp_path, remote):
    """A check at the end would come too late for the passes that the work folder has kept."""
    write(table_of(), tmp_path / "in", "parquet")
    session = spark.newSession()
    session.conf.set("spark.sql.files.ignoreMissingFiles", "true")
    with split_graph(session, f"{remote}/in", ReadOptions()) as graph:
        (tmp_path / "in/1.parquet").unlink()
        with pytest.raises(spanner_lib.SpannerError, match=r"1\.parquet changed while"):
            graph.on_driver()


@pytest.mark.heavy
def test_blobs_outlast_the_files_of_a_frame(spark, tmp_path, monkeypatch):
    write(table_of(), tmp_path / "in", "parquet")
    options = {"algorithm": "streamed", "stretch": 1.5}
    here = spanner_lib.build(tmp_path / "in", **options)
    after_the_first_pass(monkeypatch, (tmp_path / "in/1.parquet").unlink)
    there = spanner_lib.build(spark.read.parquet(str(tmp_path / "in")), **options)
    assert oracle.triples(there.edges) == oracle.triples(here.edges)


def test_a_frame_without_rows_is_refused(spark):
    frame = spark.range(5).selectExpr("id src", "id dst").where("src < 0")
    with pytest.raises(spanner_lib.InputError, match="no edges"):
        spanner_lib.build(frame, algorithm="streamed")


def test_a_run_frees_what_it_held(spark):
    def held():
        return {*spark.sparkContext._jsc.getPersistentRDDs()}

    before = held()
    frame = spark.createDataFrame([(1, 2), (2, 1), (1, 3)], "src int, dst int")
    assert spanner_lib.build(frame, collect_limit=0).edges.count() == 2
    assert held() <= before


@pytest.mark.parametrize("partitions", [1, 7, 64])
def test_each_key_goes_to_its_own_partition(spark, partitions):
    from spanner_lib.spark.blobs import partition_keys

    keys = partition_keys(partitions)
    frame = spark.sql(f"select explode(array({', '.join(map(str, keys))})) key")
    found = frame.repartition(partitions, "key").selectExpr("spark_partition_id()", "key")
    assert sorted(map(tuple, found.collect())) == [*enumerate(keys)]


@pytest.mark.heavy
@pytest.mark.spark
@pytest.mark.xdist_group("processes")
@pytest.mark.parametrize("kind", ["parquet", "csv"])
@pytest.mark.parametrize("route", ["opened", "driver"])
def test_tasks_open_s3_if_they_are_led_to_the_same_server(s3, bucket, tmp_path, route, kind):
    """In a process of its own, since executors keep the environment that their JVM began with."""
    write(table_of(), tmp_path / "in", kind)
    files = pa.fs.S3FileSystem(endpoint_override=s3)
    pa.fs.copy_files(tmp_path / "in", f"{bucket[5:]}/in", destination_filesystem=files)
    endpoint = s3 if route == "opened" else s3.replace("127.0.0.1", "localhost")
    config = tmp_path / "spark.toml"
    config.write_text(f'[spark]\n"spark.executorEnv.AWS_ENDPOINT_URL" = "{endpoint}"\n')
    flags = *STREAMED, *LARGE, "--config", config
    logged = execute(*COMMAND, "build", f"{bucket}/in", tmp_path / "out", *flags)[1]
    assert route_in(logged) == route, logged
    here = spanner_lib.build(tmp_path / "in", algorithm="streamed", stretch=1.5)
    assert oracle.triples(tmp_path / "out") == oracle.triples(here.edges)
