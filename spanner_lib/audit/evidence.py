"""What a verification has measured, in a form that adds up over batches and components."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from spanner_lib.core.measuring.tally import HISTOGRAM_BINS, Tally
from spanner_lib.core.search.graph import Floats, Indices
from spanner_lib.core.tolerance import TOLERANCE


class Worst(NamedTuple):
    stretch: float
    pair: tuple[Any, Any]
    graph_roundtrip: float
    spanner_roundtrip: float
    failure: tuple[Any, ...] = ()  # the vertex that had failed, or the two ends of the link
    limit: float | None = None  # the trip's own, in place of the stretch
    group: Any = None  # the number of the group that had failed; the graph puts its value here
    hops_needed: int = 0  # if the limit on hops was broken: the fewest that keep it in budget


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


class Detour(NamedTuple):
    pair: tuple[Any, Any]
    flow: float
    shortest: float  # in the input
    length: float  # in the spanner


class Stage(NamedTuple):
    """The network once the edges up to this step are built, with all others at their penalty."""

    step: int
    spent: float  # their cost, or else their number
    mean_stretch: float


class Traffic(NamedTuple):
    """What travellers meet on the trips that the input can make."""

    flow: float
    mean_stretch: float  # the sum of flow times length, over the same sum in the input
    within: tuple[tuple[float, float], ...]  # rising stretches, with the share of flow within each
    worst: tuple[Detour, ...]  # the trips that grew by the largest factors, the worst first
    stages: tuple[Stage, ...] = ()  # some, from step 0 to the last, if the edges were ordered


class Evidence(NamedTuple):
    histogram: tuple[int, ...]  # equal bins from 1 to the bound, then the pairs above it
    stretch_sum: float
    worst: Worst | None
    hops: Hops = Hops()
    possible_trips: int = 0  # the chosen ones that the input can make
    score: Score = Score()  # only from ``scoring.py``
    beyond_hops: int = 0  # the trips that the input can make, but not within the limit on hops
    traffic: Traffic | None = None

    @classmethod
    def of(cls, tally: Tally) -> Evidence:
        total, largest, before, after = tally.totals.tolist()
        first, second = tally.worst_pair.tolist()
        worst = Worst(largest, (first, second), before, after) if largest else None
        return cls(tuple(tally.histogram.tolist()), total, worst, Hops(*tally.hops.tolist()))

    @property
    def violations(self) -> int:
        return self.histogram[-1]

    def after_failure(self, failed: tuple[int, ...], group: int | None = None) -> Evidence:
        return self._replace(worst=self.worst and self.worst._replace(failure=failed, group=group))

    def plus_violations(self, other: Evidence) -> Evidence:
        """With the other's pairs, if some are over budget. One of those is then the worst."""
        if not other.violations:
            return self
        worst = self.worst if self.violations else other.worst
        return merge_evidence([self, other])._replace(worst=worst)

    def renamed(self, name_of: Callable[[Any], Any]) -> Evidence:
        """The same, with other names for the vertices. The names must keep their order."""
        traffic = self.traffic
        if traffic is not None:
            worst = (
                d._replace(pair=(name_of(d.pair[0]), name_of(d.pair[1]))) for d in traffic.worst
            )
            traffic = traffic._replace(worst=tuple(worst))
        if self.worst is None:
            return self._replace(traffic=traffic)
        first, second = map(name_of, self.worst.pair)
        failure = tuple(map(name_of, self.worst.failure))
        named = self.worst._replace(pair=(first, second), failure=failure)
        return self._replace(worst=named, traffic=traffic)


def evidence_of_trips(
    stretch: float, firsts: Indices, seconds: Indices, before: Floats, after: Floats, limits: Floats
) -> Evidence:
    """A trip is held to its own limit, or to the stretch where that is NaN.

    Its bin is the share that it uses of the growth that it is allowed.
    """
    if not len(firsts):
        return merge_evidence([])
    budgets = np.where(np.isnan(limits), stretch * before, limits)
    is_over = after > budgets * (1 + TOLERANCE)
    with np.errstate(divide="ignore", invalid="ignore"):
        stretches = np.where(after > before, after / before, 1.0)
        used = np.where(after > before, (after - before) / (budgets - before), 0.0)
    bins = np.clip(used * HISTOGRAM_BINS, 0, HISTOGRAM_BINS - 1).astype(np.int64)
    histogram = np.bincount(np.where(is_over, HISTOGRAM_BINS, bins), minlength=HISTOGRAM_BINS + 1)
    at = np.lexsort((-stretches, ~is_over))[0]
    limit = None if np.isnan(limits[at]) else float(limits[at])
    pair, lengths = (int(firsts[at]), int(seconds[at])), (float(before[at]), float(after[at]))
    worst = Worst(float(stretches[at]), pair, *lengths, limit=limit)
    return Evidence(tuple(histogram.tolist()), float(stretches.sum()), worst)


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
        sum(part.beyond_hops for part in parts),
        next((part.traffic for part in parts if part.traffic is not None), None),
    )
