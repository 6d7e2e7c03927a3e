"""The shortest routes from one vertex, in a table that stays where it is."""

from __future__ import annotations

from functools import partial

import numpy as np

from spanner_lib.core.search.dijkstra import distances_from
from spanner_lib.core.search.graph import Edges, Flags, Floats, build_graph
from spanner_lib.problem.shards import Shards, merge_edges, no_edges, take_edges


def tree_of_rows(table: Shards, n: int, root: int, no_relay: Flags | None) -> Edges:
    """Rows that include those routes. Each pass asks the vertices that have just come nearer."""
    may_leave = np.ones(n, np.bool_) if no_relay is None else ~no_relay
    may_leave[root] = True
    known, before = no_edges(n), np.full(n, np.inf)
    while True:
        distances = distances_from(build_graph(known).forward, root)
        if not (asked := may_leave & (distances < before)).any():
            return known
        task = partial(_shortcuts, distances, asked)
        found = table.reduce("finding routes", task, partial(merge_edges, n), asked)
        known, before = merge_edges(n, [known, _shortcuts(distances, asked, found)]), distances


def _shortcuts(distances: Floats, asked: Flags, rows: Edges) -> Edges:
    """For each vertex, the row from an asked one that brings it nearest, if any does."""
    lengths = np.where(asked[rows.src], distances[rows.src] + rows.weight, np.inf)
    better = np.flatnonzero(lengths < distances[rows.dst])
    better = better[np.lexsort((rows.src[better], lengths[better], rows.dst[better]))]
    return take_edges(rows, better[np.diff(rows.dst[better], prepend=-1) > 0])
