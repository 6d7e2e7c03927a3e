"""How time and memory follow threads, vertices and rows, and what starting costs."""

from __future__ import annotations

import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

import spanner_lib
from benchmarks import measures
from benchmarks.graphs import path_of, present
from benchmarks.harness import WORKERS, in_new_process, peak_mib, table, timed
from spanner_lib.io.read import read_graph
from spanner_lib.options import ReadOptions
from spanner_lib.pipeline.memory import bytes_needed

_IMPORTS = "import numba, pyarrow.parquet, scipy.sparse.csgraph"


def threads_and_start_up() -> str:
    rows: list[list[Any]] = []
    if present("sydney"):
        # In turns, because the machine's speed drifts. A new seed keeps a run from being reused.
        runs = [measures.build("sydney", workers=w, seed=s) for s in range(3) for w in (1, 2)]
        one, two = (min(runs[first::2], key=lambda run: run.seconds) for first in (0, 1))
        rows.append(["sydney: one thread / two", one.seconds, two.seconds])
        options: dict[str, Any] = {"stretch": 3, "all_pairs": True, "workers": WORKERS}
        proof = timed(lambda: spanner_lib.verify(path_of("sydney"), two.edges, **options), 20)[0]
        a = measures.scipy_seconds("sydney")
        rows.append(["sydney: `verify --all-pairs` / A", proof, a])
    if present("wonderproxy"):
        imports = timed(lambda: subprocess.run([sys.executable, "-c", _IMPORTS], check=True))[0]
        with tempfile.TemporaryDirectory() as cache:
            first, later = (timed(lambda: _command(cache), patience)[0] for patience in (0, 8))
        rows.append(["wonderproxy: the first command / the imports", first, imports])
        rows.append(["wonderproxy: a later command / the imports", later, imports])
    header = ["Ratio of", "Seconds", "To seconds", "Ratio"]
    return table(header, ([*row, row[1] / row[2]] for row in rows))


def _command(cache: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "spanner_lib", "build", str(path_of("wonderproxy")), "out"]
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)


def grids() -> str:
    rows: list[list[Any]] = []
    for name in ("grid-1000", "grid-10000", "grid-100000"):
        seconds, peak, stats, _ = measures.build(name)
        n = stats["vertices"]
        exponent = math.log(seconds / rows[-1][1], n / rows[-1][0]) if rows else None
        rows.append([n, seconds, exponent, peak, bytes_needed(n, stats["edges_in"]) >> 20])
    return table(["Vertices", "Seconds", "Exponent", "MiB", "Budget, MiB"], rows)


def reading() -> str:
    rows = []
    for count, span in ((10**6, 10**5), (10**7, 10**6), (10**7, 2**40)):
        random = np.random.default_rng(0)
        ids = random.choice(span, count // 10, replace=False)
        src, dst = random.choice(ids, (2, count))
        edges = pa.table({"src": src, "dst": dst, "weight": random.uniform(1, 99, count).round(3)})
        with tempfile.TemporaryDirectory() as folder:
            pyarrow.csv.write_csv(edges, Path(folder, "edges.csv"))
            ours, bare, peak = in_new_process(_read, Path(folder, "edges.csv"))
        rows.append([count, f"{span:.0e}", ours, bare, ours / bare, peak])
    return table(["Rows", "Ids below", "Ours, s", "Arrow, s", "Ratio", "MiB"], rows)


def _read(path: Path) -> tuple[float, float, int]:
    before = peak_mib()
    ours = timed(lambda: len(read_graph(path, ReadOptions()).src))[0]
    added = peak_mib() - before
    return ours, timed(lambda: len(pyarrow.csv.read_csv(path)))[0], added
