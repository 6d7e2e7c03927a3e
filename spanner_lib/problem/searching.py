"""Plain searches for listed pairs, spread over an engine."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spanner_lib.core.search.graph import Adjacency, Floats, Graph, Indices, Ints, stable_order
from spanner_lib.core.search.sweeps import sweep_distances
from spanner_lib.core.search.targets import distances_between
from spanner_lib.core.search.vectors import LANES
from spanner_lib.engines.base import Result
from spanner_lib.engines.run import Run


def source_runs(firsts: Indices) -> Ints:
    """Where the pairs of each first vertex start and end. They are consecutive."""
    starts = np.flatnonzero(np.append(True, firsts[1:] != firsts[:-1]))
    return np.column_stack([starts, np.append(starts[1:], len(firsts))])


def spread_by_source(
    run: Run, label: str, task: Callable[..., Result], firsts: Indices, *columns: NDArray
) -> list[Result]:
    """The task's results on consecutive slices of the columns. No source's pairs are parted."""
    return run.spread(label, partial(_on_slice, task, (firsts, *columns)), source_runs(firsts))


def _on_slice(task: Callable[..., Result], columns: tuple[Any, ...], runs: Ints) -> Result:
    return task(*(column[runs[0, 0] : runs[-1, 1]] for column in columns))


def swept_distances(graph: Graph, orders: Indices, firsts: Indices, seconds: Indices) -> Floats:
    """As ``distances_between``, and faster where searches from the first vertices would go far."""
    runs, distances = source_runs(firsts), np.empty(len(firsts))
    for first in range(0, len(runs), LANES):
        starts, stops = runs[first : first + LANES].T
        table = sweep_distances(graph, orders, firsts[starts], inward=False)
        some, lanes = slice(starts[0], stops[-1]), np.repeat(np.arange(len(starts)), stops - starts)
        distances[some] = table[seconds[some], lanes]
    return distances


def trip_lengths(run: Run, graph: Graph, legs: int, starts: Indices, ends: Indices) -> Floats:
    """Of trips sorted by start. The way back is searched from the end that takes fewer searches."""

    def search(side: Adjacency, firsts: Indices, seconds: Indices) -> Floats:
        task = partial(distances_between, side)
        return np.concatenate(spread_by_source(run, "trips", task, firsts, seconds))

    if not len(starts):
        return np.empty(0)
    if legs == 1:
        return search(graph.forward, starts, ends)
    firsts, seconds = np.append(starts, ends), np.append(ends, starts)
    if len(np.unique(firsts)) > 2 * len(np.unique(starts)):
        return search(graph.forward, starts, ends) + search(graph.backward, starts, ends)
    order, lengths = stable_order(firsts), np.empty(len(firsts))
    lengths[order] = search(graph.forward, firsts[order], seconds[order])
    return lengths.reshape(2, -1).sum(axis=0)
