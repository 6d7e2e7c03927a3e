"""The paper's spanner of a strongly connected graph without zero cycles: its Algorithm 3."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from spanner_lib.core.paper.cover import Covering, Prepared, cover, cover2, prepare
from spanner_lib.core.paper.girth import find_girths
from spanner_lib.core.paper.landmarks import hitting_set, landmark_trees
from spanner_lib.core.paper.radii import find_radii
from spanner_lib.core.paper.scales import COVER2_LEAST_VERTICES, busy_scales, epsilon
from spanner_lib.core.paper.thresholds import size_limits, useful_k
from spanner_lib.core.search.graph import Edges, Flags, Floats, Graph, Indices, everyone
from spanner_lib.options import BuildOptions
from spanner_lib.pipeline.run import Run

BALL_TABLE_BYTES = 256 << 20  # for the balls that the hitting set sees at once, and their index


class Construction(NamedTuple):
    trees: Flags  # E0
    covered: Flags  # the union over the scales
    radius: Floats
    landmark: Flags
    girth: Floats | None
    scales: int
    contractions: int


class Radii(NamedTuple):
    radius: Floats
    shortest_cycle: float
    owners: Indices  # the vertices whose balls were kept
    balls: Indices


def construct(
    run: Run, edges: Edges, graph: Graph, hop: float, options: BuildOptions
) -> Construction:
    """``hop`` is the graph's ``hop_weight``. For k = 1, and for the greedy, S is every edge."""
    n, m, k = edges.n, len(edges.src), useful_k(edges.n, options.k)
    if k == 1 or n == 1 or options.algorithm == "greedy":
        girth = _girths(run, edges, graph, np.inf) if options.girth else None
        proper, nobody = edges.src != edges.dst, np.zeros(n, np.bool_)
        return Construction(np.zeros(m, np.bool_), proper, np.zeros(n), nobody, girth, 0, 0)

    ball_size = int(size_limits(n, k)[k - 1])
    with run.timed("radii"):
        radii = run.saved("radii", lambda: _radii(run, graph, hop, ball_size))
    with run.timed("landmark trees"):
        landmark, trees = run.saved("landmarks", lambda: _landmarks(run, graph, hop, m, radii))

    algorithm = (
        "cover2" if options.algorithm == "cover2" and n >= COVER2_LEAST_VERTICES else "cover"
    )
    scales = busy_scales(edges, k, epsilon(algorithm, k), radii.shortest_cycle, radii.radius.max())
    contractible = scales[-1] / n**3 if scales and algorithm == "cover2" else 0.0
    girth = None
    if options.girth or contractible >= radii.shortest_cycle:
        girth = _girths(run, edges, graph, np.inf if options.girth else contractible)

    with run.timed("scales"):
        prepared = prepare(edges, graph, k, radii.radius, girth)
        task = partial(_cover_scale, cover2 if algorithm == "cover2" else cover, prepared)
        results = run.each("scales", task, {f"scale{p}": scale for p, scale in enumerate(scales)})
        covered = np.zeros(m, np.bool_)
        for numbers, _ in results:
            covered[numbers] = True
    contractions = sum(contracted for _, contracted in results)
    return Construction(trees, covered, radii.radius, landmark, girth, len(scales), contractions)


def _affordable(vertices: Indices, ball_size: int) -> Indices:
    """All the vertices if their balls fit the memory budget, or else a seeded sample that does."""
    rows = max(1, BALL_TABLE_BYTES // (8 * ball_size))
    if len(vertices) <= rows:
        return vertices
    return np.sort(np.random.default_rng(len(vertices)).choice(vertices, rows, replace=False))


def _search_balls(
    run: Run, graph: Graph, hop: float, ball_size: int, owners: Indices, sources: Indices
) -> list[np.ndarray]:
    wanted = np.zeros(len(graph.forward.start), np.bool_)
    wanted[owners] = True
    task = partial(find_radii, graph, hop, ball_size, wanted)
    parts = run.spread("radii", task, sources)
    return [np.concatenate(column) for column in zip(*parts, strict=True)]


def _radii(run: Run, graph: Graph, hop: float, ball_size: int) -> Radii:
    sources = everyone(graph)
    owners = _affordable(sources, ball_size)
    radius, shortest_cycle, balls = _search_balls(run, graph, hop, ball_size, owners, sources)
    return Radii(radius, float(shortest_cycle.min()), owners, balls)


def _landmarks(
    run: Run, graph: Graph, hop: float, edge_count: int, radii: Radii
) -> tuple[Flags, Flags]:
    """The hitting set and E0. Each pass hits the balls at hand, and learns which others it hit."""
    radius, _, owners, balls = radii
    n, ball_size = len(radius), balls.shape[1]
    landmark, is_hit = np.zeros(n, np.bool_), np.zeros(n, np.bool_)
    trees = np.zeros(edge_count, np.bool_)
    while True:
        chosen = hitting_set(n, balls)
        landmark[chosen] = is_hit[owners] = True
        task = partial(_trees, graph, edge_count, radius)
        for numbers, hit in run.spread("landmark trees", task, chosen):
            trees[numbers] = True
            is_hit |= hit
        if is_hit.all():
            return landmark, trees
        owners = _affordable(np.flatnonzero(~is_hit).astype(np.uint32), ball_size)
        balls = _search_balls(run, graph, hop, ball_size, owners, owners)[2]


def _trees(
    graph: Graph, edge_count: int, radius: Floats, landmarks: Indices
) -> tuple[Indices, Flags]:
    kept, is_hit = landmark_trees(graph, edge_count, radius, landmarks)
    return np.flatnonzero(kept).astype(np.uint32), is_hit


def _girths(run: Run, edges: Edges, graph: Graph, limit: float) -> Floats:
    """Each edge's girth, or infinity where that is above the limit."""

    def compute() -> Floats:
        girth = np.where(edges.src == edges.dst, edges.weight, np.inf)
        task = partial(find_girths, graph, limit)
        for numbers, values in run.spread("girth", task, everyone(graph)):
            girth[numbers] = values
        return girth

    with run.timed("girth"):
        return run.saved("girth", compute)


def _cover_scale(
    algorithm: Callable[[Prepared, float], Covering], prepared: Prepared, scale: float
) -> tuple[Indices, int]:
    covering = algorithm(prepared, scale)
    return np.flatnonzero(covering.kept).astype(np.uint32), covering.contracted
