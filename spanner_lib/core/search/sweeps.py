"""Distances from 32 sources at once, one in each lane of a vertex's row.

Where balls are wide, Dijkstra's heap is the cost. A sweep has none: it lets each vertex in turn
take ``min(own, neighbour + weight)`` in all lanes. The distances equal Dijkstra's bit for bit.
"""

from __future__ import annotations

import numpy as np

from spanner_lib.core.jit import inlined, kernel
from spanner_lib.core.jit_types import Matrix
from spanner_lib.core.search.dijkstra import distances_from
from spanner_lib.core.search.graph import (
    Adjacency,
    Flags,
    Floats,
    Graph,
    Indices,
    Ints,
    degree,
    lightest_first,
)
from spanner_lib.core.search.vectors import LANES, greatest, lanes_below, lesser, load, plus, store

_MOST_VISITS = 64  # to each vertex, on average; by then 32 searches with a heap cost less
_DENSE = 12  # with more edges a vertex, nearly every vertex is due in every sweep


def sweep_orders(graph: Graph) -> Indices:
    """Two orders of the vertices: towards a hub, and away from it. Most paths go that way."""
    hub = int(np.argmax(graph.forward.stop - graph.forward.start))
    inward, outward = (lightest_first(distances_from(side, hub)) for side in graph[::-1])
    return np.array([inward[::-1], outward], np.uint32)


def sweep_distances(graph: Graph, orders: Indices, sources: Indices, *, inward: bool) -> Floats:
    """A row for each vertex, with its distance from (or to) each of up to 32 sources."""
    along, against = graph[::-1] if inward else graph
    if inward:
        orders = np.ascontiguousarray(orders[::-1, ::-1])
    room = np.empty(len(along.start) * LANES + 8)
    table = room[-room.ctypes.data % 64 // 8 :][: len(room) - 8].reshape(
        -1, LANES
    )  # on cache lines
    if not _sweep(along, against, orders, sources, table):  # a long winding graph
        for lane, source in enumerate(sources.tolist()):
            table[:, lane] = distances_from(along, source)
    return table


@kernel
def _sweep(
    along: Adjacency,
    against: Adjacency,
    orders: Matrix[Indices],
    sources: Indices,
    table: Matrix[Floats],
) -> bool:
    """Fill the table, or give up once that costs too much. Spare lanes repeat the last source."""
    n = len(table)
    changed_at, pulled_at, is_due = (
        np.zeros(n, np.int64),
        np.zeros(n, np.int64),
        np.zeros(n, np.bool_),
    )
    for vertex in range(n):
        for lane in range(LANES):
            table[vertex, lane] = np.inf
    for lane in range(LANES):
        source = sources[min(lane, len(sources) - 1)]
        table[source, lane], changed_at[source] = 0.0, 1
        _alert(along, source, is_due)
    clock, turn, has_changed = 1, 0, True
    is_dense = len(along.edge) > _DENSE * n
    while has_changed and clock + turn * n // 64 < _MOST_VISITS * n:
        has_changed = False
        for vertex in orders[turn % 2]:
            if is_dense or is_due[vertex]:
                clock += 1
                since, pulled_at[vertex], is_due[vertex] = pulled_at[vertex], clock, False
                if _pull(against, table, changed_at, since, vertex):
                    changed_at[vertex], has_changed = clock, True
                    if not is_dense:
                        _alert(along, vertex, is_due)
        turn += 1
    return not has_changed


@inlined
def _alert(along: Adjacency, vertex: int, is_due: Flags) -> None:
    for slot in range(along.start[vertex], along.stop[vertex]):
        is_due[along.neighbor[slot]] = True


@inlined
def _pull(against: Adjacency, table: Floats, changed_at: Ints, since: int, vertex: int) -> bool:
    """Take what the neighbours that have changed can offer. Returns whether that helped."""
    own = best = load(table, vertex)
    is_sparse = degree(against, vertex) <= 4  # then a test would cost more than it saves
    farthest = np.inf if is_sparse else greatest(own)
    for slot in range(against.start[vertex], against.stop[vertex]):
        neighbor, weight = against.neighbor[slot], against.weight[slot]
        if weight >= farthest:
            break
        if is_sparse or changed_at[neighbor] > since:
            best = lesser(plus(load(table, neighbor), weight), best)
    store(table, vertex, best)
    return lanes_below(best, own) != 0
