"""The radius R(u): the roundtrip distance from u to its ⌈n^(1-1/k)⌉-th nearest vertex."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import kernel, routine
from spanner_lib.core.search.balls import find_nearest
from spanner_lib.core.search.dijkstra import Search, new_search
from spanner_lib.core.search.graph import Flags, Floats, Graph, Indices, Ints
from spanner_lib.core.search.hops import WIDTH, new_sweep, sweep_from, swept_nearest


class Balls(NamedTuple):
    radius: Floats  # of each source
    shortest_cycle: Floats  # through each source
    members: Indices  # a row for each wanted source


def find_radii(graph: Graph, hop: float, ball_size: int, wanted: Flags, sources: Indices) -> Balls:
    """``hop`` is the graph's ``hop_weight``."""
    rows = np.where(wanted[sources], np.cumsum(wanted[sources]) - 1, -1)
    members = np.empty((np.count_nonzero(rows >= 0), ball_size), np.uint32)
    balls = Balls(np.zeros(len(sources)), np.full(len(sources), np.inf), members)
    if hop:
        _by_sweeps(graph, hop, sources, rows, balls)
    else:
        _by_balls(graph, sources, rows, balls)
    return balls


@kernel
def _by_balls(graph: Graph, sources: Indices, rows: Ints, balls: Balls) -> None:
    search = new_search(len(graph.forward.start))
    for i, source in enumerate(sources):
        find_nearest(graph, search, source, balls.members.shape[1])
        _note(search, source, i, rows[i], balls)


@kernel
def _by_sweeps(graph: Graph, hop: float, sources: Indices, rows: Ints, balls: Balls) -> None:
    search, sweep = new_search(len(graph.forward.start)), new_sweep(len(graph.forward.start))
    for i, source in enumerate(sources):
        if i % WIDTH == 0:
            sweep_from(graph, sweep, sources[i : i + WIDTH])
        swept_nearest(sweep, i % WIDTH, hop, search, balls.members.shape[1])
        _note(search, source, i, rows[i], balls)


@routine
def _note(search: Search, source: int, index: int, row: int, balls: Balls) -> None:
    for i in range(balls.members.shape[1]):
        balls.radius[index] = max(balls.radius[index], search.roundtrip[i])
        if search.members[i] != source:
            balls.shortest_cycle[index] = min(balls.shortest_cycle[index], search.roundtrip[i])
        if row >= 0:
            balls.members[row, i] = search.members[i]
