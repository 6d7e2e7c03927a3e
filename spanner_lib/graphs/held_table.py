"""The passes over a graph that has been read whole, which give the same edges as over its file."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from spanner_lib.core.search.graph import Edges, Flags
from spanner_lib.engines.base import Result
from spanner_lib.graphs.cheap_rows import cheapest
from spanner_lib.graphs.grouped_rows import GroupedRows, GroupedShard
from spanner_lib.graphs.groups import Groups
from spanner_lib.graphs.in_memory import MemoryGraph
from spanner_lib.graphs.loaded import Facts
from spanner_lib.graphs.row_counts import RowCounts, count_rows, digest_of
from spanner_lib.io.gate.model import InputGraph
from spanner_lib.io.threads import map_ahead
from spanner_lib.problem import shards
from spanner_lib.problem.shards import no_edges, numbers_among, take_edges
from spanner_lib.solver.unlisted.known_rows import KnownRows


class HeldTable:
    """What the passes need of a ``LargeTable``, for a graph in memory."""

    def __init__(self, held: MemoryGraph) -> None:
        self._held, self._edges, self.profile, self.shards = held, held.edges, held.profile, self
        self.ids: pa.Array = held.graph.vertices["id"].combine_chunks()
        self.required = take_edges(held.edges, held.graph.edge_data.get("required", slice(0)))

    def reduce(
        self,
        label: str,
        task: Callable[[Edges], Result],
        combine: Callable[[Iterable[Result]], Result],
        sources: Flags,
    ) -> Result:
        return combine(map_ahead(lambda span: task(take_edges(self._edges, span)), self._spans()))

    def grouped_rows(self, attribute: str) -> GroupedRows:
        numbers, values = self._held.edge_groups(attribute)

        def shard(span: slice) -> GroupedShard:
            return GroupedShard(take_edges(self._edges, span), Groups(numbers[span], values))

        def reduce(label: str, task: Callable[[GroupedShard], Any], combine: Any) -> Any:
            return combine(map_ahead(lambda span: task(shard(span)), self._spans()))

        return GroupedRows(self._edges.n, reduce)

    def _spans(self) -> Iterable[slice]:
        src = self._edges.src
        cuts = np.unique(np.searchsorted(src, src[:: shards.SHARD_ROWS])).tolist()
        return map(slice, cuts, [*cuts[1:], len(src)])

    def row_counts(self, *, with_nearest: bool) -> RowCounts:
        return count_rows(self, len(self.ids), len(self._edges.src), with_nearest=with_nearest)

    def facts(self, *, at_any_cost: bool) -> Facts:
        return self._held.facts

    def fetch(self, pairs: Edges) -> KnownRows:
        numbers = numbers_among(self._edges, pairs.src, pairs.dst)
        numbers, costs = (
            numbers[numbers >= 0],
            self._held.graph.edge_data.get("cost", self._edges.weight),
        )
        return KnownRows(take_edges(self._edges, numbers), costs[numbers])

    def cheap_rows(self) -> Edges:
        graph = self._held.graph
        if graph.columns is None or graph.columns.separate_cost is None:
            return no_edges(self._edges.n)
        return cheapest(self._edges, graph.edge_data["cost"])[0]

    def digest_of_costs(self) -> int:
        return digest_of(self._edges._replace(weight=self._held.graph.edge_data["cost"]))

    def graph_of(self, edges: Edges) -> InputGraph:
        graph = self._held.graph
        rows = graph.rows[numbers_among(self._edges, edges.src, edges.dst)]
        return replace(graph, src=edges.src, dst=edges.dst, weight=edges.weight, rows=rows)
