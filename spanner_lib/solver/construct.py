"""The paper's spanner of a strongly connected graph without zero cycles: its Algorithm 3."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from spanner_lib.core.paper.cover import (
    Covering,
    Prepared,
    contracts,
    cover,
    cover2,
    prepare,
    step_lengths,
)
from spanner_lib.core.paper.girth import find_girths, swept_girths
from spanner_lib.core.paper.landmarks import BallBounds, balls_hit, hitting_set, landmark_trees
from spanner_lib.core.paper.radii import Balls, find_radii
from spanner_lib.core.paper.scales import COVER2_LEAST_VERTICES, busy_scales, epsilon
from spanner_lib.core.paper.shared_scales import cover_centers
from spanner_lib.core.paper.thresholds import size_limits, useful_k
from spanner_lib.core.paper.tiny import cover_tiny
from spanner_lib.core.search.graph import Flags, Floats, Graph, Indices, everyone
from spanner_lib.core.search.nearest import Nearest, Neighbors
from spanner_lib.core.search.tables import Sweeper
from spanner_lib.options import BuildOptions
from spanner_lib.solver.flag_packing import Packed, pack, set_packed
from spanner_lib.solver.problem import Problem
from spanner_lib.solver.run import Run

BALL_TABLE_BYTES = 256 << 20  # for the balls that the hitting set sees at once, and their index
NEARLY_ALL = 0.9  # of the edges. Taking them all instead loosens the bound on size by only 1.12
LEAST_STOPPED = 5_000  # vertices; a smaller construction is brief, so it runs to its exact end
_FIRST_GROUP, _GROUP_GROWTH = 16, 4  # landmarks between two looks at the size of their trees


class Construction(NamedTuple):
    trees: Flags  # E0
    covered: Flags  # the union over the scales
    radius: Floats
    landmark: Flags
    girth: Floats | None
    scales: int
    contractions: int
    neighbors: Neighbors | None = None  # pruning starts from these, and the radii have found them
    has_stopped: bool = False  # the trees so far held nearly every edge, so ``covered`` is all


class Radii(NamedTuple):
    radius: Floats
    shortest_cycle: Floats  # through each vertex
    owners: Indices  # the vertices whose balls were kept
    balls: Indices
    neighbors: Neighbors


def construct(run: Run, problem: Problem, options: BuildOptions) -> Construction:
    """The paper's spanner S. For k = 1, and for the greedy, that is every edge.

    If pruning follows, every edge also stands in for an S that is seen to hold nearly all of them.
    """
    n, src, dst, _ = problem.edges
    k = useful_k(problem.component_size, options.k)
    with run.timed("components"):
        _ = problem.graph
    if k == 1 or n == 1 or options.algorithm == "greedy":
        nothing = np.zeros(len(src), np.bool_)
        built = Construction(nothing, src != dst, np.zeros(n), np.zeros(n, np.bool_), None, 0, 0)
    elif problem.tiny_size:
        built = _construct_tiny(run, problem, k)
    else:
        is_cover2 = options.algorithm == "cover2" and n >= COVER2_LEAST_VERTICES
        may_stop = options.prune and n >= LEAST_STOPPED
        enough = NEARLY_ALL * len(problem.graph.forward.edge) if may_stop else np.inf
        built = _algorithm_3(run, problem, k, is_cover2, np.inf if options.girth else 0.0, enough)
    if options.girth and built.girth is None:
        return built._replace(girth=girths(run, problem, np.inf))
    return built


def _algorithm_3(
    run: Run, problem: Problem, k: int, is_cover2: bool, girths_wanted: float, enough: float
) -> Construction:
    """Radii, the landmarks' trees, girths, and then one cover at each scale.

    It stops once the trees hold ``enough`` edges.
    """
    edges, graph, hop, n = problem.edges, problem.graph, problem.hop, problem.edges.n
    with run.timed("radii"):
        nearest = Nearest.cheapest(graph, hop, int(size_limits(n, k)[k - 1]))
    radii, landmark, trees = _preprocess(run, nearest, len(edges.src), enough)
    if np.count_nonzero(trees) >= enough:
        every = edges.src != edges.dst
        return Construction(trees, every, radii.radius, landmark, None, 0, 0, radii.neighbors, True)

    eps, shortest = epsilon("cover2" if is_cover2 else "cover", k), radii.shortest_cycle.min()
    with run.timed("scales"):
        scales = busy_scales(np.sort(edges.weight), n, k, eps, shortest, radii.radius.max())
    longest = max(scales.max(initial=0.0) / n**3 * is_cover2, girths_wanted)
    girth = girths(run, problem, longest, nearest.sweeper) if longest >= shortest else None

    with run.timed("scales"):
        prepared = prepare(edges, graph, hop, k, radii.radius, girth)
        covered, contractions = _cover_scales(run, prepared, scales, is_cover2)
    return Construction(
        trees, covered, radii.radius, landmark, girth, len(scales), contractions, radii.neighbors
    )


def _preprocess(
    run: Run, nearest: Nearest, edge_count: int, enough: float = np.inf
) -> tuple[Radii, Flags, Flags]:
    with run.timed("radii"):
        radii = run.saved("radii", lambda: _radii(run, nearest))
    with run.timed("landmark trees"):
        task = partial(_landmarks, run, nearest, edge_count, radii, enough)
        return radii, *run.saved("landmarks", task)


def _cover_scales(
    run: Run, prepared: Prepared, scales: Floats, is_cover2: bool
) -> tuple[Flags, int]:
    """The union over the scales. Those that share their searches are spread by center."""
    edges = prepared.edges
    is_alone = [prepared.k > 2 or (is_cover2 and contracts(prepared, s)) for s in scales.tolist()]
    alone = {f"scale{p}": float(scales[p]) for p in np.flatnonzero(is_alone)}
    results = run.each(
        "scales", partial(_cover_scale, cover2 if is_cover2 else cover, prepared), alone
    )
    if len(shared := np.delete(scales, np.flatnonzero(is_alone))):
        task = partial(_cover_centers, prepared, shared, is_cover2)
        results += run.saved("scales", lambda: run.spread("scales", task, everyone(prepared.graph)))
    covered = np.zeros(len(edges.src), np.bool_)
    for numbers, _ in results:
        set_packed(covered, numbers)
    return covered, sum(contracted for _, contracted in results)


def _construct_tiny(run: Run, problem: Problem, k: int) -> Construction:
    """The same for many tiny components at once. They are too small for Cover2."""
    edges, graph, size = problem.edges, problem.graph, problem.tiny_size
    nearest = Nearest(graph, int(size_limits(size, k)[k - 1]), None)
    radii, landmark, trees = _preprocess(run, nearest, len(edges.src))
    radius = radii.radius.reshape(-1, size)
    centers = np.argsort(-radius, kind="stable") + np.arange(0, edges.n, size)[:, None]
    weights = edges.weight[np.lexsort((edges.weight, edges.src // size))]
    steps = step_lengths(radii.radius[centers], k, np.inf)
    extremes = radii.shortest_cycle.reshape(-1, size).min(axis=1), radius.max(axis=1)
    constants = k, epsilon("cover", k), size_limits(size, k)
    covered, scales = cover_tiny(graph, weights, *constants, centers, steps, *extremes)
    return Construction(trees, covered, radii.radius, landmark, None, scales, 0)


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


def _radii(run: Run, nearest: Nearest) -> Radii:
    sources = everyone(nearest.graph)
    owners = _affordable(sources, nearest.size)
    found = _search_balls(run, nearest, owners, sources)
    neighbors = Neighbors(found.near_members, found.near_lengths)
    return Radii(found.radius, found.shortest_cycle, owners, found.members, neighbors)


def _landmarks(
    run: Run, nearest: Nearest, edge_count: int, radii: Radii, enough: float
) -> tuple[Flags, Flags]:
    """The hitting set and E0. Each pass hits the balls at hand, and learns which others it hit."""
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


def girths(run: Run, problem: Problem, limit: float, sweeper: Sweeper | None = None) -> Floats:
    """Each edge's girth, or infinity where that is above the limit."""
    edges, graph = problem.edges, problem.graph

    def compute() -> Floats:
        girth = np.where(edges.src == edges.dst, edges.weight, np.inf)
        task = partial(find_girths, graph, limit)
        if sweeper is not None and not sweeper.hop:
            task = partial(swept_girths, sweeper, limit)
        for numbers, values in run.spread("girth", task, everyone(graph)):
            girth[numbers] = values
        return girth

    with run.timed("girth"):
        return run.saved("girth", compute)


def _cover_scale(
    algorithm: Callable[[Prepared, float], Covering], prepared: Prepared, scale: float
) -> tuple[Packed, int]:
    covering = algorithm(prepared, scale)
    return pack(covering.kept), covering.contracted


def _cover_centers(
    prepared: Prepared, scales: Floats, is_cover2: bool, places: Indices
) -> tuple[Packed, int]:
    edges, graph, hop, _, radius, order, _ = prepared
    kept = cover_centers(graph, hop, len(edges.src), radius, order, scales, is_cover2, places)
    return pack(kept), 0
