"""Searches within a limit on hops, spread over an engine, and how many trips they can take."""

from __future__ import annotations

from functools import partial

import numpy as np

from spanner_lib.core.search.graph import Floats, Graph, Indices, Labels
from spanner_lib.core.search.limited_trips import lengths_within
from spanner_lib.engines.memory import bytes_needed
from spanner_lib.engines.run import Run
from spanner_lib.errors import InputError
from spanner_lib.problem.model import Problem
from spanner_lib.problem.searching import spread_by_source
from spanner_lib.problem.trips import Trips
from spanner_lib.spec.resolving import MOST_LISTED

_BYTES_PER_TRIP = 250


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


def all_trips(run: Run, problem: Problem) -> Trips:
    """With a limit on hops, detours for single edges prove nothing, so every trip is listed."""
    sizes = np.bincount(problem.component_labels[np.unique(problem.owner)])
    lists, fix = "--max-hops lists every trip", "Choose the trips that matter with --between"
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
