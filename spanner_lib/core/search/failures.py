"""Failures, which are sets of edges, and the trips that one of them makes too long.

A failure lengthens only the paths that run through it in the source's shortest-path tree, so only
the vertices below its edges are searched again.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import inlined, kernel, routine, signed, unsigned
from spanner_lib.core.jit_types import Matrix
from spanner_lib.core.search.dijkstra import QUEUED, Tree, clear, explore, label, new_search, pop
from spanner_lib.core.search.graph import Flags, Floats, Graph, Indices, Ints, Labels
from spanner_lib.core.search.subtrees import Preorder, new_preorder, number_tree

# What all pairs must survive. Single links and vertices then need no list of their sets.
NOTHING, LINKS, VERTICES, GROUPS = 0, 1, 2, 4  # GROUPS may be added to any of the others
NO_FAILURE = _NONE = -1


class FailureSets(NamedTuple):
    """Each failure has a number below ``size``, and takes out some edges."""

    of_edge: Matrix[Labels]  # the failures that take out each edge, padded with -1
    groups: int  # so many of those columns come first, and hold the groups that fail together
    size: int


class Harm(NamedTuple):
    """Trips, each with a failure, and its length after that in the full graph and the spanner."""

    trip: Ints
    failure: Ints
    before: Floats
    after: Floats


class _Rooted(NamedTuple):
    """A source's tree in one graph, and scratch space to search it again after a failure."""

    tree: Tree
    again: Tree
    nesting: Preorder
    first: Ints  # by failure: an entry of ``following``, for a vertex whose tree edge it takes out
    following: Ints  # vertex v's entries are v·k to v·k + k - 1, for the k columns of ``of_edge``
    cut_in: Ints  # the last search in which each vertex was below the failure
    cut: Indices


@inlined
def takes_out(sets: FailureSets, failure: int, edge: int) -> bool:
    return is_in_row(sets.of_edge, failure, edge)


@inlined
def is_in_row(failures: Labels, failure: int, row: int) -> bool:
    found = False
    for column in range(failures.shape[1] if failure != NO_FAILURE else 0):
        found |= failures[row, column] == failure
    return found


@kernel
def _new_rooted(n: int, sets: FailureSets) -> _Rooted:
    search, first = new_search(n), np.full(sets.size, _NONE, np.int64)
    following, cut_in = np.empty(n * sets.of_edge.shape[1], np.int64), np.zeros(n, np.int64)
    return _Rooted(
        search.outward, search.inward, new_preorder(n), first, following, cut_in, search.members
    )


@kernel
def harmed_trips(
    full: Graph,
    spanner: Graph,
    sets: FailureSets,
    firsts: Indices,
    seconds: Indices,
    limits: Floats,
    stretch: float,
    slack: float,
) -> Harm:
    """For each source and failure, the shortest of its trips that is then over budget, if any.

    The trips of one source are consecutive. A trip's budget is the stretch times its length in the
    full graph after that failure, or else the larger of that length and its own limit, if that is
    not NaN. Budgets are multiplied by ``slack``. With 0, every trip is listed with each failure
    on its route.
    """
    n, count, searches = len(full.forward.start), len(firsts), 0
    whole, part, everyone = _new_rooted(n, sets), _new_rooted(n, sets), new_search(n).everyone
    failures, others = np.empty((2, len(whole.following)), np.int64)
    is_needed, found = np.zeros(n, np.bool_), [(signed(0), signed(0), 0.0, 0.0)][:0]
    first = 0
    for end in range(1, count + 1):
        if end < count and firsts[end] == firsts[first]:
            continue
        listed = _plant(spanner, sets, part, firsts[first], np.inf, everyone, failures)
        other = _plant(full, sets, whole, firsts[first], np.inf, everyone, others)
        for trip in range(first, end):
            is_needed[seconds[trip]] = True
        for failure in failures[:listed]:
            searches += 1
            is_cut = _search_again(spanner, sets, part, failure, searches, is_needed)
            has_searched, nearest = False, (signed(_NONE), signed(failure), np.inf, 0.0)
            for trip in range(first, end if is_cut else first):
                target, limit = seconds[trip], limits[trip]
                if part.cut_in[target] != searches:
                    continue
                before, after = whole.tree.distance[target], part.again.distance[target]
                if slack and after <= slack * trip_budget(before, limit, stretch):
                    continue
                if not has_searched:
                    _search_again(full, sets, whole, failure, searches, is_needed)
                    has_searched = True
                if whole.cut_in[target] == searches:
                    before = whole.again.distance[target]
                if not slack and before < np.inf:
                    found.append((signed(trip), signed(failure), before, after))
                elif before < nearest[2] and after > slack * trip_budget(before, limit, stretch):
                    nearest = signed(trip), signed(failure), before, after
            if nearest[0] != _NONE:
                found.append(nearest)
        for trip in range(first, end):
            is_needed[seconds[trip]] = False
        for failure in failures[:listed]:
            part.first[failure] = _NONE
        for failure in others[:other]:
            whole.first[failure] = _NONE
        first = end
    size = len(found)
    harm = Harm(np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size), np.empty(size))
    for row, each in enumerate(found):
        harm.trip[row], harm.failure[row], harm.before[row], harm.after[row] = each
    return harm


@kernel
def worst_group_outages(
    graph: Graph,
    sets: FailureSets,
    firsts: Indices,
    seconds: Indices,
    budgets: Floats,
    own: Matrix[Labels],
) -> tuple[Floats, Ints]:
    """Each pair's distance after the failure of its worst group, and that group or -1.

    The sets are groups only. The pairs of one first vertex are consecutive and distinct, and each
    is exempt from the groups in its row of ``own``. A distance above the budget may be too long.
    """
    n, count, searches = len(graph.forward.start), len(firsts), 0
    rooted, everyone = _new_rooted(n, sets), new_search(n).everyone
    failures, pair_of = np.empty(len(rooted.following), np.int64), np.empty(n, np.int64)
    worst, failed = np.empty(count), np.full(count, NO_FAILURE)
    is_needed, first = np.zeros(n, np.bool_), 0
    while first < count:
        end, limit = first, 0.0
        while end < count and firsts[end] == firsts[first]:
            limit, end = max(limit, budgets[end]), end + 1
        listed = _plant(graph, sets, rooted, firsts[first], limit, everyone, failures)
        for pair in range(first, end):
            worst[pair], pair_of[seconds[pair]] = rooted.tree.distance[seconds[pair]], pair
            is_needed[seconds[pair]] = worst[pair] <= budgets[pair]
        for failure in failures[:listed]:
            searches += 1
            size = _search_again(graph, sets, rooted, failure, searches, is_needed)
            rooted.first[failure] = _NONE
            for vertex in rooted.cut[:size]:
                pair, after = pair_of[vertex], rooted.again.distance[vertex]
                if is_needed[vertex] and after > worst[pair] and not is_in_row(own, failure, pair):
                    worst[pair], failed[pair] = after, failure
        for target in seconds[first:end]:
            is_needed[target] = False
        first = end
    return worst, failed


@inlined
def trip_budget(shortest: float, limit: float, stretch: float) -> float:
    return max(limit, shortest) if limit >= 0 else stretch * shortest


@routine
def _plant(
    graph: Graph,
    sets: FailureSets,
    rooted: _Rooted,
    source: int,
    limit: float,
    everyone: Indices,
    failures: Ints,
) -> int:
    """Search from the source. List the failures that hit its tree, and count them."""
    explore(graph.forward, rooted.tree, source, limit, everyone, len(everyone))
    columns, count = sets.of_edge.shape[1], 0
    for vertex in rooted.nesting.order[1 : number_tree(rooted.tree, rooted.nesting)]:
        for column in range(columns):
            failure, entry = (
                sets.of_edge[rooted.tree.via[vertex], column],
                vertex * columns + column,
            )
            if failure >= 0:
                if rooted.first[failure] == _NONE:
                    failures[count], count = failure, count + 1
                rooted.following[entry], rooted.first[failure] = rooted.first[failure], entry
    return count


@routine
def _search_again(
    graph: Graph, sets: FailureSets, rooted: _Rooted, failure: int, number: int, is_needed: Flags
) -> int:
    """Mark the vertices below the failure. If one is needed, search them again and count them."""
    tree, again, nesting, unused = rooted.tree, rooted.again, rooted.nesting, unsigned(0)
    entry, size, matters = rooted.first[failure], 0, False
    while entry != _NONE:
        top = entry // sets.of_edge.shape[1]
        for vertex in nesting.order[nesting.place[top] : nesting.place[top] + nesting.size[top]]:
            if rooted.cut_in[vertex] != number:
                rooted.cut_in[vertex], rooted.cut[size], size = number, vertex, size + 1
                matters |= is_needed[vertex]
        entry = rooted.following[entry]
    if not matters:
        return 0
    clear(again)
    side = graph.backward
    for head in rooted.cut[:size]:
        for slot in range(side.start[head], side.stop[head]):
            length = tree.distance[side.neighbor[slot]] + side.weight[slot]
            is_better = (
                length < again.distance[head] and rooted.cut_in[side.neighbor[slot]] != number
            )
            if is_better and not takes_out(sets, failure, signed(side.edge[slot])):
                label(again, head, length, unused, unused)
    side = graph.forward
    while again.sizes[QUEUED]:
        tail = pop(again)
        for slot in range(side.start[tail], side.stop[tail]):
            head, length = side.neighbor[slot], again.distance[tail] + side.weight[slot]
            is_better = length < again.distance[head] and rooted.cut_in[head] == number
            if is_better and not takes_out(sets, failure, signed(side.edge[slot])):
                label(again, head, length, unused, unused)
    return size
