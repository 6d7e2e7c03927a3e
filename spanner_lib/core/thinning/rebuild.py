"""Takes a few edges out, serves their pairs anew at the least price, and keeps that if it pays."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import inlined, kernel, routine, signed
from spanner_lib.core.jit_types import Matrix
from spanner_lib.core.search.dijkstra import new_search
from spanner_lib.core.search.graph import Flags, Floats, Labels
from spanner_lib.core.thinning.chains import edges_at, sell_with_chain
from spanner_lib.core.thinning.ledger import (
    BALANCE,
    BOUGHT,
    EXCESS,
    LOGGED,
    SOLD,
    SURCHARGE,
    Ledger,
    record,
    settle,
    undo,
)
from spanner_lib.core.thinning.repair import Draft
from spanner_lib.core.thinning.routing import Router, serve
from spanner_lib.core.thinning.witness import Watch, find_witnesses, gather_affected, try_to_drop

_MOST_TAKEN = 3  # edges, each with its chain
_SURCHARGES = (1.05, 1.5, 4.0)
_DARING = 2.0  # the new edges may cost so many times what was saved, since others may go for them
_MOST_TRIES = 24  # to drop an edge near the new ones, in one move
_TOLL_STEP = 0.5  # typical costs


class Moves(NamedTuple):
    """What may change, and the chances that decide each move."""

    may_go: Flags
    is_end: Flags  # the vertices where trips start or end; a route only passes through the others
    vertices: Labels
    dice: Labels
    losses: Floats  # that each move may make
    relieves: bool  # move at the next vertex that exceeds its cap, and stop when there is none


@kernel
def rebuild(
    draft: Draft, ledger: Ledger, router: Router, watch: Watch, pool: Matrix[Labels], moves: Moves
) -> Labels:
    """Make each move in turn. Returns the pool."""
    n = draft.edges.n
    search, rivals = new_search(n), np.empty(2 * n, np.int32)
    changed = np.empty(len(ledger.log), np.int32)
    for move, die in enumerate(moves.dice):
        vertex = signed(moves.vertices[move])
        if moves.relieves:
            if not ledger.counts[EXCESS]:
                break
            while ledger.room[ledger.owner[vertex]] >= 0:
                vertex = (vertex + 1) % n
            # The toll rises, so that in time a neighbour must take a link over.
            ledger.toll[ledger.owner[vertex]] += _TOLL_STEP * ledger.unit
        _take_out(draft, ledger, moves, vertex, signed(die) // len(_SURCHARGES), rivals)
        ledger.sums[SURCHARGE] = _SURCHARGES[die % len(_SURCHARGES)]
        most = moves.losses[move] - ledger.sums[BALANCE] * _DARING
        count = gather_affected(draft, watch, pool, changed[: _list(ledger, SOLD, changed)])
        is_served = True
        for pair in watch.affected[:count]:
            before = ledger.sums[BALANCE]
            is_served = serve(
                draft, ledger, router, search, watch.trial, watch.pairs, signed(pair), most
            )
            most -= ledger.sums[BALANCE] - before
            if not is_served:
                break
        if not is_served or not _list(ledger, SOLD, changed):
            undo(draft, ledger, signed(0))
            settle(draft, ledger)
            continue
        pool = find_witnesses(draft, watch, pool, search, count)

        entry, tries = 0, 0
        while entry < ledger.counts[LOGGED] and tries < _MOST_TRIES:
            edge = signed(max(ledger.log[entry], ~ledger.log[entry]))
            for end in (draft.edges.src[edge], draft.edges.dst[edge]):
                for rival in rivals[: edges_at(draft.graph, moves.may_go, signed(end), rivals)]:
                    if draft.kept[rival] and not ledger.change[rival] and tries < _MOST_TRIES:
                        count = try_to_drop(draft, watch, pool, search, signed(rival))
                        tries += count < 0
                        if count >= 0:
                            record(draft, ledger, signed(rival), signed(SOLD))
                            pool = find_witnesses(draft, watch, pool, search, count)
            entry += 1
        if ledger.sums[BALANCE] > moves.losses[move]:
            bought = changed[: _list(ledger, BOUGHT, changed)]
            undo(draft, ledger, signed(0))
            count = gather_affected(draft, watch, pool, bought)
            pool = find_witnesses(draft, watch, pool, search, count)
        settle(draft, ledger)
    return pool


@inlined
def _list(ledger: Ledger, change: int, found: Labels) -> int:
    """List the edges that the log has changed in this way, and count them."""
    count = 0
    for entry in ledger.log[: ledger.counts[LOGGED]]:
        found[count] = max(entry, ~entry)
        count += ledger.change[found[count]] == change
    return count


@routine
def _take_out(
    draft: Draft, ledger: Ledger, moves: Moves, vertex: int, die: int, edges: Labels
) -> None:
    """Sell a few edges at the vertex or along a walk from it, with the chains that they are in."""
    size, walks, die = die % _MOST_TAKEN + 1, die // _MOST_TAKEN % 2, die // (2 * _MOST_TAKEN)
    for _ in range(size):
        count = edges_at(draft.graph, moves.may_go, vertex, edges)
        if not count:
            break
        edge, die = signed(edges[die % count]), die // count
        edge = sell_with_chain(draft, ledger, moves.may_go, moves.is_end, edge, edges)
        tail, head = signed(draft.edges.src[edge]), signed(draft.edges.dst[edge])
        if walks or not edges_at(draft.graph, moves.may_go, vertex, edges):
            is_bare = tail == vertex or not edges_at(draft.graph, moves.may_go, tail, edges)
            vertex = head if is_bare else tail
