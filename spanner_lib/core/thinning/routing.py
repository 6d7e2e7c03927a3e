"""Serves a pair at the least price that its budget allows.

The search is Dijkstra's by price. A vertex has a label for each of a few grades of length, so that
a cheap and long way to it does not hide a dear and short one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import inlined, kernel, routine, signed, unsigned
from spanner_lib.core.search.dijkstra import (
    QUEUED,
    TOUCHED,
    Search,
    Tree,
    label,
    new_search,
    pop,
    restart,
)
from spanner_lib.core.search.failures import NOTHING, FailureSets
from spanner_lib.core.search.graph import Flags, Floats, Graph, Labels
from spanner_lib.core.search.paths import plain_path
from spanner_lib.core.thinning.ledger import (
    BALANCE,
    BOUGHT,
    LOGGED,
    Ledger,
    price,
    settle,
    trade,
    undo,
)
from spanner_lib.core.thinning.pairs import NO_EDGE, Pairs
from spanner_lib.core.thinning.repair import Draft
from spanner_lib.core.thinning.shortcuts import (
    HASTE,
    Shortlist,
    buy_route,
    list_shortcuts,
    new_shortlist,
)
from spanner_lib.core.thinning.survival import SERVED, Trial, flaw, is_blocked

_GRADES = 8
_ROUNDING = 1e-13


class Router(NamedTuple):
    """The edges to choose from, and scratch space. A state is a vertex with a grade."""

    allowed: Graph
    is_allowed: Flags
    states: Tree
    length: Floats  # of each state's route
    grade: Labels  # the lowest that each vertex has been settled with
    sets: FailureSets
    top: Shortlist  # for a pair with a limit on hops


def new_router(allowed: Graph, is_allowed: Flags, sets: FailureSets, max_hops: int) -> Router:
    n = len(allowed.forward.start)
    states, grade = new_search(_GRADES * n).outward, np.full(n, _GRADES, np.int32)
    top = new_shortlist(n, max_hops, 1)
    return Router(allowed, is_allowed, states, np.empty(_GRADES * n), grade, sets, top)


@kernel
def serve_all(draft: Draft, ledger: Ledger, router: Router, trial: Trial, pairs: Pairs) -> int:
    """Serve each pair in turn. Returns the first that cannot be served, or -1."""
    search = new_search(draft.edges.n)
    for pair in range(len(pairs.edge)):
        if not serve(draft, ledger, router, search, trial, pairs, pair, np.inf):
            return pair
        settle(draft, ledger)
    return -1


@routine
def serve(
    draft: Draft,
    ledger: Ledger,
    router: Router,
    search: Search,
    trial: Trial,
    pairs: Pairs,
    pair: int,
    most: float,
) -> bool:
    """Buy what the pair needs, if that costs less than ``most``."""
    failure = flaw(draft, search, trial, pairs, pair)
    if failure == SERVED:
        return True
    own, own_price = signed(pairs.edge[pair]), np.inf
    if pairs.hops[pair] and list_shortcuts(
        draft, ledger, router.allowed, trial, pairs, pair, router.top
    ):
        own = signed(router.top.edges[0])
    if own != NO_EDGE and router.is_allowed[own]:
        own_price = price(draft, ledger, own)
    logged, balance = ledger.counts[LOGGED], ledger.sums[BALANCE]
    while own_price == np.inf or own_price > ledger.bargain:
        before = ledger.counts[LOGGED]
        left = min(most, own_price) - (ledger.sums[BALANCE] - balance)
        if pairs.hops[pair]:
            if buy_route(draft, ledger, router.allowed, trial, pairs, pair, router.top, left):
                return True
            break
        if not _buy_trip(draft, ledger, router, search, pairs, pair, failure, left):
            break
        if draft.failing == NOTHING:
            return True
        failure = flaw(draft, search, trial, pairs, pair)
        if failure == SERVED:
            return True
        if ledger.counts[LOGGED] == before:  # the two searches round differently
            break
    undo(draft, ledger, logged)
    if own_price < most:
        trade(draft, ledger, own, signed(BOUGHT))
    return own_price < most


@inlined
def _buy_trip(
    draft: Draft,
    ledger: Ledger,
    router: Router,
    search: Search,
    pairs: Pairs,
    pair: int,
    failure: int,
    most: float,
) -> bool:
    """Of two legs, the first gets its share of the budget, or all that H's way back leaves."""
    u, v, budget = pairs.firsts[pair], pairs.seconds[pair], pairs.budgets[pair]
    reserve = 0.0
    if pairs.legs[pair] == 2:
        there = plain_path(router.allowed, search, u, v, budget, 0.0)[0]
        back = plain_path(router.allowed, search, v, u, budget, 0.0)[0]
        if there + back > budget:
            return False
        share = back / (there + back) if back else 0.0
        reserve = min(budget * share, plain_path(draft.graph, search, v, u, budget, 0.0)[0])
        # Rounding the long leg must not take the whole budget of a very short one.
        reserve = max(min(reserve, budget - there - budget * _ROUNDING), back + budget * _ROUNDING)
    for _ in range(pairs.legs[pair]):
        _find_distances(draft, router, search.inward, v, budget - reserve, failure)
        state = _cheapest(draft, ledger, router, search.inward, u, budget - reserve, failure, most)
        if state < 0:
            return False
        u, v, budget, reserve = v, u, budget - router.length[state], 0.0
        while state != router.states.parent[state]:
            edge, state = signed(router.states.via[state]), signed(router.states.parent[state])
            if not draft.kept[edge]:
                trade(draft, ledger, edge, signed(BOUGHT))
    return True


@inlined
def _find_distances(
    draft: Draft, router: Router, tree: Tree, target: int, budget: float, failure: int
) -> None:
    """To the target, from as far as the budget reaches."""
    side = router.allowed.backward
    restart(tree, target)
    while tree.sizes[QUEUED]:
        head = pop(tree)
        for slot in range(side.start[head], side.stop[head]):
            tail, length = side.neighbor[slot], tree.distance[head] + side.weight[slot]
            if length > budget:
                break
            edge = side.edge[slot]
            if length < tree.distance[tail] and not is_blocked(
                draft, router.sets, failure, edge, tail
            ):
                label(tree, tail, length, head, edge)


@inlined
def _cheapest(
    draft: Draft,
    ledger: Ledger,
    router: Router,
    onward: Tree,
    source: int,
    budget: float,
    failure: int,
    most: float,
) -> int:
    """The last state of the cheapest route to the root of ``onward``, or -1.

    No route is followed that could not end within the budget, so one is found if any exists.
    """
    side, states, shortest = router.allowed.forward, router.states, onward.distance[source]
    if shortest > budget:
        return -1
    for state in states.touched[: states.sizes[TOUCHED]]:
        router.grade[state // _GRADES] = _GRADES
    restart(states, unsigned(source * _GRADES))
    router.length[source * _GRADES] = 0.0
    while states.sizes[QUEUED]:
        state = pop(states)
        tail, grade = signed(state) // _GRADES, signed(state) % _GRADES
        if grade >= router.grade[tail]:
            continue
        if tail == onward.touched[0]:
            return signed(state)
        router.grade[tail] = grade
        for slot in range(side.start[tail], side.stop[tail]):
            head, length = side.neighbor[slot], router.length[state] + side.weight[slot]
            if length > budget:
                break
            whole, edge = length + onward.distance[head], signed(side.edge[slot])
            if whole > budget or is_blocked(draft, router.sets, failure, edge, head):
                continue
            used = (whole - shortest) / (budget - shortest) if whole > shortest else 0.0
            following = signed(head) * _GRADES + min(int(used * _GRADES), _GRADES - 1)
            key = states.distance[state] + price(draft, ledger, edge)
            if budget:
                key += HASTE * ledger.unit * (side.weight[slot] / budget)
            is_open = following % _GRADES < router.grade[head]
            if is_open and key < min(most, states.distance[following]):
                label(states, unsigned(following), key, state, side.edge[slot])
                router.length[following] = length
    return -1
