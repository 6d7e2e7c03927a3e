"""HDFS, from an embedded Spark."""

import pytest

from tests.servers import hadoop, routine

pytestmark = pytest.mark.heavy


@pytest.fixture(scope="module")
def hdfs(tmp_path_factory):
    with hadoop.cluster(tmp_path_factory.mktemp("hadoop")) as address:
        yield address


@pytest.fixture
def files(spark, hdfs):
    from spanner_lib.spark.hadoop import HadoopFileSystem

    return HadoopFileSystem(spark, hdfs)


def test_build_rerun_overwrite_and_verify(cli, files, hdfs):
    routine.build_rerun_overwrite_verify(cli, files, f"{hdfs}/life")


def test_a_death_at_any_step_leaves_the_old_or_the_new_result(cli, monkeypatch, files, hdfs):
    routine.die_at_each_step(cli, monkeypatch, files, f"{hdfs}/deaths")
