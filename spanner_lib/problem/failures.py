"""A problem's failures, as the sets of edges that they take out.

The groups are numbered first. Then come the links, each by its lower edge, and then the vertices.
"""

from __future__ import annotations

import numpy as np

from spanner_lib.core.search.failures import LINKS, NO_FAILURE, NOTHING, VERTICES, FailureSets
from spanner_lib.core.search.graph import Labels
from spanner_lib.problem.model import Problem
from spanner_lib.spec.model import Spec

NO_SETS = FailureSets(np.empty((0, 0), np.int32), 0, 0)


def single_failures(spec: Spec) -> int:
    """What may fail alone, for the kernels that serve all pairs and need no list of the sets."""
    return {None: NOTHING, "link": LINKS, "vertex": VERTICES}[spec.failures.each]


def groups_of_edges(src: Labels, dst: Labels, by_vertex: Labels) -> Labels:
    """A row for each edge, with the groups of its ends."""
    return np.column_stack([by_vertex[src], by_vertex[dst]]).astype(np.int32)


def group_sets(of_edge: Labels) -> FailureSets:
    """From a row of groups for each edge, padded with -1."""
    size = int(of_edge.max(initial=NO_FAILURE)) + 1
    return FailureSets(np.ascontiguousarray(of_edge, np.int32), of_edge.shape[1], size)


def groups_of(problem: Problem) -> FailureSets:
    if not problem.spec.failures.together:
        return NO_SETS
    if "group" in problem.vertex_data:
        return group_sets(groups_of_edges(*problem.edges[1:3], problem.vertex_data["group"]))
    return group_sets(problem.edge_data["group"][:, None])


def failure_sets(problem: Problem) -> FailureSets:
    groups, each = groups_of(problem), problem.spec.failures.each
    if not each:
        return groups
    n, m = problem.edges.n, len(problem.edges.src)
    numbers = np.arange(m, dtype=np.int32)
    columns = [np.where(problem.reverse < 0, numbers, np.minimum(numbers, problem.reverse))]
    if each == "vertex":
        columns += [m + problem.edges.src, m + problem.heads]
    of_edge = np.column_stack([*groups.of_edge.T, *(groups.size + c for c in columns)])
    return FailureSets(of_edge.astype(np.int32), groups.groups, groups.size + m + n)


def failures_of_vertices(problem: Problem, sets: FailureSets) -> Labels:
    """A row for each vertex, with the failures that take it out."""
    of_vertex = np.full((problem.edges.n, 2), NO_FAILURE, np.int32)
    if problem.spec.failures.together and "group" in problem.vertex_data:
        of_vertex[:, 0] = problem.vertex_data["group"]
    if problem.spec.failures.each == "vertex":
        of_vertex[:, 1] = sets.size - problem.edges.n + problem.owner
    return of_vertex


def what_failed(
    problem: Problem, sets: FailureSets, failure: int
) -> tuple[tuple[int, ...], int | None]:
    """The vertex that a failure stands for or the two ends of its link; or else its group."""
    n, src, _, _ = problem.edges
    number = failure - (sets.size - len(src) - n)
    if not problem.spec.failures.each or number < 0:
        return (), failure
    if number >= len(src):
        return (number - len(src),), None
    return tuple(sorted((int(src[number]), int(problem.heads[number])))), None
