"""Fixtures that all tests share: the command, the example graph and one Spark session."""

import importlib.util
import os
import sys
import uuid
from typing import NamedTuple

import pyarrow.parquet as pq
import pytest
from pyarrow import fs

from spanner_lib.cli import run
from spanner_lib.cli.example import example_table
from spanner_lib.options import RunOptions
from spanner_lib.spark.packages import has_java
from spanner_lib.spark.session import start_session
from tests.processes import free_port, listens, serving

os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
os.environ.pop("SPARK_REMOTE", None)
# These JVMs live too briefly to earn back what the optimising compiler costs.
os.environ["SPARK_SUBMIT_OPTS"] = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"

HEAVY_LEFT_OUT = pytest.StashKey[int]()


def pytest_addoption(parser):
    parser.addoption("--heavy", action="store_true", help="also run the tests marked heavy")


def is_heavy(item):
    marks = {mark.name for mark in item.iter_markers()}
    return "heavy" in marks or {"heavy_on_spark", "spark"} <= marks


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    if not config.getoption("--heavy"):
        config.stash[HEAVY_LEFT_OUT] = count = sum(map(is_heavy, items))
        getattr(config, "workeroutput", {})["heavy_left_out"] = count
        items[:] = [item for item in items if not is_heavy(item)]
    for item in items:
        if "spark" in item.fixturenames:
            item.add_marker(pytest.mark.spark)
            item.add_marker(pytest.mark.xdist_group("session"))


@pytest.hookimpl(optionalhook=True)
def pytest_testnodedown(node):
    """Under xdist only the workers collect. Each collects every test, so any one's count is all."""
    if count := getattr(node, "workeroutput", {}).get("heavy_left_out"):
        node.config.stash[HEAVY_LEFT_OUT] = count


def pytest_terminal_summary(terminalreporter, config):
    if count := config.stash.get(HEAVY_LEFT_OUT, 0):
        terminalreporter.write_line(f"Heavy tests left out: {count}. Pass --heavy to run them.")


def pytest_runtest_setup(item):
    if item.get_closest_marker("spark") and not (
        has_java() and importlib.util.find_spec("pyspark")
    ):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Spark needs Java 17 and PySpark")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Runs the command in this process."""

    def command(*arguments):
        capsys.readouterr()
        try:
            status = run([str(argument) for argument in arguments])
        except SystemExit as exit:
            status = exit.code
        return Outcome(status, *capsys.readouterr())

    return command


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    path = tmp_path_factory.mktemp("example") / "example.parquet"
    pq.write_table(example_table(), path)
    return path


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    """A real session with the GraphFrames jar. ``viewfs://tests/`` shows the temporary folders."""
    settings = {
        "spark.sql.adaptive.enabled": "true",
        "spark.sql.shuffle.partitions": "2",
        "spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse")),
        "spark.hadoop.fs.viewfs.mounttable.tests.link./mount": (
            tmp_path_factory.getbasetemp().as_uri()
        ),
    }
    session = start_session(RunOptions(workers=2, spark=settings), graphframes=True)
    yield session
    session.stop()


@pytest.fixture
def remote(spark, tmp_path, tmp_path_factory):
    """The address of ``tmp_path`` on a Hadoop file system."""
    return f"viewfs://tests/mount/{tmp_path.relative_to(tmp_path_factory.getbasetemp())}"


@pytest.fixture(scope="session")
def s3(tmp_path_factory):
    """The address of an S3 API. The environment leads every client there, and nowhere else."""
    port, folder = free_port(), tmp_path_factory.mktemp("s3")
    server = sys.executable, "-m", "moto.server", "--host", "127.0.0.1", "--port", port
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        for name, value in {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
            "AWS_ACCESS_KEY_ID": "test",
            "AWS_SECRET_ACCESS_KEY": "test",
            "AWS_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
        }.items():
            patch.setenv(name, value)
        with serving(folder, lambda: listens(port), *server):
            yield os.environ["AWS_ENDPOINT_URL"]


@pytest.fixture
def bucket(s3):
    """The address of a new bucket."""
    name = uuid.uuid4().hex
    fs.S3FileSystem(endpoint_override=s3, allow_bucket_creation=True).create_dir(name)
    return f"s3://{name}"


_ON_SPARK = [pytest.mark.spark, pytest.mark.xdist_group("session")]


@pytest.fixture(params=["local", pytest.param("spark", marks=_ON_SPARK)])
def engine(request):
    if request.param == "spark":
        request.getfixturevalue("spark")
    return request.param
