"""Shards of a table in pieces: the pieces themselves if rows are grouped by source, or a copy."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from spanner_lib.core.search.graph import Edges, Flags, Ints, Labels
from spanner_lib.core.search.rows import distinct_edges
from spanner_lib.engines.base import Result
from spanner_lib.io.pieces.parts import Parts
from spanner_lib.problem import shards
from spanner_lib.problem.shards import deal_records, join_edges, shard_of, take_edges


class DealtShards:
    """A copy of 16 bytes a row, in which source v belongs to shard v % their number."""

    def __init__(self, rows: Parts, n: int, count: int) -> None:
        """``rows`` are ``Edges``, about ``count`` rows in all."""
        hands = rows.hands_for(count / shards.SHARD_ROWS)
        dealt = rows.deal("grouping rows", partial(_deal_edges, hands), hands)
        self.parts = dealt.mapped(partial(shard_of, n))

    def reduce(
        self,
        label: str,
        task: Callable[[Edges], Result],
        combine: Callable[[Iterable[Result]], Result],
        sources: Flags,
    ) -> Result:
        hands = self.parts.spans
        wanted = np.bincount(np.flatnonzero(sources) % hands, minlength=hands) > 0
        return self.parts.reduce(label, task, combine, wanted)


def _deal_edges(hands: int, rows: Edges) -> Iterator[tuple[int, Ints]]:
    is_edge = rows.weight < np.inf
    return deal_records(rows if is_edge.all() else take_edges(rows, is_edge), hands)


class GroupedShards:
    """Each piece is a shard, apart from the sources that it shares with its neighbours.

    The rows of those travel with the results, until they meet the rest of their source.
    """

    def __init__(self, rows: Parts, n: int, sources: list[tuple[int, Labels]]) -> None:
        """``sources`` has the span and the sources of each piece."""
        self.parts = rows
        self._sources = np.concatenate([own for _, own in sources])
        self._spans = np.repeat([span for span, _ in sources], [len(own) for _, own in sources])
        pieces = np.bincount(self._sources, minlength=n)
        self._shared = {v: int(pieces[v]) for v in np.flatnonzero(pieces > 1).tolist()}

    def reduce(
        self,
        label: str,
        task: Callable[[Edges], Result],
        combine: Callable[[Iterable[Result]], Result],
        sources: Flags,
    ) -> Result:
        wanted = np.bincount(self._spans[sources[self._sources]], minlength=self.parts.spans) > 0
        shared = {source: count for source, count in self._shared.items() if sources[source]}
        cut = partial(_cut, task, frozenset(self._shared), shared)
        found = self.parts.reduce(label, cut, partial(_stitch, task, combine, shared), wanted)
        return found.results[0]


class _Stitched(NamedTuple):
    results: list[Any]
    loose: list[tuple[int, int, Edges]]  # a source, of how many pieces these rows are, and the rows


def _cut(
    task: Callable[[Edges], Any], shared: frozenset[int], wanted: dict[int, int], rows: Edges
) -> _Stitched:
    src = rows.src
    if not len(src):
        return _Stitched([], [])
    start = _run_length(src) if src[0] in shared else 0
    stop = max(len(src) - _run_length(src[::-1]), start) if src[-1] in shared else len(src)
    ends = (np.arange(start), np.arange(stop, len(src)))  # these get copied
    loose = [(int(src[own[0]]), 1, take_edges(rows, own)) for own in ends if len(own)]
    own = [task(take_edges(rows, slice(start, stop)))] if start < stop else []
    return _Stitched(own, [each for each in loose if each[0] in wanted])


def _stitch(
    task: Callable[[Edges], Any],
    combine: Callable[[Iterable[Any]], Any],
    pieces: dict[int, int],
    parts: Iterable[_Stitched],
) -> _Stitched:
    loose: dict[int, tuple[int, Edges]] = {}

    def results() -> Iterator[Any]:
        ready: list[Edges] = []
        for part in parts:
            yield from part.results
            for source, seen, rows in part.loose:
                if earlier := loose.pop(source, None):
                    seen, rows = seen + earlier[0], join_edges(rows.n, [earlier[1], rows])
                if seen == pieces[source]:
                    ready.append(rows)
                else:
                    loose[source] = seen, distinct_edges(rows) if earlier else rows
            if sum(len(rows.src) for rows in ready) >= shards.SHARD_ROWS:
                yield task(join_edges(ready[0].n, ready))
                ready = []
        if ready:
            yield task(join_edges(ready[0].n, ready))

    combined = combine(results())
    return _Stitched([combined], [(source, *rest) for source, rest in loose.items()])


def _run_length(src: Labels) -> int:
    return int(np.argmax(src != src[0])) or len(src)
