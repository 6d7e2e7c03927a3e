"""The audit of a result after each failure."""

from __future__ import annotations

from collections import Counter
from functools import partial

import numpy as np

from spanner_lib.audit.evidence import Evidence, evidence_of_trips, merge_evidence
from spanner_lib.audit.measuring import is_quick, is_small, quota, seeded, some
from spanner_lib.core.measuring.pairs import measure_pairs
from spanner_lib.core.measuring.tally import new_tally
from spanner_lib.core.search.failures import NO_FAILURE, worst_group_outages
from spanner_lib.core.search.graph import Flags, Floats, Graph, Indices, Ints, subgraph
from spanner_lib.core.search.limited_trips import lengths_within
from spanner_lib.core.search.outages import worst_outages
from spanner_lib.core.search.targets import distances_between
from spanner_lib.core.tolerance import TOLERANCE
from spanner_lib.engines.run import Run
from spanner_lib.problem.failures import failure_sets, groups_of, single_failures, what_failed
from spanner_lib.problem.model import Problem
from spanner_lib.problem.searching import spread_by_source
from spanner_lib.problem.shards import take_edges

_EDGES_PER_PAIR = 10  # a sample tests so many dropped edges for each pair of its quota
_MOST_FAILURES = 8  # under which the pairs over budget are measured


def audit_each_failure(problem: Problem, kept: Flags, hops: int = 0) -> Evidence:
    """By the definition, if that is quick: the first failure that takes some trip over budget.

    A failure of no kept edge only lengthens the trips in the input, so it is passed over.
    """
    sets, number = failure_sets(problem), problem.vertex_data["number"]
    failures = np.setdiff1d(sets.of_edge[kept], NO_FAILURE)
    if not is_quick(problem, min(int(np.count_nonzero(kept)), len(failures))):
        return merge_evidence([])
    firsts, seconds, limits, *_ = problem.trips or problem.every_trip()

    def lengths(edges: Flags) -> Floats:
        graph = subgraph(problem.graph, edges)
        if hops:
            return lengths_within(graph, hops, firsts, seconds)[0]
        return distances_between(graph.forward, firsts, seconds)

    for failure in failures.tolist():
        works = (sets.of_edge != failure).all(axis=1)
        before, after = lengths(works), lengths(works & kept)
        own = np.maximum(limits, before)  # NaN stays NaN
        budgets = np.where(np.isnan(limits), problem.spec.stretch * before, own)
        if (over := np.flatnonzero(after > budgets * (1 + TOLERANCE))).size:
            figures = firsts[over], seconds[over], before[over], after[over], own[over]
            found = evidence_of_trips(problem.spec.stretch, *figures)
            found = with_hops_needed(problem, works & kept, found) if hops else found
            return found.after_failure(*what_failed(problem, sets, failure)).renamed(number.item)
    return merge_evidence([])


def audit_edges_after_failures(run: Run, problem: Problem, kept: Flags) -> Evidence:
    """The dropped edges that fare worst after a failure.

    All pairs keep their stretch exactly if each dropped edge has a detour within it whatever fails,
    other than something that takes out the edge itself.
    """
    if not len(numbers := _tested(problem, kept)):
        return merge_evidence([])
    _, src, dst, weight = problem.edges
    firsts, seconds = src[numbers].view(np.uint32), dst[numbers].view(np.uint32)
    budgets = weight[numbers] * (problem.spec.stretch * (1 + TOLERANCE))
    spanner, groups, measured = subgraph(problem.graph, kept), groups_of(problem), []
    if problem.spec.failures.each:
        task = partial(_outages, spanner, single_failures(problem.spec))
        parts = spread_by_source(run, "verify", task, firsts, seconds, budgets)
        after, tails, heads = map(np.concatenate, zip(*parts, strict=True))
        number = problem.vertex_data["number"]  # a non-relay and its entrance have the same
        for harmed in _by_failure(after, budgets, tails * problem.edges.n + heads):
            a, b = int(tails[harmed[0]]), int(heads[harmed[0]])
            at_a, at_b = ((number[src] == number[v]) | (number[dst] == number[v]) for v in (a, b))
            found = _measure(problem, ~(at_a & at_b), kept, firsts[harmed], seconds[harmed])
            measured.append(found.after_failure(tuple(sorted({a, b}))))
    if groups.size:
        columns = firsts, seconds, budgets, groups.of_edge[numbers]
        found_in = partial(worst_group_outages, spanner, groups)
        by_part = spread_by_source(run, "verify", found_in, *columns)
        after, failed = map(np.concatenate, zip(*by_part, strict=True))
        for harmed in _by_failure(after, budgets, failed):
            works = (groups.of_edge != (group := int(failed[harmed[0]]))).all(axis=1)
            found = _measure(problem, works, kept, firsts[harmed], seconds[harmed])
            measured.append(found.after_failure((), group))
    return merge_evidence(measured).renamed(problem.vertex_data["number"].item)


def _by_failure(after: Floats, budgets: Floats, failed: Ints) -> list[Ints]:
    """The pairs over budget, for the commonest failures. If there is none, the nearest to it."""
    shown = np.flatnonzero((after > budgets) & (failed >= 0))
    if not len(shown) and (shown := np.flatnonzero((failed >= 0) & (budgets > 0))).size:
        shown = shown[[np.argmax(after[shown] / budgets[shown])]]
    commonest = Counter(failed[shown].tolist()).most_common(_MOST_FAILURES)
    return [shown[failed[shown] == failure] for failure, _ in commonest]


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
    problem: Problem, works: Flags, kept: Flags, firsts: Indices, seconds: Indices
) -> Evidence:
    """The pairs in both graphs, on the edges that work."""
    full, spanner = (subgraph(problem.graph, edges) for edges in (works, works & kept))
    tally = new_tally(counts_hops=False)
    measure_pairs(full, spanner, problem.spec.stretch, 1, firsts, seconds, tally)
    return Evidence.of(tally)


def with_hops_needed(problem: Problem, kept: Flags, found: Evidence) -> Evidence:
    """With the fewest kept edges that bring the worst trip within its budget, if any do."""
    worst = found.worst
    assert worst is not None
    n, src, dst, weight = take_edges(problem.edges, kept)
    budget = problem.spec.stretch * worst.graph_roundtrip if worst.limit is None else worst.limit
    lengths = np.where(np.arange(n) == worst.pair[0], 0.0, np.inf)
    for hops in range(1, n):
        before = lengths.copy()
        np.minimum.at(lengths, dst, before[src] + weight)
        if lengths[worst.pair[1]] <= budget * (1 + TOLERANCE):
            return found._replace(worst=worst._replace(hops_needed=hops))
        if np.array_equal(lengths, before):
            break
    return found
