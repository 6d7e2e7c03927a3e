"""A run is killed, or a write fails, at each step of publishing."""

import errno
import itertools
import json
import os
import shutil
import signal
import sys

import pytest

from spanner_lib.cli import run
from spanner_lib.output.filesystem import LocalFileSystem
from tests import oracle
from tests.output.test_publish import VERSION_1
from tests.processes import COMMAND, execute

GRAPH = VERSION_1 / "graph.csv"
STEPS = ("make_folder", "writing", "exchange", "rename", "remove", "touch")


def sabotage(patch, kind, step, fault, lasting=False):
    """Run ``fault`` before one of the file system's changing operations, or all from it."""
    counter = itertools.count()

    def guarded(method):
        def call(*arguments):
            if (number := next(counter)) == step or (lasting and number > step):
                fault()
            return method(*arguments)

        return call

    for name in [name for name in STEPS if hasattr(kind, name)]:
        patch(kind, name, guarded(getattr(kind, name)))


def disk_full():
    raise OSError(errno.ENOSPC, "No space left on device")


def kill_at_each_step(folder, can_exchange):
    """In a fresh interpreter, which is safe to fork. Leaves one folder for each step."""

    def build(out, *flags):
        return run(["build", str(GRAPH), out, "--stretch", "1", "--quiet", *flags])

    build(f"{folder}/new")
    for step in itertools.count():
        out = shutil.copytree(VERSION_1 / "output", f"{folder}/{step}/out")
        if not (child := os.fork()):
            if not can_exchange:
                LocalFileSystem.exchange = lambda *_: False
            sabotage(setattr, LocalFileSystem, step, lambda: os.kill(os.getpid(), signal.SIGKILL))
            os._exit(build(out, "--overwrite"))
        if os.waitpid(child, 0)[1] != signal.SIGKILL:
            return


def survivor(cli, folder):
    """The edges that are left. Whatever has a manifest must be a whole result."""
    for manifest in folder.rglob("manifest.json"):
        edges = oracle.triples(manifest.parent)
        assert len(edges) == json.loads(manifest.read_text())["edges_out"]
        assert cli("verify", GRAPH, manifest.parent).status == 0
    out = folder / "out"
    return oracle.triples(out if out.exists() else folder / ".out.work/previous")


@pytest.mark.parametrize("can_exchange", [True, False])
def test_a_kill_at_any_step_leaves_the_old_or_the_new_result(cli, tmp_path, can_exchange):
    program = f"from {__name__} import *; kill_at_each_step({str(tmp_path)!r}, {can_exchange})"
    execute(sys.executable, "-c", program)
    old, new = oracle.triples(VERSION_1 / "output"), oracle.triples(tmp_path / "new")
    folders, seen = list(tmp_path.glob("[0-9]*")), []
    assert len(folders) > 8
    for folder in folders:
        assert (folder / "out").exists() or not (can_exchange and sys.platform == "linux")
        seen.append(survivor(cli, folder))
        assert cli("build", GRAPH, folder / "out", "--stretch", 1, "--overwrite").status == 0
        assert oracle.triples(folder / "out") == new
        assert [entry.name for entry in folder.iterdir()] == ["out"]
    assert set(map(tuple, seen)) == {tuple(old), tuple(new)}


def fail_at_each_step(cli, monkeypatch, kind, tmp_path, address):
    old, seen = oracle.triples(VERSION_1 / "output"), []
    for step in itertools.count():
        shutil.copytree(VERSION_1 / "output", tmp_path / f"{step}/out")
        arguments = "build", GRAPH, f"{address}/{step}/out", "--stretch", 1, "--no-prune"
        with monkeypatch.context() as patch:
            sabotage(patch.setattr, kind, step, disk_full)
            status, _, logged = cli(*arguments, "--overwrite")
        if status == 0 and "No space left" not in logged:
            break
        assert "No space left" in logged
        seen.append(survivor(cli, tmp_path / str(step)))
        assert status == 3 or (status == 0 and seen[-1] != old)
        assert cli(*arguments, "--overwrite").status == 0
    assert set(map(tuple, seen)) == {tuple(old), tuple(oracle.triples(tmp_path / f"{step}/out"))}


def test_a_failure_at_any_local_step(cli, monkeypatch, tmp_path):
    fail_at_each_step(cli, monkeypatch, LocalFileSystem, tmp_path, tmp_path)


@pytest.mark.heavy
def test_a_failure_at_any_hadoop_step(cli, monkeypatch, tmp_path, remote):
    from spanner_lib.spark.hadoop import HadoopFileSystem

    fail_at_each_step(cli, monkeypatch, HadoopFileSystem, tmp_path, remote)


def test_a_write_that_the_system_cuts_short(cli, example, tmp_path):
    out = shutil.copytree(VERSION_1 / "output", tmp_path / "out")
    limited = "sh", "-c", 'ulimit -f 8 && exec "$@"', "sh"
    _, logged = execute(*limited, *COMMAND, "build", example, out, "--overwrite", status=3)
    assert "too large" in logged
    assert survivor(cli, tmp_path) == oracle.triples(VERSION_1 / "output")
    assert cli("build", example, out, "--overwrite").status == 0
