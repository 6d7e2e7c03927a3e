"""The audit of one component, and of a whole graph."""

from __future__ import annotations

from functools import partial

from spanner_lib.audit.evidence import Evidence, merge_evidence
from spanner_lib.audit.failures import audit_each_failure, audit_edges_after_failures
from spanner_lib.audit.hop_limit import audit_hop_limit
from spanner_lib.audit.one_way import audit_one_way
from spanner_lib.audit.roundtrips import audit_roundtrips
from spanner_lib.audit.traffic import measure_traffic
from spanner_lib.audit.trips import audit_trips
from spanner_lib.core.search.graph import Flags, subgraph
from spanner_lib.engines.run import Run
from spanner_lib.problem.components import for_each_component, lay_out
from spanner_lib.problem.flows import Flows
from spanner_lib.problem.model import Problem
from spanner_lib.problem.relays import split_non_relays


def audit_component(run: Run, problem: Problem, kept: Flags) -> Evidence:
    """Measure anyone's result. The problem is as the input gave it, with its non-relays split."""
    with run.timed("verify"):
        if problem.trips is not None:
            evidence = audit_trips(run, problem, kept)
        elif problem.spec.distance.one_way:
            evidence = audit_one_way(run, problem, kept)
            if problem.spec.failures and not evidence.violations:
                evidence = merge_evidence(
                    [evidence, audit_edges_after_failures(run, problem, kept)]
                )
        else:
            evidence = audit_roundtrips(run, problem, kept)
        if problem.spec.failures and not evidence.violations:
            evidence = evidence.plus_violations(audit_each_failure(problem, kept))
        if problem.spec.distance.max_hops:
            evidence = audit_hop_limit(run, problem, kept, evidence)
        return evidence


def check_spanner(run: Run, problem: Problem) -> Evidence:
    """Measure the edges that the column ``kept`` marks against all edges."""
    evidence = audit_marked(run, problem, "kept")
    if not problem.spec.scope.weighs_trips:
        return evidence
    flows = Flows.of(run, split_non_relays(problem))
    lengths, _ = flows.carry(subgraph(flows.problem.graph, problem.marked("kept")))
    return evidence._replace(traffic=measure_traffic(flows, lengths))


def audit_marked(run: Run, problem: Problem, column: str) -> Evidence:
    """The audit of a whole graph's result, which is in this column."""
    with run.timed("components"):
        layout, _ = lay_out(problem)
    side_by_side = not problem.spec.distance.max_hops
    return for_each_component(run, layout, partial(_check, column), merge_evidence, side_by_side)


def _check(column: str, run: Run, problem: Problem) -> Evidence:
    return audit_component(run, split_non_relays(problem), problem.marked(column))
