"""Running totals over the pairs that have been measured."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import inlined, routine, signed
from spanner_lib.core.search.graph import Adjacency, Floats, Indices, Ints
from spanner_lib.core.tolerance import TOLERANCE

HISTOGRAM_BINS = 20


class Tally(NamedTuple):
    """Running totals over measured pairs."""

    histogram: Ints  # equal bins from 1 to the bound, then the pairs above it
    totals: Floats  # [sum of the stretches, largest stretch, its rt_G, its rt_H]
    worst_pair: Ints
    hops: Ints  # [routes, their edges in all, the most in one], or empty if they are not counted


def new_tally(*, counts_hops: bool = True) -> Tally:
    histogram, hops = np.zeros(HISTOGRAM_BINS + 1, np.int64), np.zeros(3 * counts_hops, np.int64)
    return Tally(histogram, np.zeros(4), np.zeros(2, np.int64), hops)


@inlined
def stretch_of(before: float, after: float) -> float:
    return after / before if after > before else 1.0


@inlined
def count_pair(
    tally: Tally, stretch: float, low: int, high: int, before: float, after: float
) -> None:
    totals, worst = tally.totals, tally.worst_pair
    ratio = stretch_of(before, after)
    if ratio > stretch * (1 + TOLERANCE):
        tally.histogram[HISTOGRAM_BINS] += 1
    else:
        share = (ratio - 1) / max(stretch - 1, TOLERANCE)
        tally.histogram[min(int(share * HISTOGRAM_BINS), HISTOGRAM_BINS - 1)] += 1
    totals[0] += ratio
    earlier = low < worst[0] or (low == worst[0] and high < worst[1])
    if ratio > totals[1] or (ratio == totals[1] and earlier):
        totals[1], totals[2], totals[3] = ratio, before, after
        worst[0], worst[1] = low, high


@routine
def count_routes(
    tally: Tally,
    side: Adjacency,
    distance: Floats,
    source: int,
    targets: Indices,
    levels: Indices,
    queue: Indices,
) -> None:
    """Add to the tally the edges of a shortest route to each target that has one.

    Among equally short routes the one of fewest edges counts, so it does not matter which search
    found the distances. ``levels`` is all zeros before and after, and ``queue`` is overwritten.
    """
    if not len(tally.hops):
        return
    farthest = 0.0
    for target in targets:
        if distance[target] < np.inf:
            farthest = max(farthest, distance[target])
    queue[0], levels[source] = source, 1
    done, size = 0, 1
    while done < size:
        vertex = queue[done]
        done += 1
        for slot in range(side.start[vertex], side.stop[vertex]):
            there, neighbor = distance[vertex] + side.weight[slot], side.neighbor[slot]
            if there > farthest:
                break
            if there == distance[neighbor] and not levels[neighbor]:
                queue[size], levels[neighbor] = neighbor, levels[vertex] + 1
                size += 1
    for target in targets:
        hops = signed(levels[target]) - 1
        if hops > 0:
            tally.hops[0] += 1
            tally.hops[1] += hops
            tally.hops[2] = max(tally.hops[2], hops)
    for i in range(size):
        levels[queue[i]] = 0
