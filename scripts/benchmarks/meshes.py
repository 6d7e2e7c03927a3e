"""A limit on hops, and groups that fail together: sizes, times, and the least cap."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra

import spanner_lib
from benchmarks import measures
from benchmarks.graphs import PUBLIC, present
from benchmarks.harness import WORKERS, in_new_process, peak_mib, table, timed

_LINKS: dict[str, Any] = {"stretch": 1.5, "undirected": True, "both_ways": True}
_EQUAL, _GRID = 1024, 62  # vertices; and the links of each, if it is joined to its row and column


def sizes() -> str:
    rows: list[list[Any]] = []
    for name in present("seattle99", "wonderproxy"):
        for effort in (0, 2):
            limits = (None, 4, 3, 2)
            options = {"distance": "one-way", "effort": effort, **_LINKS}
            builds = (measures.build(name, max_hops=hops, **options) for hops in limits)
            rows.append([f"{name}, effort {effort}", *(measures.links(b.edges) for b in builds)])
    return table(["Links", "No limit", "4 hops", "3 hops", "2 hops"], rows)


def others() -> str:
    rows: list[list[Any]] = []
    for name in present("wonderproxy"):
        plain = measures.build(name, stretch=1.5, distance="one-way")
        limited = measures.build(name, stretch=1.5, max_hops=3)
        ratio = limited.seconds / plain.seconds
        rows.append([f"{name}, 3 hops", "Time over that of a plain one-way build", ratio])
        pings, sites = (PUBLIC / f"raw/ping_{kind}.csv" for kind in ("grouped", "servers"))
        options = {"weight": "avg", "vertices": sites, "fail_together": "country", **_LINKS}
        edges = spanner_lib.build(pings, workers=WORKERS, **options).edges
        rows.append([f"{name}, any one country fails", "Links", measures.links(edges)])
    ratio, peak = in_new_process(_dense, 1000, 3)
    rows.append(["A matrix of 1,000 vertices, 3 hops", "Time over that of SciPy", ratio])
    rows.append(["The same", "Peak, MiB", peak])
    work = f"{_EQUAL:,} equal distances, 2 hops"
    rows.append([work, "The least `--max-degree` met", _least_cap()])
    return table(["Work", "Measured", "Reached"], rows)


def _dense(n: int, hops: int) -> tuple[float, int]:
    """Like pings: distances in a square, each with a fixed delay and up to 30% of noise."""
    random = np.random.default_rng(0)
    places = random.random((n, 2))
    matrix = np.linalg.norm(places[:, None] - places, axis=2) * random.uniform(1, 1.3, (n, n))
    matrix = (matrix + 0.01) * (1 - np.eye(n))
    options: dict[str, Any] = {"stretch": 1.5, "max_hops": hops, "workers": WORKERS}
    seconds, result = measures.warm_timed(lambda: spanner_lib.build(matrix, **options))
    peak = peak_mib()
    _require_hops(matrix, result.edges, hops, 1.5)
    return seconds / timed(lambda: dijkstra(matrix))[0], peak


def _least_cap() -> int:
    """Goes down from the grid's, in steps that halve after each refusal."""
    matrix, least, step = 1 - np.eye(_EQUAL), _GRID + 4, 4
    options: dict[str, Any] = {"stretch": 2, "max_hops": 2, "both_ways": True, "workers": WORKERS}
    while step:
        try:
            result = spanner_lib.build(matrix, max_degree=least - step, **options)
        except spanner_lib.InputError:
            step //= 2
            continue
        _require_hops(matrix, result.edges, 2, 2)
        least = int(np.bincount(result.edges["src"].to_numpy()).max())
    return least


def _require_hops(matrix: NDArray, edges: pa.Table, hops: int, stretch: float) -> None:
    kept = np.where(np.eye(len(matrix)), 0, np.inf)
    kept[edges["src"].to_numpy(), edges["dst"].to_numpy()] = edges["weight"].to_numpy()
    before, after = (_within(step, hops) for step in (matrix, kept))
    if (after > stretch * before * (1 + 1e-9)).any():
        raise AssertionError(f"A trip has no route of {hops} hops within the stretch")


def _within(step: NDArray, hops: int) -> NDArray:
    lengths = step
    for _ in range(hops - 1):
        lengths = np.array([(row[:, None] + step).min(axis=0) for row in lengths])
    return lengths
