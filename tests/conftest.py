"""Fixtures that all tests share: the command, the example graph and one Spark session."""

import importlib.util
import os
from typing import NamedTuple

import pyarrow.parquet as pq
import pytest

from spanner_lib.cli import run
from spanner_lib.cli.example import example_table
from spanner_lib.options import RunOptions
from spanner_lib.spark.session import has_java, start_session

os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "spark" in item.fixturenames:
            item.add_marker(pytest.mark.spark)
            item.add_marker(pytest.mark.xdist_group("session"))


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


_ON_SPARK = [pytest.mark.spark, pytest.mark.xdist_group("session")]


@pytest.fixture(params=["local", pytest.param("spark", marks=_ON_SPARK)])
def engine(request):
    if request.param == "spark":
        request.getfixturevalue("spark")
    return request.param
