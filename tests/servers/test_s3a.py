"""``s3a://`` from an embedded Spark, with the settings that the manual gives."""

import pytest

from spanner_lib.errors import BusyError
from spanner_lib.options import RunOptions
from spanner_lib.output.object_store import ObjectStore
from spanner_lib.spark.session import start_session
from tests.servers import hadoop, routine

pytestmark = pytest.mark.heavy


@pytest.fixture(scope="module")
def spark(s3):
    connector = {
        "endpoint": s3,
        "endpoint.region": "us-east-1",
        "path.style.access": "true",
        "access.key": "test",
        "secret.key": "test",
        "aws.credentials.provider": "org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider",
        "optimized.copy.from.local.enabled": "false",  # moto cannot take that kind of upload
    }
    settings = {f"spark.hadoop.fs.s3a.{key}": value for key, value in connector.items()}
    settings["spark.jars.packages"] = f"org.apache.hadoop:hadoop-aws:{hadoop.hadoop_version()}"
    session = start_session(RunOptions(workers=2, spark=settings))
    yield session
    session.stop()


@pytest.fixture
def root(bucket):
    return bucket.replace("s3:", "s3a:")


@pytest.fixture
def files(spark, root):
    from spanner_lib.spark.hadoop import HadoopFileSystem

    return HadoopFileSystem(spark, root)


def test_build_rerun_overwrite_and_verify(cli, files, root, bucket):
    routine.build_rerun_overwrite_verify(cli, files, f"{root}/life")
    graph, out = (f"{bucket}/life/{name}" for name in ("graph.parquet", "out"))
    assert cli("verify", graph, out, "--engine", "local").status == 0


def test_a_death_at_any_step_leaves_the_old_or_the_new_result(cli, monkeypatch, files, root):
    routine.die_at_each_step(cli, monkeypatch, files, f"{root}/deaths")


def test_spark_and_the_local_engine_share_the_lock(files, root, bucket):
    with (
        files.lock(f"{root}/.out.lock"),
        pytest.raises(BusyError),
        ObjectStore(bucket).lock(f"{bucket}/.out.lock"),
    ):
        pass
