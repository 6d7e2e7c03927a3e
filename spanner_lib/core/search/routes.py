"""The one route that is given for each trip, however many are equally short.

It has the least *key*: its exact length, then its hops, then the sum of its links' tags. A key adds
up along a route and is the same from either end. So every part of a chosen route is chosen too,
next hops never loop, and the way back over equal weights is the same route reversed.
"""

from __future__ import annotations

import heapq

import numpy as np

from spanner_lib.core.jit import inlined, kernel, routine, signed
from spanner_lib.core.jit_types import Matrix
from spanner_lib.core.search.graph import Adjacency, Flags, Floats, Indices, Ints, Labels

# A length is a sum of two floats, which holds it exactly unless weights differ by some 10^12 times.
Key = tuple[float, float, float, float]
NO_ROUTE = -1


@inlined
def _extended(key: Key, weight: float, tag: float) -> Key:
    high, low, hops, tags = key
    rounded = high + weight
    part = rounded - high
    rest = low + ((high - (rounded - part)) + (weight - part))
    total = rounded + rest
    return total, rest - (total - rounded), hops + 1.0, tags + tag


@inlined
def _key_at(keys: Floats, vertex: int) -> Key:
    return keys[vertex, 0], keys[vertex, 1], keys[vertex, 2], keys[vertex, 3]


@inlined
def _store(keys: Floats, vertex: int, key: Key) -> None:
    keys[vertex, 0], keys[vertex, 1], keys[vertex, 2], keys[vertex, 3] = key


@kernel
def find_routes(
    side: Adjacency, tags: Floats, no_relay: Flags, max_hops: int, roots: Indices, ends: Indices
) -> tuple[Ints, Labels]:
    """How many vertices lie between each root and end, or -1; and those, from the end to the root.

    The pairs of one root are consecutive. A route has more than ``max_hops`` only if all have.
    """
    n, count, first = len(side.start), len(roots), 0
    keys, within, earlier = np.empty((n, 4)), np.empty((n, 4)), np.empty((n, 4))
    parents, is_wanted = np.empty((max_hops + 1, n), np.int32), np.zeros(n, np.bool_)
    sizes, between = np.full(count, NO_ROUTE), [signed(0)][:0]
    for stop in range(1, count + 1):
        if stop < count and roots[stop] == roots[first]:
            continue
        root, has_layers = signed(roots[first]), False
        _search(side, tags, no_relay, root, ends[first:stop], is_wanted, keys, parents)
        for pair in range(first, stop):
            vertex, layer = signed(ends[pair]), 0
            if keys[vertex, 0] == np.inf:
                continue
            if max_hops and keys[vertex, 2] > max_hops:
                if not has_layers:
                    has_layers = True
                    _search_layers(side, tags, no_relay, root, within, earlier, parents)
                layer = _latest_layer(parents, vertex, max_hops)
            before = len(between)
            while vertex != root:
                vertex = signed(parents[layer, vertex])
                if vertex != root:
                    between.append(vertex)
                    layer = _latest_layer(parents, vertex, layer - 1) if layer else 0
            sizes[pair] = len(between) - before
        first = stop
    vertices = np.empty(len(between), np.int32)
    for place, each in enumerate(between):
        vertices[place] = each
    return sizes, vertices


@kernel
def _search(
    side: Adjacency,
    tags: Floats,
    no_relay: Flags,
    root: int,
    targets: Indices,
    is_wanted: Flags,
    keys: Matrix[Floats],
    parents: Matrix[Labels],
) -> None:
    """Dijkstra's search, until the targets are settled. It fills row 0 of the parents."""
    for vertex in range(len(keys)):
        keys[vertex, 0] = np.inf
    wanted = 0
    for target in targets:
        wanted += not is_wanted[target]
        is_wanted[target] = True
    _store(keys, root, (0.0, 0.0, 0.0, 0.0))
    waiting = [(_key_at(keys, root), root)]
    while wanted and len(waiting):
        key, tail = heapq.heappop(waiting)
        if key != _key_at(keys, tail):
            continue
        wanted -= is_wanted[tail]
        is_wanted[tail] = False
        if no_relay[tail] and tail != root:
            continue
        for slot in range(side.start[tail], side.stop[tail]):
            head = signed(side.neighbor[slot])
            onward = _extended(key, side.weight[slot], tags[side.edge[slot]])
            if onward < _key_at(keys, head):
                _store(keys, head, onward)
                parents[0, head] = tail
                heapq.heappush(waiting, (onward, head))
    for target in targets:
        is_wanted[target] = False


@routine
def _search_layers(
    side: Adjacency,
    tags: Floats,
    no_relay: Flags,
    root: int,
    keys: Floats,
    earlier: Floats,
    parents: Labels,
) -> None:
    """Row h of the parents has the vertices whose best route of at most h hops has exactly h."""
    n = len(keys)
    for vertex in range(n):
        _store(keys, vertex, (0.0 if vertex == root else np.inf, 0.0, 0.0, 0.0))
    for layer in range(1, len(parents)):
        for vertex in range(n):
            _store(earlier, vertex, _key_at(keys, vertex))
            parents[layer, vertex] = NO_ROUTE
        for tail in range(n):
            key = _key_at(earlier, tail)
            if key[0] == np.inf or key[2] != layer - 1 or (no_relay[tail] and tail != root):
                continue
            for slot in range(side.start[tail], side.stop[tail]):
                head = signed(side.neighbor[slot])
                onward = _extended(key, side.weight[slot], tags[side.edge[slot]])
                if onward < _key_at(keys, head):
                    _store(keys, head, onward)
                    parents[layer, head] = tail


@inlined
def _latest_layer(parents: Labels, vertex: int, layer: int) -> int:
    """That gave the vertex a route, up to this one. If none did, 0 has the unlimited route."""
    while layer and parents[layer, vertex] == NO_ROUTE:
        layer -= 1
    return layer
