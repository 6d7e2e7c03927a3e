"""The portable kernels that ``scripts/package`` ships, beside those compiled for this processor."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.graphs import path_of
from benchmarks.harness import ROOT, table

_GRAPHS = ("complete-1000", "grid-20000", "random-3000", "social-10000")
_TURNS = 3  # the two kinds take turns, so that a change in the machine's load affects both

# It prints the least CPU time of a few builds. The first build also loads or compiles the kernels.
_BUILDS = """
import sys, time, timeit, spanner_lib
build = lambda: spanner_lib.build(sys.argv[1], engine="local", workers=1)
print(min(timeit.repeat(build, timer=time.process_time, number=1, repeat=3)))
"""


def against_native() -> str:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        settings = os.environ | {"SPANNER_VENV": sys.prefix}
        subprocess.check_output([ROOT / "scripts/package", folder], cwd=ROOT, env=settings)
        # The zip gets an empty cache, since kernels in the cache come before its own.
        kinds = (
            {"PYTHONPATH": f"{folder}/spanner_lib.zip", "NUMBA_CACHE_DIR": folder},
            {"PYTHONPATH": str(ROOT)},
        )
        for name in _GRAPHS:
            turns = [[_seconds(name, folder, kind) for kind in kinds] for _ in range(_TURNS)]
            shipped, native = map(min, zip(*turns, strict=True))
            rows.append([name, shipped, native, f"{shipped / native:.2f}"])
        if any(Path(folder).rglob("*.nbc")):
            raise RuntimeError(
                "The shipped kernels do not fit this machine, so some were compiled."
            )
    return table(["Graph", "Shipped, CPU s", "Native, CPU s", "Ratio"], rows)


def _seconds(graph: str, folder: str, settings: dict[str, str]) -> float:
    command = [sys.executable, "-c", _BUILDS, str(path_of(graph))]
    return float(subprocess.check_output(command, cwd=folder, env=os.environ | settings))
