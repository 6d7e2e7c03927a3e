"""How time and memory follow vertices and rows, and what a proof and starting cost."""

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

_IMPORTS = "import numba, pyarrow.parquet, scipy.sparse.csgraph"


def proof_and_start_up() -> str:
    rows: list[list[Any]] = []
    if present("sydney"):
        edges = measures.build("sydney").edges
        options: dict[str, Any] = {"stretch": 3, "all_pairs": True, "workers": WORKERS}
        proof = measures.warm_timed(
            lambda: spanner_lib.verify(path_of("sydney"), edges, **options)
        )[0]
        a = measures.scipy_seconds("sydney")
        rows.append(["sydney: `verify --all-pairs` / A", proof, a])
    if present("wonderproxy"):
        imports = timed(lambda: subprocess.run([sys.executable, "-c", _IMPORTS], check=True), 2)[0]
        with tempfile.TemporaryDirectory() as cache:
            first, later = (timed(lambda: _command(cache), patience)[0] for patience in (0, 3))
        rows.append(["wonderproxy: the first command / the imports", first, imports])
        rows.append(["wonderproxy: a later command / the imports", later, imports])
    header = ["Ratio of", "Seconds", "To seconds", "Ratio"]
    return table(header, ([*row, row[1] / row[2]] for row in rows))


def _command(cache: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "spanner_lib", "build", str(path_of("wonderproxy")), "out"]
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)


def grids(sizes: tuple[int, ...] = (10**4, 10**5, 10**6)) -> str:
    rows = []
    for distance in ("roundtrip", "one-way"):
        runs = [measures.build(f"grid-{n}", algorithm="greedy", distance=distance) for n in sizes]
        first, last = runs[0], runs[-1]
        growth = last.stats["vertices"] / first.stats["vertices"]
        exponent = math.log(last.seconds / first.seconds, growth)
        rows.append([distance, *(run.seconds for run in runs), exponent])
    return table(["Distance", *(f"{n:,} vertices, s" for n in sizes), "Exponent"], rows)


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
