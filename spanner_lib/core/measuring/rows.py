"""Measures the rows of a shard against a spanner."""

from __future__ import annotations

import numpy as np

from spanner_lib.core.jit import kernel, unsigned
from spanner_lib.core.jit_types import Matrix
from spanner_lib.core.measuring.tally import Tally, count_pair, count_routes
from spanner_lib.core.search.dijkstra import Search
from spanner_lib.core.search.graph import Adjacency, Edges, Floats, Ints
from spanner_lib.core.search.rows import search_rows


@kernel
def tally_rows(
    side: Adjacency,
    search: Search,
    edges: Edges,
    spans: Matrix[Ints],
    known: Matrix[Floats],
    stretch: float,
    tally: Tally,
) -> None:
    """Add to the tally each edge, with the distance between its ends in H.

    A source's edges are ``spans[i, 0]:spans[i, 1]``. ``known`` has its distances, or is empty.
    """
    levels, queue = np.zeros(edges.n, np.uint32), np.empty(edges.n, np.uint32)
    for i in range(len(spans)):
        first, stop = spans[i, 0], spans[i, 1]
        if len(known):
            distance = known[i]
        else:
            search_rows(side, search, edges, first, stop, np.inf)
            distance = search.outward.distance
        for edge in range(first, stop):
            tail, head = unsigned(edges.src[edge]), unsigned(edges.dst[edge])
            count_pair(tally, stretch, tail, head, edges.weight[edge], distance[head])
            search.members[edge - first] = head
        source, heads = unsigned(edges.src[first]), search.members[: stop - first]
        count_routes(tally, side, distance, source, heads, levels, queue)
