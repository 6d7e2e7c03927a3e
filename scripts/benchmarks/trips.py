"""The lengths of ten million trips on a small result, against SciPy's Dijkstra on that result."""

from __future__ import annotations

import subprocess
import tempfile
import time
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import spanner_lib
from benchmarks.graphs import present
from benchmarks.harness import ROOT, WORKERS, in_new_process, peak_mib, table
from benchmarks.streaming import write_times
from spanner_lib.cli import run

TRIPS = 10_000_000
_ORIGINS_AT_ONCE = 500  # for SciPy, which returns a row of distances for each


def against_dijkstra() -> str:
    if not present("sydney"):
        return ""
    with tempfile.TemporaryDirectory() as folder:
        times, output = Path(folder, "times.parquet"), Path(folder, "out")
        in_new_process(write_times, times, 10_000)
        spanner_lib.build(times, stretch=1.5, max_memory="1g", workers=WORKERS).write(output)
        return on_output(output)


def on_output(output: Path) -> str:
    """Seeded trips in no order, between any two of the output's vertices."""
    result = spanner_lib.load(output)
    ids = np.sort(result.vertices["id"].to_numpy())
    src, dst = np.random.default_rng(0).integers(0, len(ids), (2, TRIPS), np.int32)
    with tempfile.TemporaryDirectory() as folder:
        trips, here, there = (Path(folder, f"{name}.parquet") for name in ("trips", "a", "b"))
        pq.write_table(pa.table({"src": ids[src], "dst": ids[dst]}), trips)
        flags = ["--trips", str(trips), "--lengths", "--quiet", "--overwrite"]
        dijkstra, expected = _by_scipy(result, src, dst)
        rows = [["SciPy's Dijkstra alone", dijkstra, 1.0, None]]
        for workers in (1, WORKERS):
            command = ["routes", str(output), str(here), *flags, "--workers", str(workers)]
            if workers == 1:
                in_new_process(_timed, command)  # compiles the kernels
            seconds, peak = in_new_process(_timed, command)
            rows.append([f"routes --workers {workers}", seconds, seconds / dijkstra, peak])
        found = pq.read_table(here)
        np.testing.assert_allclose(found["length"].fill_null(np.inf), expected, rtol=1e-12)

        seconds = _submit(str(output), str(there), *flags)
        rows.append(["spark-submit, with its start", seconds, seconds / dijkstra, None])
        if pq.read_table(there) != found:
            raise AssertionError("Spark gave another table")
    return table(["Run", "Seconds", "Over Dijkstra", "Peak, MiB"], rows)


def _by_scipy(
    result: spanner_lib.Spanner, src: np.ndarray, dst: np.ndarray
) -> tuple[float, np.ndarray]:
    """The time of the searches alone, and each trip's length."""
    from scipy.sparse.csgraph import dijkstra

    matrix, origins = result.to_scipy(), np.unique(src)
    seconds, lengths = 0.0, np.empty(len(src))
    for first in range(0, len(origins), _ORIGINS_AT_ONCE):
        some, start = origins[first : first + _ORIGINS_AT_ONCE], time.perf_counter()
        distances = dijkstra(matrix, indices=some)
        seconds += time.perf_counter() - start
        own = np.flatnonzero((src >= some[0]) & (src <= some[-1]))
        lengths[own] = distances[np.searchsorted(some, src[own]), dst[own]]
    return seconds, lengths


def _timed(command: list[str]) -> tuple[float, int]:
    start = time.perf_counter()
    with redirect_stdout(None):
        if status := run(command):
            raise RuntimeError(f"routes ended with status {status}")
    return time.perf_counter() - start, peak_mib()


def _submit(*arguments: str) -> float:
    command = ["spark-submit", "--properties-file", str(ROOT / "conf/spark-laptop.conf")]
    command += ["--master", f"local[{WORKERS}]", str(ROOT / "jobs/route_trips.py"), *arguments]
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start
