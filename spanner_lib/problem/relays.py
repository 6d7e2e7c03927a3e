"""Non-relays: vertices where a route may start or end, but which it may not pass through.

The column ``no_relay`` marks them. Splitting each in two leaves a graph with no such rule.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from spanner_lib.core.search.graph import Flags, Labels
from spanner_lib.problem.model import Problem


def split_non_relays(problem: Problem) -> Problem:
    """Give the edges into each one to a new vertex, its *entrance*. Edges keep their numbers."""
    if "no_relay" not in problem.vertex_data:
        return problem
    edges, data = problem.edges, dict(problem.vertex_data)
    entrance, marked = entrances(data["no_relay"]), np.flatnonzero(data.pop("no_relay"))
    split = edges._replace(n=edges.n + len(marked), dst=entrance[edges.dst])
    data = {name: np.append(column, column[marked]) for name, column in data.items()}
    data["owner"] = np.append(np.arange(edges.n), marked).astype(np.int32)
    trips = problem.trips and problem.trips._replace(
        seconds=entrance[problem.trips.seconds].view(np.uint32)
    )
    return replace(problem, edges=split, vertex_data=data, trips=trips)


def entrances(no_relay: Flags) -> Labels:
    """Where a route to each vertex ends, once those that are marked have been split."""
    n = len(no_relay)
    return np.where(no_relay, n + np.cumsum(no_relay) - 1, np.arange(n)).astype(np.int32)
