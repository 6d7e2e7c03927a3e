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
from spanner_lib.core.search.graph import Adjacency, Floats, Graph, Indices, degree


class Discount(NamedTuple):
    """The edges of this subgraph count for only ``factor`` times their weight."""

    graph: Graph
    factor: float


@routine
def shortest_path(
    graph: Graph,
    search: Search,
    source: int,
    target: int,
    limit: float,
    enough: float,
    discount: Discount,
) -> tuple[float, int]:
    """The distance, infinite if above ``limit``, and the vertex where the two trees meet.

    The first path that is no longer than ``enough`` ends the search, shortest or not.
    """
    outward, inward = search.outward, search.inward
    restart(outward, source)
    restart(inward, target)
    best, meeting = np.inf, unsigned(source)
    while True:
        nearest = frontier(outward) + frontier(inward)
        if nearest >= best or nearest > limit or best <= enough:
            return (best if best <= limit else np.inf), meeting
        if _next_cost(graph.forward, outward) <= _next_cost(graph.backward, inward):
            side, cheap, tree, opposite = graph.forward, discount.graph.forward, outward, inward
        else:
            side, cheap, tree, opposite = graph.backward, discount.graph.backward, inward, outward
        vertex = pop(tree)
        if discount.factor < 1:
            best, meeting = _step(
                cheap, discount.factor, tree, opposite, vertex, limit, best, meeting
            )
        best, meeting = _step(side, 1.0, tree, opposite, vertex, limit, best, meeting)


@inlined
def _next_cost(side: Adjacency, tree: Tree) -> int:
    return tree.sizes[TOUCHED] + degree(side, tree.heap.vertex[0])


@inlined
def _step(
    side: Adjacency,
    factor: float,
    tree: Tree,
    opposite: Tree,
    vertex: int,
    limit: float,
    best: float,
    meeting: int,
) -> tuple[float, int]:
    """Follow a settled vertex's edges. Returns the shortest whole path so far, and where it meets.

    An edge to a vertex that the opposite tree has settled was already followed from that side. So
    every edge that counts here has at least the opposite frontier still to go.
    """
    here, floor = tree.distance[vertex], frontier(opposite)
    for slot in range(side.start[vertex], side.stop[vertex]):
        there = here + factor * side.weight[slot]
        if there + floor > limit or there + floor >= best:
            break
        neighbor = side.neighbor[slot]
        if there < tree.distance[neighbor]:
            label(tree, neighbor, there, vertex, side.edge[slot])
            if there + opposite.distance[neighbor] < best:
                best, meeting = there + opposite.distance[neighbor], neighbor
    return best, meeting


@inlined
def plain_path(
    graph: Graph, search: Search, source: int, target: int, limit: float, enough: float
) -> tuple[float, int]:
    """``shortest_path`` with every edge at its own weight."""
    return shortest_path(graph, search, source, target, limit, enough, Discount(graph, 1.0))


@inlined
def trace(search: Search, meeting: int, path: Indices, count: int) -> int:
    """Append the edges of the latest path to the ``count`` in ``path``, and count them all."""
    for tree in (search.outward, search.inward):
        vertex = meeting
        while vertex != tree.parent[vertex]:
            path[count] = tree.via[vertex]
            count += 1
            vertex = tree.parent[vertex]
    return count


@kernel
def roundtrips_between(graph: Graph, sources: Indices, targets: Indices) -> Floats:
    search, lengths = new_search(len(graph.forward.start)), np.empty(len(sources))
    for pair in range(len(sources)):
        u, v = sources[pair], targets[pair]
        there = plain_path(graph, search, u, v, np.inf, 0.0)[0]
        lengths[pair] = there + plain_path(graph, search, v, u, np.inf, 0.0)[0]
    return lengths
