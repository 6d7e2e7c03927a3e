"""The audit of chosen trips."""

from __future__ import annotations

import numpy as np

from spanner_lib.audit.evidence import Evidence, evidence_of_trips, merge_evidence
from spanner_lib.audit.measuring import Plan, measure, some
from spanner_lib.core.search.failures import NO_FAILURE, FailureSets, Harm
from spanner_lib.core.search.graph import Flags, Graph, components, subgraph
from spanner_lib.core.tolerance import TOLERANCE
from spanner_lib.engines.run import Run
from spanner_lib.problem.failures import failure_sets, what_failed
from spanner_lib.problem.model import Problem
from spanner_lib.problem.searching import trip_lengths
from spanner_lib.problem.trips import Trips
from spanner_lib.proofs.failures import find_harm

_LEAST_SAMPLED = 8  # sources


def audit_trips(run: Run, problem: Problem, kept: Flags) -> Evidence:
    """Every trip that is lost. And every other, or for a sample those of some sources."""
    trips, spec, spanner = problem.trips, problem.spec, subgraph(problem.graph, kept)
    assert trips is not None
    is_left = _can_make(run, problem, spanner, kept, trips)
    is_possible = is_left.copy()
    if not is_left.all():
        everything = np.ones_like(kept)
        is_possible[~is_left] = _can_make(
            run, problem, problem.graph, everything, trips.take(~is_left)
        )
    trips, is_lost = trips.take(is_possible), ~is_left[is_possible]
    possible = int(trips.counts.sum())
    if not spec.sampling.all_pairs and len(is_lost) > spec.sampling.pairs:
        sources = np.unique(trips.firsts).astype(int)
        count = max(_LEAST_SAMPLED, len(sources) * spec.sampling.pairs // len(is_lost))
        random = np.random.default_rng([spec.sampling.seed, len(sources)])
        trips = trips.take(is_lost | np.isin(trips.firsts, some(random, sources, count)))

    evidence, is_plain = merge_evidence([]), np.isnan(trips.limits)
    if is_plain.any():
        evidence = measure(run, problem, spanner, Plan(*trips.take(is_plain)[:2]))
    if not is_plain.all():
        limited = _against_limits(run, problem, spanner, trips.take(~is_plain))
        failed = [part.worst for part in (evidence, limited) if part.violations]
        evidence = merge_evidence([evidence, limited])
        evidence = evidence._replace(worst=failed[0]) if failed else evidence
    if spec.failures and not evidence.violations:
        evidence = evidence.plus_violations(_after_failures(run, problem, spanner, trips))
    return evidence._replace(possible_trips=possible)


def _can_make(run: Run, problem: Problem, graph: Graph, chosen: Flags, trips: Trips) -> Flags:
    """Which trips the chosen edges have a route for. Within a component, none needs a search."""
    labels = components(problem.edges, chosen)
    is_joined = labels[trips.firsts] == labels[trips.seconds]
    if problem.spec.distance.one_way:
        is_joined[~is_joined] = trip_lengths(run, graph, 1, *trips.take(~is_joined)[:2]) < np.inf
    return is_joined


def _against_limits(run: Run, problem: Problem, spanner: Graph, trips: Trips) -> Evidence:
    legs, number = problem.spec.distance.legs, problem.vertex_data["number"]
    before, after = (trip_lengths(run, g, legs, *trips[:2]) for g in (problem.graph, spanner))
    evidence = evidence_of_trips(problem.spec.stretch, *trips[:2], before, after, trips.limits)
    return evidence.renamed(number.item)


def _after_failures(run: Run, problem: Problem, spanner: Graph, trips: Trips) -> Evidence:
    """The trips that some failure takes over budget: for each source and failure, the shortest."""
    stretch, graphs = problem.spec.stretch, (problem.graph, spanner)
    sets = failure_sets(problem)
    harm = find_harm(run, graphs, sets, trips, stretch, 1 + TOLERANCE)
    evidence, _ = evidence_of_harm(problem, sets, trips, harm)
    return evidence.renamed(problem.vertex_data["number"].item)


def evidence_of_harm(
    problem: Problem, sets: FailureSets, trips: Trips, harm: Harm
) -> tuple[Evidence, int]:
    """With the failure of the worst trip, which is returned too."""
    if not len(harm.trip):
        return merge_evidence([]), NO_FAILURE
    firsts, seconds, limits = trips.take(harm.trip)[:3]
    limits = np.maximum(limits, harm.before)  # NaN stays NaN
    figures = firsts, seconds, harm.before, harm.after, limits
    evidence = evidence_of_trips(problem.spec.stretch, *figures)
    with np.errstate(divide="ignore"):
        worst = int(harm.failure[np.argmax(harm.after / harm.before)])
    return evidence.after_failure(*what_failed(problem, sets, worst)), worst
