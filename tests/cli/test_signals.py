"""A stop signal gives status 3 and no output, wherever it finds the run."""

import os
import signal
import subprocess
import sys
import time

import pytest

PROGRAM = """
import os, signal, time
from spanner_lib.cli import main, signals

class Finalised:
    def __del__(self):
        signal.raise_signal(signal.SIGTERM)

def swallow():
    try:
        signal.raise_signal(signal.SIGTERM)
    except KeyboardInterrupt:
        pass

def build(given):
    import pyarrow as pa
    from spanner_lib.output.filesystem import LocalFileSystem
    from spanner_lib.output.publish import destination

    table = pa.table(dict(id=[1]))
    with destination(LocalFileSystem(), os.path.abspath("out"), overwrite=False) as target:
        {before}
        target.publish([table, table], dict(edges_out=1, vertices=1))
        {after}
    return 0

from spanner_lib.cli import commands
commands.build = build
signals.GRACE_SECONDS = {grace}
main(["build", "in.csv", "out"])
"""


def run(folder, before="pass", after="pass", grace=600):
    command = [sys.executable, "-c", PROGRAM.format(before=before, after=after, grace=grace)]
    return subprocess.run(
        command, cwd=folder, capture_output=True, text=True, timeout=120, check=False
    )


@pytest.mark.parametrize(
    "before",
    [
        "Finalised()",
        "Finalised(); time.sleep(600)",
        "swallow(); raise RuntimeError('An error occurred while calling o1.count')",
    ],
)
def test_a_lost_interrupt_still_stops_the_run(tmp_path, before):
    done = run(tmp_path, before)
    assert (done.returncode, done.stderr) == (3, "roundtrip-spanner: stopped by a signal\n")
    assert not list(tmp_path.iterdir())


def test_a_run_that_cannot_be_interrupted_is_ended(tmp_path):
    deaf = "signal.signal(signal.SIGURG, signal.SIG_IGN); swallow(); time.sleep(600)"
    done = run(tmp_path, deaf, grace=0.2)
    assert (done.returncode, done.stderr) == (3, "roundtrip-spanner: stopped by a signal\n")
    assert not (tmp_path / "out").exists()


def test_a_run_that_has_published_succeeds(tmp_path):
    done = run(tmp_path, after="signal.raise_signal(signal.SIGTERM)")
    assert (done.returncode, done.stderr) == (0, "")
    assert [entry.name for entry in tmp_path.iterdir()] == ["out"]


@pytest.mark.parametrize("delay", [0, 0.15, 0.5, 1.2])
def test_a_signal_while_kernels_compile(tmp_path, delay):
    rows = (f"{a},{b},{1 + a * b % 7}\n" for a in range(12) for b in range(12) if a != b)
    (tmp_path / "g.csv").write_text("src,dst,weight\n" + "".join(rows))
    with subprocess.Popen(
        [sys.executable, "-m", "spanner_lib", "build", "g.csv", "out"],
        cwd=tmp_path,
        env={**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")},
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        assert any("compiling kernels" in line for line in process.stderr)
        time.sleep(delay)
        process.send_signal(signal.SIGTERM)
        logged = process.stderr.read()
    assert process.returncode == 3
    assert logged.endswith("stopped by a signal\n")
    assert "Traceback" not in logged
    assert sorted(entry.name for entry in tmp_path.iterdir()) == ["cache", "g.csv"]
