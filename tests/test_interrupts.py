"""Ctrl-C reaches a caller in Python as ``KeyboardInterrupt``, wherever it finds the call."""

import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

import spanner_lib
from spanner_lib.graphs.in_memory import MemoryGraph

RING = {"src": [*"abc"], "dst": [*"bca"]}

# A signal that arrives during a kernel is handled when that calls Python to make its result.
IN_A_KERNEL = """
import signal, sys
import numpy as np
from numba.core import serialize
import spanner_lib
from spanner_lib.cli import main
from spanner_lib.core.search.graph import Edges
from spanner_lib.core.search import rows
from spanner_lib.graphs.in_memory import MemoryGraph

edges = Edges(2, np.zeros(1, np.int32), np.ones(1, np.int32), np.ones(1))
kernels = lambda: rows.distinct_edges(edges), lambda: rows.digest_edges(edges, np.ones(1, int), 1)

def send(frame, event, argument):
    if frame.f_code is serialize._numba_unpickle.__code__:
        sys.setprofile(None)
        signal.raise_signal(number)

def build(*arguments):
    kernel()
    sys.setprofile(send)
    kernel()
    return original(*arguments)

original, MemoryGraph.build = MemoryGraph.build, build
signal.signal(signal.SIGINT, signal.default_int_handler)
number = signal.SIGINT
for kernel in kernels:
    try:
        spanner_lib.build("ring.csv")
    except KeyboardInterrupt:
        print("interrupted", flush=True)
number, kernel = signal.SIGTERM, kernels[0]
main(["build", "ring.csv", "out", "--quiet"])
"""


def test_a_signal_while_a_kernel_returns_a_tuple(tmp_path):
    (tmp_path / "ring.csv").write_text("src,dst\na,b\nb,a\n")
    command = [sys.executable, "-c", IN_A_KERNEL]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (3, "interrupted\n" * 2)
    assert done.stderr == "roundtrip-spanner: stopped by a signal\n"


def ctrl_c():
    signal.raise_signal(signal.SIGINT)


class Finalised:
    def __del__(self):
        ctrl_c()


def lost_in_a_finaliser():
    Finalised()
    time.sleep(600)


def swallowed():
    with suppress(KeyboardInterrupt):
        ctrl_c()


def replaced():
    swallowed()
    raise OSError("a library's own error")


@pytest.fixture
def during_build(monkeypatch):
    def arrange(event):
        build = MemoryGraph.build
        monkeypatch.setattr(MemoryGraph, "build", lambda *given: event() or build(*given))

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield arrange
    signal.signal(signal.SIGINT, before)


def handlers():
    return sys.unraisablehook, *map(signal.getsignal, (signal.SIGINT, signal.SIGURG))


@pytest.mark.parametrize("event", [ctrl_c, lost_in_a_finaliser, swallowed, replaced])
def test_whatever_becomes_of_the_exception(during_build, event):
    during_build(event)
    before = handlers()
    with pytest.raises(KeyboardInterrupt):
        spanner_lib.build(RING)
    assert handlers() == before


def test_the_callers_own_handler_decides(during_build):
    during_build(ctrl_c)
    seen = []
    signal.signal(signal.SIGINT, lambda number, frame: seen.append(number))
    assert (len(spanner_lib.build(RING).edges), seen) == (3, [signal.SIGINT])
    signal.signal(signal.SIGINT, lambda number, frame: sys.exit(7))
    with pytest.raises(SystemExit, match="7"):
        spanner_lib.build(RING)


def test_a_call_from_another_thread():
    with ThreadPoolExecutor(1) as pool:
        assert len(pool.submit(spanner_lib.build, RING).result().edges) == 3
