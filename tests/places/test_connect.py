"""A Spark Connect server in a process of its own.

PySpark serves one kind of session in a process, so each test's client is a new process too.
"""

import sys
from contextlib import redirect_stdout
from functools import partial
from io import StringIO

import numpy as np
import pyarrow.parquet as pq
import pytest

import spanner_lib
from spanner_lib.cli import run
from spanner_lib.output.filesystem import LocalFileSystem
from spanner_lib.output.object_store import ObjectStore
from tests import families
from tests.places import routine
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

pytestmark = [pytest.mark.spark, pytest.mark.xdist_group("processes")]


@pytest.fixture(scope="module")
def server_process(tmp_path_factory):
    pytest.importorskip("pyspark", "4", "Spark Connect needs PySpark 4")
    folder, port = tmp_path_factory.mktemp("connect"), free_port()
    settings = {
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.connect.grpc.binding.port": port,
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.driver.maxResultSize": "1m",
        "spark.sql.shuffle.partitions": 2,
        "spark.local.dir": folder / "disk",
    }
    command = [SUBMIT, "--master", "local[2]", *(f"--conf={k}={v}" for k, v in settings.items())]
    command += ["--class", "org.apache.spark.sql.connect.service.SparkConnectServer"]
    with serving(folder, lambda: listens(port), *command, PYSPARK_PYTHON=sys.executable) as process:
        yield process, port


@pytest.fixture
def server(server_process):
    return f"sc://127.0.0.1:{server_process[1]}"


def in_client(function, *arguments, **variables):
    """Without Java, so that nothing but the server can do the work."""
    call = f"{function.__name__}(*{tuple(map(str, arguments))!r})"
    program = f"from {__name__} import *; {call}"
    return execute(sys.executable, "-c", program, JAVA_HOME="/none", **variables)


def life_of_an_output(folder, *flags):
    def command(*arguments):
        with redirect_stdout(StringIO()) as printed:
            return run([*map(str, arguments), *flags]), printed.getvalue()

    files = ObjectStore(folder) if folder.startswith("s3:") else LocalFileSystem()
    routine.build_rerun_overwrite_verify(command, files, folder)
    with files.reading(f"{folder}/out/manifest.json") as manifest:
        assert '"engine": "spark"' in manifest.read_text()


def test_build_rerun_overwrite_and_verify(server, tmp_path):
    in_client(life_of_an_output, tmp_path, SPARK_REMOTE=server)


@pytest.mark.heavy
def test_the_same_on_s3(server, bucket):
    in_client(life_of_an_output, f"{bucket}/life", "--remote", server)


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


@pytest.mark.parametrize("collect_limit", [1000, pytest.param(10, marks=pytest.mark.heavy)])
def test_dataframes_and_large_arrays(server, tmp_path, collect_limit):
    in_client(dataframes_and_large_arrays, server, tmp_path, collect_limit)


def test_a_server_that_is_not_there(example, tmp_path):
    pytest.importorskip("pyspark", "4", "Spark Connect needs PySpark 4")
    address = f"sc://127.0.0.1:{free_port()}"
    build = *COMMAND, "build", example, tmp_path / "out", "--remote"
    logged = execute(*build, f"{address}/;user_id=secret", status=3)[1]
    assert f"No Spark Connect server answers at {address}." in logged
    assert "secret" not in logged
    assert "sc://HOST:PORT" in execute(*build, "127.0.0.1:1", status=2)[1]
    assert not list(tmp_path.iterdir())


def test_a_server_that_dies(server_process, server, example, tmp_path):
    """The last test here, because it takes the server with it."""
    program = (
        "from spanner_lib.cli import main; from spanner_lib.spark import connect; "
        "connect.PATIENCE = 2; main()"
    )
    flags = "--remote", server, "--work-dir", tmp_path / "work"
    build = start(sys.executable, "-c", program, "build", example, tmp_path / "out", *flags)
    wait_until(lambda: any(tmp_path.glob("work/*/*/radii")), build)
    server_process[0].kill()
    assert "server is gone" in finish(build, status=3)[1]
    assert [entry.name for entry in tmp_path.iterdir()] == ["work"]
