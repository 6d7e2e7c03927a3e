"""The audit of a limit on hops. Every trip is measured, since no few of them vouch for the rest."""

from __future__ import annotations

import math

import numpy as np

from spanner_lib.audit.evidence import Evidence, Hops, evidence_of_trips, merge_evidence
from spanner_lib.audit.failures import audit_each_failure, with_hops_needed
from spanner_lib.audit.measuring import quota, seeded, some
from spanner_lib.audit.trips import evidence_of_harm
from spanner_lib.core.search.graph import Flags, Graph, subgraph
from spanner_lib.core.tolerance import TOLERANCE
from spanner_lib.engines.run import Run
from spanner_lib.problem.all_trips import listed_trips
from spanner_lib.problem.failures import failure_sets
from spanner_lib.problem.hop_limit import hop_limit, limited_lengths
from spanner_lib.problem.model import Problem
from spanner_lib.problem.searching import trip_lengths
from spanner_lib.problem.trips import Trips
from spanner_lib.proofs.failures import find_harm_within_hops

_LEAST_SAMPLED = 8  # sources, whose trips are tested after each failure


def audit_hop_limit(run: Run, problem: Problem, kept: Flags, plain: Evidence) -> Evidence:
    """``plain`` is the audit without the limit. Its figures stand only if it has failed."""
    trips, hops = listed_trips(run, problem, "--max-hops"), hop_limit(problem)
    before, _ = limited_lengths(run, problem.graph, hops, *trips[:2])
    others = trips.take(before == np.inf)
    beyond = int(others.counts[trip_lengths(run, problem.graph, 1, *others[:2]) < np.inf].sum())
    trips, plain = (
        trips._replace(shortest=before).take(before < np.inf),
        plain._replace(beyond_hops=beyond),
    )
    if plain.violations or not len(trips.firsts):
        return plain

    spanner, name_of = subgraph(problem.graph, kept), problem.vertex_data["number"].item
    after, counts = limited_lengths(run, spanner, hops, *trips[:2])
    found = evidence_of_trips(problem.spec.stretch, *trips[:2], trips.shortest, after, trips.limits)
    if found.violations:
        found = with_hops_needed(problem, kept, found).renamed(name_of)
    else:
        found = found.renamed(name_of)
        routes = Hops(len(counts), int(counts.sum()), int(counts.max()))
        found = found._replace(worst=merge_evidence([plain, found]).worst, hops=routes)
    if problem.spec.failures and not found.violations:
        found = found.plus_violations(_after_failures(run, problem, kept, spanner, trips))
    if problem.spec.failures and not found.violations:
        found = found.plus_violations(audit_each_failure(problem, kept, hops))
    return found._replace(possible_trips=plain.possible_trips, beyond_hops=beyond)


def _after_failures(
    run: Run, problem: Problem, kept: Flags, spanner: Graph, trips: Trips
) -> Evidence:
    """Of every trip, or for a sample those of some sources."""
    if not problem.spec.sampling.all_pairs:
        sources = np.unique(trips.firsts).astype(int)
        count = max(_LEAST_SAMPLED, math.ceil(len(sources) * quota(problem) / len(trips.firsts)))
        trips = trips.take(np.isin(trips.firsts, some(seeded(problem), sources, count)))
    sets, stretch = failure_sets(problem), problem.spec.stretch
    harm = find_harm_within_hops(run, problem, spanner, sets, trips, stretch, 1 + TOLERANCE)
    found, failure = evidence_of_harm(problem, sets, trips, harm)
    if found.violations:
        found = with_hops_needed(problem, kept & (sets.of_edge != failure).all(axis=1), found)
    return found.renamed(problem.vertex_data["number"].item)
