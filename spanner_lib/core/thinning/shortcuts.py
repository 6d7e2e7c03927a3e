"""Serves one pair that has a limit on hops: by one link if that will do, or else by a route."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import inlined, routine, signed
from spanner_lib.core.search.failures import takes_out
from spanner_lib.core.search.graph import Floats, Graph, Indices, Labels, degree
from spanner_lib.core.search.layers import (
    NO_LABEL,
    count_labels,
    fan_out,
    length_within,
    limited_path,
    open_layer,
    plant,
    put_label,
    trace_ends,
    trace_label,
)
from spanner_lib.core.search.paths import Avoid
from spanner_lib.core.thinning.ledger import BOUGHT, Ledger, price, trade
from spanner_lib.core.thinning.pairs import Pairs
from spanner_lib.core.thinning.repair import Draft
from spanner_lib.core.thinning.survival import Trial

HASTE = 1e-3  # a route's whole budget weighs as much as this share of a typical edge's cost


class Shortlist(NamedTuple):
    """The most promising edges, best first, and scratch space for a route."""

    edges: Labels
    merits: Floats
    spent: Floats  # by vertex: the price of its latest label
    prices: Floats  # by label
    path: Indices
    spreads: bool  # if so, a link promises more the fewer links its ends have


def new_shortlist(n: int, max_hops: int, size: int, spreads: bool = False) -> Shortlist:
    n = n if max_hops else 0
    route = np.empty(n), np.empty(min(max_hops, n) * n + 1), np.empty(max_hops, np.uint32)
    return Shortlist(np.empty(size, np.int32), np.empty(size), *route, spreads)


@routine
def list_shortcuts(
    draft: Draft,
    ledger: Ledger,
    allowed: Graph,
    trial: Trial,
    pairs: Pairs,
    pair: int,
    top: Shortlist,
) -> int:
    """Of the edges that would serve the pair alone, list those at the busiest vertices.

    Returns how many are listed. A price divides an edge's merit.
    """
    hops, budget, (out, into, _) = signed(pairs.hops[pair]), pairs.budgets[pair], trial.ends
    avoid, count = Avoid(trial.sets, signed(pairs.failure[pair])), 0
    fan_out(draft.graph.forward, out, signed(pairs.firsts[pair]), hops - 1, budget, avoid)
    fan_out(draft.graph.backward, into, signed(pairs.seconds[pair]), hops - 1, budget, avoid)
    # An edge is in the first half of its route or in the second, and is found from the nearer end.
    for side, near, far, layers in (
        (allowed.forward, out, into, (hops + 1) // 2),
        (allowed.backward, into, out, hops // 2),
    ):
        for label in range(near.stop[layers]):
            end, left = near.vertex[label], hops - 1 - near.hops[label]
            for slot in range(side.start[end], side.stop[end]):
                other, length = side.neighbor[slot], near.length[label] + side.weight[slot]
                if length > budget:
                    break
                edge = signed(side.edge[slot])
                if length + length_within(far, other, left) > budget or draft.kept[edge]:
                    continue
                if not takes_out(avoid.sets, avoid.failure, edge):
                    links = 1.0 + _links_at(draft, end) + _links_at(draft, other)
                    cost = price(draft, ledger, edge) + HASTE * ledger.unit
                    count = _enlist(top, count, edge, (1 / links if top.spreads else links) / cost)
    return count


@inlined
def _links_at(draft: Draft, vertex: int) -> int:
    return degree(draft.graph.forward, vertex) + degree(draft.graph.backward, vertex)


@inlined
def _enlist(top: Shortlist, count: int, edge: int, merit: float) -> int:
    if count == len(top.edges) and merit <= top.merits[count - 1]:
        return count
    for listed in top.edges[:count]:
        if listed == edge:
            return count
    place = min(count, len(top.edges) - 1)
    count = place + 1
    while place and top.merits[place - 1] < merit:
        top.edges[place], top.merits[place] = top.edges[place - 1], top.merits[place - 1]
        place -= 1
    top.edges[place], top.merits[place] = edge, merit
    return count


@routine
def buy_route(
    draft: Draft,
    ledger: Ledger,
    allowed: Graph,
    trial: Trial,
    pairs: Pairs,
    pair: int,
    top: Shortlist,
    most: float,
) -> bool:
    """Buy a cheap route for the pair, if one is found that costs less than ``most``.

    A label here is the cheapest way to its vertex that can still end within the budget.
    """
    u, v, hops = signed(pairs.firsts[pair]), signed(pairs.seconds[pair]), signed(pairs.hops[pair])
    budget, avoid = pairs.budgets[pair], Avoid(trial.sets, signed(pairs.failure[pair]))
    side, (out, into, _) = allowed.forward, trial.ends
    fan_out(allowed.backward, into, v, hops - 1, budget, avoid)
    plant(out, u)
    top.prices[0] = top.spent[u] = 0.0
    for left in range(hops - 1, -1, -1):
        first, end = open_layer(out)
        for label in range(first, end):
            tail = out.vertex[label]
            for slot in range(side.start[tail], side.stop[tail] if tail != v else side.start[tail]):
                head, length = signed(side.neighbor[slot]), out.length[label] + side.weight[slot]
                if length > budget:
                    break
                if length + length_within(into, head, left) > budget:
                    continue
                edge = signed(side.edge[slot])
                cost = top.prices[label] + price(draft, ledger, edge)
                if budget:
                    cost += HASTE * ledger.unit * (side.weight[slot] / budget)
                is_better = out.latest[head] == NO_LABEL or cost < top.spent[head]
                if is_better and cost < most and not takes_out(avoid.sets, avoid.failure, edge):
                    top.prices[put_label(out, head, length, edge, label)] = top.spent[head] = cost
        if out.latest[v] != NO_LABEL:
            most = top.spent[v]
        if count_labels(out) == end:
            break
    count = trace_label(out, signed(out.latest[v]), top.path, signed(0))
    if not count and most == np.inf:  # cheap labels can hide the only way that is short enough
        is_found = limited_path(allowed, trial.ends, u, v, hops, budget, budget, avoid) < np.inf
        count = trace_ends(trial.ends, top.path) if is_found else 0
    for edge in top.path[:count]:
        if not draft.kept[edge]:
            trade(draft, ledger, signed(edge), signed(BOUGHT))
    return count > 0
