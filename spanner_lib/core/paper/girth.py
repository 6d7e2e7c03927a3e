"""The girth g(e) of an edge: the length of the shortest cycle through it."""

from __future__ import annotations

import numpy as np

from spanner_lib.core.jit import kernel, signed
from spanner_lib.core.search.dijkstra import explore, new_search
from spanner_lib.core.search.graph import Floats, Graph, Indices
from spanner_lib.core.search.sweeps import sweep_distances
from spanner_lib.core.search.tables import Sweeper


@kernel
def find_girths(graph: Graph, limit: float, sources: Indices) -> tuple[Indices, Floats]:
    """The edges that leave the sources and have a girth of at most ``limit``, and those girths."""
    n, forward = len(graph.forward.start), graph.forward
    inward = new_search(n).inward
    room = 0
    for source in sources:
        room += signed(forward.stop[source]) - signed(forward.start[source])
    edges, girths = np.empty(room, np.uint32), np.empty(room)
    found = 0
    for source in sources:
        start, stop = forward.start[source], forward.stop[source]
        explore(graph.backward, inward, source, limit, forward.neighbor[start:stop], n)
        for slot in range(start, stop):
            girth = forward.weight[slot] + inward.distance[forward.neighbor[slot]]
            if girth <= limit:
                edges[found], girths[found] = forward.edge[slot], girth
                found += 1
    return edges[:found], girths[:found]


def swept_girths(sweeper: Sweeper, limit: float, sources: Indices) -> tuple[Indices, Floats]:
    """The same by sweeps, for a graph whose balls are wide."""
    forward, parts = sweeper.graph.forward, []
    for group in sweeper.groups(sources):
        back = sweep_distances(sweeper.graph, sweeper.orders, group, inward=True)
        start, degrees = (
            forward.start[group].astype(np.int64),
            (forward.stop - forward.start)[group],
        )
        lanes = np.repeat(np.arange(len(group)), degrees)
        slots = (
            np.arange(len(lanes)) + (start + degrees - np.cumsum(degrees, dtype=np.int64))[lanes]
        )
        girths = forward.weight[slots] + back[forward.neighbor[slots], lanes]
        parts.append((forward.edge[slots][girths <= limit], girths[girths <= limit]))
    edges, girths = map(np.concatenate, zip(*parts, strict=True))
    return edges, girths
