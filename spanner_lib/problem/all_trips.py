"""Lists the trips between all pairs, for the work that no few of them can stand for."""

from __future__ import annotations

import numpy as np

from spanner_lib.engines.memory import bytes_needed
from spanner_lib.engines.run import Run
from spanner_lib.errors import InputError
from spanner_lib.problem.model import Problem
from spanner_lib.problem.trips import Trips
from spanner_lib.spec.resolving import MOST_LISTED

_BYTES_PER_TRIP = 250


def listed_trips(run: Run, problem: Problem, cause: str) -> Trips:
    """The chosen trips, or else all. A refusal blames ``cause``."""
    if problem.trips is not None:
        return problem.trips
    sizes = np.bincount(problem.component_labels[np.unique(problem.owner)])
    lists, fix = f"{cause} lists every trip", "Choose the trips that matter with --between"
    if (n := int(sizes.max())) > MOST_LISTED:
        raise InputError(
            f"{lists}, so it takes at most {MOST_LISTED:,} connected vertices, and there are "
            f"{n:,}. {fix}."
        )
    needed = bytes_needed(n, len(problem.edges.src)) + _BYTES_PER_TRIP * int(sizes @ sizes)
    if needed > run.memory.driver:
        raise InputError(
            f"{lists}, which for {n:,} vertices needs about {needed / 2**30:.2f} GiB of memory, "
            f"but the driver has {run.memory.driver / 2**30:.2f} GiB. {fix}, or raise --max-memory."
        )
    return problem.every_trip()
