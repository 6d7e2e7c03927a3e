"""The packaged job on YARN in cluster deploy mode, with its tables on HDFS."""

import shutil
import sys

import pytest

from tests.processes import ROOT, SUBMIT, execute
from tests.servers import hadoop, routine

pytestmark = pytest.mark.heavy


def test_build_rerun_overwrite_and_verify(spark, tmp_path):
    from spanner_lib.spark.hadoop import HadoopFileSystem

    execute(ROOT / "scripts/package", tmp_path / "dist", SPANNER_VENV=sys.prefix)
    submit = [SUBMIT, "--master", "yarn", "--deploy-mode", "cluster"]
    submit += ["--properties-file", ROOT / "conf/spark-cluster.conf"]
    submit += ["--py-files", "dist/spanner_lib.zip", "--files", ROOT / "conf/cluster.toml"]
    submit += ["--archives", "dist/environment.tar.gz#environment"]
    settings = {
        "spark.pyspark.python": "environment/bin/python",
        "spark.yarn.maxAppAttempts": 1,
        # The rest fits the job to one small machine.
        "spark.yarn.jars": f"local:{hadoop.spark_jars()}/*",
        "spark.yarn.appMasterEnv.SPARK_LOCAL_IP": "127.0.0.1",
        "spark.executorEnv.SPARK_LOCAL_IP": "127.0.0.1",
        "spark.executor.instances": 2,
        "spark.ui.enabled": "false",
    }
    submit += [f"--conf={key}={value}" for key, value in settings.items()]

    def command(name, *arguments):
        job = ROOT / f"jobs/{name}_spanner.py", *arguments, "--config", "cluster.toml"
        execute(*submit, *job, cwd=tmp_path, HADOOP_CONF_DIR=tmp_path / "conf")
        driver = max(tmp_path.rglob("container_*_000001/stdout"), key=lambda log: log.parent.name)
        return 0, driver.read_text()

    with hadoop.cluster(tmp_path, "yarn") as hdfs:
        routine.build_rerun_overwrite_verify(command, HadoopFileSystem(spark, hdfs), f"{hdfs}/life")
    shutil.rmtree(tmp_path)
