"""The audit of one-way distances between all pairs.

They keep the stretch exactly if each dropped edge has a detour within it, since a path can be
replaced edge by edge.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from spanner_lib.audit.evidence import Evidence
from spanner_lib.audit.measuring import (
    PER_SOURCE,
    Plan,
    ends_and_uniform,
    every_pair,
    is_small,
    measure,
    quota,
    seeded,
    some,
)
from spanner_lib.core.measuring.pairs import lack_detours
from spanner_lib.core.search.graph import Flags, Graph, Ints, components, subgraph
from spanner_lib.core.tolerance import TOLERANCE
from spanner_lib.engines.run import Run
from spanner_lib.problem.model import Problem
from spanner_lib.problem.searching import spread_by_source

_TESTS_PER_PAIR = 20  # testing so many edges for a detour costs about what measuring a pair does


def audit_one_way(run: Run, problem: Problem, kept: Flags) -> Evidence:
    """Every pair of a small graph. Otherwise the ends of dropped edges, and uniform pairs.

    A proof tests every dropped edge for a detour, as does a sample that can afford to. Any other
    sample tests those whose ends might be parted. The edges that fail are measured.
    """
    edges, n, pairs = problem.edges, problem.edges.n, quota(problem)
    spanner, random = subgraph(problem.graph, kept), seeded(problem)
    if is_small(problem) or n * (n - 1) <= pairs:
        return measure(run, problem, spanner, every_pair(problem))
    tested = dropped = np.flatnonzero(~kept)
    if not (problem.spec.sampling.all_pairs or len(dropped) <= _TESTS_PER_PAIR * pairs):
        labels = components(edges, kept)
        tested = dropped if labels.any() else dropped[:0]
        tested = tested[labels[edges.src[tested]] != labels[edges.dst[tested]]]
    failed = _without_detour(run, problem, spanner, tested)
    is_tail, per_tail = np.zeros(n, np.bool_), min(PER_SOURCE, len(dropped) / n + 1)
    is_tail[some(random, n, math.ceil(pairs / 2 / per_tail))] = True
    chosen = some(random, dropped[is_tail[edges.src[dropped]]], math.ceil(pairs / 2))
    ends = ends_and_uniform(edges, np.append(chosen, failed), max(1, pairs - len(chosen)), random)
    return measure(run, problem, spanner, Plan(*ends))


def _without_detour(run: Run, problem: Problem, spanner: Graph, numbers: Ints) -> Ints:
    if not len(numbers):
        return numbers
    _, src, dst, weight = problem.edges
    limits = weight[numbers] * (problem.spec.stretch * (1 + TOLERANCE))
    ends = src[numbers].view(np.uint32), dst[numbers].view(np.uint32)
    parts = spread_by_source(run, "verify", partial(lack_detours, spanner), *ends, limits)
    return numbers[np.concatenate(parts)]
