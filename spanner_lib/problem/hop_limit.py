"""Searches within a limit on hops, spread over an engine."""

from __future__ import annotations

from functools import partial

import numpy as np

from spanner_lib.core.search.graph import Floats, Graph, Indices, Labels
from spanner_lib.core.search.limited_trips import lengths_within
from spanner_lib.engines.run import Run
from spanner_lib.problem.model import Problem
from spanner_lib.problem.searching import spread_by_source


def hop_limit(problem: Problem) -> int:
    """No route needs more edges than the graph has vertices."""
    return min(problem.spec.distance.max_hops, problem.edges.n)


def limited_lengths(
    run: Run, graph: Graph, hops: int, firsts: Indices, seconds: Indices
) -> tuple[Floats, Labels]:
    """As ``lengths_within``."""
    if not len(firsts):
        return np.empty(0), np.empty(0, np.int32)
    parts = spread_by_source(run, "hops", partial(lengths_within, graph, hops), firsts, seconds)
    lengths, counts = map(np.concatenate, zip(*parts, strict=True))
    return lengths, counts
