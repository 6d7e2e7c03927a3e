"""A JVM that dies or runs out of memory ends the run with status 3, and the setting to raise."""

import os
import signal

import numpy as np
import pyarrow as pa
import pyarrow.orc
import pytest

from tests.processes import COMMAND, children, execute, finish, free_port, start, wait_until

pytestmark = [pytest.mark.spark, pytest.mark.xdist_group("processes")]


def error_in(logged):
    """PySpark's own threads may print theirs too."""
    return logged.partition("roundtrip-spanner: error: ")[2].partition("\n")[0]


@pytest.mark.heavy
def test_a_jvm_that_is_killed(example, tmp_path):
    flags = "--master", "local[2]", "--work-dir", tmp_path / "work"
    overruled = {"SPARK_REMOTE": f"sc://127.0.0.1:{free_port()}"}
    build = start(*COMMAND, "build", example, tmp_path / "out", *flags, **overruled)
    wait_until(lambda: any(tmp_path.glob("work/*/*/radii")), build)
    (jvm,) = children(build)
    os.kill(jvm, signal.SIGKILL)
    message = error_in(finish(build, status=3)[1])
    assert "JVM has ended" in message
    assert "spark.driver.memory" in message
    assert [entry.name for entry in tmp_path.iterdir()] == ["work"]


@pytest.mark.heavy
def test_a_jvm_that_runs_out_of_memory(tmp_path):
    """Spark reads 4,096 rows of ORC at once, and these do not fit its heap."""
    ends = np.arange(4096)
    ids = pa.array([letter * 100_000 for letter in "ab"]).take(ends % 2)
    graph, config = tmp_path / "graph.orc", tmp_path / "small.toml"
    pyarrow.orc.write_table(pa.table({"src": ids, "dst": ids}), graph, compression="zstd")
    config.write_text('[spark]\n"spark.driver.memory" = "480m"\n')
    flags = "--engine", "spark", "--format", "orc", "--config", config
    logged = execute(*COMMAND, "build", graph, tmp_path / "out", *flags, status=3)[1]
    assert "spark.driver.memory" in error_in(logged)
    assert not (tmp_path / "out").exists()
