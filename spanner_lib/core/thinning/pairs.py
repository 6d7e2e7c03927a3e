"""Pairs of vertices with a budget, and the test of whether a subgraph serves them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spanner_lib.core.jit import kernel, routine
from spanner_lib.core.search.dijkstra import TOUCHED, Search, explore, new_search
from spanner_lib.core.search.graph import Flags, Floats, Graph, Indices, Labels
from spanner_lib.core.search.paths import plain_path

NO_EDGE = -1


class Pairs(NamedTuple):
    """Each pair needs a trip within its budget: one leg there, or two legs there and back."""

    firsts: Indices
    seconds: Indices
    budgets: Floats
    legs: NDArray[np.uint8]
    edge: Labels  # keeping this edge serves the pair, whatever its budget; or NO_EDGE
    failure: Labels  # the trip, of one leg, must avoid this one of the ``FailureSets``
    hops: NDArray[np.uint8]  # if not 0, the trip has one leg, of at most so many edges

    @staticmethod
    def of(firsts: Indices, seconds: Indices, budgets: Floats, legs: int, hops: int = 0) -> Pairs:
        neither = np.full(len(firsts), NO_EDGE, np.int32)
        leg_counts, hop_limits = (np.full(len(firsts), each, np.uint8) for each in (legs, hops))
        return Pairs(firsts, seconds, budgets, leg_counts, neither, neither, hop_limits)

    @staticmethod
    def none() -> Pairs:
        return Pairs.of(np.empty(0, np.uint32), np.empty(0, np.uint32), np.empty(0), 1)

    def take(self, which: Any) -> Pairs:
        return Pairs(*(column[which] for column in self))


def join_pairs(*parts: Pairs) -> Pairs:
    return Pairs(*map(np.concatenate, zip(*parts, strict=True)))


@routine
def fits(graph: Graph, search: Search, pairs: Pairs, pair: int) -> bool:
    """Whether the graph has a route within the pair's budget, with nothing failed."""
    u, v, budget = pairs.firsts[pair], pairs.seconds[pair], pairs.budgets[pair]
    if pairs.legs[pair] == 2:
        budget -= plain_path(graph, search, v, u, budget, 0.0)[0]
    return budget >= 0 and plain_path(graph, search, u, v, budget, budget)[0] < np.inf


@kernel
def over_budget(graph: Graph, pairs: Pairs) -> Flags:
    """Which of these distinct pairs do not fit. Those of one first vertex must be consecutive.

    They are searched one by one, until one search from their first vertex promises to cost less.
    """
    n, count = len(graph.forward.start), len(pairs.firsts)
    search, is_over = new_search(n), np.empty(count, np.bool_)
    pair = 0
    while pair < count:
        first = end = pair
        while end < count and pairs.firsts[end] == pairs.firsts[first]:
            end += 1
        work = 0
        while pair < end and work * (end - pair) <= n * (pair - first):
            is_over[pair] = not fits(graph, search, pairs, pair)
            work += 8 + search.outward.sizes[TOUCHED] + search.inward.sizes[TOUCHED]
            pair += 1
        if pair < end:
            _test_together(graph, search, pairs, pair, end, is_over)
        pair = end
    return is_over


@routine
def _test_together(
    graph: Graph, search: Search, pairs: Pairs, first: int, end: int, is_over: Flags
) -> None:
    source, targets, n = pairs.firsts[first], pairs.seconds[first:end], len(search.everyone)
    is_roundtrip, limit = pairs.legs[first] == 2, 0.0
    for budget in pairs.budgets[first:end]:
        limit = max(limit, budget)
    explore(graph.forward, search.outward, source, limit, targets, n)
    if is_roundtrip:
        explore(graph.backward, search.inward, source, limit, targets, n)
    for pair in range(first, end):
        back = search.inward.distance[pairs.seconds[pair]] if is_roundtrip else 0.0
        is_over[pair] = search.outward.distance[pairs.seconds[pair]] + back > pairs.budgets[pair]
