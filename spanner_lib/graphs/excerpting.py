"""Gathers a large table's excerpt during a pass that is made anyway."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial

from spanner_lib.core.search.graph import Edges, Flags
from spanner_lib.core.search.rows import distinct_edges
from spanner_lib.engines.base import Result
from spanner_lib.io.gate.shortcuts import Excerpt, excerpt_of
from spanner_lib.problem.shards import Shards


class ExcerptingShards:
    """After ``reduce``, ``excerpt`` is that of the rows which the pass saw."""

    def __init__(self, shards: Shards) -> None:
        self._shards = shards
        self.excerpt: Edges | None = None

    def reduce(
        self,
        label: str,
        task: Callable[[Edges], Result],
        combine: Callable[[Iterable[Result]], Result],
        sources: Flags,
    ) -> Result:
        both, combine_both = partial(_both, task), partial(_combine_both, len(sources), combine)
        result, self.excerpt = self._shards.reduce(label, both, combine_both, sources)
        return result


def _both(task: Callable[[Edges], Result], shard: Edges) -> tuple[Result, Edges]:
    edges = distinct_edges(shard)
    return task(edges), excerpt_of(edges)


def _combine_both(
    n: int, combine: Callable[[Iterable[Result]], Result], parts: Iterable[tuple[Result, Edges]]
) -> tuple[Result, Edges]:
    excerpt = Excerpt(n)

    def results() -> Iterator[Result]:
        for result, rows in parts:
            excerpt.add(rows)
            yield result

    return combine(results()), excerpt.rows()
