"""Searches with a limit on hops. Each round of Bellman and Ford's method adds one layer.

A vertex gets a *label* in each layer that finds a shorter path to it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import inlined, kernel, routine, signed
from spanner_lib.core.search.failures import takes_out
from spanner_lib.core.search.graph import Adjacency, Floats, Graph, Indices, Ints, Labels, degree
from spanner_lib.core.search.paths import Avoid

NO_LABEL = -1


class Layers(NamedTuple):
    """One search's labels, by rising hops. The root has label 0."""

    vertex: Labels
    length: Floats
    hops: Labels
    edge: Labels  # the last of its path
    parent: Labels  # the label at the other end of that edge
    earlier: Labels  # the same vertex's label with fewer hops
    latest: Labels  # by vertex: its label with the most hops, which is the shortest
    best: Floats  # by vertex: the length of that label
    stop: Ints  # ``stop[h + 1]`` labels have at most h hops
    depth: Ints  # [the hops of the last layer]


class Ends(NamedTuple):
    """A search out of one vertex, and one into another."""

    out: Layers
    into: Layers
    meeting: Ints  # a label of each, at the same vertex


@kernel
def new_layers(n: int, max_hops: int) -> Layers:
    """Few of the labels are ever written, so most of their room takes no memory."""
    room = min(max_hops, n) * n + 1
    vertex, hops, edge = (
        np.empty(room, np.int32),
        np.empty(room, np.int32),
        np.empty(room, np.int32),
    )
    parent, earlier = np.empty(room, np.int32), np.empty(room, np.int32)
    latest, best = np.full(n, NO_LABEL, np.int32), np.full(n, np.inf)
    stop, depth = np.zeros(max_hops + 2, np.int64), np.zeros(1, np.int64)
    return Layers(vertex, np.empty(room), hops, edge, parent, earlier, latest, best, stop, depth)


@kernel
def new_ends(n: int, max_hops: int) -> Ends:
    return Ends(new_layers(n, max_hops), new_layers(n, max_hops), np.zeros(2, np.int64))


@inlined
def count_labels(layers: Layers) -> int:
    return layers.stop[layers.depth[0] + 1]


@routine
def plant(layers: Layers, root: int) -> None:
    for vertex in layers.vertex[: count_labels(layers)]:
        layers.latest[vertex], layers.best[vertex] = NO_LABEL, np.inf
    layers.depth[0] = layers.stop[1] = 0
    put_label(layers, root, 0.0, signed(NO_LABEL), signed(NO_LABEL))


@inlined
def open_layer(layers: Layers) -> tuple[int, int]:
    """Begin a new layer. Returns where the labels of the one before start and stop."""
    layers.depth[0] += 1
    depth = layers.depth[0]
    layers.stop[depth + 1] = layers.stop[depth]
    return layers.stop[depth - 1], layers.stop[depth]


@inlined
def put_label(layers: Layers, vertex: int, length: float, edge: int, parent: int) -> int:
    """Give a vertex a label in the last layer, in place of any that it has there."""
    depth, label = layers.depth[0], signed(layers.latest[vertex])
    if label < layers.stop[depth]:
        earlier, label = label, layers.stop[depth + 1]
        layers.stop[depth + 1] += 1
        layers.vertex[label], layers.hops[label], layers.earlier[label] = vertex, depth, earlier
        layers.latest[vertex] = label
    layers.length[label], layers.edge[label], layers.parent[label] = length, edge, parent
    layers.best[vertex] = length
    return label


@routine
def grow(side: Adjacency, layers: Layers, limit: float, avoid: Avoid) -> None:
    """Add a layer, of paths no longer than ``limit``."""
    first, end = open_layer(layers)
    for label in range(first, end):
        tail, here = layers.vertex[label], layers.length[label]
        for slot in range(side.start[tail], side.stop[tail]):
            head, there = side.neighbor[slot], here + side.weight[slot]
            if there > limit:
                break
            if there < layers.best[head]:
                edge = signed(side.edge[slot])
                if not takes_out(avoid.sets, avoid.failure, edge):
                    put_label(layers, signed(head), there, edge, label)


@routine
def fan_out(
    side: Adjacency, layers: Layers, root: int, hops: int, limit: float, avoid: Avoid
) -> None:
    plant(layers, root)
    for _ in range(hops):
        grow(side, layers, limit, avoid)


@routine
def reach_within(
    side: Adjacency, layers: Layers, root: int, hops: int, targets: Indices, avoid: Avoid
) -> None:
    """As ``fan_out``, but only as far as can matter to the targets."""
    plant(layers, root)
    for _ in range(hops):
        farthest = 0.0
        for target in targets:
            farthest = max(farthest, layers.best[target])
        grow(side, layers, farthest, avoid)


@inlined
def length_within(layers: Layers, vertex: int, hops: int) -> float:
    """Of the shortest path with at most so many hops."""
    label = layers.latest[vertex]
    while label != NO_LABEL and layers.hops[label] > hops:
        label = layers.earlier[label]
    return np.inf if label == NO_LABEL else layers.length[label]


@routine
def limited_path(
    graph: Graph,
    ends: Ends,
    source: int,
    target: int,
    hops: int,
    limit: float,
    enough: float,
    avoid: Avoid,
) -> float:
    """The distance within so many hops, infinite if above ``limit``. ``trace_ends`` has the path.

    The first path that is no longer than ``enough`` ends the search, shortest or not.
    """
    plant(ends.out, source)
    plant(ends.into, target)
    best = np.inf
    for _ in range(hops):
        is_inward = _next_cost(graph.backward, ends.into) < _next_cost(graph.forward, ends.out)
        side, layers, opposite = graph.forward, ends.out, ends.into
        if is_inward:
            side, layers, opposite = graph.backward, ends.into, ends.out
        grow(side, layers, min(limit, best), avoid)
        for label in range(layers.stop[layers.depth[0]], count_labels(layers)):
            vertex = layers.vertex[label]
            if layers.length[label] + opposite.best[vertex] < best:
                best = layers.length[label] + opposite.best[vertex]
                ends.meeting[signed(is_inward)] = label
                ends.meeting[1 - signed(is_inward)] = opposite.latest[vertex]
        if best <= enough:
            break
    return best if best <= limit else np.inf


@inlined
def _next_cost(side: Adjacency, layers: Layers) -> int:
    cost = 0
    for vertex in layers.vertex[layers.stop[layers.depth[0]] : count_labels(layers)]:
        cost += degree(side, vertex)
    return cost


@inlined
def trace_label(layers: Layers, label: int, path: Indices, count: int) -> int:
    """Append the edges from a label back to the root, and count all that ``path`` then has."""
    while label > 0:
        path[count], label, count = layers.edge[label], signed(layers.parent[label]), count + 1
    return count


@routine
def trace_ends(ends: Ends, path: Indices) -> int:
    """List the edges of the latest ``limited_path``, and count them."""
    count = trace_label(ends.out, ends.meeting[0], path, signed(0))
    return trace_label(ends.into, ends.meeting[1], path, count)
