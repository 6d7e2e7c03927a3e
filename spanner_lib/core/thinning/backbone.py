"""The edges that stretch 1 cannot do without, found from each source independently."""

from __future__ import annotations

import numpy as np

from spanner_lib.core.jit import kernel
from spanner_lib.core.search.dijkstra import Cutoff, advance, label, new_search, pop, restart
from spanner_lib.core.search.graph import Graph, Indices, degree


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
