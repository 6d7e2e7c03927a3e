"""Finds the rows of a shard that a result does not serve yet."""

from __future__ import annotations

import numpy as np

from spanner_lib.core.jit import inlined, kernel, routine, signed, unsigned
from spanner_lib.core.jit_types import Matrix
from spanner_lib.core.search.balls import select_least
from spanner_lib.core.search.dijkstra import QUEUED, TOUCHED, Search, Tree, clear, pop
from spanner_lib.core.search.graph import Adjacency, Edges, Floats, Indices, Ints
from spanner_lib.core.search.heap import sift_up
from spanner_lib.core.search.rows import search_rows

_NOT_QUEUED = np.uint32(2**32 - 1)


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
            search_rows(side, search, shard, first, stop, factor)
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
