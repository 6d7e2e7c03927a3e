"""The girth of an edge is the length of the shortest cycle through it."""

from __future__ import annotations

from functools import partial

import numpy as np

from spanner_lib.core.paper.girth import find_girths, swept_girths
from spanner_lib.core.search.graph import Floats, everyone
from spanner_lib.core.search.tables import Sweeper
from spanner_lib.engines.run import Run
from spanner_lib.problem.model import Problem


def girths(run: Run, problem: Problem, limit: float, sweeper: Sweeper | None = None) -> Floats:
    """Each edge's girth, or infinity where that is above the limit."""
    edges, graph = problem.edges, problem.graph

    def compute() -> Floats:
        girth = np.where(edges.src == edges.dst, edges.weight, np.inf)
        task = partial(find_girths, graph, limit)
        if sweeper is not None and not sweeper.hop:
            task = partial(swept_girths, sweeper, limit)
        for numbers, values in run.spread("girth", task, everyone(graph)):
            girth[numbers] = values
        return girth

    with run.timed("girth"):
        return run.saved("girth", compute)
