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


class Score(NamedTuple):
    """What is left of the pairs that the input joins, or of the chosen trips that it can make."""

    joined: int = 0
    reachable: int = 0  # those of them that the spanner joins too
    is_exact: bool = True  # if not, these two are estimated from a uniform sample of sources
    measured: int = 0  # of the reachable ones
    stretch_sum: float = 0.0  # over all the reachable ones, at the mean of those measured
    largest: float = 0.0


class Evidence(NamedTuple):
    histogram: tuple[int, ...]  # equal bins from 1 to the bound, then the pairs above it
    stretch_sum: float
    worst: Worst | None
    hops: Hops = Hops()
    possible_trips: int = 0  # the chosen ones that the input can make
    score: Score = Score()  # only from ``scoring.py``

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
    joined, reachable, exact, measured, sums, largest = zip(
        Score(), *(part.score for part in parts), strict=True
    )
    return Evidence(
        tuple(map(sum, bins)),
        math.fsum(part.stretch_sum for part in parts),
        min(candidates, key=lambda worst: (-worst.stretch, worst.pair), default=None),
        Hops(sum(routes), sum(totals), max(longest)),
        sum(part.possible_trips for part in parts),
        Score(sum(joined), sum(reachable), all(exact), sum(measured), sum(sums), max(largest)),
    )
