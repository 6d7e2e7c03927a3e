"""Sends each trip along one shortest route, and adds up what travels on each edge.

The trips of one source are consecutive. Flows are whole numbers, so sums are exact in any order.
"""

from __future__ import annotations

import numpy as np

from spanner_lib.core.jit import kernel, signed
from spanner_lib.core.search.dijkstra import explore, new_search
from spanner_lib.core.search.failures import NO_FAILURE, FailureSets
from spanner_lib.core.search.graph import Adjacency, Floats, Indices, Ints
from spanner_lib.core.search.layers import new_layers, reach_within, trace_label
from spanner_lib.core.search.paths import Avoid
from spanner_lib.core.search.subtrees import new_preorder, number_tree


@kernel
def route_flows(
    side: Adjacency, edge_count: int, firsts: Indices, seconds: Indices, flows: Ints
) -> tuple[Floats, Ints]:
    """Each trip's length, and each edge's load."""
    n, count, first = len(side.start), len(firsts), 0
    tree, nesting, arriving = new_search(n).outward, new_preorder(n), np.zeros(n, np.int64)
    lengths, loads = np.empty(count), np.zeros(edge_count, np.int64)
    for end in range(1, count + 1):
        if end < count and firsts[end] == firsts[first]:
            continue
        explore(side, tree, firsts[first], np.inf, seconds[first:end], n)
        for trip in range(first, end):
            lengths[trip] = tree.distance[seconds[trip]]
            if lengths[trip] < np.inf:
                arriving[seconds[trip]] += flows[trip]
        for place in range(number_tree(tree, nesting) - 1, 0, -1):
            vertex = nesting.order[place]
            loads[tree.via[vertex]] += arriving[vertex]
            arriving[tree.parent[vertex]] += arriving[vertex]
            arriving[vertex] = 0
        arriving[firsts[first]], first = 0, end
    return lengths, loads


@kernel
def route_flows_within(
    hops: int, side: Adjacency, edge_count: int, firsts: Indices, seconds: Indices, flows: Ints
) -> tuple[Floats, Ints]:
    """The same by routes of at most so many edges."""
    layers, path, count = new_layers(len(side.start), hops), np.empty(hops, np.uint32), len(firsts)
    nothing = Avoid(FailureSets(np.empty((0, 0), np.int32), 0, 0), signed(NO_FAILURE))
    lengths, loads, first = np.empty(count), np.zeros(edge_count, np.int64), 0
    for end in range(1, count + 1):
        if end < count and firsts[end] == firsts[first]:
            continue
        reach_within(side, layers, signed(firsts[first]), hops, seconds[first:end], nothing)
        for trip in range(first, end):
            lengths[trip], label = layers.best[seconds[trip]], signed(layers.latest[seconds[trip]])
            for edge in path[: trace_label(layers, label, path, signed(0))]:
                loads[edge] += flows[trip]
        first = end
    return lengths, loads
