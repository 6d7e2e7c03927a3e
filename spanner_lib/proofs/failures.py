"""The trips that a failure takes over budget, found without a whole search for each failure."""

from __future__ import annotations

from functools import partial

import numpy as np

from spanner_lib.core.search.failures import FailureSets, Harm, harmed_trips
from spanner_lib.core.search.graph import Floats, Graph, Indices, Ints
from spanner_lib.engines.run import Run
from spanner_lib.problem.searching import spread_by_source
from spanner_lib.problem.trips import Trips


def find_harm(
    run: Run,
    graphs: tuple[Graph, Graph],
    sets: FailureSets,
    trips: Trips,
    stretch: float,
    slack: float,
) -> Harm:
    """As ``harmed_trips``, in the full graph and the spanner."""
    if not len(trips.firsts):
        return Harm(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), np.empty(0))
    task = partial(_harm, graphs, sets, stretch, slack)
    parts = spread_by_source(run, "failures", task, *trips[:3], np.arange(len(trips.firsts)))
    return Harm(*map(np.concatenate, zip(*parts, strict=True)))


def _harm(
    graphs: tuple[Graph, Graph],
    sets: FailureSets,
    stretch: float,
    slack: float,
    firsts: Indices,
    seconds: Indices,
    limits: Floats,
    numbers: Ints,
) -> Harm:
    harm = harmed_trips(*graphs, sets, firsts, seconds, limits, stretch, slack)
    return harm._replace(trip=numbers[harm.trip])
