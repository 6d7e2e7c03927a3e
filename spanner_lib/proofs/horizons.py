"""The pairs that a proof of the stretch has to search: all but those that are far apart."""

from __future__ import annotations

from functools import partial

import numpy as np

from spanner_lib.core.search.balls import MARGIN
from spanner_lib.core.search.far_pairs import find_excess
from spanner_lib.core.search.graph import Floats, Graph, Indices, everyone, lightest_first
from spanner_lib.core.search.nearest import LEAST_SWEPT, probes
from spanner_lib.core.search.tables import table_work
from spanner_lib.core.search.vicinity import Vicinity
from spanner_lib.engines.run import Run

_ALPHA = 0.65  # of the way from 1 to T. More makes the searches smaller, and the horizons wider
_WORTHWHILE = 0.2  # of what searching all pairs costs; the balls within the horizons come on top


def _proves_locally(full: Graph, spanner: Graph, hop: float, stretch: float) -> bool:
    """Whether the searches of a few vertices stay small enough."""
    n = len(full.forward.start)
    affordable = _WORTHWHILE * (table_work(full, hop) + table_work(spanner, hop)) * len(probes(n))
    return (
        n >= LEAST_SWEPT and find_excess(full, spanner, _alpha(stretch), affordable, probes(n))[1]
    )


def proof_vicinity(run: Run, full: Graph, spanner: Graph, hop: float, stretch: float) -> Vicinity:
    """Every pair outside this vicinity is within the stretch. G is strongly connected."""
    n, alpha = len(full.forward.start), _alpha(stretch)
    if not _proves_locally(full, spanner, hop, stretch):
        return Vicinity.all_pairs(n)
    excess = np.zeros(n)
    task = partial(_excess, full, spanner, alpha)
    for vertices, values in run.spread("horizons", task, everyone(full)):
        excess[vertices] = np.maximum(excess[vertices], values)
    rank = np.empty(n, np.uint32)
    rank[lightest_first(excess)] = everyone(full)
    with np.errstate(over="ignore"):
        return Vicinity(0, 2 * excess / (stretch - alpha) * MARGIN, rank)


def _alpha(stretch: float) -> float:
    return 1 + _ALPHA * (stretch - 1)


def _excess(full: Graph, spanner: Graph, alpha: float, sources: Indices) -> tuple[Indices, Floats]:
    excess = find_excess(full, spanner, alpha, np.inf, sources)[0]
    vertices = np.flatnonzero(excess).astype(np.uint32)
    return vertices, excess[vertices]
