"""The paper's spanner of a strongly connected graph without zero cycles: its Algorithm 3."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from spanner_lib.core.paper.cover import (
    prepare,
    step_lengths,
)
from spanner_lib.core.paper.scales import COVER2_LEAST_VERTICES, busy_scales, epsilon
from spanner_lib.core.paper.thresholds import size_limits, useful_k
from spanner_lib.core.paper.tiny import cover_tiny
from spanner_lib.core.search.graph import Flags, Floats
from spanner_lib.core.search.nearest import Nearest, Neighbors
from spanner_lib.engines.run import Run
from spanner_lib.problem.model import Problem
from spanner_lib.solver.paper.girths import girths
from spanner_lib.solver.paper.landmarks import Radii, landmarks_and_trees, search_radii
from spanner_lib.solver.paper.scales import cover_scales

NEARLY_ALL = 0.9  # of the edges. Taking them all instead loosens the bound on size by only 1.12
LEAST_STOPPED = 5_000  # vertices; a smaller construction is brief, so it runs to its exact end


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


def algorithm_3(steps: Steps) -> Construction:
    """E0 serves the far pairs, and a cover at each scale serves the near ones."""
    radii = steps.radii()  # R(u), for each vertex u
    landmark, trees = steps.landmark_trees(radii)  # the hitting set, and E0
    scales = steps.scales(radii, trees)  # each L = (1+ε)^p
    girth = steps.girths(radii, scales)  # g(e), for each edge e
    covered, contractions = steps.covers(radii, girth, scales)  # Cover2(G, k, p, ε), for each p
    return Construction(
        trees, covered, radii.radius, landmark, girth, len(scales), contractions, radii.neighbors
    )


def construct(run: Run, problem: Problem) -> Construction:
    """The paper's spanner S. For k = 1, and for the greedy, that is every edge.

    If pruning follows, every edge also stands in for an S that is seen to hold nearly all of them.
    """
    (n, src, dst, _), method = problem.edges, problem.spec.method
    steps = Steps(run, problem, useful_k(problem.component_size, problem.spec.distance.k))
    with run.timed("components"):
        _ = problem.graph
    if steps.k == 1 or n == 1 or not method.uses_paper:
        nothing = np.zeros(len(src), np.bool_)
        built = Construction(nothing, src != dst, np.zeros(n), np.zeros(n, np.bool_), None, 0, 0)
    elif problem.tiny_size:
        built = _construct_tiny(steps)
    else:
        built = algorithm_3(steps)
        if steps.are_nearly_all(built.trees):
            built = built._replace(covered=src != dst, has_stopped=True)
    if method.girth and built.girth is None:
        return built._replace(girth=girths(run, problem, np.inf))
    return built


@dataclass(frozen=True)
class Steps:
    """The steps of Algorithm 3: each is spread over the engine, timed, and saved."""

    run: Run
    problem: Problem
    k: int

    def radii(self) -> Radii:
        with self.run.timed("radii"):
            return self.run.saved("radii", partial(search_radii, self.run, self._nearest))

    def landmark_trees(self, radii: Radii) -> tuple[Flags, Flags]:
        job = self.run, self._nearest, len(self.problem.edges.src), radii, self._enough
        with self.run.timed("landmark trees"):
            return self.run.saved("landmarks", partial(landmarks_and_trees, *job))

    def scales(self, radii: Radii, trees: Flags) -> Floats:
        """Those at which a cover could add an edge. There are none once S has nearly all."""
        if self.are_nearly_all(trees):
            return np.empty(0)
        n, _, _, weight = self.problem.edges
        eps = epsilon("cover2" if self._is_cover2 else "cover", self.k)
        extremes = radii.shortest_cycle.min(), radii.radius.max()
        with self.run.timed("scales"):
            return busy_scales(np.sort(weight), n, self.k, eps, *extremes)

    def girths(self, radii: Radii, scales: Floats) -> Floats | None:
        """Only as far as Cover2 contracts, unless the output wants them all."""
        longest = scales.max(initial=0.0) / self.problem.edges.n**3 * self._is_cover2
        longest = np.inf if self.problem.spec.method.girth else longest
        if longest < radii.shortest_cycle.min():
            return None
        return girths(self.run, self.problem, longest, self._nearest.sweeper)

    def covers(self, radii: Radii, girth: Floats | None, scales: Floats) -> tuple[Flags, int]:
        """The union over the scales, and how many of them contracted a cycle."""
        problem = self.problem
        if not len(scales):
            return np.zeros(len(problem.edges.src), np.bool_), 0
        with self.run.timed("scales"):
            given = prepare(problem.edges, problem.graph, problem.hop, self.k, radii.radius, girth)
            return cover_scales(self.run, given, scales, self._is_cover2)

    def are_nearly_all(self, edges: Flags) -> bool:
        return bool(np.count_nonzero(edges) >= self._enough)

    @property
    def _enough(self) -> float:
        may_stop = self.problem.spec.method.prune and self.problem.component_size >= LEAST_STOPPED
        return NEARLY_ALL * len(self.problem.graph.forward.edge) if may_stop else np.inf

    @property
    def _is_cover2(self) -> bool:
        is_asked = self.problem.spec.method.algorithm == "cover2"
        return is_asked and self.problem.edges.n >= COVER2_LEAST_VERTICES

    @cached_property
    def _nearest(self) -> Nearest:
        """Finds each vertex's ball of n^(1-1/k) vertices."""
        problem = self.problem
        size = int(size_limits(problem.component_size, self.k)[self.k - 1])
        if problem.tiny_size:
            return Nearest(problem.graph, size, None)
        return Nearest.cheapest(problem.graph, problem.hop, size)


def _construct_tiny(steps: Steps) -> Construction:
    """Algorithm 3 for many tiny components at once. They are too small for Cover2."""
    problem, k = steps.problem, steps.k
    edges, graph, size = problem.edges, problem.graph, problem.tiny_size
    landmark, trees = steps.landmark_trees(radii := steps.radii())
    radius = radii.radius.reshape(-1, size)
    centers = np.argsort(-radius, kind="stable") + np.arange(0, edges.n, size)[:, None]
    weights = edges.weight[np.lexsort((edges.weight, edges.src // size))]
    lengths = step_lengths(radii.radius[centers], k, np.inf)
    extremes = radii.shortest_cycle.reshape(-1, size).min(axis=1), radius.max(axis=1)
    constants = k, epsilon("cover", k), size_limits(size, k)
    covered, scales = cover_tiny(graph, weights, *constants, centers, lengths, *extremes)
    return Construction(trees, covered, radii.radius, landmark, None, scales, 0)
