"""The edges of a table with their groups, for passes in which groups of edges fail."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from spanner_lib.core.search.graph import Edges, Ints, Labels
from spanner_lib.engines.base import Result
from spanner_lib.graphs.groups import NO_GROUP, Groups, group_numbers
from spanner_lib.io.arrays import to_arrow
from spanner_lib.problem.shards import merge_edges, no_edges, numbers_among, take_edges


class GroupedShard(NamedTuple):
    """All the distinct edges of some sources."""

    edges: Edges
    groups: Groups


Reduce = Callable[[str, Callable[[GroupedShard], Any], Callable[[Iterable[Any]], Any]], Any]
"""Combines a task's results on every shard, under a label."""


class GroupedRows:
    """The table's ``EdgeGroups``. The driver learns only the groups that it asks for."""

    def __init__(self, n: int, reduce: Reduce) -> None:
        self._reduce, self._asked = reduce, no_edges(n)
        self._members = _joined([])  # the key of each edge that has a group, and its value

    def has_groups(self) -> bool:
        return self._reduce("finding groups", _has_groups, sum) > 0

    def digest(self) -> int:
        """So that saved work is not used once the groups have changed."""
        return self._reduce("reading groups", _digest, sum)

    def of(self, edges: Edges) -> Groups:
        new = take_edges(edges, numbers_among(self._asked, edges.src, edges.dst) < 0)
        if len(new.src):
            found = self._reduce("fetching groups", partial(_members, new), _joined)
            self._members = _joined([self._members, found])
            self._asked = merge_edges(edges.n, [self._asked, new])
        return Groups.among(to_arrow(_keys(edges)), self._members)

    def numbers_of(self, edges: Edges) -> Labels:
        return self.of(edges).numbers

    def reduce(
        self,
        label: str,
        numbered_by: Edges,
        task: Callable[[Edges, Labels], Result],
        combine: Callable[[Iterable[Result]], Result],
    ) -> Result:
        values = self.of(numbered_by).values
        return self._reduce(label, partial(_renumbered, task, values), combine)


def _keys(edges: Edges) -> Ints:
    return edges.src.astype(np.int64) << 32 | edges.dst


def _has_groups(shard: GroupedShard) -> bool:
    return len(shard.groups.values) > 0


def _digest(shard: GroupedShard) -> int:
    digest = hashlib.sha256(ascii(shard.groups.values.to_pylist()).encode())
    for array in (_keys(shard.edges), shard.groups.numbers):
        digest.update(array.tobytes())
    return int.from_bytes(digest.digest(), "little")


def _members(wanted: Edges, shard: GroupedShard) -> pa.Table:
    edges, (numbers, values) = shard
    found = (numbers_among(wanted, edges.src, edges.dst) >= 0) & (numbers != NO_GROUP)
    keys = _keys(take_edges(edges, found))
    return pa.table({"id": to_arrow(keys), "value": values.take(to_arrow(numbers[found]))})


def _joined(tables: Iterable[pa.Table]) -> pa.Table:
    nobody = pa.table({"id": pa.array([], pa.int64()), "value": pa.nulls(0)})
    return pa.concat_tables([nobody, *filter(len, tables)], promote_options="permissive")


def _renumbered(
    task: Callable[[Edges, Labels], Result], values: pa.Array, shard: GroupedShard
) -> Result:
    number = np.append(group_numbers(shard.groups.values, values), np.int32(NO_GROUP))
    return task(shard.edges, number[shard.groups.numbers])
