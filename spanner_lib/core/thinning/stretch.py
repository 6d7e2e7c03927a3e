"""Measuring a subgraph's stretch against the full graph, source by source."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import inlined, kernel, routine, signed, unsigned
from spanner_lib.core.search.balls import find_ball, find_nearest
from spanner_lib.core.search.dijkstra import Search, explore, new_search, roundtrip_to
from spanner_lib.core.search.graph import Adjacency, Floats, Graph, Indices, Ints
from spanner_lib.core.search.tables import Table

TOLERANCE = 1e-9  # the relative error to which a stretch bound holds
HISTOGRAM_BINS = 20


class Scope(NamedTuple):
    """The pairs that a source answers for.

    Its ``nearest`` vertices by roundtrip or, if that is 0, the vertices within its ``horizon``
    that have a lower ``rank``.
    """

    nearest: int
    horizon: Floats
    rank: Indices

    @property
    def sources(self) -> Indices:
        """Those who may have a pair within their horizon."""
        return np.flatnonzero(self.horizon).astype(np.uint32)

    @staticmethod
    def near(count: int) -> Scope:
        return Scope(count, np.empty(0), np.empty(0, np.uint32))

    @staticmethod
    def all_pairs(n: int) -> Scope:
        return Scope(0, np.full(n, np.inf), np.arange(n, dtype=np.uint32))


class Tally(NamedTuple):
    """Running totals over measured pairs."""

    histogram: Ints  # equal bins from 1 to the bound, then the pairs above it
    totals: Floats  # [sum of the stretches, largest stretch, its rt_G, its rt_H]
    worst_pair: Ints
    hops: Ints  # [routes, their edges in all, the most in one], or empty if they are not counted


def new_tally(*, counts_hops: bool = True) -> Tally:
    histogram, hops = np.zeros(HISTOGRAM_BINS + 1, np.int64), np.zeros(3 * counts_hops, np.int64)
    return Tally(histogram, np.zeros(4), np.zeros(2, np.int64), hops)


@inlined
def answers_for(scope: Scope, source: int, vertex: int) -> bool:
    return vertex != source if scope.nearest else scope.rank[vertex] < scope.rank[source]


@routine
def gather(full: Graph, search: Search, scope: Scope, source: int) -> int:
    """Put the source's partners in ``search.members``, and count them."""
    if scope.nearest:
        find_nearest(full, search, source, scope.nearest)
        size = scope.nearest
    else:
        size = find_ball(full, search, source, scope.horizon[source])
    count = 0
    for i in range(size):
        vertex = search.members[i]
        search.members[count], search.roundtrip[count] = vertex, search.roundtrip[i]
        count += answers_for(scope, source, vertex)
    return count


@inlined
def stretch_of(before: float, after: float) -> float:
    return after / before if after > before else 1.0


@kernel
def measure_scope(
    full: Graph, spanner: Graph, stretch: float, scope: Scope, sources: Indices, tally: Tally
) -> None:
    """Add the pairs in the sources' scope to the tally."""
    search = new_search(len(full.forward.start))
    levels = np.zeros(len(full.forward.start), np.uint32)
    for source in sources:
        size = gather(full, search, scope, source)
        _record(spanner, search, levels, source, size, stretch, signed(2), tally)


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


@routine
def count_routes(
    tally: Tally,
    side: Adjacency,
    distance: Floats,
    source: int,
    targets: Indices,
    levels: Indices,
    queue: Indices,
) -> None:
    """Add to the tally the edges of a shortest route to each target that has one.

    Among equally short routes the one of fewest edges counts, so it does not matter which search
    found the distances. ``levels`` is all zeros before and after, and ``queue`` is overwritten.
    """
    if not len(tally.hops):
        return
    farthest = 0.0
    for target in targets:
        if distance[target] < np.inf:
            farthest = max(farthest, distance[target])
    queue[0], levels[source] = source, 1
    done, size = 0, 1
    while done < size:
        vertex = queue[done]
        done += 1
        for slot in range(side.start[vertex], side.stop[vertex]):
            there, neighbor = distance[vertex] + side.weight[slot], side.neighbor[slot]
            if there > farthest:
                break
            if there == distance[neighbor] and not levels[neighbor]:
                queue[size], levels[neighbor] = neighbor, levels[vertex] + 1
                size += 1
    for target in targets:
        hops = signed(levels[target]) - 1
        if hops > 0:
            tally.hops[0] += 1
            tally.hops[1] += hops
            tally.hops[2] = max(tally.hops[2], hops)
    for i in range(size):
        levels[queue[i]] = 0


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


@inlined
def count_pair(
    tally: Tally, stretch: float, low: int, high: int, before: float, after: float
) -> None:
    totals, worst = tally.totals, tally.worst_pair
    ratio = stretch_of(before, after)
    if ratio > stretch * (1 + TOLERANCE):
        tally.histogram[HISTOGRAM_BINS] += 1
    else:
        share = (ratio - 1) / max(stretch - 1, TOLERANCE)
        tally.histogram[min(int(share * HISTOGRAM_BINS), HISTOGRAM_BINS - 1)] += 1
    totals[0] += ratio
    earlier = low < worst[0] or (low == worst[0] and high < worst[1])
    if ratio > totals[1] or (ratio == totals[1] and earlier):
        totals[1], totals[2], totals[3] = ratio, before, after
        worst[0], worst[1] = low, high
