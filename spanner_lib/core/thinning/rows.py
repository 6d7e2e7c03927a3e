"""Kernels for a *shard*: all the rows of some sources, with each source's rows together.

A shard is an ``Edges`` that may hold loops, parallel rows, and rows of infinite weight.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from spanner_lib.core.jit import inlined, kernel, routine, signed, unsigned
from spanner_lib.core.jit_types import Matrix
from spanner_lib.core.search.balls import select_least
from spanner_lib.core.search.dijkstra import QUEUED, TOUCHED, Search, Tree, clear, explore, pop
from spanner_lib.core.search.graph import Adjacency, Edges, Floats, Indices, Ints, Labels
from spanner_lib.core.search.heap import sift_up
from spanner_lib.core.thinning.stretch import Tally, count_pair, count_routes

_NOT_QUEUED = np.uint32(2**32 - 1)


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


@kernel
def report_rows(
    side: Adjacency,
    search: Search,
    shard: Edges,
    spans: Matrix[Ints],
    known: Matrix[Floats],
    factor: float,
    cap: int,
) -> Ints:
    """Each source's lightest rows that have no detour within ``factor`` times their weight.

    A source's rows are ``spans[i, 0]:spans[i, 1]``. ``known`` has its distances in H, or else is
    empty. After each report the source goes on as if that row had been kept, so that up to ``cap``
    reports do not repeat one another.
    """
    longest, room = 0, 0
    for i in range(len(spans)):
        longest = max(longest, spans[i, 1] - spans[i, 0])
        room += min(cap, spans[i, 1] - spans[i, 0])
    found, count = np.empty((room, 3), np.int64), 0
    weights, heads = np.empty(longest), np.empty(longest, np.uint32)
    for i in range(len(spans)):
        first, stop = spans[i, 0], spans[i, 1]
        if len(known):
            distance = known[i]
        else:
            _search_rows(side, search, shard, first, stop, factor)
            distance = search.outward.distance
        over = 0
        for row in range(first, stop):
            head, weight = unsigned(shard.dst[row]), shard.weight[row] + 0.0
            weights[over], heads[over] = weight, head
            over += distance[head] > factor * weight
        chosen = _choose(side, search.inward, distance, weights[:over], heads[:over], factor, cap)
        bits = weights.view(np.int64)
        for j in range(chosen):
            found[count, 0], found[count, 1], found[count, 2] = shard.src[first], heads[j], bits[j]
            count += 1
    return found[:count].copy()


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
    """Add to the tally each edge, with the distance between its ends in H. Arguments as above."""
    levels, queue = np.zeros(edges.n, np.uint32), np.empty(edges.n, np.uint32)
    for i in range(len(spans)):
        first, stop = spans[i, 0], spans[i, 1]
        if len(known):
            distance = known[i]
        else:
            _search_rows(side, search, edges, first, stop, np.inf)
            distance = search.outward.distance
        for edge in range(first, stop):
            tail, head = unsigned(edges.src[edge]), unsigned(edges.dst[edge])
            count_pair(tally, stretch, tail, head, edges.weight[edge], distance[head])
            search.members[edge - first] = head
        source, heads = unsigned(edges.src[first]), search.members[: stop - first]
        count_routes(tally, side, distance, source, heads, levels, queue)


@routine
def _search_rows(
    side: Adjacency, search: Search, shard: Edges, first: int, stop: int, factor: float
) -> None:
    n, limit, count = len(search.everyone), 0.0, 0
    for row in range(first, stop):
        if shard.weight[row] < np.inf:
            limit = max(limit, shard.weight[row])
            search.members[min(count, n - 1)] = shard.dst[row]
            count += 1
    targets = search.members[:count] if count <= n else search.everyone
    limit = np.inf if factor == np.inf else factor * limit
    explore(side, search.outward, unsigned(shard.src[first]), limit, targets, n)


@routine
def _choose(
    side: Adjacency,
    gains: Tree,
    distance: Floats,
    weights: Floats,
    heads: Indices,
    factor: float,
    cap: int,
) -> int:
    """Move to the front the rows that a greedy would keep, lightest first, and count them."""
    clear(gains)
    chosen, waiting, limit = 0, len(weights), 0.0
    for weight in weights:
        limit = max(limit, factor * weight)
    while chosen < min(cap, waiting):
        stop = min(chosen + 64, waiting)
        select_least(weights[chosen:waiting], heads[chosen:waiting], stop - chosen)
        _sort(weights[chosen:stop], heads[chosen:stop])
        for i in range(chosen, stop):
            weight, head = weights[i], heads[i]
            if chosen < cap and gains.distance[head] > factor * weight:
                weights[chosen], heads[chosen] = weight, head
                chosen += 1
                _spread_gain(side, gains, distance, head, weight, limit)
        left = chosen
        for i in range(stop, waiting if chosen < cap else stop):
            weights[left], heads[left] = weights[i], heads[i]
            left += gains.distance[heads[i]] > factor * weights[i]
        waiting = left
    return chosen


@inlined
def _sort(weights: Floats, heads: Indices) -> None:
    for last in range(1, len(weights)):
        weight, head, place = weights[last], heads[last], last
        while place and (weights[place - 1], heads[place - 1]) > (weight, head):
            weights[place], heads[place] = weights[place - 1], heads[place - 1]
            place -= 1
        weights[place], heads[place] = weight, head


@routine
def _spread_gain(
    side: Adjacency, gains: Tree, distance: Floats, vertex: int, length: float, limit: float
) -> None:
    """Record in ``gains`` each distance that a new way of this length to the vertex improves."""
    _lower(gains, vertex, length)
    while gains.sizes[QUEUED]:
        nearest = pop(gains)
        gains.heap.position[nearest] = _NOT_QUEUED
        for slot in range(side.start[nearest], side.stop[nearest]):
            there, neighbor = gains.distance[nearest] + side.weight[slot], side.neighbor[slot]
            if there <= limit and there < min(distance[neighbor], gains.distance[neighbor]):
                _lower(gains, neighbor, there)


@inlined
def _lower(tree: Tree, vertex: int, distance: float) -> None:
    """As ``label``, for a vertex that may have been settled before."""
    if tree.distance[vertex] == np.inf:
        tree.touched[tree.sizes[TOUCHED]], tree.heap.position[vertex] = vertex, _NOT_QUEUED
        tree.sizes[TOUCHED] += 1
    position = signed(tree.heap.position[vertex])
    if position == _NOT_QUEUED:
        position = tree.sizes[QUEUED]
        tree.sizes[QUEUED] += 1
    tree.distance[vertex] = distance
    sift_up(tree.heap, position, distance, vertex)
