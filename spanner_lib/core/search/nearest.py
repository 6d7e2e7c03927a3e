"""Each source's nearest vertices by roundtrip: by balls, or by tables where those cost less."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import kernel
from spanner_lib.core.jit_types import Matrix
from spanner_lib.core.search.balls import nearest_by_balls, select_least
from spanner_lib.core.search.graph import Floats, Graph, Indices
from spanner_lib.core.search.tables import Sweeper, nearest_in, table_work

LEAST_SWEPT = 64  # vertices; a smaller graph is searched in no time either way
NEIGHBORS = 12  # so many nearest vertices are the ones that thinning looks at first
_PROBES = 8
_CELLS_AT_ONCE = 1 << 17


def probes(n: int) -> Indices:
    """A few vertices, whose searches show what all of them would cost."""
    return np.random.default_rng(n).choice(n, min(n, _PROBES), replace=False).astype(np.uint32)


class Neighbors(NamedTuple):
    """For each of some sources, a row of its nearest vertices with itself, and their roundtrips."""

    members: Indices
    lengths: Floats

    def nearest(self, count: int) -> Neighbors:
        members, lengths = self.members.copy(), self.lengths.copy()
        _select_in_rows(members, lengths, count)
        return Neighbors(members[:, :count].copy(), lengths[:, :count].copy())

    def pairs(self) -> tuple[Indices, Indices, Floats]:
        """Each vertex with the others in its row, if every vertex is a source."""
        sources = np.arange(len(self.members), dtype=np.uint32)
        is_other = self.members != sources[:, None]
        return (
            np.repeat(sources, is_other.sum(axis=1)),
            self.members[is_other],
            self.lengths[is_other],
        )


class Nearest(NamedTuple):
    """Both ways of searching give the same vertices. The graph is strongly connected."""

    graph: Graph
    size: int
    sweeper: Sweeper | None

    @staticmethod
    def cheapest(graph: Graph, hop: float, size: int) -> Nearest:
        n = len(graph.forward.start)
        is_wide = n >= LEAST_SWEPT and (
            nearest_by_balls(graph, size, probes(n))[2] > _PROBES * table_work(graph, hop)
        )
        return Nearest(graph, size, Sweeper.of(graph, hop) if is_wide else None)

    def groups(self, sources: Indices) -> Iterator[tuple[Indices, Indices, Floats]]:
        """Some sources at a time, with a row for each of vertices, and one of their roundtrips."""
        if self.sweeper is not None:
            for group in self.sweeper.groups(sources):
                yield group, *nearest_in(self.sweeper.table(group), len(group), self.size)
            return
        rows = max(_CELLS_AT_ONCE, 4 * len(self.graph.forward.start)) // self.size
        for first in range(0, len(sources), rows):
            group = sources[first : first + rows]
            yield group, *nearest_by_balls(self.graph, self.size, group)[:2]

    def neighbors(self, sources: Indices) -> Neighbors:
        _, members, lengths = map(np.concatenate, zip(*self.groups(sources), strict=True))
        return Neighbors(members, lengths)


@kernel
def _select_in_rows(members: Matrix[Indices], lengths: Matrix[Floats], count: int) -> None:
    for row in range(len(members)):
        select_least(lengths[row], members[row], count)
