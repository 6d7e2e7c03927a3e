"""The shortest path between two vertices, by a search from both ends."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import inlined, kernel, routine, signed, unsigned
from spanner_lib.core.search.dijkstra import (
    TOUCHED,
    Search,
    Tree,
    clear,
    frontier,
    label,
    new_search,
    pop,
    restart,
)
from spanner_lib.core.search.failures import FailureSets, takes_out
from spanner_lib.core.search.graph import Adjacency, Floats, Graph, Indices, degree


class Discount(NamedTuple):
    """The edges of this subgraph count for only ``factor`` times their weight."""

    graph: Graph
    factor: float


class Avoid(NamedTuple):
    """The edges that this failure takes out are not followed."""

    sets: FailureSets
    failure: int


@routine
def shortest_path(
    graph: Graph,
    search: Search,
    source: int,
    target: int,
    limit: float,
    enough: float,
    discount: Discount,
    avoid: Avoid | None,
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
                cheap, discount.factor, tree, opposite, vertex, limit, best, meeting, avoid
            )
        best, meeting = _step(side, 1.0, tree, opposite, vertex, limit, best, meeting, avoid)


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
    avoid: Avoid | None,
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
            if avoid is not None and takes_out(avoid.sets, avoid.failure, signed(side.edge[slot])):
                continue
            label(tree, neighbor, there, vertex, side.edge[slot])
            if there + opposite.distance[neighbor] < best:
                best, meeting = there + opposite.distance[neighbor], neighbor
    return best, meeting


@inlined
def plain_path(
    graph: Graph, search: Search, source: int, target: int, limit: float, enough: float
) -> tuple[float, int]:
    """``shortest_path`` with every edge at its own weight."""
    return shortest_path(graph, search, source, target, limit, enough, Discount(graph, 1.0), None)


@inlined
def path_avoiding(
    graph: Graph, search: Search, source: int, target: int, budget: float, avoid: Avoid
) -> tuple[float, int]:
    """Any path within the budget that survives a failure."""
    return shortest_path(graph, search, source, target, budget, budget, Discount(graph, 1.0), avoid)


@routine
def distance_by_hops(
    graph: Graph, search: Search, source: int, target: int, limit: float, hop: float
) -> float:
    """The distance that ``plain_path`` finds, where every edge weighs ``hop``. It leaves no path.

    Each end grows by a whole level at a time, so no heap is needed.
    """
    if source == target:
        return 0.0
    for tree, root in ((search.outward, source), (search.inward, target)):
        clear(tree)
        tree.distance[root], tree.touched[0], tree.sizes[TOUCHED] = 0.0, root, 1
    out_first = in_first = signed(0)
    out_edges, in_edges = degree(graph.forward, source), degree(graph.backward, target)
    length = hop
    while length <= limit and out_edges and in_edges:
        is_outward = out_edges <= in_edges
        if is_outward:
            side, tree, opposite, first = graph.forward, search.outward, search.inward, out_first
        else:
            side, tree, opposite, first = graph.backward, search.inward, search.outward, in_first
        end = tree.sizes[TOUCHED]
        if _leads_into(side, tree.touched[first:end], opposite):
            return length
        length += hop
        edges = _add_level(side, tree.touched[first:end], tree) if length <= limit else 0
        if is_outward:
            out_first, out_edges = end, edges
        else:
            in_first, in_edges = end, edges
    return np.inf


@inlined
def _leads_into(side: Adjacency, level: Indices, opposite: Tree) -> bool:
    for vertex in level:
        for slot in range(side.start[vertex], side.stop[vertex]):
            if opposite.distance[side.neighbor[slot]] < np.inf:
                return True
    return False


@inlined
def _add_level(side: Adjacency, level: Indices, tree: Tree) -> int:
    """Touch the new neighbours of a level, and count their edges."""
    size, edges = tree.sizes[TOUCHED], 0
    for vertex in level:
        for slot in range(side.start[vertex], side.stop[vertex]):
            neighbor = side.neighbor[slot]
            if tree.distance[neighbor] == np.inf:
                tree.distance[neighbor], tree.touched[size] = 0.0, neighbor
                size += 1
                edges += degree(side, neighbor)
    tree.sizes[TOUCHED] = size
    return edges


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
