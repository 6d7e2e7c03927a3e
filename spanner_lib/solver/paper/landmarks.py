"""Each vertex's radius, the landmarks that hit every ball of that radius, and their trees."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from spanner_lib.core.paper.landmarks import BallBounds, balls_hit, hitting_set, landmark_trees
from spanner_lib.core.paper.radii import Balls, find_radii
from spanner_lib.core.search.graph import Flags, Floats, Graph, Indices, everyone
from spanner_lib.core.search.nearest import Nearest, Neighbors
from spanner_lib.engines.run import Run
from spanner_lib.solver.paper.flag_packing import Packed, pack, set_packed

BALL_TABLE_BYTES = 256 << 20  # for the balls that the hitting set sees at once, and their index
_FIRST_GROUP, _GROUP_GROWTH = 16, 4  # landmarks between two looks at the size of their trees


class Radii(NamedTuple):
    radius: Floats
    shortest_cycle: Floats  # through each vertex
    owners: Indices  # the vertices whose balls were kept
    balls: Indices
    neighbors: Neighbors


def _affordable(vertices: Indices, ball_size: int) -> Indices:
    """All the vertices if there is room for their balls, or else a seeded sample."""
    rows = max(1, BALL_TABLE_BYTES // (8 * ball_size))
    if len(vertices) <= rows:
        return vertices
    return np.sort(np.random.default_rng(len(vertices)).choice(vertices, rows, replace=False))


def _search_balls(run: Run, nearest: Nearest, owners: Indices, sources: Indices) -> Balls:
    wanted = np.zeros(len(nearest.graph.forward.start), np.bool_)
    wanted[owners] = True
    parts = run.spread("radii", partial(find_radii, nearest, wanted), sources)
    return Balls(*map(np.concatenate, zip(*parts, strict=True)))


def search_radii(run: Run, nearest: Nearest) -> Radii:
    sources = everyone(nearest.graph)
    owners = _affordable(sources, nearest.size)
    found = _search_balls(run, nearest, owners, sources)
    neighbors = Neighbors(found.near_members, found.near_lengths)
    return Radii(found.radius, found.shortest_cycle, owners, found.members, neighbors)


def landmarks_and_trees(
    run: Run, nearest: Nearest, edge_count: int, radii: Radii, enough: float
) -> tuple[Flags, Flags]:
    """The hitting set and E0, which gets no more trees once it has ``enough`` edges.

    Each pass hits the balls at hand, and learns which others it hit.
    """
    radius, _, owners, balls, _ = radii
    n, graph = len(radius), nearest.graph
    landmark, is_hit = np.zeros(n, np.bool_), np.zeros(n, np.bool_)
    trees, bounds = np.zeros(edge_count, np.bool_), None
    while True:
        chosen = hitting_set(n, balls)
        landmark[chosen] = is_hit[owners] = True
        task = partial(_trees, graph, edge_count, radius)
        treeless = _add_trees(run, task, chosen, enough, trees, is_hit)
        if len(treeless) and not is_hit.all():
            bounds = bounds or BallBounds.of(graph, radius)
            for hit in run.spread_if_worthwhile(
                "landmarks", partial(_hit, graph, bounds), treeless
            ):
                set_packed(is_hit, hit)
        if is_hit.all():
            return landmark, trees
        owners = _affordable(np.flatnonzero(~is_hit).astype(np.uint32), nearest.size)
        balls = _search_balls(run, nearest, owners, owners).members


def _add_trees(
    run: Run,
    task: Callable[[Indices], tuple[Packed, Packed]],
    landmarks: Indices,
    enough: float,
    trees: Flags,
    is_hit: Flags,
) -> Indices:
    """Add to ``trees`` and ``is_hit`` until there are enough edges. Returns the landmarks left.

    The groups depend only on the graph, so every engine stops after the same landmark.
    """
    size = _FIRST_GROUP
    while len(landmarks) and (lacking := enough - np.count_nonzero(trees)) > 0:
        fewest = min(lacking / (2 * len(is_hit)), len(landmarks))  # two trees have under 2n edges
        count = max(size, math.ceil(fewest))
        if 2 * count > len(landmarks):  # too few would be left to be worth a stage
            count = len(landmarks)
        group, landmarks = np.split(landmarks, [count])
        for numbers, hit in run.spread("landmark trees", task, group):
            set_packed(trees, numbers)
            set_packed(is_hit, hit)
        size *= _GROUP_GROWTH
    return landmarks


def _hit(graph: Graph, bounds: BallBounds, landmarks: Indices) -> Packed:
    return pack(balls_hit(graph, bounds, landmarks))


def _trees(
    graph: Graph, edge_count: int, radius: Floats, landmarks: Indices
) -> tuple[Packed, Packed]:
    kept, is_hit = landmark_trees(graph, edge_count, radius, landmarks)
    return pack(kept), pack(is_hit)
