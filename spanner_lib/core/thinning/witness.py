"""Drops edges that no watched pair needs.

Each watched pair has a witness: a route of H within its budget, and one more for each failure.
Each edge lists the pairs whose witness uses it, so only those must find another when it goes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import inlined, kernel, routine, signed
from spanner_lib.core.jit_types import Matrix
from spanner_lib.core.search.dijkstra import Search, new_search
from spanner_lib.core.search.failures import NO_FAILURE, FailureSets
from spanner_lib.core.search.graph import Floats, Indices, Ints, Labels
from spanner_lib.core.search.layers import trace_ends
from spanner_lib.core.search.paths import plain_path, trace
from spanner_lib.core.thinning.pairs import NO_EDGE, Pairs
from spanner_lib.core.thinning.repair import Draft, add_link, partner, remove_link
from spanner_lib.core.thinning.survival import (
    SERVED,
    Trial,
    flaw,
    has_few_hops,
    new_trial,
    path_after_failure,
    weak_point,
)

NONE = -1
PAIR, VERSION, NEXT = 0, 1, 2  # the columns of the pool, whose rows make up the edges' lists
_FREE, _FREE_COUNT = 0, 1
_LONGEST = 256  # edges; longer witnesses for all near pairs could take n² memory


class Watch(NamedTuple):
    pairs: Pairs
    essential: int  # the pairs before this one are watched however long their witness is
    version: Labels  # of each pair's witness; a row of the pool with another is stale
    head: Labels  # of each edge's list
    refuser: Labels  # the pair that last needed each edge
    free: Ints  # [the first unused row of the pool, how many there are]
    affected: Labels  # scratch, like the rest
    dropped: Labels
    path: Indices
    trial: Trial


def new_watch(
    draft: Draft, sets: FailureSets, pairs: Pairs, essential: int
) -> tuple[Watch, Labels]:
    """A watch over pairs that H serves, and its pool."""
    n, m, count = draft.edges.n, len(draft.kept), len(pairs.firsts)
    lists = np.full(m, NONE, np.int32), np.full(m, NONE, np.int32), np.array([NONE, 0])
    trial = new_trial(draft, sets, int(pairs.hops.max(initial=0)))
    path = trial.witness if draft.failing else np.empty(4 * n, np.uint32)
    scratch = np.arange(count, dtype=np.int32), np.empty(1, np.int32)
    watch = Watch(pairs, essential, np.zeros(count, np.int32), *lists, *scratch, path, trial)
    return watch, find_witnesses(draft, watch, np.empty((0, 3), np.int32), new_search(n), count)


@kernel
def find_witnesses(
    draft: Draft, watch: Watch, pool: Matrix[Labels], search: Search, count: int
) -> Labels:
    """Give the first ``count`` affected pairs new witnesses. Returns the pool, which may move."""
    for pair in watch.affected[:count]:
        length = _find_witness(draft, watch, search, signed(pair))
        if length > watch.free[_FREE_COUNT]:
            larger = np.empty((2 * len(pool) + length + 1024, 3), np.int32)
            _move_pool(watch, pool, larger)
            pool = larger
        _list_witness(watch, pool, signed(pair), length)
    return pool


@routine
def _find_witness(draft: Draft, watch: Watch, search: Search, pair: int) -> int:
    """Put it in ``watch.path``, and count its edges. None are listed if there is no witness."""
    pairs, count = watch.pairs, 0
    u, v, budget = pairs.firsts[pair], pairs.seconds[pair], pairs.budgets[pair]
    if pairs.edge[pair] != NO_EDGE and draft.kept[pairs.edge[pair]]:
        watch.path[0] = pairs.edge[pair]
        return 1
    if pairs.hops[pair]:
        is_served = has_few_hops(draft, watch.trial, pairs, pair)
        return trace_ends(watch.trial.ends, watch.path) if is_served else 0
    if pairs.failure[pair] != NO_FAILURE:
        there, meeting = path_after_failure(draft, search, watch.trial.sets, pairs, pair)
        return trace(search, meeting, watch.path, 0) if there < np.inf else 0
    if draft.failing:
        is_served = weak_point(draft, search, watch.trial, pairs, pair) == SERVED
        return watch.trial.size[0] if is_served else 0
    for _ in range(1, signed(pairs.legs[pair])):  # the shortest way back leaves the most budget
        back, meeting = plain_path(draft.graph, search, v, u, budget, 0.0)
        if back == np.inf:
            return 0
        budget, count = budget - back, trace(search, meeting, watch.path, 0)
    there, meeting = plain_path(draft.graph, search, u, v, budget, budget)
    count = trace(search, meeting, watch.path, count) if there < np.inf else 0
    return count if count <= _LONGEST or pair < watch.essential else 0


@routine
def _move_pool(watch: Watch, pool: Labels, larger: Labels) -> None:
    for row in range(len(pool)):
        for column in range(3):
            larger[row, column] = pool[row, column]
    for row in range(len(larger) - 1, len(pool) - 1, -1):
        _release(watch, larger, row)


@inlined
def _release(watch: Watch, pool: Labels, row: int) -> None:
    pool[row, NEXT], watch.free[_FREE] = watch.free[_FREE], row
    watch.free[_FREE_COUNT] += 1


@routine
def _list_witness(watch: Watch, pool: Labels, pair: int, length: int) -> None:
    watch.version[pair] += 1
    watch.free[_FREE_COUNT] -= length
    for edge in watch.path[:length]:
        row = watch.free[_FREE]
        watch.free[_FREE] = pool[row, NEXT]
        pool[row, PAIR], pool[row, VERSION] = pair, watch.version[pair]
        pool[row, NEXT], watch.head[edge] = watch.head[edge], row


@routine
def try_to_drop(draft: Draft, watch: Watch, pool: Labels, search: Search, edge: int) -> int:
    """Drop an edge and its partner if every watched pair can do without them.

    Returns -1 if they stay. Otherwise it counts the affected pairs, which need ``find_witnesses``.
    """
    remove_link(draft, edge)
    refuser = signed(watch.refuser[edge])
    if refuser == NONE or _is_served(draft, watch, search, refuser):
        watch.dropped[0] = edge
        count = gather_affected(draft, watch, pool, watch.dropped)
        for pair in watch.affected[:count]:
            if not _is_served(draft, watch, search, signed(pair)):
                watch.refuser[edge] = pair
                break
        else:
            return count
    add_link(draft, edge)
    return -1


@inlined
def _is_served(draft: Draft, watch: Watch, search: Search, pair: int) -> bool:
    return flaw(draft, search, watch.trial, watch.pairs, pair) == SERVED


@routine
def gather_affected(draft: Draft, watch: Watch, pool: Labels, edges: Labels) -> int:
    """List the pairs whose witness uses one of these edges or a partner, and count them."""
    count = signed(0)
    for edge in edges:
        for each in (signed(edge), signed(partner(draft, edge))):
            if each >= 0:
                count = _gather(watch, pool, each, count)
    for pair in watch.affected[:count]:
        watch.version[pair] = -watch.version[pair]  # as it was before the gathering
    _nearest_first(watch, count)
    return count


@routine
def _nearest_first(watch: Watch, count: int) -> None:
    """Near pairs are the likeliest to refuse, and the cheapest to ask. A Shell sort."""
    affected, budgets, gap = watch.affected, watch.pairs.budgets, count
    while gap > 1:
        gap = gap // 3 + 1 if gap > 2 else 1
        for last in range(gap, count):
            pair, place = affected[last], last
            while place >= gap and budgets[affected[place - gap]] > budgets[pair]:
                affected[place] = affected[place - gap]
                place -= gap
            affected[place] = pair


@routine
def _gather(watch: Watch, pool: Labels, edge: int, count: int) -> int:
    """Append an edge's pairs to the affected, and free the stale rows of its list.

    A pair that has been gathered is marked by a negative version, so that it comes only once.
    """
    row, last = signed(watch.head[edge]), signed(NONE)
    while row != NONE:
        pair, following = pool[row, PAIR], signed(pool[row, NEXT])
        if pool[row, VERSION] == abs(watch.version[pair]):
            if watch.version[pair] > 0:
                watch.affected[count], watch.version[pair] = pair, -watch.version[pair]
                count += 1
            last = row
        else:
            if last == NONE:
                watch.head[edge] = following
            else:
                pool[last, NEXT] = following
            _release(watch, pool, row)
        row = following
    return count


@kernel
def drop_needless(
    draft: Draft, watch: Watch, pool: Matrix[Labels], candidates: Labels, costs: Floats, most: float
) -> tuple[Labels, float]:
    """Try each candidate, until ``most`` is saved. Returns the pool, and what was saved."""
    search, saved = new_search(draft.edges.n), 0.0
    for place, edge in enumerate(candidates):
        if draft.kept[edge] and saved + costs[place] <= most:
            count = try_to_drop(draft, watch, pool, search, signed(edge))
            if count >= 0:
                pool, saved = (
                    find_witnesses(draft, watch, pool, search, count),
                    saved + costs[place],
                )
    return pool, saved
