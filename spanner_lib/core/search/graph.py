"""A digraph as an edge list, and as adjacency arrays (CSR) in both directions."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from spanner_lib.core.jit import inlined, kernel, signed, unsigned

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Ints = NDArray[np.int64]
Labels = NDArray[np.int32]
Indices = NDArray[np.uint32]  # unsigned, so that compiled code needs no test for negative indices

_LONG_ROWS = 256  # edges a vertex. Sorting so many at a time, in the cache, beats one sort of all


class Edges(NamedTuple):
    """Vertices ``0 .. n-1`` and weighted edges. An edge's number is its position here."""

    n: int
    src: Labels
    dst: Labels
    weight: Floats


class Adjacency(NamedTuple):
    """Vertex v's edges in one direction fill ``start[v]:stop[v]``, lightest first."""

    start: Indices
    stop: Indices
    neighbor: Indices
    weight: Floats
    edge: Indices


class Graph(NamedTuple):
    forward: Adjacency
    backward: Adjacency


def build_graph(edges: Edges, chosen: Flags | None = None) -> Graph:
    """The graph of all edges, or of the chosen ones, without loops. Edges keep their numbers."""
    proper = edges.src != edges.dst
    numbers = np.flatnonzero(proper if chosen is None else proper & chosen).astype(np.uint32)
    has_long_rows = len(numbers) >= _LONG_ROWS * edges.n
    if not has_long_rows:
        numbers = numbers[lightest_first(edges.weight[numbers])]
    graph = Graph(
        Adjacency(*_group(edges.n, edges.src, edges.dst, edges.weight, numbers)),
        Adjacency(*_group(edges.n, edges.dst, edges.src, edges.weight, numbers)),
    )
    if has_long_rows:
        for side in graph:
            _sort_rows(side)
    return graph


def _sort_rows(side: Adjacency) -> None:
    """Put each vertex's edges lightest first, in place. Equal weights keep their order."""
    for start, stop in zip(side.start.tolist(), side.stop.tolist(), strict=True):
        order = lightest_first(side.weight[start:stop])
        for column in (side.neighbor, side.weight, side.edge):
            column[start:stop] = column[start:stop][order]


def lightest_first(weights: Floats) -> Ints:
    """A stable argsort. NumPy sorts integers far faster, so those do all but the last bits."""
    low_bits = np.uint64(2 ** len(weights).bit_length() - 1)
    keys = weights.view(np.uint64) & ~low_bits | np.arange(len(weights), dtype=np.uint64)
    keys.sort()
    order = (keys & low_bits).view(np.int64)
    ordered = weights[order]
    is_sorted = (ordered[1:] >= ordered[:-1]).all()
    return order if is_sorted else order[np.argsort(ordered, kind="stable")]


def stable_order(values: Indices) -> Ints:
    """A stable argsort, likewise."""
    keys = values.astype(np.int64) << 32 | np.arange(len(values))
    keys.sort()
    return keys & 0xFFFFFFFF


@kernel
def _group(
    n: int, ends: Labels, others: Labels, weights: Floats, numbers: Indices
) -> tuple[Indices, Indices, Indices, Floats, Indices]:
    """A stable counting sort of the numbered edges by one of their ends."""
    stop = np.zeros(n, np.uint32)
    for number in numbers:
        stop[ends[number]] += 1
    start = np.empty(n, np.uint32)
    total = 0
    for vertex in range(n):
        start[vertex] = total
        total += stop[vertex]
        stop[vertex] = start[vertex]
    neighbor = np.empty(total, np.uint32)
    weight = np.empty(total, np.float64)
    edge = np.empty(total, np.uint32)
    for number in numbers:
        end = unsigned(ends[number])
        edge[stop[end]] = number
        stop[end] += 1
    for slot in range(total):
        neighbor[slot], weight[slot] = others[edge[slot]], weights[edge[slot]]
    return start, stop, neighbor, weight, edge


def subgraph(graph: Graph, chosen: Flags, *, growable: bool = False) -> Graph:
    """The chosen edges. A growable subgraph has room for the others to be inserted."""
    forward, backward = (Adjacency(*_filter(side, chosen, growable)) for side in graph)
    return Graph(forward, backward)


@kernel
def _filter(
    side: Adjacency, chosen: Flags, growable: bool
) -> tuple[Indices, Indices, Indices, Floats, Indices]:
    room = 0
    for number in side.edge:
        room += growable or chosen[number]
    start, stop = np.empty_like(side.start), np.empty_like(side.stop)
    neighbor, weight, edge = np.zeros(room, np.uint32), np.zeros(room), np.zeros(room, np.uint32)
    free = 0
    for vertex in range(len(start)):
        if growable:
            free = signed(side.start[vertex])
        start[vertex] = free
        for slot in range(side.start[vertex], side.stop[vertex]):
            if chosen[side.edge[slot]]:
                neighbor[free], weight[free] = side.neighbor[slot], side.weight[slot]
                edge[free] = side.edge[slot]
                free += 1
        stop[vertex] = free
    return start, stop, neighbor, weight, edge


@inlined
def _insert(side: Adjacency, vertex: int, neighbor: int, weight: float, edge: int) -> None:
    slot = signed(side.stop[vertex])
    side.stop[vertex] += 1
    while slot > side.start[vertex] and side.weight[slot - 1] > weight:
        side.neighbor[slot] = side.neighbor[slot - 1]
        side.weight[slot] = side.weight[slot - 1]
        side.edge[slot] = side.edge[slot - 1]
        slot -= 1
    side.neighbor[slot], side.weight[slot], side.edge[slot] = neighbor, weight, edge


@inlined
def insert_edge(graph: Graph, edges: Edges, edge: int) -> None:
    """Add an edge, in place, to a growable subgraph."""
    _insert(graph.forward, edges.src[edge], edges.dst[edge], edges.weight[edge], edge)
    _insert(graph.backward, edges.dst[edge], edges.src[edge], edges.weight[edge], edge)


@inlined
def _remove(side: Adjacency, vertex: int, edge: int) -> None:
    slot = signed(side.start[vertex])
    while side.edge[slot] != edge:
        slot += 1
    side.stop[vertex] -= 1
    for later in range(slot, signed(side.stop[vertex])):
        side.neighbor[later] = side.neighbor[later + 1]
        side.weight[later] = side.weight[later + 1]
        side.edge[later] = side.edge[later + 1]


@inlined
def remove_edge(graph: Graph, edges: Edges, edge: int) -> None:
    """Take an edge, in place, out of a growable subgraph."""
    _remove(graph.forward, edges.src[edge], edge)
    _remove(graph.backward, edges.dst[edge], edge)


@inlined
def degree(side: Adjacency, vertex: int) -> int:
    return signed(side.stop[vertex]) - signed(side.start[vertex])


def reverse_edges(edges: Edges) -> Labels:
    """The number of each edge's reverse, or -1. The edges are distinct and sorted by their ends."""
    src, dst = edges.src.astype(np.int64), edges.dst.astype(np.int64)
    keys, wanted = np.append(src << 32 | dst, -1), dst << 32 | src
    places = np.searchsorted(keys[:-1], wanted)
    return np.where(keys[places] == wanted, places, -1).astype(np.int32)


def components(
    edges: Edges, chosen: Flags | None = None, *, connectivity: str = "strong"
) -> Labels:
    """Each vertex's component, numbered in the order of the components' smallest vertices."""
    src, dst = (edges.src, edges.dst) if chosen is None else (edges.src[chosen], edges.dst[chosen])
    entries: Any = (np.ones(len(src)), (src, dst))
    if (src[1:] >= src[:-1]).all() and ((src[1:] > src[:-1]) | (dst[1:] > dst[:-1])).all():
        rows = np.searchsorted(src, np.arange(edges.n + 1, dtype=np.int32))  # nothing to sort
        entries = (entries[0], dst, rows.astype(np.int32))
    pattern = csr_array(entries, shape=(edges.n, edges.n))
    _, labels = connected_components(pattern, connection=connectivity)
    _, smallest = np.unique(labels, return_index=True)
    return np.argsort(np.argsort(smallest)).astype(np.int32)[labels]


def smallest_members(labels: Labels) -> Labels:
    """For each vertex, the smallest vertex with the same label."""
    return np.unique(labels, return_index=True)[1].astype(np.int32)[labels]


def everyone(graph: Graph) -> Indices:
    return np.arange(len(graph.forward.start), dtype=np.uint32)
