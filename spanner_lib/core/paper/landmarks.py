"""The paper's preprocessing: a hitting set of the balls, and the trees E0 of its vertices."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import kernel, unsigned
from spanner_lib.core.jit_types import Matrix
from spanner_lib.core.search.balls import MARGIN
from spanner_lib.core.search.dijkstra import (
    TOUCHED,
    Cutoff,
    advance,
    label,
    new_search,
    reach,
    restart,
    roundtrip_to,
)
from spanner_lib.core.search.graph import Adjacency, Flags, Floats, Graph, Indices


@kernel
def hitting_set(n: int, balls: Matrix[Indices]) -> Indices:
    """Greedily take the vertex in the most balls not yet hit, the lowest of equals.

    ``balls`` has one ball a row. The index built here takes as much memory again.
    """
    rows, width = balls.shape
    unhit = np.zeros(n, np.int64)
    for row in range(rows):
        for i in range(width):
            unhit[balls[row, i]] += 1
    start = np.zeros(n + 1, np.int64)
    for vertex in range(n):
        start[vertex + 1] = start[vertex] + unhit[vertex]
    holders, filled = np.empty(rows * width, np.uint32), np.zeros(n, np.int64)
    for row in range(rows):
        for i in range(width):
            member = balls[row, i]
            holders[start[member] + filled[member]] = row
            filled[member] += 1

    is_hit = np.zeros(rows, np.bool_)
    chosen, count = np.empty(rows, np.uint32), 0
    most = rows + 1
    while most:  # counts only fall, so one pass takes all who have the most, lowest first
        runner_up = 0
        for vertex in range(n):
            if unhit[vertex] == most:
                chosen[count] = vertex
                count += 1
                for holder in holders[start[vertex] : start[vertex + 1]]:
                    if not is_hit[holder]:
                        is_hit[holder] = True
                        for i in range(width):
                            unhit[balls[holder, i]] -= 1
            runner_up = max(runner_up, unhit[vertex])
        most = runner_up
    return chosen[:count]


@kernel
def landmark_trees(
    graph: Graph, edge_count: int, radius: Floats, landmarks: Indices
) -> tuple[Flags, Flags]:
    """The edges of the landmarks' in- and out-trees, and the vertices whose balls they hit."""
    n = len(radius)
    search = new_search(n)
    kept, is_hit = np.zeros(edge_count, np.bool_), np.zeros(n, np.bool_)
    for landmark in landmarks:
        reach(graph, search, landmark, search.everyone, np.inf)
        for vertex in search.outward.touched[: search.outward.sizes[TOUCHED]]:
            is_hit[vertex] |= roundtrip_to(search, vertex) <= radius[vertex]
            if vertex != landmark:
                kept[search.outward.via[vertex]] = kept[search.inward.via[vertex]] = True
    return kept, is_hit


class BallBounds(NamedTuple):
    """Where a search from a landmark can stop without missing a ball that the landmark hits.

    The landmark hits the ball of v only if it is within R(v) of v. So the search goes on from w
    only if the distance so far, plus d(w→v), is at most R(v) for some v; and likewise inward.
    """

    radius: Floats
    outward: Cutoff
    inward: Cutoff

    @staticmethod
    def of(graph: Graph, radius: Floats) -> BallBounds:
        widest = float(radius.max())
        outward, inward = (
            Cutoff(widest * MARGIN, _least_sums(side, widest - radius), np.inf)
            for side in graph[::-1]
        )
        return BallBounds(radius, outward, inward)


@kernel
def _least_sums(side: Adjacency, offset: Floats) -> Floats:
    """For each vertex w, the least ``offset[v]`` plus distance from v to w, over all v."""
    n = len(offset)
    search = new_search(n)
    tree = search.outward
    for vertex in search.everyone:
        label(tree, vertex, offset[vertex], vertex, unsigned(0))
    advance(side, tree, np.inf, search.everyone, n, Cutoff(np.inf, tree.distance, 0.0))
    return tree.distance


@kernel
def balls_hit(graph: Graph, bounds: BallBounds, landmarks: Indices) -> Flags:
    """The second result of ``landmark_trees``, bit for bit, from searches that stay nearby."""
    n = len(bounds.radius)
    search, is_hit = new_search(n), np.zeros(n, np.bool_)
    outward, inward, limit = search.outward, search.inward, bounds.outward.radius
    for landmark in landmarks:
        restart(outward, landmark)
        advance(graph.forward, outward, limit, search.everyone, n, bounds.outward)
        restart(inward, landmark)
        advance(graph.backward, inward, limit, search.everyone, n, bounds.inward)
        for vertex in outward.touched[: outward.sizes[TOUCHED]]:
            is_hit[vertex] |= roundtrip_to(search, vertex) <= bounds.radius[vertex]
    return is_hit
