"""Lists of points: links beside Delaunay's and Gabriel's, and how time and memory grow."""

from __future__ import annotations

import math
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay, KDTree

import spanner_lib
from benchmarks.graphs import PUBLIC
from benchmarks.harness import WORKERS, Value, in_new_process, peak_mib, table, timed
from benchmarks.measures import warm_timed

_SOURCES = 1500  # SciPy measures the stretch from so many points
_ON_A_CURVE = 5000  # points, and then four times as many


def against_triangulations() -> str:
    rows: list[list[Any]] = []
    for name in ("nrw1379", "usa13509"):
        if not (path := PUBLIC / f"points/{name}.tsp").exists():
            continue
        for stretch in (1.1, 1.5, 2):
            seconds, result = _timed_build(path, stretch)
            points = np.column_stack([result.vertices[axis] for axis in "xy"])
            links = np.column_stack([result.edges[end].to_numpy() - 1 for end in ("src", "dst")])
            if (found := _stretch(points, links)) > stretch * (1 + 1e-9):
                raise AssertionError(f"{name} has stretch {found}")
            unit, triangles = timed(lambda: Delaunay(points).simplices, 1)  # noqa: B023
            fewer = None
            if stretch == 2:
                fewer = spanner_lib.build(path, stretch=2, effort=2).stats["shape"]["links"]
            rows.append(
                [
                    f"{name}, stretch {stretch}",
                    len(links) // 2,
                    fewer,
                    f"{found:.3f}",
                    seconds / unit,
                ]
            )
        sides = np.unique(np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)
        for kind, links in (("Delaunay", sides), ("Gabriel", _gabriel(points, sides))):
            rows.append(
                [f"{name}, {kind}", len(links), None, f"{_stretch(points, links):.3f}", None]
            )
    return table(["Points", "Links", "At effort 2", "True stretch", "Time"], rows)


def growth() -> str:
    rows: list[list[Any]] = []
    with tempfile.TemporaryDirectory() as folder:
        for n in (10_000, 100_000, 1_000_000):
            x, y = np.random.default_rng(0).random((2, n))
            pq.write_table(pa.table({"x": x, "y": y}), path := Path(folder, "points.parquet"))
            links, seconds, peak = in_new_process(_figures, path, 2)
            exponent = math.log(seconds / rows[0][2], n / 10_000) if rows else None
            rows.append([f"{n:,} uniform, stretch 2", links, seconds, peak, exponent])
    if (path := PUBLIC / "points/pla85900.tsp.gz").exists():
        rows.append(["pla85900, stretch 1.5", *in_new_process(_figures, path, 1.5), None])
    return table(["Points", "Links", "Seconds", "Peak, MiB", "Exponent from the first"], rows)


def along_curves() -> str:
    """Four times the points should take at most six times as long."""
    rows: list[list[Any]] = []
    for name, (stretch, place) in _CURVES.items():
        figures = []
        for n in (_ON_A_CURVE, 4 * _ON_A_CURVE):
            is_even = name.endswith("even")
            along = np.arange(n) / n if is_even else np.random.default_rng(0).random(n)
            columns = ("lon", "lat") if "globe" in name else ("x", "y")
            points = pa.table(dict(zip(columns, place(along), strict=True)))
            options: dict[str, Any] = {"stretch": stretch, "points": columns, "workers": 1}
            build, result = _processor_seconds(partial(spanner_lib.build, points, **options))
            verify, check = _processor_seconds(
                partial(spanner_lib.verify, points, result, all_pairs=True, **options)
            )
            if not check.ok:
                raise AssertionError(f"{name} exceeds stretch {stretch}")
            figures.append((build, verify))
        (build, verify), (more_build, more_verify) = figures
        rows.append([name, f"{stretch}", more_build, more_build / build, more_verify / verify])
    return table(["Points", "Stretch", "Seconds", "Growth of build", "Growth of verify"], rows)


def _turn(along: NDArray) -> NDArray:
    return np.array([np.cos(2 * np.pi * along), np.sin(2 * np.pi * along)])


_CURVES: dict[str, tuple[float, Callable[[NDArray], Any]]] = {
    "Circle, even": (2, _turn),
    "Circle": (2, _turn),
    "Arc": (2, lambda t: _turn(0.8 * t)),
    "Ragged ring": (2, lambda t: _turn(t) * (1 + np.sin(1e6 * t) * 6 / len(t))),
    "Wave": (2, lambda t: (t, 0.05 * np.sin(40 * t))),
    "Slanted line, even": (1, lambda t: (3 * t, 4.1 * t)),
    "Slanted line": (1, lambda t: (3 * t, 4.1 * t)),
    "Ring on the globe": (2, lambda t: 48 + _turn(t) / 10),
    "Great circle on the globe": (1, lambda t: (360 * t, np.degrees(np.arctan(_turn(t)[1])))),
}


def _processor_seconds(action: Callable[[], Value]) -> tuple[float, Value]:
    """The lesser of two runs, of which the first may compile."""
    times = []
    for _ in range(2):
        start, value = time.process_time(), action()
        times.append(time.process_time() - start)
    return min(times), value


def _timed_build(path: Path, stretch: float) -> tuple[float, spanner_lib.Spanner]:
    return warm_timed(lambda: spanner_lib.build(path, stretch=stretch, workers=WORKERS))


def _figures(path: Path, stretch: float) -> tuple[int, float, int]:
    seconds, result = _timed_build(path, stretch)
    return result.stats["shape"]["links"], seconds, peak_mib()


def _gabriel(points: NDArray, sides: NDArray) -> NDArray:
    """The sides whose circle holds no other point."""
    first, second = points[sides.T]
    nearest = KDTree(points).query((first + second) / 2)[0]
    return sides[nearest >= np.linalg.norm(first - second, axis=1) / 2 * (1 - 1e-9)]


def _stretch(points: NDArray, links: NDArray) -> float:
    n, worst = len(points), 1.0
    lengths = np.linalg.norm(points[links[:, 0]] - points[links[:, 1]], axis=1)
    matrix = csr_array((lengths, tuple(links.T.astype(np.int32))), shape=(n, n))
    for sources in np.array_split(np.random.default_rng(0).permutation(n)[:_SOURCES], 10):
        direct = np.linalg.norm(points[sources, None] - points, axis=2)
        routes = dijkstra(matrix, directed=False, indices=sources)
        worst = max(worst, (routes[direct > 0] / direct[direct > 0]).max())
    return float(worst)
