"""Gives each pair that is over budget just enough edges."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import inlined, kernel, routine, signed, unsigned
from spanner_lib.core.search.dijkstra import Search, new_search
from spanner_lib.core.search.graph import (
    Edges,
    Flags,
    Floats,
    Graph,
    Indices,
    Ints,
    Labels,
    insert_edge,
    remove_edge,
)
from spanner_lib.core.search.paths import (
    Discount,
    distance_by_hops,
    plain_path,
    shortest_path,
    trace,
)
from spanner_lib.core.thinning.pairs import NO_EDGE, Pairs, fits

REUSE = 0.5  # what a kept edge costs, as a share of its weight, when a route is planned


class Draft(NamedTuple):
    """The result H while it changes."""

    edges: Edges
    graph: Graph  # growable
    kept: Flags
    partners: Labels  # the edge that comes and goes with each edge, or -1; empty if none does
    hop: float = 0.0  # the graph's ``hop_weight``
    failing: int = 0  # NOTHING, or LINKS or VERTICES and perhaps GROUPS: what all pairs survive


@inlined
def partner(draft: Draft, edge: int) -> int:
    return draft.partners[edge] if len(draft.partners) else -1


@routine
def add_link(draft: Draft, edge: int) -> None:
    """Add an edge and its partner."""
    for each in (signed(edge), signed(partner(draft, edge))):
        if each >= 0 and not draft.kept[each]:
            draft.kept[each] = True
            insert_edge(draft.graph, draft.edges, each)


@routine
def remove_link(draft: Draft, edge: int) -> None:
    for each in (signed(edge), signed(partner(draft, edge))):
        if each >= 0 and draft.kept[each]:
            draft.kept[each] = False
            remove_edge(draft.graph, draft.edges, each)


class Plans(NamedTuple):
    """For each pair, a route that would serve it: ``edges[start[pair] : stop[pair]]``."""

    start: Ints
    stop: Ints
    edges: Indices

    @staticmethod
    def none(count: int) -> Plans:
        return Plans(np.zeros(count, np.int64), np.zeros(count, np.int64), np.empty(0, np.uint32))


@kernel
def plan_repairs(draft: Draft, allowed: Graph, pairs: Pairs) -> tuple[Ints, Indices]:
    """How many edges each pair's plan has, and those edges end to end. The draft is only read."""
    n = draft.edges.n
    search = new_search(n)
    sizes, planned, used = np.empty(len(pairs.edge), np.int64), np.empty(8 * n, np.uint32), 0
    for pair in range(len(sizes)):
        if used + 4 * n > len(planned):
            planned, earlier = np.empty(2 * len(planned), np.uint32), planned
            for i in range(used):
                planned[i] = earlier[i]
        sizes[pair] = max(_plan(draft, allowed, search, pairs, pair, planned[used:]), 0)
        used += sizes[pair]
    return sizes, planned[:used]


@kernel
def repair(draft: Draft, allowed: Graph, is_allowed: Flags, pairs: Pairs, plans: Plans) -> int:
    """Serve each pair, in the given order, with allowed edges. Changes the draft in place.

    A pair without a plan gets one now. Returns the first pair that cannot be served, or -1.
    """
    n = draft.edges.n
    search, path, detours = new_search(n), np.empty(4 * n, np.uint32), np.empty(4 * n)
    for pair, edge in enumerate(pairs.edge):
        plan = plans.edges[plans.start[pair] : plans.stop[pair]]
        if len(plan) == 2 and _are_opposite(draft.edges, signed(plan[0]), signed(plan[1])):
            _link_neighbors(draft, search, pairs.budgets[pair], signed(plan[0]), signed(plan[1]))
            continue
        if (edge != NO_EDGE and draft.kept[edge]) or _fits(draft, search, pairs, pair):
            continue
        if edge != NO_EDGE and is_allowed[edge]:
            add_link(draft, signed(edge))
            continue
        if len(plan) == 0:
            count = _plan(draft, allowed, search, pairs, pair, path)
            if count < 0:
                return pair
            plan = path[:count]
        _add_until_fit(draft, search, pairs, pair, plan, detours)
    return -1


@routine
def _distance(draft: Draft, search: Search, source: int, target: int, limit: float) -> float:
    """The distance in H, or infinity if that is above the limit."""
    if draft.hop:
        return distance_by_hops(draft.graph, search, source, target, limit, draft.hop)
    return plain_path(draft.graph, search, source, target, limit, 0.0)[0]


@routine
def _fits(draft: Draft, search: Search, pairs: Pairs, pair: int) -> bool:
    if not draft.hop:
        return fits(draft.graph, search, pairs, pair)
    u, v, budget = pairs.firsts[pair], pairs.seconds[pair], pairs.budgets[pair]
    if pairs.legs[pair] == 2:
        budget -= _distance(draft, search, v, u, budget)
    return budget >= 0 and _distance(draft, search, u, v, budget) < np.inf


@routine
def _plan(
    draft: Draft, allowed: Graph, search: Search, pairs: Pairs, pair: int, path: Indices
) -> int:
    """Put a route within budget in ``path``, and count its edges; or give -1 if there is none.

    The route favours H's edges if it can.
    """
    count = _route(allowed, draft.edges, search, pairs, pair, Discount(draft.graph, REUSE), path)
    if count < 0:
        count = _route(allowed, draft.edges, search, pairs, pair, Discount(draft.graph, 1.0), path)
    return count


@routine
def _route(
    allowed: Graph,
    edges: Edges,
    search: Search,
    pairs: Pairs,
    pair: int,
    discount: Discount,
    path: Indices,
) -> int:
    """Put the cheapest route in ``path`` and count its edges, or give -1 if it is over budget."""
    u, v, budget = pairs.firsts[pair], pairs.seconds[pair], pairs.budgets[pair]
    count = 0
    for _ in range(pairs.legs[pair]):
        cost, meeting = shortest_path(allowed, search, u, v, budget, 0.0, discount, None)
        if cost == np.inf:
            return -1
        u, v, count = v, u, trace(search, meeting, path, count)
    length = 0.0
    for edge in path[:count]:
        length += edges.weight[edge]
    return count if length <= budget else -1


@inlined
def _are_opposite(edges: Edges, one: int, other: int) -> bool:
    return edges.src[one] == edges.dst[other] and edges.dst[one] == edges.src[other]


@inlined
def _link_neighbors(draft: Draft, search: Search, budget: float, out: int, back: int) -> None:
    """``_add_until_fit`` for an edge and its reverse, the most common plan, in two searches."""
    edges = draft.edges
    u, v = unsigned(edges.src[out]), unsigned(edges.dst[out])
    going = _distance(draft, search, u, v, budget)
    coming = _distance(draft, search, v, u, budget)
    if going + coming > budget:
        if coming - edges.weight[back] > going - edges.weight[out]:
            out, back, coming = back, out, going
        add_link(draft, out)
        if edges.weight[out] + coming > budget:
            add_link(draft, back)


@routine
def _add_until_fit(
    draft: Draft, search: Search, pairs: Pairs, pair: int, route: Indices, detours: Floats
) -> None:
    """Add the route's missing edges, those that save the longest detour first, until it fits."""
    edges, count = draft.edges, 0
    for edge in route:
        route[count] = edge
        count += not draft.kept[edge]
    for i in range(count if count > 1 else 0):
        tail, head = unsigned(edges.src[route[i]]), unsigned(edges.dst[route[i]])
        around = _distance(draft, search, tail, head, pairs.budgets[pair])
        detours[i] = around - edges.weight[route[i]]
    for left in range(count - 1, -1, -1):
        best = 0
        for i in range(1, left + 1):
            if detours[i] > detours[best]:
                best = i
        edge = route[best]
        route[best], detours[best] = route[left], detours[left]
        if not draft.kept[edge]:  # the two halves of a roundtrip can share an edge
            add_link(draft, signed(edge))
            if left and _fits(draft, search, pairs, pair):
                return
