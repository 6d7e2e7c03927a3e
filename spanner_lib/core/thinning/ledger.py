"""What a draft costs while it changes, and a log by which a change is undone.

A cap on links is priced too: each link by which a vertex exceeds it costs that vertex's toll.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spanner_lib.core.jit import inlined, routine, signed
from spanner_lib.core.search.graph import Floats, Ints, Labels
from spanner_lib.core.thinning.repair import Draft, add_link, partner, remove_link

LOGGED, EXCESS = 0, 1
BALANCE, SURCHARGE = 0, 1
BOUGHT, SOLD = 1, -1


class Ledger(NamedTuple):
    """The prices of edges, and the purchases and sales since the last ``settle``."""

    cost: Floats  # of each edge with its partner
    unit: float  # a typical cost
    bargain: float  # an edge that costs no more is bought without a search for a cheaper route
    reverse: Labels  # of each edge, or -1. Like the next three, it is empty where there is no cap
    owner: Labels  # the vertex whose links each one's count as: itself, unless it is an entrance
    room: Labels  # how many more links each vertex may take; negative if it has too many
    toll: Floats
    log: Labels  # edges, each as itself if it was bought, or as its complement
    change: NDArray[np.int8]  # of each edge since the log began: BOUGHT, SOLD or 0
    counts: Ints  # [LOGGED, the links above the cap over all vertices]
    sums: Floats  # [what the logged changes cost, the factor on the price of a sold edge]


@inlined
def _is_whole_link(draft: Draft, ledger: Ledger, edge: int) -> bool:
    """Whether a link counts against a cap, and comes and goes with this edge."""
    if not len(ledger.room):
        return False
    reverse = ledger.reverse[edge]
    return reverse < 0 or partner(draft, edge) >= 0 or not draft.kept[reverse]


@inlined
def price(draft: Draft, ledger: Ledger, edge: int) -> float:
    """What it takes to use an edge."""
    if draft.kept[edge]:
        return 0.0
    total = ledger.cost[edge]
    if _is_whole_link(draft, ledger, edge):
        for end in (draft.edges.src[edge], ledger.owner[draft.edges.dst[edge]]):
            if ledger.room[end] <= 0:
                total += ledger.toll[end]
    return total * ledger.sums[SURCHARGE] if ledger.change[edge] == SOLD else total


@routine
def record(draft: Draft, ledger: Ledger, edge: int, change: int) -> None:
    """Account for an edge that has been added or removed."""
    ledger.log[ledger.counts[LOGGED]] = edge if change == BOUGHT else ~edge
    ledger.counts[LOGGED] += 1
    ledger.sums[BALANCE] += change * ledger.cost[edge]
    for each in (edge, signed(partner(draft, edge))):
        if each >= 0:
            ledger.change[each] += change
    if _is_whole_link(draft, ledger, edge):
        for end in (draft.edges.src[edge], ledger.owner[draft.edges.dst[edge]]):
            if min(ledger.room[end], ledger.room[end] - change) < 0:
                ledger.sums[BALANCE] += change * ledger.toll[end]
                ledger.counts[EXCESS] += change
            ledger.room[end] -= change


@routine
def trade(draft: Draft, ledger: Ledger, edge: int, change: int) -> None:
    if change == BOUGHT:
        add_link(draft, edge)
    else:
        remove_link(draft, edge)
    record(draft, ledger, edge, change)


@routine
def undo(draft: Draft, ledger: Ledger, logged: int) -> None:
    """Go back to when the log had so many entries."""
    while ledger.counts[LOGGED] > logged:
        entry = signed(ledger.log[ledger.counts[LOGGED] - 1])
        trade(draft, ledger, max(entry, ~entry), signed(SOLD if entry >= 0 else BOUGHT))
        ledger.counts[LOGGED] -= 2


@routine
def settle(draft: Draft, ledger: Ledger) -> None:
    """Accept the logged changes, and begin a new log."""
    for entry in ledger.log[: ledger.counts[LOGGED]]:
        edge = signed(max(entry, ~entry))
        for each in (edge, signed(partner(draft, edge))):
            if each >= 0:
                ledger.change[each] = 0
    ledger.counts[LOGGED], ledger.sums[BALANCE] = 0, 0.0
