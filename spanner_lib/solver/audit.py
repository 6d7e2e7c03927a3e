"""Measures the stretch of a subgraph, on the pairs that its guarantee chooses."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from spanner_lib.core.search.graph import Edges, Graph, Indices, Ints
from spanner_lib.core.thinning.detect import Sweepers
from spanner_lib.core.thinning.stretch import (
    Scope,
    measure_pairs,
    measure_scope,
    measure_tables,
    new_tally,
)
from spanner_lib.options import Sampling
from spanner_lib.solver.components import for_each_component, lay_out
from spanner_lib.solver.evidence import Evidence, merge_evidence
from spanner_lib.solver.problem import Problem
from spanner_lib.solver.run import Run
from spanner_lib.solver.zones import split_zones

PER_SOURCE = 16  # near pairs, or dropped edges, that share one source's searches
_ALWAYS_MEASURED = 16  # so few vertices cost less to measure than to sample
_NOBODY = np.empty(0, np.uint32)


class Plan(NamedTuple):
    """The pairs to measure: a list sorted by first vertex, and those in some sources' scope."""

    firsts: Indices = _NOBODY
    seconds: Indices = _NOBODY
    scope: Scope = Scope.near(2)
    sources: Indices = _NOBODY
    sweepers: Sweepers | None = None  # with these, the scope is all pairs


def check_spanner(run: Run, problem: Problem, sampling: Sampling) -> Evidence:
    """Measure the edges that the column ``kept`` marks against all edges."""
    with run.timed("components"):
        layout, _ = lay_out(problem)
    return for_each_component(run, layout, partial(_check, sampling), merge_evidence)


def _check(sampling: Sampling, run: Run, problem: Problem) -> Evidence:
    with run.timed("verify"):
        return problem.guarantee.audit(run, split_zones(problem), problem.marked("kept"), sampling)


def quota(problem: Problem, sampling: Sampling) -> int:
    """A component's share of the sample follows its share of the vertices."""
    return math.ceil(sampling.pairs * problem.edges.n / problem.population)


def is_small(problem: Problem) -> bool:
    return problem.component_size <= _ALWAYS_MEASURED


def some(random: np.random.Generator, among: Ints | int, count: int) -> Ints:
    size = among if isinstance(among, int) else len(among)
    return random.choice(among, min(count, size), replace=False)


def ends_and_uniform(
    edges: Edges, numbers: Ints, count: int, random: np.random.Generator
) -> tuple[Indices, Indices]:
    """The ends of these edges, and about ``count`` uniform pairs, sorted."""
    n = edges.n
    keys = [edges.src[numbers].astype(np.int64) * n + edges.dst[numbers]]
    # A uniform pair costs a search of the whole graph, so few sources take many targets each.
    roots = some(random, n, max(math.isqrt(count) // 8 + 1, math.ceil(count / (n - 1))))
    for root in roots.tolist():
        keys.append(root * n + (root + 1 + some(random, n - 1, math.ceil(count / len(roots)))) % n)
    firsts, seconds = np.divmod(np.unique(np.concatenate(keys)), n)
    return firsts.astype(np.uint32), seconds.astype(np.uint32)


def measure(run: Run, problem: Problem, spanner: Graph, plan: Plan, *, legs: int) -> Evidence:
    """A trip has one leg there, or two there and back. Vertices get their numbers in the input."""
    sources = np.union1d(plan.sources, plan.firsts) if len(plan.firsts) else plan.sources
    counts_hops = "kept" not in problem.edge_data  # ``check_spanner`` has no use for them
    stretch = problem.guarantee.stretch
    task = partial(_measure, problem.graph, spanner, stretch, legs, plan, counts_hops)
    evidence = merge_evidence(run.spread("verify", task, sources))
    return evidence.renamed(lambda vertex: int(problem.vertex_data["number"][vertex]))


def _measure(
    full: Graph,
    spanner: Graph,
    stretch: float,
    legs: int,
    plan: Plan,
    counts_hops: bool,
    batch: Indices,
) -> Evidence:
    """The planned pairs whose source lies in a sorted batch."""
    bounds = [batch[0], batch[-1] + 1]
    sources = plan.sources[slice(*np.searchsorted(plan.sources, bounds))]
    tally = new_tally(counts_hops=counts_hops)
    if plan.sweepers is not None:
        for group in plan.sweepers[0].groups(sources):
            before, after = (sweeper.table(group) for sweeper in plan.sweepers)
            measure_tables(before, after, stretch, group, tally)
        if counts_hops:  # tables hold no routes, so the spanner alone is searched for them
            everyone, only_hops = Scope.all_pairs(len(full.forward.start)), new_tally()
            measure_scope(spanner, spanner, stretch, everyone, sources, only_hops)
            tally = tally._replace(hops=only_hops.hops)
    elif len(sources):
        measure_scope(full, spanner, stretch, plan.scope, sources, tally)
    if len(plan.firsts):
        pairs = slice(*np.searchsorted(plan.firsts, bounds))
        measure_pairs(full, spanner, stretch, legs, plan.firsts[pairs], plan.seconds[pairs], tally)
    return Evidence.of(tally)
