"""A Spark Connect server in a process of its own.

PySpark serves one kind of session in a process, so each test's client is a new process too.
"""

import sys
from contextlib import contextmanager, redirect_stdout
from functools import partial
from io import StringIO
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.orc
import pyarrow.parquet as pq
import pytest

import spanner_lib
from spanner_lib.cli import run
from spanner_lib.core.jit_cache import cache_folder
from spanner_lib.output.filesystem import LocalFileSystem
from spanner_lib.output.object_store import ObjectStore
from tests import families, oracle
from tests.processes import (
    COMMAND,
    SUBMIT,
    execute,
    finish,
    free_port,
    listens,
    serving,
    start,
    wait_until,
)
from tests.servers import routine
from tests.servers.standalone import kill_executor, standalone_cluster
from tests.spark.routes import LARGE, ROUTES, route_in, split_graph, stored

pytestmark = [pytest.mark.spark, pytest.mark.xdist_group("processes")]


@contextmanager
def connect_server(folder, submit=SUBMIT, master="local[2]", **variables):
    pytest.importorskip("pyspark", "4", "Spark Connect needs PySpark 4")
    port = free_port()
    settings = {
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.connect.grpc.binding.port": port,
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.driver.maxResultSize": "1m",
        "spark.sql.shuffle.partitions": 2,
        "spark.scheduler.barrier.maxConcurrentTasksCheck.interval": "2s",
        "spark.executorEnv.NUMBA_CACHE_DIR": cache_folder().parents[1],
        "spark.local.dir": folder / "disk",
        "spark.hadoop.fs.viewfs.mounttable.tests.link./mount": folder.parent.as_uri(),
    }
    command = [submit, "--master", master, *(f"--conf={k}={v}" for k, v in settings.items())]
    command += ["--class", "org.apache.spark.sql.connect.service.SparkConnectServer"]
    variables["PYSPARK_PYTHON"] = sys.executable
    with serving(folder, lambda: listens(port), *command, **variables) as process:
        yield process, port


@pytest.fixture(scope="module")
def server_process(tmp_path_factory, s3):
    """Its tasks inherit the address of ``s3``."""
    with connect_server(tmp_path_factory.mktemp("connect")) as process_and_port:
        yield process_and_port


@pytest.fixture
def server(server_process):
    return f"sc://127.0.0.1:{server_process[1]}"


@pytest.fixture
def mounted(tmp_path):
    """The address of ``tmp_path`` on a file system that only the server reaches."""
    return f"viewfs://tests/mount/{tmp_path.name}"


def in_client(function, *arguments, **variables):
    """Without Java, so that nothing but the server can do the work."""
    call = f"{function.__name__}(*{tuple(map(str, arguments))!r})"
    program = f"from {function.__module__} import *; {call}"
    return execute(sys.executable, "-c", program, JAVA_HOME="/none", **variables)


def life_of_an_output(folder, *flags):
    def command(*arguments):
        with redirect_stdout(StringIO()) as printed:
            return run([*map(str, arguments), *flags]), printed.getvalue()

    files = ObjectStore(folder) if folder.startswith("s3:") else LocalFileSystem()
    routine.build_rerun_overwrite_verify(command, files, folder)
    with files.reading(f"{folder}/out/manifest.json") as manifest:
        assert '"engine": "spark"' in manifest.read_text()


@pytest.mark.heavy
def test_build_rerun_overwrite_and_verify(server, tmp_path):
    in_client(life_of_an_output, tmp_path, SPARK_REMOTE=server)


@pytest.mark.heavy
def test_the_same_on_s3(server, bucket):
    in_client(life_of_an_output, f"{bucket}/life", "--remote", server)


def write_complete_graph(folder, kind):
    """Several files, whose rows are in no order."""
    random = np.random.default_rng(0)
    table = families.as_table(families.complete(random, 60))
    table = table.append_column("note", [[f"row {i}" for i in range(len(table))]])
    folder.mkdir()
    for number, rows in enumerate(np.array_split(random.permutation(len(table)), 4)):
        write = pyarrow.orc.write_table if kind == "orc" else pq.write_table
        write(table.take(rows), folder / f"{number}.{kind}")
    return table


@pytest.mark.heavy
@pytest.mark.parametrize("route", ROUTES)
def test_each_route_gives_the_local_tables(server, tmp_path, mounted, route):
    table = write_complete_graph(tmp_path / "in", "orc" if route == "blobs" else "parquet")
    spanner_lib.build(table).write(tmp_path / "local")
    graph = f"{tmp_path if route == 'opened' else mounted}/in"
    flags = "--remote", server, *LARGE, "--format", "orc" if route == "blobs" else "parquet"
    logged = execute(*COMMAND, "build", graph, tmp_path / "out", *flags, JAVA_HOME="/none")[1]
    assert "as a Spark table" in logged if route == "blobs" else route_in(logged) == route
    assert stored(tmp_path / "out") == stored(tmp_path / "local")


def losing_executors(server, cluster, count, graph, out):
    """A streamed build, of a view if the graph is a table of ORC."""
    from pyspark.sql import SparkSession

    from spanner_lib.solver.unlisted.rows import RowDemands

    doomed = [worker + 1 for worker in range(int(count))]

    def after_the_first_pass(*arguments, **keywords):
        while doomed:
            kill_executor(Path(cluster), doomed.pop())
        return absorb(*arguments, **keywords)

    spark = SparkSession.builder.remote(server).getOrCreate()
    on_both = spark.range(0, 2, 1, 2).mapInArrow(lambda rows: rows, "id long", barrier=True)
    on_both.collect()  # waits until two executors are there
    if any(Path(graph).glob("*.orc")):
        spark.read.orc(graph).createTempView("links")
        graph = "table:links"
    absorb, RowDemands._repair = RowDemands._repair, after_the_first_pass
    sys.exit(run(["build", graph, out, "--engine=spark", "--algorithm=streamed", "--stretch=1.2"]))


@pytest.fixture(scope="module")
def two_executors(tmp_path_factory):
    """A server whose executors are processes of their own, and are replaced when they die."""
    folder = tmp_path_factory.mktemp("executors")
    with standalone_cluster(folder) as master, connect_server(folder, master=master) as (_, port):
        yield f"sc://127.0.0.1:{port}", folder


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("route", "lost", "status"),
    [("blobs", 1, 0), ("blobs", 2, 3), ("opened", 2, 0), ("handed", 2, 0)],
)
def test_lost_blocks_are_made_again_or_named(two_executors, tmp_path, mounted, route, lost, status):
    """A view's rows are held twice. Files can be read again."""
    table = write_complete_graph(tmp_path / "in", "orc" if route == "blobs" else "parquet")
    graph, out = f"{mounted if route == 'handed' else tmp_path}/in", tmp_path / "out"
    logged = in_client(losing_executors, *two_executors, lost, graph, out, status=status)[1]
    if status:
        assert "error: Spark lost the executors that held the input's rows" in logged
        assert not out.exists()
    else:
        here = spanner_lib.build(table, stretch=1.2, algorithm="streamed")
        assert oracle.triples(out) == oracle.triples(here.edges)


def dataframes_and_large_arrays(server, folder, collect_limit):
    from pyspark.sql import SparkSession

    from spanner_lib.spark.connect import ConnectCluster
    from spanner_lib.spark.engine import SparkEngine

    spark = SparkSession.builder.remote(server).getOrCreate()
    table = families.as_table(families.chain_of_cycles(30))
    table = table.append_column("note", [[f"row {i}" for i in range(len(table))]])
    frame, local = spark.createDataFrame(table), spanner_lib.build(table)
    result = spanner_lib.build(frame, collect_limit=int(collect_limit))
    result.write(f"{folder}/out")
    assert pq.read_table(f"{folder}/out/edges").sort_by("note").equals(local.edges.sort_by("note"))
    assert spanner_lib.verify(frame, result, all_pairs=True, collect_limit=int(collect_limit)).ok
    with pytest.raises(spanner_lib.InputError, match="Spark cannot read table:none"):
        spanner_lib.build("table:none")

    ConnectCluster.inline_bytes = 1 << 16
    engine, array = SparkEngine(spark), np.random.default_rng(0).random(400_000)
    assert engine.workers == 2
    found = engine.map("large", partial(np.multiply, array), [1, 2])  # above maxResultSize
    assert np.array_equal(found, [array, 2 * array])
    engine.close()
    where = partial(eval, "__import__('spanner_lib').__file__")
    assert ".zip" in SparkEngine(spark).map("code", where, [{}])[0]
    assert spark.range(3).count() == 3


@pytest.mark.heavy
@pytest.mark.parametrize("collect_limit", [1000, 10])
def test_dataframes_and_large_arrays(server, tmp_path, collect_limit):
    in_client(dataframes_and_large_arrays, server, tmp_path, collect_limit)


def points_in_a_view(server):
    from pyspark.sql import SparkSession

    lon, lat = np.random.default_rng(0).uniform(-80, 80, (2, 200))
    table = pa.table({"lon": lon, "lat": lat})
    SparkSession.builder.remote(server).getOrCreate().createDataFrame(table).createTempView("towns")
    there, here = (spanner_lib.build(given, stretch=1.5) for given in ("table:towns", table))
    assert there.stats["engine"] == "spark"
    assert oracle.triples(there.edges) == oracle.triples(here.edges)


@pytest.mark.heavy
def test_points_in_a_view(server):
    in_client(points_in_a_view, server)


def a_streamed_frame(server):
    from pyspark.sql import SparkSession

    table = families.as_table(families.complete(np.random.default_rng(0), 60))
    frame = SparkSession.builder.remote(server).getOrCreate().createDataFrame(table)
    there, here = (spanner_lib.build(g, stretch=1.2, algorithm="streamed") for g in (frame, table))
    assert oracle.triples(there.edges) == oracle.triples(here.edges)


@pytest.mark.heavy
def test_a_streamed_frame(server):
    in_client(a_streamed_frame, server)


def a_table_of_many_pieces(server):
    from pyspark.sql import SparkSession

    from spanner_lib.spark import frames

    frames._ROWS_PER_PIECE = 1
    spark = SparkSession.builder.remote(server).getOrCreate()
    frame = frames.to_frame(spark, pa.table({"number": np.arange(600)}))
    assert frame.unionByName(frame).columns == ["number"]  # the server has to parse the plan
    frame = frames.to_frame(spark, pa.table({"number": np.arange(5)}))
    assert [row.number for row in frame.collect()] == list(range(5))


def many_large_components(server):
    from pyspark.sql import SparkSession

    from spanner_lib.graphs import split

    spark = SparkSession.builder.remote(server).getOrCreate()
    split._EDGES_PER_TASK = 1  # so each pair of edges is a large component
    result = spanner_lib.build(spark.range(12).selectExpr("id src", "id ^ 1 dst"), collect_limit=0)
    assert oracle.triples(result.edges) == [(i, i ^ 1, 1) for i in range(12)]


def a_table_of_many_hands(server):
    """Above 200 partitions, Spark shuffles in another way."""
    from pyspark.sql import SparkSession

    from spanner_lib.options import ReadOptions
    from spanner_lib.problem import shards

    spark = SparkSession.builder.remote(server).getOrCreate()
    shards.SHARD_ROWS = 500
    frame = spark.range(210_000).selectExpr("id % 500 src", "500 + id div 500 dst", "id weight")
    with split_graph(spark, frame, ReadOptions()) as graph:
        assert graph._table.shards.parts.spans > 200
        assert (graph.facts.edges, graph.profile.heaviest) == (210_000, 209_999)


def a_table_above_the_limit_of_a_plan(server):
    from pyspark.sql import SparkSession

    from spanner_lib.spark.frames import to_frame

    spark = SparkSession.builder.remote(server).getOrCreate()
    numbers = np.random.default_rng(0).integers(1 << 40, size=(8, 2_500_000))  # 153 MiB
    frame = to_frame(spark, pa.table(list(numbers), list("abcdefgh")))
    assert list(frame.groupBy().sum().first()) == numbers.sum(axis=1).tolist()


LARGE_PLANS = (
    a_table_of_many_pieces,
    many_large_components,
    a_table_of_many_hands,
    a_table_above_the_limit_of_a_plan,
)


@pytest.mark.heavy
@pytest.mark.parametrize("plan", LARGE_PLANS)
def test_large_plans(server, plan):
    in_client(plan, server)


def a_call_that_the_server_lacks(server):
    import grpc

    from spanner_lib.actions.runtime import Runtime
    from spanner_lib.options import RunOptions

    with (
        pytest.raises(spanner_lib.SpannerError, match=r"Connect server.*UNIMPLEMENTED.*Absent"),
        grpc.insecure_channel(server.removeprefix("sc://")) as channel,
        Runtime(RunOptions(remote=server)) as runtime,
    ):
        runtime.spark.session()
        channel.unary_unary("/spark.connect.SparkConnectService/Absent")(b"")


@pytest.mark.heavy
def test_a_failure_of_grpc_has_a_message(server):
    in_client(a_call_that_the_server_lacks, server)


@pytest.mark.heavy
def test_a_server_that_is_not_there(example, tmp_path):
    pytest.importorskip("pyspark", "4", "Spark Connect needs PySpark 4")
    address = f"sc://127.0.0.1:{free_port()}"
    build = *COMMAND, "build", example, tmp_path / "out", "--remote"
    logged = execute(*build, f"{address}/;user_id=secret", status=3)[1]
    assert f"No Spark Connect server answers at {address}." in logged
    assert "secret" not in logged
    assert "sc://HOST:PORT" in execute(*build, "127.0.0.1:1", status=2)[1]
    assert not list(tmp_path.iterdir())


@pytest.mark.heavy
def test_a_server_that_dies(server_process, server, example, tmp_path):
    """The last test here, because it takes the server with it."""
    program = (
        "from spanner_lib.cli import main; from spanner_lib.spark import connect; "
        "connect.RETRY_SECONDS = 2; main()"
    )
    flags = "--remote", server, "--work-dir", tmp_path / "work"
    build = start(sys.executable, "-c", program, "build", example, tmp_path / "out", *flags)
    wait_until(lambda: any(tmp_path.glob("work/*/*/radii")), build)
    server_process[0].kill()
    assert "server is gone" in finish(build, status=3)[1]
    assert [entry.name for entry in tmp_path.iterdir()] == ["work"]
