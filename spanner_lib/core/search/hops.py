"""Roundtrips from 64 sources at once, by a breadth-first search with one bit for each source.

In a small world of equal weights, even a small ball has most of the graph on its rim. Searching
everything, 64 sources at a time, is then many times faster than a bounded search from each.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from spanner_lib.core.jit import inlined, kernel, routine
from spanner_lib.core.search.dijkstra import Search, roundtrips_from
from spanner_lib.core.search.graph import Adjacency, Graph, Indices

WIDTH = 64
_UNREACHED = 1 << 29  # the sum of two still fits
_EXACT_BITS = 20  # every count of hops times a weight of so few bits is exact


class Sweep(NamedTuple):
    """Scratch space for one thread: O(n)."""

    hops: NDArray[np.int32]  # row i: the hops there and back from the i-th source
    seen: NDArray[np.uint64]
    arrived: NDArray[np.uint64]
    frontier: Indices
    carried: NDArray[np.uint64]  # by each vertex of the frontier
    upcoming: Indices


def hop_weight(graph: Graph) -> float:
    """The weight of every edge, if the graph suits this search; otherwise 0."""
    weights, n = graph.forward.weight, len(graph.forward.start)
    if n < WIDTH or weights.min() < weights.max():
        return 0.0
    weight = float(weights[0])
    is_exact = (math.frexp(weight)[0] * 2**_EXACT_BITS).is_integer()
    is_small_world = np.median(roundtrips_from(graph, 0)) <= 2 * math.log2(n) * weight
    return weight if is_exact and is_small_world else 0.0


@kernel
def new_sweep(n: int) -> Sweep:
    seen, arrived, carried = np.zeros(n, np.uint64), np.zeros(n, np.uint64), np.zeros(n, np.uint64)
    frontier, upcoming = np.empty(n, np.uint32), np.empty(n + 1, np.uint32)
    return Sweep(np.empty((WIDTH, n), np.int32), seen, arrived, frontier, carried, upcoming)


@routine
def sweep_from(graph: Graph, sweep: Sweep, sources: Indices) -> None:
    """Fill one row of ``sweep.hops`` for each of up to 64 distinct sources."""
    for row in range(len(sources)):
        for vertex in range(len(sweep.seen)):
            sweep.hops[row, vertex] = 2 * _UNREACHED
    _add_hops(graph.forward, sweep, sources)
    _add_hops(graph.backward, sweep, sources)


@inlined
def swept_roundtrip(sweep: Sweep, row: int, vertex: int, weight: float) -> float:
    hops = sweep.hops[row, vertex]
    return hops * weight if hops < _UNREACHED else np.inf


@routine
def swept_nearest(sweep: Sweep, row: int, weight: float, search: Search, count: int) -> None:
    """What ``find_nearest`` gives for this row's source."""
    hops, most, inside = sweep.hops[row], 0, 0
    while True:
        within = 0
        for vertex in range(len(hops)):
            within += hops[vertex] <= most
        if within >= count:
            break
        most, inside = most + 1, within
    size, on_rim = 0, count - inside
    for vertex in range(len(hops)):
        if hops[vertex] < most or (on_rim and hops[vertex] == most):
            on_rim -= hops[vertex] == most
            search.members[size], search.roundtrip[size] = vertex, hops[vertex] * weight
            size += 1


@routine
def _add_hops(side: Adjacency, sweep: Sweep, sources: Indices) -> None:
    hops, seen, arrived, frontier, carried, upcoming = sweep
    for vertex in range(len(seen)):
        seen[vertex] = 0
    for row, source in enumerate(sources):
        upcoming[row], arrived[source] = source, np.uint64(1) << np.uint64(row)
    count, level = len(sources), 0
    while count:
        size = 0
        for vertex in upcoming[:count]:
            fresh = arrived[vertex] & ~seen[vertex]
            arrived[vertex] = 0
            seen[vertex] |= fresh
            frontier[size], carried[size] = vertex, fresh
            size += fresh != 0
            while fresh:
                row = trailing_zeros(fresh)  # type: ignore[call-arg]
                hops[row, vertex] += level - _UNREACHED
                fresh &= fresh - np.uint64(1)
        count, level = 0, level + 1
        for i in range(size):
            for neighbor in side.neighbor[side.start[frontier[i]] : side.stop[frontier[i]]]:
                upcoming[count] = neighbor
                count += arrived[neighbor] == 0
                arrived[neighbor] |= carried[i]
