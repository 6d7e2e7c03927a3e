"""The vertices near a source by roundtrip, such that each pair belongs to one of its two ends."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import inlined, routine
from spanner_lib.core.search.balls import find_ball, find_nearest
from spanner_lib.core.search.dijkstra import Search
from spanner_lib.core.search.graph import Floats, Graph, Indices


class Vicinity(NamedTuple):
    """The pairs that a source answers for.

    Its ``nearest`` vertices by roundtrip or, if that is 0, the vertices within its ``horizon``
    that have a lower ``rank``.
    """

    nearest: int
    horizon: Floats
    rank: Indices

    @property
    def sources(self) -> Indices:
        """Those who may have a pair within their horizon."""
        return np.flatnonzero(self.horizon).astype(np.uint32)

    @staticmethod
    def near(count: int) -> Vicinity:
        return Vicinity(count, np.empty(0), np.empty(0, np.uint32))

    @staticmethod
    def all_pairs(n: int) -> Vicinity:
        return Vicinity(0, np.full(n, np.inf), np.arange(n, dtype=np.uint32))


@inlined
def answers_for(vicinity: Vicinity, source: int, vertex: int) -> bool:
    return vertex != source if vicinity.nearest else vicinity.rank[vertex] < vicinity.rank[source]


@routine
def gather(full: Graph, search: Search, vicinity: Vicinity, source: int) -> int:
    """Put the source's partners in ``search.members``, and count them."""
    if vicinity.nearest:
        find_nearest(full, search, source, vicinity.nearest)
        size = vicinity.nearest
    else:
        size = find_ball(full, search, source, vicinity.horizon[source])
    count = 0
    for i in range(size):
        vertex = search.members[i]
        search.members[count], search.roundtrip[count] = vertex, search.roundtrip[i]
        count += answers_for(vicinity, source, vertex)
    return count
