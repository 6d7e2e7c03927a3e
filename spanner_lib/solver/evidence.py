"""What a verification has measured, in a form that adds up over batches and components."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from spanner_lib.core.thinning.stretch import HISTOGRAM_BINS, Tally


class Worst(NamedTuple):
    stretch: float
    pair: tuple[Any, Any]
    graph_roundtrip: float
    spanner_roundtrip: float
    failure: tuple[Any, ...] = ()  # the vertex that had failed, or the two ends of the link
    limit: float | None = None  # the trip's own, in place of the stretch


class Hops(NamedTuple):
    """The edges on the measured pairs' routes in the spanner. A roundtrip is two routes."""

    routes: int = 0
    total: int = 0
    most: int = 0


class Evidence(NamedTuple):
    histogram: tuple[int, ...]  # equal bins from 1 to the bound, then the pairs above it
    stretch_sum: float
    worst: Worst | None
    hops: Hops = Hops()

    @classmethod
    def of(cls, tally: Tally) -> Evidence:
        total, largest, before, after = tally.totals.tolist()
        first, second = tally.worst_pair.tolist()
        worst = Worst(largest, (first, second), before, after) if largest else None
        return cls(tuple(tally.histogram.tolist()), total, worst, Hops(*tally.hops.tolist()))

    def renamed(self, name_of: Callable[[Any], Any]) -> Evidence:
        """The same, with other names for the vertices. The names must keep their order."""
        if self.worst is None:
            return self
        first, second = map(name_of, self.worst.pair)
        failure = tuple(map(name_of, self.worst.failure))
        return self._replace(worst=self.worst._replace(pair=(first, second), failure=failure))


def merge_evidence(found: Iterable[Evidence]) -> Evidence:
    parts = list(found)
    bins = zip([0] * (HISTOGRAM_BINS + 1), *(part.histogram for part in parts), strict=True)
    candidates = [part.worst for part in parts if part.worst is not None]
    routes, totals, longest = zip(Hops(), *(part.hops for part in parts), strict=True)
    return Evidence(
        tuple(map(sum, bins)),
        math.fsum(part.stretch_sum for part in parts),
        min(candidates, key=lambda worst: (-worst.stretch, worst.pair), default=None),
        Hops(sum(routes), sum(totals), max(longest)),
    )
