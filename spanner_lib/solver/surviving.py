"""The guarantee that each one-way distance keeps its stretch after any one failure too.

That holds exactly if each dropped edge has a detour within the stretch whatever fails, other than
its own link or one of its ends.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np

from spanner_lib.core.search.graph import Flags, Floats, Graph, Ints, subgraph
from spanner_lib.core.thinning.outages import worst_outages
from spanner_lib.core.thinning.pairs import Pairs
from spanner_lib.core.thinning.stretch import TOLERANCE, measure_pairs, new_tally
from spanner_lib.options import Sampling
from spanner_lib.solver import audit
from spanner_lib.solver.evidence import Evidence, merge_evidence
from spanner_lib.solver.greedy import edge_pairs
from spanner_lib.solver.mending import spread_runs
from spanner_lib.solver.one_way import OneWay
from spanner_lib.solver.problem import Problem
from spanner_lib.solver.run import Run

_EDGES_PER_PAIR = 10  # a sample tests so many dropped edges for each pair of its quota
_MOST_FAILURES = 8  # under which the pairs over budget are measured


@dataclass(frozen=True)
class Surviving(OneWay):
    def audit(self, run: Run, problem: Problem, kept: Flags, sampling: Sampling) -> Evidence:
        """The result as it is, and then the dropped edges that fare worst after a failure."""
        intact = super().audit(run, problem, kept, sampling)
        if intact.histogram[-1]:
            return intact
        numbers = self._tested(problem, kept, sampling)
        pairs = edge_pairs(problem.edges, numbers, self.stretch * (1 + TOLERANCE))
        if not len(numbers):
            return intact
        task = partial(_outages, subgraph(problem.graph, kept), problem.failing)
        parts = spread_runs(run, "verify", task, pairs)
        after, tails, heads = map(np.concatenate, zip(*parts, strict=True))

        shown = np.flatnonzero(after > pairs.budgets)
        if not len(shown) and (shown := np.flatnonzero((tails >= 0) & (pairs.budgets > 0))).size:
            shown = shown[[np.argmax(after[shown] / pairs.budgets[shown])]]
        failures = Counter(zip(tails[shown].tolist(), heads[shown].tolist(), strict=True))
        measured = [intact]
        for (a, b), _ in failures.most_common(_MOST_FAILURES):
            harmed = shown[(tails[shown] == a) & (heads[shown] == b)]
            measured.append(_measure(problem, kept, pairs.take(harmed), a, b))
        return merge_evidence(measured)

    def _tested(self, problem: Problem, kept: Flags, sampling: Sampling) -> Ints:
        """Every dropped edge, or those of some sources."""
        n, dropped = problem.edges.n, np.flatnonzero(~kept)
        share = _EDGES_PER_PAIR * audit.quota(problem, sampling) / max(len(dropped), 1)
        if sampling.all_pairs or share >= 1 or audit.is_small(problem):
            return dropped
        is_tested = np.zeros(n, np.bool_)
        is_tested[audit.some(np.random.default_rng([sampling.seed, n]), n, int(share * n) + 1)] = 1
        return dropped[is_tested[problem.edges.src[dropped]]]


def _outages(spanner: Graph, failing: int, pairs: Pairs) -> tuple[Floats, Ints, Ints]:
    return worst_outages(spanner, failing, pairs, True)


def _measure(problem: Problem, kept: Flags, pairs: Pairs, a: int, b: int) -> Evidence:
    """The pairs in both graphs without the link between a and b, or without a if that is b."""
    _, src, dst, _ = problem.edges
    number = problem.vertex_data["number"]  # the two halves of a zone have the same
    at_a, at_b = ((number[src] == number[end]) | (number[dst] == number[end]) for end in (a, b))
    full, spanner = (subgraph(problem.graph, edges & ~(at_a & at_b)) for edges in (True, kept))
    tally = new_tally(counts_hops=False)
    measure_pairs(full, spanner, problem.guarantee.stretch, 1, pairs.firsts, pairs.seconds, tally)
    evidence = Evidence.of(tally)
    assert evidence.worst is not None
    evidence = evidence._replace(worst=evidence.worst._replace(failure=tuple(sorted({a, b}))))
    return evidence.renamed(lambda vertex: int(number[vertex]))
