"""A table that stays where it is, and the tasks that look at one shard of it.

A *shard* holds all the rows of some sources, with each source's rows together.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from spanner_lib.core.search.graph import (
    Edges,
    Flags,
    Floats,
    Graph,
    Indices,
    Ints,
    Labels,
    build_graph,
)
from spanner_lib.core.search.rows import distinct_edges, find_edges, group_records, transposed
from spanner_lib.core.search.sweeps import sweep_distances, sweep_orders
from spanner_lib.core.search.vectors import LANES
from spanner_lib.engines.base import Result

SHARD_ROWS = 1 << 20  # about so many, unless one source has more
_LEAST_SWEPT = 6  # sources; fewer are searched one by one
_SWEPT_SHARE = 16  # a source with a row for one vertex in so many would search most of H anyway
_UNKNOWN = np.empty((0, 0))


class Shards(Protocol):
    def reduce(
        self,
        label: str,
        task: Callable[[Edges], Result],
        combine: Callable[[Iterable[Result]], Result],
        sources: Flags,
    ) -> Result:
        """The task's results, combined in any order, on shards that hold at least these sources."""


def no_edges(n: int) -> Edges:
    return Edges(n, np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))


def take_edges(edges: Edges, which: Flags | Ints | Indices | Labels | slice) -> Edges:
    return Edges(edges.n, edges.src[which], edges.dst[which], edges.weight[which])


def join_edges(n: int, parts: Iterable[Edges]) -> Edges:
    columns = zip(*(part[1:] for part in (no_edges(n), *parts)), strict=True)
    src, dst, weight = map(np.concatenate, columns)
    return Edges(n, src, dst, weight)


def merge_edges(n: int, parts: Iterable[Edges]) -> Edges:
    """The lightest of each pair among all the parts, sorted by their ends."""
    edges = join_edges(n, parts)
    return distinct_edges(take_edges(edges, order_by_ends(edges)))


def order_by_ends(edges: Edges) -> Ints:
    """A stable sort, which is quick where long runs are in order already."""
    return np.argsort(edges.src.astype(np.int64) << 32 | edges.dst, kind="stable")


def numbers_among(among: Edges, src: Labels, dst: Labels) -> Labels:
    """Each pair's number among edges that are sorted by their ends, or -1."""
    starts = np.searchsorted(among.src, np.arange(among.n + 1, dtype=np.int32))
    return find_edges(starts, among.dst, src, dst)


def as_records(edges: Edges) -> Ints:
    """The form in which rows travel to their shard: 16 bytes each."""
    records = np.empty((len(edges.src), 2), np.int64)
    ends = records.view(np.int32)
    ends[:, 0], ends[:, 1], records[:, 1] = edges.src, edges.dst, edges.weight.view(np.int64)
    return records


def deal_records(edges: Edges, count: int) -> Iterator[tuple[int, Ints]]:
    """The rows for each of so many shards. Source v belongs to shard v % count."""
    records, starts = group_records(as_records(edges), count)
    for shard in np.flatnonzero(np.diff(starts)).tolist():
        yield shard, records[starts[shard] : starts[shard + 1]]


def shard_of(n: int, parts: Iterable[Any]) -> Edges:
    """From buffers of records. Parallel rows are merged as they come, if there are very many."""
    held, limit = bytearray(), 16 * 3 * SHARD_ROWS
    for part in parts:
        held.extend(part)
        if len(held) > limit:
            held = bytearray(as_records(distinct_edges(_by_source(n, held))).tobytes())
            limit = max(limit, 2 * len(held))
    return _by_source(n, held)


def _by_source(n: int, records: bytearray) -> Edges:
    grouped = group_records(np.frombuffer(records, np.int64).reshape(-1, 2), n)[0]
    ends = grouped.view(np.int32)
    return Edges(n, ends[:, 0].copy(), ends[:, 1].copy(), grouped[:, 1].copy().view(np.float64))


class Searchable(NamedTuple):
    """The result H, as a task needs it."""

    graph: Graph
    orders: Indices

    @staticmethod
    def of(edges: Edges) -> Searchable:
        graph = build_graph(edges)
        return Searchable(graph, sweep_orders(graph))

    def distances(self, shard: Edges, sources: Flags) -> Iterator[tuple[Ints, Floats]]:
        """Where the rows of some sources start and stop, and their distances if sweeps found them.

        Sweeps and single searches give the same distances, so the choice changes no result.
        """
        starts = np.flatnonzero(shard.src[1:] != shard.src[:-1]) + 1
        spans = np.column_stack([np.append(0, starts), np.append(starts, len(shard.src))])
        spans = spans[sources[shard.src[spans[:, 0]]]] if len(shard.src) else spans[:0]
        is_wide = (spans[:, 1] - spans[:, 0]) * _SWEPT_SHARE > shard.n
        wide = spans[is_wide & bool(len(self.graph.forward.edge))]
        swept = len(wide) - (len(wide) % LANES if len(wide) % LANES < _LEAST_SWEPT else 0)
        for first in range(0, swept, LANES):
            group = wide[first : min(first + LANES, swept)]
            tails = shard.src[group[:, 0]].view(np.uint32)
            table = sweep_distances(self.graph, self.orders, tails, inward=False)
            yield group, transposed(table, len(group))
        yield np.concatenate([wide[swept:], spans[~is_wide]]) if len(wide) else spans, _UNKNOWN


def looked_up(wanted: Edges, shard: Edges) -> Edges:
    """The shard's rows for these pairs, which are sorted."""
    return distinct_edges(take_edges(shard, numbers_among(wanted, shard.src, shard.dst) >= 0))


def look_up(table: Shards, pairs: Edges) -> Edges:
    """Those of these sorted pairs that are edges, with their weights."""
    if not len(pairs.src):
        return pairs
    task, merge = partial(looked_up, pairs), partial(merge_edges, pairs.n)
    return table.reduce("finding edges", task, merge, sources_of(pairs))


def sources_of(edges: Edges) -> Flags:
    return np.bincount(edges.src, minlength=edges.n) > 0
