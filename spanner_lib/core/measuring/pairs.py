"""Measuring a subgraph's stretch against the full graph, source by source."""

from __future__ import annotations

import numpy as np

from spanner_lib.core.jit import inlined, kernel, routine, signed, unsigned
from spanner_lib.core.measuring.tally import Tally, count_pair, count_routes
from spanner_lib.core.search.dijkstra import (
    TOUCHED,
    Search,
    explore,
    new_search,
    roundtrip_to,
    work_of,
)
from spanner_lib.core.search.graph import Flags, Floats, Graph, Indices
from spanner_lib.core.search.paths import plain_path
from spanner_lib.core.search.tables import Table
from spanner_lib.core.search.vicinity import Vicinity, gather


@kernel
def measure_vicinity(
    full: Graph,
    spanner: Graph,
    stretch: float,
    vicinity: Vicinity,
    sources: Indices,
    most_work: float,
    tally: Tally,
) -> bool:
    """Add the pairs in the sources' vicinity to the tally. Says if that took little enough work."""
    search = new_search(len(full.forward.start))
    levels = np.zeros(len(full.forward.start), np.uint32)
    for source in sources:
        size = gather(full, search, vicinity, source)
        _record(spanner, search, levels, source, size, stretch, signed(2), tally)
        if work_of(search) > most_work:
            return False
    return True


@kernel
def lack_detours(spanner: Graph, tails: Indices, heads: Indices, limits: Floats) -> Flags:
    """Which of these edges have no path within their limit. Those of one tail are consecutive.

    A tail's edges are searched from both ends, until the rest would cost more than the whole graph.
    """
    n, count = len(spanner.forward.start), len(tails)
    search, lacks = new_search(n), np.empty(count, np.bool_)
    outward, first = search.outward, 0
    for end in range(1, count + 1):
        if end < count and tails[end] == tails[first]:
            continue
        tail, edge, touched = tails[first], first, 0
        while edge < end and touched * (end - edge) <= n * (edge - first):
            length = plain_path(spanner, search, tail, heads[edge], limits[edge], limits[edge])[0]
            lacks[edge] = length == np.inf
            touched += 8 + outward.sizes[TOUCHED] + search.inward.sizes[TOUCHED]
            edge += 1
        if edge < end:
            explore(spanner.forward, outward, tail, limits[edge:end].max(), heads[edge:end], n)
            for rest in range(edge, end):
                lacks[rest] = outward.distance[heads[rest]] > limits[rest]
        first = end
    return lacks


@kernel
def measure_pairs(
    full: Graph,
    spanner: Graph,
    stretch: float,
    legs: int,
    sources: Indices,
    targets: Indices,
    tally: Tally,
) -> None:
    """Add distinct pairs to the tally. Consecutive pairs of one source share their searches."""
    search = new_search(len(full.forward.start))
    levels = np.zeros(len(full.forward.start), np.uint32)
    size = 0
    for pair, source in enumerate(sources):
        search.members[size] = targets[pair]
        size += 1
        if pair + 1 == len(sources) or sources[pair + 1] != source:
            _search_members(full, search, source, size, legs)
            for i in range(size):
                search.roundtrip[i] = _length(search, search.members[i], legs)
            _record(spanner, search, levels, source, size, stretch, legs, tally)
            size = 0


@inlined
def _search_members(graph: Graph, search: Search, source: int, size: int, legs: int) -> None:
    n, targets = len(search.everyone), search.members[:size]
    explore(graph.forward, search.outward, source, np.inf, targets, n)
    if legs == 2:
        explore(graph.backward, search.inward, source, np.inf, targets, n)


@inlined
def _length(search: Search, vertex: int, legs: int) -> float:
    return search.outward.distance[vertex] if legs == 1 else roundtrip_to(search, vertex)


@routine
def _record(
    spanner: Graph,
    search: Search,
    levels: Indices,
    source: int,
    size: int,
    stretch: float,
    legs: int,
    tally: Tally,
) -> None:
    """A pair that the full graph does not join either is not counted."""
    _search_members(spanner, search, source, size, legs)
    for i in range(size):
        vertex, before = search.members[i], search.roundtrip[i]
        if before < np.inf:
            low, high = (source, vertex) if legs == 1 or source < vertex else (vertex, source)
            count_pair(tally, stretch, low, high, before, _length(search, vertex, legs))
    for leg in range(legs):
        side, tree = (spanner.backward, search.inward) if leg else (spanner.forward, search.outward)
        # The routes are traced from the distances, so ``via`` is free to be the queue.
        count_routes(tally, side, tree.distance, source, search.members[:size], levels, tree.via)


@kernel
def measure_tables(
    before: Table, after: Table, stretch: float, group: Indices, tally: Tally
) -> None:
    """Add to the tally each source of the group with every lower vertex."""
    for vertex in range(len(before.counts)):
        for lane, source in enumerate(group):
            if vertex < source:
                count = after.counts[vertex, lane]
                length = np.inf if count == after.unreached else count * after.unit
                shortest = before.counts[vertex, lane] * before.unit
                count_pair(tally, stretch, unsigned(vertex), source, shortest, length)
