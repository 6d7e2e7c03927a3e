"""Zones: vertices where a path may start or end, but which it may not pass through."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from spanner_lib.core.search.graph import Labels
from spanner_lib.problem.model import Problem


def split_zones(problem: Problem) -> Problem:
    """Give each zone's edges in to a new vertex, with no edge out. Edges keep their numbers."""
    if "zone" not in problem.vertex_data:
        return problem
    edges, data = problem.edges, dict(problem.vertex_data)
    entrance, zones = entrances(problem), np.flatnonzero(data.pop("zone"))
    split = edges._replace(n=edges.n + len(zones), dst=entrance[edges.dst])
    data = {name: np.append(column, column[zones]) for name, column in data.items()}
    data["owner"] = np.append(np.arange(edges.n), zones).astype(np.int32)
    trips = problem.trips and problem.trips._replace(
        seconds=entrance[problem.trips.seconds].view(np.uint32)
    )
    return replace(problem, edges=split, vertex_data=data, trips=trips)


def entrances(problem: Problem) -> Labels:
    """Where a path to each vertex ends, once the zones are split."""
    n, is_zone = problem.edges.n, problem.vertex_data["zone"]
    return np.where(is_zone, n + np.cumsum(is_zone) - 1, np.arange(n)).astype(np.int32)
