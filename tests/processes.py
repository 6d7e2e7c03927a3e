"""Runs the product as users do: in a process of its own."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
COMMAND = [sys.executable, "-m", "spanner_lib"]
SUBMIT = str(Path(sys.executable).with_name("spark-submit"))
PATIENCE = 600  # seconds; it only keeps a hang from lasting for ever


def environment(**changes):
    """As in a shell where the environment is active, whatever Spark this process has started."""
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("PYSPARK", "PYTEST"))}
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return {**inherited, "PATH": path, **{name: str(value) for name, value in changes.items()}}


def start(*arguments, cwd=ROOT, **changes):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.DEVNULL}
    command = [str(argument) for argument in arguments]
    return subprocess.Popen(command, cwd=cwd, env=environment(**changes), text=True, **streams)


def finish(process, status=0):
    """The standard output and error of a process that must end with this status."""
    try:
        out, err = process.communicate(timeout=PATIENCE)
    finally:
        process.kill()
    assert process.returncode == status, out[-2000:] + err[-4000:]
    return out, err


def execute(*arguments, status=0, **keywords):
    return finish(start(*arguments, **keywords), status)


def wait_until(condition, process=None):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.01)


def free_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


def listens(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def serving(folder, is_ready, *arguments, **changes):
    """A server that runs in the folder, and logs to ``server.log`` there."""
    with (folder / "server.log").open("w") as log:
        streams = {"stdout": log, "stderr": log, "stdin": subprocess.DEVNULL}
        command, variables = list(map(str, arguments)), environment(**changes)
        server = subprocess.Popen(command, cwd=folder, env=variables, **streams)
    try:
        wait_until(lambda: server.poll() is not None or is_ready())
        assert server.poll() is None, (folder / "server.log").read_text()[-4000:]
        yield server
    finally:
        server.terminate()
        server.wait()


def children(process):
    listed = execute("ps", "-A", "-o", "pid=,ppid=")[0].split()
    pairs = zip(map(int, listed[::2]), map(int, listed[1::2]), strict=True)
    return [child for child, parent in pairs if parent == process.pid]
