"""The guarantee that no distance from one vertex to another grows by more than the stretch.

That holds exactly if each edge has a detour within the stretch, since a path can be replaced edge
by edge.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from spanner_lib.core.search.graph import Flags, subgraph
from spanner_lib.core.search.nearest import Neighbors
from spanner_lib.core.thinning.pairs import LARGEST_STRETCH
from spanner_lib.core.thinning.stretch import TOLERANCE
from spanner_lib.options import Sampling
from spanner_lib.solver import audit
from spanner_lib.solver.evidence import Evidence
from spanner_lib.solver.greedy import Greedy, edge_pairs
from spanner_lib.solver.mending import Mender, sift
from spanner_lib.solver.problem import Connectivity, Problem, Reduced, Wording
from spanner_lib.solver.run import Run

_TESTS_PER_PAIR = 20  # testing so many edges for a detour costs about what measuring a pair does


@dataclass(frozen=True)
class OneWay:
    stretch: float
    keep_ties: bool = False
    survive: str | None = None  # set only in ``Surviving``

    distance: ClassVar[str] = "one-way"
    connectivity: ClassVar[Connectivity] = "weak"
    wording: ClassVar[Wording] = Wording(
        adjective="one-way ",
        noun="one-way distance",
        component="an edge",
        trip="distance from {} to {}",
        pair="from {} to {}",
        lost="{1} is no longer reachable from {0}",
        promise="From any vertex to any other, the shortest path is {} in the input. "
        "Whatever could be reached can still be reached.",
        why_proved="The bound for every other pair follows from the detours that were found.",
        why_empty="",
    )

    def reduce(self, problem: Problem) -> Reduced:
        return Reduced.unchanged(problem)

    def demands(
        self, run: Run, problem: Problem, allowed: Flags, known: Neighbors | None = None
    ) -> Greedy:
        stretch = min(self.stretch, LARGEST_STRETCH)
        return Greedy(Mender(run, problem, allowed), stretch, self.keep_ties)

    def audit(self, run: Run, problem: Problem, kept: Flags, sampling: Sampling) -> Evidence:
        """Every pair of a small graph. Otherwise the ends of dropped edges, and uniform pairs.

        A proof tests every dropped edge for a detour, as does a sample that can afford to. Those
        that fail are measured.
        """
        edges, n, quota = problem.edges, problem.edges.n, audit.quota(problem, sampling)
        spanner, random = subgraph(problem.graph, kept), np.random.default_rng([sampling.seed, n])
        if audit.is_small(problem) or n * (n - 1) <= quota:
            return audit.measure(run, problem, spanner, _every_pair(problem), legs=1)
        dropped = np.flatnonzero(~kept)
        is_affordable = sampling.all_pairs or len(dropped) <= _TESTS_PER_PAIR * quota
        tested = dropped if is_affordable else dropped[:0]
        failed = tested[
            sift(run, spanner, edge_pairs(edges, tested, self.stretch * (1 + TOLERANCE)))
        ]
        is_tail, per_tail = np.zeros(n, np.bool_), min(audit.PER_SOURCE, len(dropped) / n + 1)
        is_tail[audit.some(random, n, math.ceil(quota / 2 / per_tail))] = True
        chosen = audit.some(random, dropped[is_tail[edges.src[dropped]]], math.ceil(quota / 2))
        rest = max(1, quota - len(chosen))
        pairs = audit.ends_and_uniform(edges, np.append(chosen, failed), rest, random)
        return audit.measure(run, problem, spanner, audit.Plan(*pairs), legs=1)


def _every_pair(problem: Problem) -> audit.Plan:
    starts = np.arange(0, problem.edges.n, problem.component_size)[:, None]
    firsts, seconds = np.nonzero(~np.eye(problem.component_size, dtype=np.bool_))
    tails, heads = ((starts + end).astype(np.uint32).ravel() for end in (firsts, seconds))
    return audit.Plan(tails, heads)
