"""Chosen trips, on numbered vertices."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from spanner_lib.core.search.graph import Floats, Indices, Ints, Labels


class Trips(NamedTuple):
    """Sorted by their ends. A pair is listed at most twice: once with a limit, and once without."""

    firsts: Indices
    seconds: Indices
    limits: Floats  # NaN where the stretch bounds the trip
    shortest: Floats  # in the input; empty until it has been measured
    counts: Ints  # the trips asked for that each stands for: a roundtrip may be its reverse too
    flows: Floats = np.empty(0)  # empty if none were given

    @staticmethod
    def among(vertices: Ints, legs: int) -> Trips:
        """Every trip between these vertices. A trip of two legs is the same from either end."""
        chosen = np.unique(vertices).astype(np.uint32)
        is_trip = np.not_equal.outer(chosen, chosen) if legs == 1 else np.less.outer(chosen, chosen)
        firsts, seconds = (chosen[places] for places in np.nonzero(is_trip))
        return Trips._unlimited(firsts, seconds, legs)

    @staticmethod
    def within(labels: Labels, legs: int) -> Trips:
        """Every trip between two vertices that have the same label."""
        members, sizes = np.argsort(labels, kind="stable").astype(np.uint32), np.bincount(labels)
        first_member, others = (np.cumsum(sizes) - sizes)[labels], sizes[labels]
        firsts = np.repeat(np.arange(len(labels), dtype=np.uint32), others)
        shift = np.repeat(first_member - (np.cumsum(others) - others), others)
        seconds = members[np.arange(len(firsts)) + shift]
        is_trip = firsts != seconds if legs == 1 else firsts < seconds
        return Trips._unlimited(firsts[is_trip], seconds[is_trip], legs)

    @staticmethod
    def _unlimited(firsts: Indices, seconds: Indices, legs: int) -> Trips:
        counts = np.broadcast_to(np.int64(legs), len(firsts))
        return Trips(firsts, seconds, np.full(len(firsts), np.nan), np.empty(0), counts)

    @staticmethod
    def listed(
        sources: Ints, targets: Ints, limits: Floats, legs: int, flows: Floats | None = None
    ) -> Trips:
        """Of several limits for one trip, the least counts. Its flows add up."""
        if legs == 2:
            sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
        order = np.lexsort((limits, targets, sources))
        keys = (sources << 32 | targets << 1 | np.isnan(limits))[order]
        starts = np.flatnonzero(np.diff(keys, prepend=-1) > 0)
        summed = np.empty(0) if flows is None else np.add.reduceat(flows[order], starts)
        order, counts = order[starts], np.diff(starts, append=len(keys))
        firsts, seconds = (ends[order].astype(np.uint32) for ends in (sources, targets))
        trips = Trips(firsts, seconds, limits[order], np.empty(0), counts, summed)
        return trips.take(firsts != seconds)

    def take(self, which: Any) -> Trips:
        return Trips._make(column[which] if len(column) else column for column in self)
