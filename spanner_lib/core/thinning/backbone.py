"""The edges that a one-way stretch cannot do without, found from each source independently."""

from __future__ import annotations

import numpy as np

from spanner_lib.core.jit import kernel
from spanner_lib.core.search.dijkstra import (
    EXCLUDED,
    Cutoff,
    advance,
    frontier,
    label,
    new_search,
    pop,
    relax,
    restart,
)
from spanner_lib.core.search.graph import Graph, Indices, degree

_FEW_EDGES = 4
_MOST_WORK = 250  # vertices and edges


@kernel
def find_unrivalled(graph: Graph, handicap: float, sources: Indices) -> Indices:
    """The sources' edges that are shortest paths even at ``handicap`` times their weight.

    A handicap just above 1 leaves out an edge that another path ties with.
    """
    n, side = len(graph.forward.start), graph.forward
    tree, room = new_search(n).outward, 0
    for source in sources:
        room += degree(side, source)
    found, count = np.empty(room, np.uint32), 0
    for source in sources:
        start, stop = side.start[source], side.stop[source]
        restart(tree, source)
        pop(tree)
        limit = 0.0
        for slot in range(start, stop):
            limit = side.weight[slot] * handicap
            label(tree, side.neighbor[slot], limit, source, side.edge[slot])
        advance(side, tree, limit, side.neighbor[start:stop], n, Cutoff(np.inf, tree.distance, 0.0))
        for slot in range(start, stop):
            found[count] = side.edge[slot]
            count += tree.distance[side.neighbor[slot]] == side.weight[slot] * handicap
    return found[:count]


@kernel
def find_irreplaceable(graph: Graph, stretch: float, sources: Indices) -> Indices:
    """Those of the sources' edges for which a small search shows that no detour is in the stretch.

    On roads that is most edges. Vertices with many edges are passed over: theirs have detours.
    """
    side, tree = graph.forward, new_search(len(graph.forward.start)).outward
    found, count = np.empty(_FEW_EDGES * len(sources), np.uint32), 0
    uncut = Cutoff(np.inf, tree.distance, 0.0)
    for source in sources:
        start, stop = side.start[source], side.stop[source]
        for slot in range(start, stop if degree(side, source) <= _FEW_EDGES else start):
            head, limit = side.neighbor[slot], side.weight[slot] * stretch
            restart(tree, source)
            tree.distance[head] = EXCLUDED
            relax(side, tree, pop(tree), limit, uncut)
            tree.distance[head], work = np.inf, 0
            while frontier(tree) <= limit and tree.distance[head] == np.inf:
                vertex = pop(tree)
                work += 1 + degree(side, vertex)
                if work > _MOST_WORK:
                    break
                relax(side, tree, vertex, limit, uncut)
            found[count] = side.edge[slot]
            count += tree.distance[head] == np.inf and work <= _MOST_WORK
    return found[:count]
