"""Measures the stretch of a subgraph on the pairs of a plan, and helps to choose those."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from spanner_lib.audit.evidence import Evidence, merge_evidence
from spanner_lib.core.measuring.pairs import measure_pairs, measure_tables, measure_vicinity
from spanner_lib.core.measuring.tally import new_tally
from spanner_lib.core.search.graph import Edges, Graph, Indices, Ints
from spanner_lib.core.search.tables import Sweeper
from spanner_lib.core.search.vicinity import Vicinity
from spanner_lib.engines.run import Run
from spanner_lib.problem.model import Problem

PER_SOURCE = 16  # near pairs, or dropped edges, that share one source's searches
_ALWAYS_MEASURED = 16  # so few vertices cost less to measure than to sample
# A search takes a step for each edge, and several for each vertex. So many steps take about 10 ms.
QUICK_STEPS, _STEPS_PER_VERTEX = 3_000_000, 40
_NOBODY = np.empty(0, np.uint32)


class Plan(NamedTuple):
    """The pairs to measure: a list sorted by first vertex, and those in some sources' vicinity."""

    firsts: Indices = _NOBODY
    seconds: Indices = _NOBODY
    vicinity: Vicinity = Vicinity.near(2)
    sources: Indices = _NOBODY
    sweepers: tuple[Sweeper, Sweeper] | None = None  # of both graphs; they measure all pairs


def quota(problem: Problem) -> int:
    """A component's share of the sample follows its share of the vertices."""
    return math.ceil(problem.spec.sampling.pairs * problem.edges.n / problem.population)


def is_small(problem: Problem) -> bool:
    return problem.component_size <= _ALWAYS_MEASURED


def is_quick(problem: Problem, times: int = 1) -> bool:
    """Whether every vertex can be searched from so many times, in all components."""
    steps = len(problem.edges.src) + _STEPS_PER_VERTEX * problem.edges.n
    return times * problem.population * steps <= QUICK_STEPS


def seeded(problem: Problem) -> np.random.Generator:
    return np.random.default_rng([problem.spec.sampling.seed, problem.edges.n])


def every_pair(problem: Problem) -> Plan:
    """Those within a component. A roundtrip is listed once, from its higher end."""
    size = problem.component_size
    is_pair = np.tri(size, k=-1, dtype=np.bool_)
    firsts, seconds = np.nonzero(is_pair | is_pair.T if problem.spec.distance.one_way else is_pair)
    starts = np.arange(0, problem.edges.n, size)[:, None]
    tails, heads = ((starts + end).astype(np.uint32).ravel() for end in (firsts, seconds))
    return Plan(tails, heads)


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


def measure(run: Run, problem: Problem, spanner: Graph, plan: Plan) -> Evidence:
    """Vertices get their numbers in the input."""
    if "owner" in problem.vertex_data:  # no trip leads from a non-relay to its own entrance
        is_trip = problem.owner[plan.firsts] != problem.owner[plan.seconds]
        plan = plan._replace(firsts=plan.firsts[is_trip], seconds=plan.seconds[is_trip])
    sources = np.union1d(plan.sources, plan.firsts) if len(plan.firsts) else plan.sources
    counts_hops = "kept" not in problem.edge_data  # ``check_spanner`` has no use for them
    stretch, legs = problem.spec.stretch, problem.spec.distance.legs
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
            everyone, only_hops = Vicinity.all_pairs(len(full.forward.start)), new_tally()
            measure_vicinity(spanner, spanner, stretch, everyone, sources, np.inf, only_hops)
            tally = tally._replace(hops=only_hops.hops)
    elif len(sources):
        measure_vicinity(full, spanner, stretch, plan.vicinity, sources, np.inf, tally)
    if len(plan.firsts):
        pairs = slice(*np.searchsorted(plan.firsts, bounds))
        measure_pairs(full, spanner, stretch, legs, plan.firsts[pairs], plan.seconds[pairs], tally)
    return Evidence.of(tally)
