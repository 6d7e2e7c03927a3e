"""Kernels for a *shard*: all the rows of some sources, with each source's rows together.

A shard is an ``Edges`` that may hold loops, parallel rows, and rows of infinite weight.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from spanner_lib.core.jit import inlined, kernel, routine, signed, unsigned
from spanner_lib.core.jit_types import Matrix
from spanner_lib.core.search.dijkstra import Search, explore
from spanner_lib.core.search.graph import Adjacency, Edges, Floats, Indices, Ints, Labels


@kernel
def group_records(records: Matrix[Ints], modulus: int) -> tuple[Ints, Ints]:
    """Rows of (dst << 32 | src, the weight's bits) by src % modulus, and each group's start."""
    starts, keys = np.zeros(modulus + 1, np.int64), np.empty(len(records), np.uint32)
    for row in range(len(records)):
        keys[row] = unsigned(records[row, 0]) % unsigned(modulus)
        starts[keys[row] + 1] += 1
    for key in range(modulus):
        starts[key + 1] += starts[key]
    grouped, free = np.empty_like(records), starts.copy()
    for row in range(len(records)):
        place = free[keys[row]]
        grouped[place, 0], grouped[place, 1] = records[row, 0], records[row, 1]
        free[keys[row]] += 1
    return grouped, starts


@kernel
def distinct_edges(shard: Edges) -> Edges:
    """The lightest row of each pair, without loops and rows that are no edge."""
    src, dst = np.empty_like(shard.src), np.empty_like(shard.dst)
    weight = np.empty_like(shard.weight)
    place_of, count, first = np.full(shard.n, -1, np.int64), 0, 0
    for row in range(len(src)):
        tail, head, length = shard.src[row], shard.dst[row], shard.weight[row] + 0.0  # not -0.0
        if row and tail != shard.src[row - 1]:
            first = count
        place = place_of[unsigned(head)]
        if place >= first:
            weight[place] = min(weight[place], length)
        elif tail != head and length < np.inf:
            src[count], dst[count], weight[count] = tail, head, length
            place_of[unsigned(head)] = count
            count += 1
    return Edges(shard.n, src[:count], dst[:count], weight[:count])


@kernel
def find_edges(starts: Ints, heads: Labels, src: Labels, dst: Labels) -> Labels:
    """Each pair's number among sorted edges, or -1. Vertex v's are ``starts[v]:starts[v + 1]``."""
    numbers = np.full(len(src), -1, np.int32)
    for row in range(len(src)):
        low, high = starts[unsigned(src[row])], starts[unsigned(src[row]) + 1]
        stop = high
        while low < high:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if heads[middle] < dst[row] else (low, middle)
        if low < stop and heads[low] == dst[row]:
            numbers[row] = low
    return numbers


@kernel
def sides_of(edges: Edges) -> NDArray[np.uint8]:
    """For each vertex, 1 if an edge leaves it, plus 2 if one enters."""
    sides = np.zeros(edges.n, np.uint8)
    for edge in range(len(edges.src)):
        sides[unsigned(edges.dst[edge])] = 2
    for edge in range(len(edges.src)):
        if edge == 0 or edges.src[edge] != edges.src[edge - 1]:
            sides[unsigned(edges.src[edge])] |= 1
    return sides


@inlined
def _mix(value: np.uint64) -> np.uint64:
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


@kernel
def digest_edges(edges: Edges, bits: Ints, one_in: int) -> tuple[int, Indices]:
    """A sum that no order changes, and the edges of one link in so many, a power of two.

    ``bits`` are those of the weights.
    """
    total, sample, count = np.uint64(0), np.empty(len(bits), np.uint32), 0
    for edge in range(len(bits)):
        tail, head = np.uint64(edges.src[edge]), np.uint64(edges.dst[edge])
        link = _mix(min(tail, head) << np.uint64(32) | max(tail, head))
        total += _mix(link + np.uint64(bits[edge]) + np.uint64(tail < head))
        sample[count] = edge
        count += link & np.uint64(one_in - 1) == 0
    return signed(total), sample[:count].copy()


@kernel
def transposed(table: Matrix[Floats], rows: int) -> Floats:
    """The first columns of a sweep's table, as rows."""
    by_source = np.empty((rows, len(table)))
    for first in range(0, len(table), 64):
        for lane in range(rows):
            for vertex in range(first, min(first + 64, len(table))):
                by_source[lane, vertex] = table[vertex, lane]
    return by_source


@routine
def search_rows(
    side: Adjacency, search: Search, shard: Edges, first: int, stop: int, factor: float
) -> None:
    """Search from the source of these rows, as far as ``factor`` times the heaviest."""
    n, limit, count = len(search.everyone), 0.0, 0
    for row in range(first, stop):
        if shard.weight[row] < np.inf:
            limit = max(limit, shard.weight[row])
            search.members[min(count, n - 1)] = shard.dst[row]
            count += 1
    targets = search.members[:count] if count <= n else search.everyone
    limit = np.inf if factor == np.inf else factor * limit
    explore(side, search.outward, unsigned(shard.src[first]), limit, targets, n)
