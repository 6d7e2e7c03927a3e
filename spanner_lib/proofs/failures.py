"""The trips that a failure takes over budget, found without a whole search for each failure."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from spanner_lib.core.search.failures import FailureSets, Harm, harmed_trips
from spanner_lib.core.search.graph import Floats, Graph, Indices, Ints
from spanner_lib.core.search.limited_trips import harmed_within
from spanner_lib.engines.run import Run
from spanner_lib.problem.failures import failures_of_vertices
from spanner_lib.problem.hop_limit import hop_limit
from spanner_lib.problem.model import Problem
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


def find_harm_within_hops(
    run: Run,
    problem: Problem,
    spanner: Graph,
    sets: FailureSets,
    trips: Trips,
    stretch: float,
    slack: float,
) -> Harm:
    """As ``harmed_within``. The trips know their shortest lengths within the limit."""
    failures = sets, failures_of_vertices(problem, sets)
    rule = hop_limit(problem), stretch, slack
    task = partial(_harm_within, (problem.graph, spanner, *failures, *rule))
    columns = *trips[:4], np.arange(len(trips.firsts))
    parts = spread_by_source(run, "failures", task, *columns) if len(trips.firsts) else []
    trip, failure, before, after = np.concatenate([np.empty((0, 4)), *parts]).T
    return Harm(trip.astype(np.int64), failure.astype(np.int64), before.copy(), after.copy())


def _harm_within(fixed: tuple[Any, ...], *columns: Any) -> Floats:
    rows = harmed_within(*fixed, *columns[:-1]).reshape(-1, 4)
    rows[:, 0] += columns[-1][0]
    return rows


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
