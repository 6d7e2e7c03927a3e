"""A graph whose rows stay where they are. Only its ids and its spanner are held."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from spanner_lib.audit.evidence import Evidence, merge_evidence
from spanner_lib.audit.rows import RowAudit
from spanner_lib.core.search.graph import Edges, Flags, components, smallest_members
from spanner_lib.engines.base import Result
from spanner_lib.engines.run import Run
from spanner_lib.graphs.in_memory import MemoryGraph
from spanner_lib.graphs.large_table import LargeTable
from spanner_lib.graphs.loaded import Facts, HeldGraph, Tables
from spanner_lib.graphs.matching import bare_graph, numbered_like, subgraph_edges
from spanner_lib.graphs.results import greedy_tables, saving_for
from spanner_lib.graphs.row_counts import RowCounts, count_rows
from spanner_lib.io.gate.model import InputGraph
from spanner_lib.io.gate.profile import Profile
from spanner_lib.io.threads import map_ahead
from spanner_lib.problem import shards
from spanner_lib.problem.shards import merge_edges, numbers_among, take_edges
from spanner_lib.solver.unlisted.rows import RowDemands, admit_result, look_up
from spanner_lib.spec.model import Spec


class StreamedGraph:
    """Serves one-way distances only."""

    def __init__(self, table: LargeTable | HeldTable, memory: float = np.inf) -> None:
        admit_result(memory, len(table.ids), len(table.required.src))
        self._table, self._row_counts = table, table.row_counts(with_nearest=True)
        self.ids, self.facts = table.ids, table.facts(at_any_cost=False)

    @classmethod
    def of_held(cls, held: MemoryGraph) -> StreamedGraph:
        """The same passes, and so the same edges, for a graph that has been read whole."""
        return cls(HeldTable(held))

    @property
    def profile(self) -> Profile:
        return self._table.profile

    def build(self, run: Run, spec: Spec, previous: HeldGraph | None = None) -> Tables:
        assert previous is None
        table, counts, required = self._table, self._row_counts, self._table.required
        run = saving_for(run, spec, counts.edges, counts.digest, *required[:3])
        with run.timed("passes"):
            result = RowDemands(
                run, table.shards, spec, counts.senders, counts.nearest, required
            ).thin()
        with run.timed("verify"):
            evidence = self._audit(spec, result).on(table.shards).renamed(self._id)
        with run.timed("attributes"):
            graph = table.graph_of(result)
        labels = components(result, connectivity="weak")  # H keeps G's, as it keeps reachability
        marks = {"kept": numbers_among(required, result.src, result.dst) >= 0}
        totals = {"edges_on_cycles": self.facts.edges}
        totals["least_edges"] = int(max(counts.senders.sum(), counts.receivers.sum()))
        return greedy_tables(graph, marks, smallest_members(labels), totals, evidence)

    def _audit(self, spec: Spec, result: Edges) -> RowAudit:
        counts = self._row_counts
        return RowAudit(spec, result, counts.senders, counts.receivers, counts.edges)

    def check(
        self, run: Run, spec: Spec, spanner: HeldGraph, *, reweigh: bool = False
    ) -> tuple[Evidence, int]:
        """One pass finds the spanner's edges and tests the rows, if the spanner has the weights."""
        theirs, n, table = spanner.on_driver(), len(self.ids), self._table.shards
        claimed = numbered_like(self.ids, theirs)
        if reweigh or not theirs.weighted:
            claimed = look_up(table, claimed)
        task = partial(_check, claimed, self._audit(spec, claimed))
        found, evidence = table.reduce("verify", task, partial(_merge, n), np.ones(n, np.bool_))
        if not reweigh:
            subgraph_edges(bare_graph(self.ids, found), theirs)
        return evidence.renamed(self._id), len(theirs.src) - len(found.src)

    def _id(self, vertex: int) -> object:
        return self.ids[vertex].as_py()


def _check(claimed: Edges, audit: RowAudit, shard: Edges) -> tuple[Edges, Evidence]:
    return shards.looked_up(claimed, shard), audit.measure(shard)


def _merge(n: int, found: Iterable[tuple[Edges, Evidence]]) -> tuple[Edges, Evidence]:
    parts = list(found)
    return merge_edges(n, (edges for edges, _ in parts)), merge_evidence(e for _, e in parts)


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
        src = self._edges.src
        cuts = np.unique(np.searchsorted(src, src[:: shards.SHARD_ROWS])).tolist()
        spans = map(slice, cuts, [*cuts[1:], len(src)])
        return combine(map_ahead(lambda span: task(take_edges(self._edges, span)), spans))

    def row_counts(self, *, with_nearest: bool) -> RowCounts:
        return count_rows(self, len(self.ids), len(self._edges.src), with_nearest=with_nearest)

    def facts(self, *, at_any_cost: bool) -> Facts:
        return self._held.facts

    def graph_of(self, edges: Edges) -> InputGraph:
        graph = self._held.graph
        rows = graph.rows[numbers_among(self._edges, edges.src, edges.dst)]
        return replace(graph, src=edges.src, dst=edges.dst, weight=edges.weight, rows=rows)
