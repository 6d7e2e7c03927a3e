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
    Labels,
    insert_edge,
    remove_edge,
)
from spanner_lib.core.search.paths import Discount, plain_path, shortest_path, trace
from spanner_lib.core.thinning.pairs import ROUNDTRIP, Pairs, fits, is_served

REUSE = 0.5  # what a kept edge costs, as a share of its weight, when a route is planned


class Draft(NamedTuple):
    """The result H while it changes."""

    edges: Edges
    graph: Graph  # growable
    kept: Flags
    reverse: Labels  # the edge that comes and goes with each edge, or -1; empty if none does


@inlined
def partner(draft: Draft, edge: int) -> int:
    return draft.reverse[edge] if len(draft.reverse) else -1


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


@kernel
def repair(draft: Draft, allowed: Graph, is_allowed: Flags, pairs: Pairs) -> int:
    """Serve each pair, in the given order, with allowed edges. Changes the draft in place.

    Returns the position of the first pair that the allowed edges cannot serve, or -1.
    """
    n = draft.edges.n
    search, missing, detours = new_search(n), np.empty(4 * n, np.uint32), np.empty(4 * n)
    for pair, edge in enumerate(pairs.edge):
        if is_served(draft.graph, draft.kept, search, pairs, pair):
            continue
        if edge != ROUNDTRIP and is_allowed[edge]:
            add_link(draft, signed(edge))
            continue
        count = _plan(draft, allowed, search, pairs, pair, missing, detours)
        if count < 0:
            return pair
        _add_until_fit(draft, search, pairs, pair, missing[:count])
    return -1


@routine
def _plan(
    draft: Draft,
    allowed: Graph,
    search: Search,
    pairs: Pairs,
    pair: int,
    missing: Indices,
    detours: Floats,
) -> int:
    """Put in ``missing`` the edges that H lacks of a route within budget, and count them.

    The route favours H's edges if it can. The edges that save the longest detour come first.
    Returns -1 if there is no such route.
    """
    edges, budget = draft.edges, pairs.budgets[pair]
    count = _route(allowed, edges, search, pairs, pair, Discount(draft.graph, REUSE), missing)
    if count < 0:
        count = _route(allowed, edges, search, pairs, pair, Discount(draft.graph, 1.0), missing)
    lacking = 0
    for edge in missing[: max(count, 0)]:
        missing[lacking] = edge
        lacking += not draft.kept[edge]
    for i in range(lacking if lacking > 1 else 0):
        edge = missing[i]
        tail, head = unsigned(edges.src[edge]), unsigned(edges.dst[edge])
        saved = plain_path(draft.graph, search, tail, head, budget, 0.0)[0] - edges.weight[edge]
        place = i
        while place and detours[place - 1] < saved:
            missing[place], detours[place] = missing[place - 1], detours[place - 1]
            place -= 1
        missing[place], detours[place] = edge, saved
    return lacking if count >= 0 else -1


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
    for _ in range(2 if pairs.edge[pair] == ROUNDTRIP else 1):
        cost, meeting = shortest_path(allowed, search, u, v, budget, 0.0, discount)
        if cost == np.inf:
            return -1
        u, v, count = v, u, trace(search, meeting, path, count)
    length = 0.0
    for edge in path[:count]:
        length += edges.weight[edge]
    return count if length <= budget else -1


@routine
def _add_until_fit(draft: Draft, search: Search, pairs: Pairs, pair: int, missing: Indices) -> None:
    for i, edge in enumerate(missing):
        if not draft.kept[edge]:  # the two halves of a roundtrip can share an edge
            add_link(draft, signed(edge))
            if i + 1 < len(missing) and fits(draft.graph, search, pairs, pair):
                return
