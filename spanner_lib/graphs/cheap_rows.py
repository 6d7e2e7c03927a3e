"""The rows that a cheap result is likely to want: each source's cheapest, at every length."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from spanner_lib.core.search.graph import Edges, Floats
from spanner_lib.problem.shards import join_edges, take_edges

_CLASS_BITS = 2  # each doubling of the weight has four classes of lengths


def cheapest(rows: Edges, costs: Floats) -> tuple[Edges, Floats]:
    """One row for each source and class: the cheapest, then the lightest, then by its target.

    So the rows of a table give the same ones, however they are cut up.
    """
    if not len(costs):
        return rows, costs
    classes = (
        rows.src.astype(np.int64) << 16 | (rows.weight + 0.0).view(np.int64) >> 52 - _CLASS_BITS
    )
    order = np.argsort(classes)
    for column in (costs, rows.weight, rows.dst, np.arange(len(costs))):
        starts = np.flatnonzero(np.diff(classes[order], prepend=-1))
        least = np.minimum.reduceat(column[order], starts)
        order = order[column[order] == np.repeat(least, np.diff(starts, append=len(order)))]
    return take_edges(rows, order), costs[order]


def cheapest_of_all(n: int, parts: Iterable[tuple[Edges, Floats]]) -> tuple[Edges, Floats]:
    waiting: list[tuple[Edges, Floats]] = []

    def merged() -> tuple[Edges, Floats]:
        costs = np.concatenate([np.empty(0), *(costs for _, costs in waiting)])
        return cheapest(join_edges(n, (rows for rows, _ in waiting)), costs)

    for part in parts:
        waiting.append(part)
        if sum(len(costs) for _, costs in waiting[1:]) > len(waiting[0][1]):
            waiting = [merged()]
    return merged()
