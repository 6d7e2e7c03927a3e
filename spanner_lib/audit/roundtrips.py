"""The audit of roundtrips between all pairs."""

from __future__ import annotations

import math

import numpy as np

from spanner_lib.audit.evidence import Evidence
from spanner_lib.audit.measuring import (
    PER_SOURCE,
    Plan,
    ends_and_uniform,
    every_pair,
    is_quick,
    is_small,
    measure,
    quota,
    seeded,
    some,
)
from spanner_lib.core.measuring.pairs import measure_vicinity
from spanner_lib.core.measuring.tally import new_tally
from spanner_lib.core.search.graph import Edges, Flags, Graph, components, everyone, subgraph
from spanner_lib.core.search.nearest import LEAST_SWEPT, probes
from spanner_lib.core.search.tables import Sweeper, table_work
from spanner_lib.core.search.vicinity import Vicinity
from spanner_lib.core.tolerance import DETECT_SLACK
from spanner_lib.engines.run import Run
from spanner_lib.problem.model import Problem
from spanner_lib.proofs.horizons import proof_vicinity


def audit_roundtrips(run: Run, problem: Problem, kept: Flags) -> Evidence:
    """The component must stay connected. Then all pairs are measured, or a proof, or a sample."""
    n, spanner, pairs = problem.edges.n, subgraph(problem.graph, kept), quota(problem)
    if is_small(problem):
        return measure(run, problem, spanner, every_pair(problem))
    if (labels := components(problem.edges, kept)).any():
        parted = np.array([[0], [np.argmax(labels > 0)]], np.uint32)
        return measure(run, problem, spanner, Plan(*parted))
    if n * (n - 1) // 2 <= pairs:
        plan = every_pair(problem) if n < LEAST_SWEPT else _by_tables(problem, spanner)
        return measure(run, problem, spanner, plan)
    if problem.spec.sampling.all_pairs:
        plan = _proof(run, problem, spanner)
    else:
        plan = _sample(problem.edges, kept, pairs, seeded(problem))
    evidence = measure(run, problem, spanner, plan)
    if evidence.violations or not is_quick(problem):
        return evidence
    return evidence.plus_violations(measure(Run(), problem, spanner, every_pair(problem)))


def _proof(run: Run, problem: Problem, spanner: Graph) -> Plan:
    """The pairs within the horizons, or all pairs if a trial shows that tables cost less."""
    full, hop, stretch = problem.graph, problem.hop, problem.spec.stretch
    vicinity = proof_vicinity(run, full, spanner, hop, stretch * DETECT_SLACK)
    plan = Plan(vicinity=vicinity, sources=everyone(spanner))
    if problem.edges.n < LEAST_SWEPT or not len(sources := vicinity.sources):
        return plan
    if vicinity.horizon.min() < np.inf:
        trial, unused = sources[probes(len(sources))], new_tally(counts_hops=False)
        affordable = len(trial) * (table_work(full, hop) + table_work(spanner, hop))
        if measure_vicinity(full, spanner, stretch, vicinity, trial, affordable, unused):
            return plan
    return _by_tables(problem, spanner)


def _by_tables(problem: Problem, spanner: Graph) -> Plan:
    sweepers = Sweeper.of(problem.graph, problem.hop), Sweeper.of(spanner, problem.hop)
    return Plan(sources=everyone(spanner), sweepers=sweepers)


def _sample(edges: Edges, kept: Flags, count: int, random: np.random.Generator) -> Plan:
    """Near pairs, the ends of dropped edges, and uniform pairs for the rest of the count.

    Nearly all violations are between close vertices, which a uniform sample seldom draws.
    """
    n, source_count = edges.n, math.ceil(count / 3 / PER_SOURCE)
    near = min(PER_SOURCE, n - 1)
    sources = np.sort(some(random, n, source_count)).astype(np.uint32)

    has_dropped, is_tail = np.zeros((2, n), np.bool_)
    has_dropped[edges.src[~kept]] = True
    is_tail[some(random, np.flatnonzero(has_dropped), source_count)] = True
    dropped = some(random, np.flatnonzero(is_tail[edges.src] & ~kept), math.ceil(count / 3))
    rest = max(1, count - len(sources) * near - len(dropped))
    pairs = ends_and_uniform(edges, dropped, rest, random)
    return Plan(*pairs, Vicinity.near(near + 1), sources)
