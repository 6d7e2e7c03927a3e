"""The distances of listed pairs, by one search from each source that ends at its last target."""

from __future__ import annotations

import numpy as np

from spanner_lib.core.jit import kernel
from spanner_lib.core.search.dijkstra import explore, new_search
from spanner_lib.core.search.graph import Adjacency, Floats, Indices


@kernel
def distances_between(side: Adjacency, sources: Indices, targets: Indices) -> Floats:
    """The pairs of one source are consecutive."""
    n, count = len(side.start), len(sources)
    tree, distances, first = new_search(n).outward, np.empty(count), 0
    for end in range(1, count + 1):
        if end == count or sources[end] != sources[first]:
            explore(side, tree, sources[first], np.inf, targets[first:end], n)
            for pair in range(first, end):
                distances[pair] = tree.distance[targets[pair]]
            first = end
    return distances
