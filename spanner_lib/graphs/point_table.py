"""A list of places as a table of all their pairs, whose rows are computed when a pass asks."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from spanner_lib.core.search.graph import Edges, Flags, Ints
from spanner_lib.engines.base import Result
from spanner_lib.engines.run import Run
from spanner_lib.problem import shards
from spanner_lib.problem.shards import no_edges
from spanner_lib.problem.sites import Sites
from spanner_lib.solver.unlisted.known_rows import KnownRows


class PointTable:
    def __init__(self, run: Run, sites: Sites) -> None:
        self._run, self._sites, self.shards = run, sites, self
        self.required = no_edges(len(sites.site))

    def reduce(
        self,
        label: str,
        task: Callable[[Edges], Result],
        combine: Callable[[Iterable[Result]], Result],
        sources: Flags,
    ) -> Result:
        on_batch = partial(_on_rows_of, self._sites, task, combine)
        return combine(self._run.spread(label, on_batch, np.flatnonzero(sources)))

    def fetch(self, pairs: Edges) -> KnownRows:
        lengths = self._sites.between(pairs.src, pairs.dst)
        return KnownRows(pairs._replace(weight=lengths), lengths)

    def cheap_rows(self) -> Edges:
        return self.required  # none, since a link costs its length

    def digest_of_costs(self) -> int:
        return 0


def _on_rows_of(
    sites: Sites,
    task: Callable[[Edges], Result],
    combine: Callable[[Iterable[Result]], Result],
    sources: Ints,
) -> Result:
    n = len(sites.site)

    def shard(some: Ints) -> Edges:
        src, dst = (
            np.repeat(some.astype(np.int32), n),
            np.tile(np.arange(n, dtype=np.int32), len(some)),
        )
        return Edges(n, src, dst, sites.between(src, dst))

    size = max(shards.SHARD_ROWS // n, 1)
    return combine(
        task(shard(sources[first : first + size])) for first in range(0, len(sources), size)
    )
