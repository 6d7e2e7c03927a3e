"""A problem's failures, as the sets of edges that they take out.

A link has the number of its lower edge. A vertex has its own number, after those of the edges.
"""

from __future__ import annotations

import numpy as np

from spanner_lib.core.search.failures import LINKS, NOTHING, VERTICES, FailureSets
from spanner_lib.problem.model import Problem
from spanner_lib.spec.model import Spec

NO_SETS = FailureSets(np.zeros(1, np.int64), np.empty(0, np.int32), np.empty((0, 0), np.int32))


def single_failures(spec: Spec) -> int:
    """What may fail, for the kernels that serve all pairs and need no list of the sets."""
    return {None: NOTHING, "link": LINKS, "vertex": VERTICES}[spec.failures.each]


def failure_sets(problem: Problem) -> FailureSets:
    if not problem.spec.failures:
        return NO_SETS
    n, m = problem.edges.n, len(problem.edges.src)
    numbers = np.arange(m, dtype=np.int32)
    columns = [np.where(problem.reverse < 0, numbers, np.minimum(numbers, problem.reverse))]
    if problem.spec.failures.each == "vertex":
        columns += [m + problem.edges.src, m + problem.heads]
    of_edge = np.column_stack(columns).astype(np.int32)
    start = np.append(0, np.cumsum(np.bincount(of_edge.ravel(), minlength=m + n)))
    members = np.argsort(of_edge.ravel(), kind="stable") // len(columns)
    return FailureSets(start, members.astype(np.int32), of_edge)


def failed_vertices(problem: Problem, failure: int) -> tuple[int, ...]:
    """The vertex that a failure stands for, or the two ends of its link."""
    m = len(problem.edges.src)
    if failure >= m:
        return (failure - m,)
    return tuple(sorted((int(problem.edges.src[failure]), int(problem.heads[failure]))))
