"""Each effort against the fewest edges possible, on graphs small enough for an integer program."""

from __future__ import annotations

import itertools
import math

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

import spanner_lib
from benchmarks import measures
from benchmarks.graphs import edges, path_of, present
from benchmarks.harness import WORKERS, table

PIECES = {"ftv170": 12, "wonderproxy": 10, "london-bike": 12, "ortec881": 10}  # vertices
STRETCH = 3
EFFORTS = (0, 1, 2, 3)
TIME_LIMIT = 10.0  # seconds, for each program


def against_optimum() -> str:
    sizes = []
    for name in present(*PIECES):
        graph = piece(name, PIECES[name])
        least, is_exact = fewest_edges(graph)
        counts = [_size(graph, effort) for effort in EFFORTS]
        if min(counts) < least:
            raise AssertionError(f"{name} has a result below the lower bound of {least}")
        bound = least if is_exact or min(counts) == least else f"≥ {least}"
        sizes.append([name, PIECES[name], len(graph), bound, *counts])
    efforts = [f"Effort {effort}" for effort in EFFORTS]
    return table(["Piece of", "Vertices", "Edges", "Optimum", *efforts], sizes)


def _size(graph: pa.Table, effort: int) -> int:
    result = spanner_lib.build(graph, stretch=STRETCH, effort=effort, workers=WORKERS)
    measures.require_stretch(graph, result.edges, STRETCH)
    return len(result.edges)


def piece(name: str, n: int) -> pa.Table:
    """The edges among vertex 0 and those nearest to it by roundtrip."""
    from scipy.sparse.csgraph import dijkstra

    graph = pq.read_table(path_of(name))
    full = measures.matrix_of(graph)
    nearest = np.argsort(dijkstra(full, indices=0) + dijkstra(full.T, indices=0), kind="stable")
    place = np.argsort(nearest)
    src, dst = (place[graph[column].to_numpy()] for column in ("src", "dst"))
    inside = (src < n) & (dst < n)
    return edges(src[inside], dst[inside], graph["weight"].to_numpy()[inside])


def fewest_edges(graph: pa.Table) -> tuple[int, bool]:
    """A lower bound on the size of any spanner, and whether it is the optimum.

    The first variables choose edges. Each pair then has one path there and one back, as flows of
    0 or 1 over chosen edges, and the two share the pair's budget.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import dijkstra

    src, dst, weight = (graph[column].to_numpy() for column in ("src", "dst", "weight"))
    distance, count = dijkstra(measures.matrix_of(graph)), len(graph)
    entries: list[tuple[int, int, float]] = []
    limits: list[tuple[float, float]] = []

    def constrain(columns: NDArray[np.int64], values: object, low: float, high: float) -> None:
        factors = np.broadcast_to(np.asarray(values, float), len(columns))
        entries.extend(zip(itertools.repeat(len(limits)), columns, factors, strict=False))
        limits.append((low, high))

    for u, v in itertools.combinations(range(len(distance)), 2):
        budget = STRETCH * (distance[u, v] + distance[v, u]) * (1 + 1e-9)
        if math.isinf(budget):
            continue
        first, lengths = count, []
        for start, end in ((u, v), (v, u)):
            shortest = distance[start, src] + weight + distance[dst, end] + distance[end, start]
            usable = np.flatnonzero((shortest <= budget) & (dst != start) & (src != end))
            flows, count = count + np.arange(len(usable)), count + len(usable)
            for flow, edge in zip(flows, usable, strict=True):
                constrain(np.array([flow, edge]), [1, -1], -np.inf, 0)
            for vertex in range(len(distance)):
                sign = (src[usable] == vertex).astype(int) - (dst[usable] == vertex)
                supply = (vertex == start) - (vertex == end)
                constrain(flows[sign != 0], sign[sign != 0], supply, supply)
            lengths.append(weight[usable] / (budget or 1))
        constrain(np.arange(first, count), np.concatenate(lengths), -np.inf, 1)
    rows, columns, values = zip(*entries, strict=True)
    matrix = coo_array((values, (rows, columns)), shape=(len(limits), count))
    solution = milp(
        (np.arange(count) < len(graph)).astype(float),
        constraints=LinearConstraint(matrix, *np.transpose(limits)),
        integrality=np.ones(count),
        bounds=Bounds(0, 1),
        options={"time_limit": TIME_LIMIT},
    )
    if solution.status > 1:
        raise AssertionError(solution.message)
    on_cycles = int(np.count_nonzero(np.isfinite(distance + distance.T).sum(axis=1) > 1))
    bound = max(on_cycles, solution.mip_dual_bound or 0)  # each of those needs an edge out
    return math.ceil(bound - 1e-6), solution.status == 0
