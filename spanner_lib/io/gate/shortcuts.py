"""Finds a few rows that are far too short, in a table that is otherwise nearly metric.

A table is *metric* if no detour is shorter than the direct row. A row a→b *undercuts* the row a→c
if the way a→b→c is much shorter, and c→b if c→a→b is. Only the lightest rows are tried, and only a
few vertices, the *probes*, serve as c. So an excerpt of the table is enough, and it can be gathered
from the table's parts in any order.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spanner_lib.core.search.graph import Edges, Flags, Floats, Ints

_PROBES = 32  # vertices
_LEAST_VERTICES = 16
_LEAST_DENSITY = 1 / 4  # of all pairs; a sparser table has too few triangles to judge by
_TRIED_PER_VERTEX = 4  # this many of the lightest rows are tried, for each vertex
_LEAST_TRIED = 2_000  # and at least this many in all
# Each two neighbouring factors are tried in turn: sound rows may undercut others by the smaller
# one, and a bad row must undercut by the larger. The gap keeps noise from passing for a fault.
_FACTORS = (1.1, 1.25, 1.5, 2.0)
_LEAST_PROBES = 8  # a row is judged only if its ends have rows to or from this many probes
# A row's score is the share of the probes at which it undercuts another row.
_ALARMING = 1 / 4  # there is a warning only if some row has this score
_SUSPECT = 1 / 8  # the warning then names every row with this score
_NEARLY_METRIC = 1 / 200  # the mean score of the other rows must be below this
_MOST_SUSPECT_SHARE = 1 / 50  # if more of the rows are suspect, the table is simply not metric
# A row is too long if this many probes give a shorter detour. One alone may be due to a bad row.
_LEAST_DETOURS = 2
_BATCH_ROWS = 8_192


class _Probed(NamedTuple):
    """Weights by vertex and by probe, with NaN where there is no row."""

    to_probe: Floats
    from_probe: Floats


def can_judge(vertices: int, edges: int) -> bool:
    return vertices >= _LEAST_VERTICES and edges >= _LEAST_DENSITY * vertices * (vertices - 1)


def excerpt_of(edges: Edges) -> Edges:
    """Of these distinct edges, the lightest and those at a probe."""
    is_probe = _probe_numbers(edges.n) >= 0
    return _take(edges, _lightest(edges) | is_probe[edges.src] | is_probe[edges.dst])


class Excerpt:
    """The excerpt of a table, from those of its parts."""

    def __init__(self, n: int) -> None:
        self._held = [Edges(n, np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))]

    def add(self, part: Edges) -> None:
        self._held.append(part)
        if sum(len(each.src) for each in self._held[1:]) > len(self._held[0].src):
            self._held = [self.rows()]  # only now, so that no row is copied often

    def rows(self) -> Edges:
        return excerpt_of(_joined(self._held))


def find_shortcuts(excerpt: Edges, edges: int) -> Edges | None:
    """The rows that are far too short, the worst first, or ``None`` if there are none.

    ``edges`` is the size of the whole table.
    """
    excerpt = _take(excerpt, np.lexsort((excerpt.dst, excerpt.src)))
    tried = np.flatnonzero(_lightest(excerpt))
    rows = _take(excerpt, tried)
    # Many rows may have the greatest weight in place of "no route", and any row undercuts those.
    is_route = excerpt.weight < excerpt.weight.max(initial=0.0)
    routes = _probed(_take(excerpt, is_route))
    is_rounded = np.count_nonzero(excerpt.weight % 1) < len(excerpt.weight) / 2
    for noise, much in pairwise(_FACTORS):
        is_alarming = _undercut(rows, routes, much) >= _ALARMING
        if not is_alarming.any():
            return None
        # A bad row at a probe makes sound rows look bad, so count again without those.
        is_trusted = is_route.copy()
        is_trusted[tried[is_alarming]] = False
        trusted = _probed(_take(excerpt, is_trusted))
        slightly, badly = _undercut(rows, trusted, noise), _undercut(rows, trusted, much)
        suspects, others = np.flatnonzero(badly >= _SUSPECT), slightly[badly < _SUSPECT]
        are_few = len(suspects) <= min(_MOST_SUSPECT_SHARE * edges, len(others) / 4)
        if not (len(suspects) and are_few and others.mean() < _NEARLY_METRIC):
            continue
        # The fault may lie instead with the rows that are undercut, or with rounding.
        found = _take(rows, suspects[np.argsort(-badly[suspects], kind="stable")])
        allowing = found._replace(weight=found.weight + is_rounded)
        if (_undercut(allowing, _without_slow_rows(routes), much) >= _ALARMING).any():
            return found
    return None


def _undercut(rows: Edges, table: _Probed, factor: float) -> Floats:
    """For each row, the share of the probes at which it undercuts the table by this factor.

    The share is NaN if the table links the row's ends to too few probes.
    """
    share = np.full(len(rows.src), np.nan)
    for start in range(0, len(share), _BATCH_ROWS):
        part = slice(start, start + _BATCH_ROWS)
        a, b, weight = rows.src[part], rows.dst[part], rows.weight[part, None]
        direct = np.stack([table.to_probe[a], table.from_probe[b]])
        rest = np.stack([table.to_probe[b], table.from_probe[a]])
        room = np.fmax(*(direct / factor - rest))
        compared, count = (~np.isnan(room)).sum(axis=1), (room > weight).sum(axis=1)
        np.divide(count, compared, out=share[part], where=compared >= _LEAST_PROBES)
    return share


def _without_slow_rows(table: _Probed) -> _Probed:
    """Leaves out each row that has a shorter detour by way of several probes."""
    probes, sides = np.flatnonzero(_probe_numbers(len(table.to_probe)) >= 0), []
    for weights in table:
        detours = np.zeros(weights.shape, np.uint8)
        for number, probe in enumerate(probes):
            detours += weights / _FACTORS[0] - weights[probe] > weights[:, number, None]
        sides.append(np.where(detours < _LEAST_DETOURS, weights, np.nan))
    return _Probed(*sides)


def _probed(table: Edges) -> _Probed:
    n, src, dst, weight = table
    return _Probed(_by_probe(n, src, dst, weight), _by_probe(n, dst, src, weight))


def _by_probe(n: int, near: NDArray[np.int32], far: NDArray[np.int32], weight: Floats) -> Floats:
    probe, weights = _probe_numbers(n)[far], np.full((n, _PROBES), np.nan)
    weights[near[probe >= 0], probe[probe >= 0]] = weight[probe >= 0]
    return weights


def _probe_numbers(n: int) -> Ints:
    """Each vertex's number among the probes, or -1."""
    numbers, count = np.full(n, -1), min(n, _PROBES)
    # Steps of the golden ratio spread evenly, and follow no period of the ids, such as a grid's.
    steps = np.arange(count) * (5**0.5 - 1) / 2 % 1
    numbers[((np.arange(count) + steps * (n >= 2 * count)) * n // count).astype(int)] = range(count)
    return numbers


def _lightest(edges: Edges) -> Flags:
    """The rows to try. Ties go by their ends."""
    count = max(_TRIED_PER_VERTEX * edges.n, _LEAST_TRIED)
    if len(edges.src) <= count:
        return np.ones(len(edges.src), np.bool_)
    limit = np.partition(edges.weight, count - 1)[count - 1]
    chosen, ties = edges.weight < limit, np.flatnonzero(edges.weight == limit)
    ends = edges.src[ties].astype(np.int64) << 32 | edges.dst[ties]
    room = count - int(np.count_nonzero(chosen))
    chosen[ties[np.argpartition(ends, room - 1)[:room]]] = True
    return chosen


def _take(edges: Edges, which: NDArray) -> Edges:
    return Edges(edges.n, edges.src[which], edges.dst[which], edges.weight[which])


def _joined(parts: list[Edges]) -> Edges:
    src, dst, weight = (np.concatenate([part[i] for part in parts]) for i in (1, 2, 3))
    return Edges(parts[0].n, src, dst, weight)
