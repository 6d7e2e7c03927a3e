"""The guarantee that no roundtrip grows by more than the stretch."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from spanner_lib.core.paper.contraction import merge_zero_cycles
from spanner_lib.core.search.graph import Edges, Flags, Graph, components, everyone, subgraph
from spanner_lib.core.search.nearest import Neighbors
from spanner_lib.core.thinning.detect import sweepers_if_cheaper
from spanner_lib.core.thinning.pairs import DETECT_SLACK, LARGEST_STRETCH
from spanner_lib.core.thinning.stretch import Scope
from spanner_lib.options import Sampling
from spanner_lib.solver import audit
from spanner_lib.solver.audit import Plan
from spanner_lib.solver.evidence import Evidence
from spanner_lib.solver.horizons import proof_scope
from spanner_lib.solver.mending import Mender
from spanner_lib.solver.problem import Connectivity, Problem, Reduced, Wording
from spanner_lib.solver.pruning import Pruning, TinyPruning
from spanner_lib.solver.run import Run


@dataclass(frozen=True)
class Roundtrip:
    stretch: float

    distance: ClassVar[str] = "roundtrip"
    connectivity: ClassVar[Connectivity] = "strong"
    survive: ClassVar[None] = None
    wording: ClassVar[Wording] = Wording(
        adjective="",
        noun="roundtrip",
        component="a cycle",
        trip="roundtrip between {} and {}",
        pair="{} and {}",
        lost="{} and {} are no longer mutually reachable",
        promise="For any two vertices, the shortest trip there and back is {} in the input. "
        "One direction alone may stretch more, and one-way reachability is not kept.",
        why_proved="Any other pair is far enough apart that the bound follows without a search.",
        why_empty="the graph has no cycle and so no roundtrip. Check --src and --dst, or pass "
        "--undirected if its edges run both ways, or --distance one-way.",
    )

    def reduce(self, problem: Problem) -> Reduced:
        """The vertices of a cycle of length 0 have the same roundtrips."""
        if problem.objective.is_priced:  # the edges that join them are chosen without regard to it
            return Reduced.unchanged(problem)
        edges, classes, joining = merge_zero_cycles(problem.edges)
        merged = problem if edges.n == problem.edges.n else replace(problem, edges=edges)
        return Reduced(merged, classes, joining)

    def demands(
        self, run: Run, problem: Problem, allowed: Flags, known: Neighbors | None = None
    ) -> Pruning:
        kind = TinyPruning if problem.tiny_size else Pruning
        return kind(Mender(run, problem, allowed), min(self.stretch, LARGEST_STRETCH), known)

    def audit(self, run: Run, problem: Problem, kept: Flags, sampling: Sampling) -> Evidence:
        n, spanner = problem.edges.n, subgraph(problem.graph, kept)
        quota = audit.quota(problem, sampling)
        if audit.is_small(problem):
            plan = Plan(scope=Scope.all_pairs(n), sources=everyone(spanner))
        elif (labels := components(problem.edges, kept)).any():
            plan = Plan(*np.array([[0], [np.argmax(labels > 0)]], np.uint32))
        elif n * (n - 1) // 2 <= quota or sampling.all_pairs:
            plan = self._proof(run, problem, spanner, n * (n - 1) // 2 <= quota)
        else:
            plan = _sample(problem.edges, kept, quota, np.random.default_rng([sampling.seed, n]))
        return audit.measure(run, problem, spanner, plan, legs=2)

    def _proof(self, run: Run, problem: Problem, spanner: Graph, measures_all: bool) -> Plan:
        """The pairs within the horizons, or all pairs where tables make that cheaper."""
        graphs = problem.graph, spanner, problem.hop, self.stretch * DETECT_SLACK
        scope = Scope.all_pairs(problem.edges.n) if measures_all else proof_scope(run, *graphs)
        sweepers = sweepers_if_cheaper(*graphs, scope, scope.sources)
        return Plan(scope=scope, sources=everyone(spanner), sweepers=sweepers)


def _sample(edges: Edges, kept: Flags, quota: int, random: np.random.Generator) -> Plan:
    """Near pairs, the ends of dropped edges, and uniform pairs for the rest of the quota.

    Nearly all violations are between close vertices, which a uniform sample seldom draws.
    """
    n, source_count = edges.n, math.ceil(quota / 3 / audit.PER_SOURCE)
    near = min(audit.PER_SOURCE, n - 1)
    sources = np.sort(audit.some(random, n, source_count)).astype(np.uint32)

    has_dropped, is_tail = np.zeros((2, n), np.bool_)
    has_dropped[edges.src[~kept]] = True
    is_tail[audit.some(random, np.flatnonzero(has_dropped), source_count)] = True
    dropped = audit.some(random, np.flatnonzero(is_tail[edges.src] & ~kept), math.ceil(quota / 3))
    rest = max(1, quota - len(sources) * near - len(dropped))
    pairs = audit.ends_and_uniform(edges, dropped, rest, random)
    return Plan(*pairs, Scope.near(near + 1), sources)
