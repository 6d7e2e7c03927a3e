"""Sells an edge together with the edges that then lead nowhere."""

from __future__ import annotations

from spanner_lib.core.jit import inlined, routine, signed
from spanner_lib.core.search.graph import Flags, Graph, Labels, degree
from spanner_lib.core.thinning.ledger import LOGGED, SOLD, Ledger, trade
from spanner_lib.core.thinning.repair import Draft


@routine
def sell_with_chain(
    draft: Draft, ledger: Ledger, may_go: Flags, is_end: Flags, edge: int, scratch: Labels
) -> int:
    """Returns the last edge that was sold. No chain goes on past a vertex where trips end."""
    entry = ledger.counts[LOGGED]
    trade(draft, ledger, edge, signed(SOLD))
    if len(ledger.room):  # a cap gains nothing until both directions are gone
        reverse = signed(ledger.reverse[edge])
        if reverse >= 0 and draft.kept[reverse] and may_go[reverse]:
            trade(draft, ledger, reverse, signed(SOLD))
    while entry < ledger.counts[LOGGED]:
        edge = ~signed(ledger.log[entry])
        for end in (signed(draft.edges.src[edge]), signed(draft.edges.dst[edge])):
            if not is_end[end] and _is_dead_end(draft.graph, end):
                for rest in scratch[: edges_at(draft.graph, may_go, end, scratch)]:
                    if draft.kept[rest]:
                        trade(draft, ledger, signed(rest), signed(SOLD))
        entry += 1
    return edge


@routine
def edges_at(graph: Graph, chosen: Flags, vertex: int, found: Labels) -> int:
    """List the chosen edges out of a vertex and into it, and count them."""
    count = 0
    for side in (graph.forward, graph.backward):
        for slot in range(side.start[vertex], side.stop[vertex]):
            found[count] = side.edge[slot]
            count += chosen[side.edge[slot]]
    return count


@inlined
def _is_dead_end(graph: Graph, vertex: int) -> bool:
    """Whether no route can pass through."""
    out, into = graph.forward, graph.backward
    if degree(out, vertex) == degree(into, vertex) == 1:
        return out.neighbor[out.start[vertex]] == into.neighbor[into.start[vertex]]
    return not (degree(out, vertex) and degree(into, vertex))
