"""Takes out the edges that travellers miss least for their price, and adds routes to try."""

from __future__ import annotations

import heapq

import numpy as np

from spanner_lib.core.jit import kernel, signed
from spanner_lib.core.search.dijkstra import new_search
from spanner_lib.core.search.graph import Flags, Floats, Graph, Indices
from spanner_lib.core.search.paths import Discount, shortest_path, trace
from spanner_lib.core.thinning.chains import sell_with_chain
from spanner_lib.core.thinning.forest import Demand, Forest, loss_without
from spanner_lib.core.thinning.ledger import BALANCE, LOGGED, Ledger, settle, undo
from spanner_lib.core.thinning.repair import Draft, add_link, partner

_PATIENCE = 4.0  # a loss is counted until it is so many times that of the next edge in line
_NEAR_ENOUGH = 1.02  # times that loss


@kernel
def spare_edges(
    draft: Draft,
    ledger: Ledger,
    forest: Forest,
    demand: Demand,
    is_end: Flags,
    may_go: Flags,
    rates: Floats,
    excess: float,
    target: float,
    tries: int,
) -> tuple[float, bool]:
    """Sell edges until the excess is down to the target, and then any that nobody misses.

    ``rates`` has what each edge was last seen to lose for each unit of price, at least. That is
    counted again when it is the least. Returns the excess, and whether the tries were enough.
    """
    scratch, gone = np.empty(2 * draft.edges.n, np.int32), np.empty(len(rates), np.int32)
    waiting = [(0.0, signed(0))][:0]
    for edge in range(len(rates)):
        is_free = draft.kept[edge] and may_go[edge] and rates[edge] < np.inf
        if is_free and partner(draft, edge) < edge:
            heapq.heappush(waiting, (rates[edge], edge))
    while len(waiting) and (excess > target or waiting[0][0] == 0):
        edge = heapq.heappop(waiting)[1]
        if not draft.kept[edge]:
            continue
        if (tries := tries - 1) < 0:
            return excess, False
        sell_with_chain(draft, ledger, may_go, is_end, edge, scratch)
        count = 0
        for entry in ledger.log[: ledger.counts[LOGGED]]:
            for each in (~signed(entry), signed(partner(draft, ~signed(entry)))):
                if each >= 0:
                    gone[count], count = each, count + 1
        freed = -ledger.sums[BALANCE]
        worth = min(freed, excess) if excess > 0 else freed  # more than is needed gains nothing
        bar = 0.0 if excess <= target else waiting[0][0] if len(waiting) else np.inf
        most = _PATIENCE * bar * worth if worth > 0 else 0.0
        loss = loss_without(draft, forest, demand, gone[:count], most, False)
        rate = 0.0 if loss == 0 else loss / worth if worth > 0 else np.inf
        if rate < np.inf and loss <= most and rate <= _NEAR_ENOUGH * bar:
            loss_without(draft, forest, demand, gone[:count], np.inf, True)
            excess -= freed
        else:
            undo(draft, ledger, signed(0))
            rates[edge] = rate
            if rate < np.inf:
                heapq.heappush(waiting, (rate, edge))
        settle(draft, ledger)
    return excess, True


@kernel
def add_routes(
    draft: Draft,
    full: Graph,
    prices: Floats,
    most: float,
    firsts: Indices,
    seconds: Indices,
    discounts: Floats,
) -> None:
    """Add each trip's best route, with H's edges at a discount, until ``most`` is spent."""
    search, path = new_search(draft.edges.n), np.empty(2 * draft.edges.n, np.uint32)
    for trip, factor in enumerate(discounts):
        u, v, cheap = firsts[trip], seconds[trip], Discount(draft.graph, factor)
        length, meeting = shortest_path(full, search, u, v, np.inf, 0.0, cheap, None)
        for edge in path[: trace(search, meeting, path, signed(0)) if length < np.inf else 0]:
            if not draft.kept[edge]:
                add_link(draft, signed(edge))
                most -= prices[edge]
        if most < 0:
            return
