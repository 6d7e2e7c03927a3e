"""The shortest path between two vertices, by a search from both ends."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import inlined, kernel, routine, unsigned
from spanner_lib.core.search.dijkstra import (
    TOUCHED,
    Search,
    Tree,
    frontier,
    label,
    new_search,
    pop,
    restart,
)
from spanner_lib.core.search.graph import Adjacency, Flags, Floats, Graph, Indices


class Discount(NamedTuple):
    """The marked edges count for only ``factor`` times their weight."""

    edges: Flags
    factor: float


@routine
def shortest_path(
    graph: Graph, search: Search, source: int, target: int, limit: float, discount: Discount
) -> tuple[float, int]:
    """The distance, infinite if above ``limit``, and the vertex where the two trees meet."""
    outward, inward = search.outward, search.inward
    restart(outward, source)
    restart(inward, target)
    best, meeting = np.inf, unsigned(source)
    while True:
        nearest = frontier(outward) + frontier(inward)
        if nearest >= best or nearest > limit:
            return (best if best <= limit else np.inf), meeting
        if outward.sizes[TOUCHED] <= inward.sizes[TOUCHED]:
            length, vertex = _step(graph.forward, outward, inward, min(best, limit), discount)
        else:
            length, vertex = _step(graph.backward, inward, outward, min(best, limit), discount)
        if length < best:
            best, meeting = length, vertex


@inlined
def _step(
    side: Adjacency, tree: Tree, opposite: Tree, limit: float, discount: Discount
) -> tuple[float, int]:
    """Settle one vertex. Returns the shortest whole path that it reveals, and where that meets."""
    vertex = pop(tree)
    here, floor = tree.distance[vertex], frontier(opposite)
    best, meeting = np.inf, vertex
    for slot in range(side.start[vertex], side.stop[vertex]):
        there = here + discount.factor * side.weight[slot]
        if there > limit:
            break
        if discount.factor < 1 and not discount.edges[side.edge[slot]]:
            there = here + side.weight[slot]
        neighbor = side.neighbor[slot]
        rest = opposite.distance[neighbor]
        if there < tree.distance[neighbor] and there + min(rest, floor) <= limit:
            label(tree, neighbor, there, vertex, side.edge[slot])
            if there + rest < best:
                best, meeting = there + rest, neighbor
                limit = min(limit, best)
    return best, meeting


@kernel
def roundtrips_between(graph: Graph, sources: Indices, targets: Indices) -> Floats:
    search = new_search(len(graph.forward.start))
    plain, lengths = Discount(np.empty(0, np.bool_), 1.0), np.empty(len(sources))
    for pair in range(len(sources)):
        u, v = sources[pair], targets[pair]
        there = shortest_path(graph, search, u, v, np.inf, plain)[0]
        lengths[pair] = there + shortest_path(graph, search, v, u, np.inf, plain)[0]
    return lengths
