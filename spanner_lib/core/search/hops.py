"""Roundtrips from 64 sources at once, by a breadth-first search with one bit for each source.

In a small world of equal weights, even a small ball has most of the graph on its rim. Searching
everything, 64 sources at a time, is then many times faster than a bounded search from each.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from spanner_lib.core.jit import kernel
from spanner_lib.core.jit_types import Matrix
from spanner_lib.core.search.dijkstra import roundtrips_from
from spanner_lib.core.search.graph import Adjacency, Graph, Indices
from spanner_lib.core.search.vectors import BYTE_LANES, add_to_bytes

UNREACHED = 255
_MOST_HOPS = 127  # one way, so that a roundtrip fits a byte
_EXACT_BITS = 20  # every count of hops times a weight of so few bits is exact

Bytes = NDArray[np.uint8]


def hop_weight(graph: Graph) -> float:
    """The weight of every edge, if the graph suits this search; otherwise 0."""
    weights, n = graph.forward.weight, len(graph.forward.start)
    if n < BYTE_LANES or weights[0] != weights[-1] or weights.min() < weights.max():
        return 0.0
    weight = float(weights[0])
    is_exact = (math.frexp(weight)[0] * 2**_EXACT_BITS).is_integer()
    is_small_world = np.median(roundtrips_from(graph, 0)) <= 2 * math.log2(n) * weight
    return weight if is_exact and is_small_world else 0.0


def count_hops(graph: Graph, sources: Indices) -> Bytes | None:
    """A row for each vertex, with its hops to and from each source; ``None`` if they are many."""
    hops = np.zeros((len(graph.forward.start), BYTE_LANES), np.uint8)
    return hops if all(_add_hops(side, sources, hops) for side in graph) else None


@kernel
def _add_hops(side: Adjacency, sources: Indices, hops: Matrix[Bytes]) -> bool:
    n = len(hops)
    seen, arrived, carried = np.zeros(n, np.uint64), np.zeros(n, np.uint64), np.empty(n, np.uint64)
    frontier = np.empty(n, np.uint32)
    for lane, source in enumerate(sources):
        arrived[source] |= np.uint64(1) << np.uint64(lane)
    for level in range(_MOST_HOPS + 1):
        size = 0
        for vertex in range(n):
            fresh = arrived[vertex] & ~seen[vertex]
            seen[vertex] |= fresh
            frontier[size], carried[size] = vertex, fresh
            size += fresh != 0
        if size == 0:
            for vertex in range(n):
                add_to_bytes(hops, vertex, ~seen[vertex], UNREACHED)
            return True
        for i in range(size):
            vertex, fresh = frontier[i], carried[i]
            add_to_bytes(hops, vertex, fresh, level)
            for slot in range(side.start[vertex], side.stop[vertex]):
                arrived[side.neighbor[slot]] |= fresh
    return False
