"""The audit of a result after each failure."""

from __future__ import annotations

from collections import Counter
from functools import partial

import numpy as np

from spanner_lib.audit.evidence import Evidence, evidence_of_trips, merge_evidence
from spanner_lib.audit.measuring import every_pair, is_quick, is_small, quota, seeded, some
from spanner_lib.core.measuring.pairs import measure_pairs
from spanner_lib.core.measuring.tally import new_tally
from spanner_lib.core.search.graph import Flags, Floats, Graph, Indices, Ints, subgraph
from spanner_lib.core.search.outages import worst_outages
from spanner_lib.core.search.targets import distances_between
from spanner_lib.core.tolerance import TOLERANCE
from spanner_lib.engines.run import Run
from spanner_lib.problem.failures import failed_vertices, failure_sets, single_failures
from spanner_lib.problem.model import Problem
from spanner_lib.problem.searching import spread_by_source

_EDGES_PER_PAIR = 10  # a sample tests so many dropped edges for each pair of its quota
_MOST_FAILURES = 8  # under which the pairs over budget are measured


def audit_each_failure(problem: Problem, kept: Flags) -> Evidence:
    """By the definition, if that is quick: the first failure that takes some trip over budget.

    A failure of no kept edge only lengthens the trips in the input, so it is passed over.
    """
    if not is_quick(problem, int(np.count_nonzero(kept))):
        return merge_evidence([])
    sets, number = failure_sets(problem), problem.vertex_data["number"]
    firsts, seconds = (problem.trips or every_pair(problem))[:2]
    limits = problem.trips.limits if problem.trips else np.full(len(firsts), np.nan)
    is_trip = number[firsts] != number[seconds]  # and not from a zone to its own entrance
    firsts, seconds, limits = firsts[is_trip], seconds[is_trip], limits[is_trip]
    for failure in np.unique(sets.of_edge[kept]).tolist():
        works = (sets.of_edge != failure).all(axis=1)
        before, after = (
            distances_between(subgraph(problem.graph, edges).forward, firsts, seconds)
            for edges in (works, works & kept)
        )
        own = np.maximum(limits, before)  # NaN stays NaN
        budgets = np.where(np.isnan(limits), problem.spec.stretch * before, own)
        if (over := np.flatnonzero(after > budgets * (1 + TOLERANCE))).size:
            figures = firsts[over], seconds[over], before[over], after[over], own[over]
            found = evidence_of_trips(problem.spec.stretch, *figures)
            return found.after_failure(failed_vertices(problem, failure)).renamed(number.item)
    return merge_evidence([])


def audit_edges_after_failures(run: Run, problem: Problem, kept: Flags) -> Evidence:
    """The dropped edges that fare worst after a failure.

    All pairs keep their stretch exactly if each dropped edge has a detour within it whatever fails,
    other than the edge's own link or one of its ends.
    """
    if not len(numbers := _tested(problem, kept)):
        return merge_evidence([])
    _, src, dst, weight = problem.edges
    firsts, seconds = src[numbers].view(np.uint32), dst[numbers].view(np.uint32)
    budgets = weight[numbers] * (problem.spec.stretch * (1 + TOLERANCE))
    task = partial(_outages, subgraph(problem.graph, kept), single_failures(problem.spec))
    parts = spread_by_source(run, "verify", task, firsts, seconds, budgets)
    after, tails, heads = map(np.concatenate, zip(*parts, strict=True))

    shown = np.flatnonzero(after > budgets)
    if not len(shown) and (shown := np.flatnonzero((tails >= 0) & (budgets > 0))).size:
        shown = shown[[np.argmax(after[shown] / budgets[shown])]]
    failures = Counter(zip(tails[shown].tolist(), heads[shown].tolist(), strict=True))
    measured = []
    for (a, b), _ in failures.most_common(_MOST_FAILURES):
        harmed = shown[(tails[shown] == a) & (heads[shown] == b)]
        measured.append(_measure(problem, kept, firsts[harmed], seconds[harmed], a, b))
    return merge_evidence(measured)


def _tested(problem: Problem, kept: Flags) -> Ints:
    """Every dropped edge, or those of some sources."""
    n, dropped = problem.edges.n, np.flatnonzero(~kept)
    share = _EDGES_PER_PAIR * quota(problem) / max(len(dropped), 1)
    if problem.spec.sampling.all_pairs or share >= 1 or is_small(problem):
        return dropped
    is_tested = np.zeros(n, np.bool_)
    is_tested[some(seeded(problem), n, int(share * n) + 1)] = True
    return dropped[is_tested[problem.edges.src[dropped]]]


def _outages(
    spanner: Graph, failing: int, firsts: Indices, seconds: Indices, budgets: Floats
) -> tuple[Floats, Ints, Ints]:
    return worst_outages(spanner, failing, firsts, seconds, budgets, True)


def _measure(
    problem: Problem, kept: Flags, firsts: Indices, seconds: Indices, a: int, b: int
) -> Evidence:
    """The pairs in both graphs without the link between a and b, or without a if that is b."""
    _, src, dst, _ = problem.edges
    number = problem.vertex_data["number"]  # the two halves of a zone have the same
    at_a, at_b = ((number[src] == number[end]) | (number[dst] == number[end]) for end in (a, b))
    full, spanner = (subgraph(problem.graph, edges & ~(at_a & at_b)) for edges in (True, kept))
    tally = new_tally(counts_hops=False)
    measure_pairs(full, spanner, problem.spec.stretch, 1, firsts, seconds, tally)
    return Evidence.of(tally).after_failure(tuple(sorted({a, b}))).renamed(number.item)
