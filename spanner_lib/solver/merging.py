"""Merges the vertices of each cycle of length 0, which have the same roundtrips."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spanner_lib.core.paper.contraction import merge_zero_cycles
from spanner_lib.core.search.graph import Flags, Labels
from spanner_lib.problem.model import Problem


class Reduced(NamedTuple):
    """A problem in which some vertices are merged. Its edges keep their numbers."""

    problem: Problem
    classes: Labels  # what each vertex has become
    joining: Flags  # the edges that a result needs for the merging to be sound

    @staticmethod
    def unchanged(problem: Problem) -> Reduced:
        n, m = problem.edges.n, len(problem.edges.src)
        return Reduced(problem, np.arange(n, dtype=np.int32), np.zeros(m, np.bool_))

    @staticmethod
    def of(problem: Problem) -> Reduced:
        """The edges that join a cycle are chosen without regard to any price."""
        if problem.spec.distance.one_way or problem.spec.is_priced:
            return Reduced.unchanged(problem)
        edges, classes, joining = merge_zero_cycles(problem.edges)
        merged = problem if edges.n == problem.edges.n else replace(problem, edges=edges)
        return Reduced(merged, classes, joining)
