"""A graph whose rows stay where they are. Only its ids and its spanner are held."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from spanner_lib.core.jit_cache import source_digest
from spanner_lib.core.search.graph import Edges, Flags, components, smallest_members
from spanner_lib.engines.base import Result
from spanner_lib.graphs.in_memory import MemoryGraph, vertex_table
from spanner_lib.graphs.large_table import LargeTable
from spanner_lib.graphs.loaded import Facts, HeldGraph, Tables
from spanner_lib.graphs.matching import bare_graph, numbered_like, subgraph_edges
from spanner_lib.io.arrays import text_array, to_arrow
from spanner_lib.io.gate.model import InputGraph
from spanner_lib.io.gate.profile import Profile
from spanner_lib.io.threads import map_ahead
from spanner_lib.solver import shards
from spanner_lib.solver.census import Census, take_census
from spanner_lib.solver.evidence import Evidence, merge_evidence
from spanner_lib.solver.goal import Goal
from spanner_lib.solver.passes import Passes, admit_result, look_up
from spanner_lib.solver.run import Run
from spanner_lib.solver.shards import Searchable, merge_edges, numbers_among, take_edges
from spanner_lib.solver.solution import Summary


class StreamedGraph:
    """Serves one-way distances only."""

    def __init__(self, table: LargeTable | HeldTable, memory: float = np.inf) -> None:
        admit_result(memory, len(table.ids), len(table.required.src))
        self._table, self._census = table, table.census(with_nearest=True)
        self.ids, self.facts = table.ids, table.facts(at_any_cost=False)

    @classmethod
    def of_held(cls, held: MemoryGraph) -> StreamedGraph:
        """The same passes, and so the same edges, for a graph that has been read whole."""
        return cls(HeldTable(held))

    @property
    def profile(self) -> Profile:
        return self._table.profile

    def build(self, run: Run, goal: Goal, previous: HeldGraph | None = None) -> Tables:
        assert previous is None
        code = source_digest(), source_digest("spanner_lib.solver")
        key = hashlib.sha256(repr((self._census[:2], len(self.ids), goal, code)).encode())
        required = self._table.required
        key.update(required.src.tobytes() + required.dst.tobytes())
        passes = Passes(run.within(key.hexdigest()[:32]), self._table.shards, self._census)
        with run.timed("passes"):
            result = passes.build(goal, required)
        with run.timed("verify"):
            evidence = passes.audit(result, goal.guarantee.stretch, goal.sampling)

        labels = components(result, connectivity="weak")  # H keeps G's, as it keeps reachability
        is_required = numbers_among(required, result.src, result.dst) >= 0
        phases = text_array(["greedy", "kept"]).take(to_arrow(is_required.view(np.uint8)))
        counts = {
            "out.greedy": int(np.count_nonzero(~is_required)),
            "out.kept": int(np.count_nonzero(is_required)),
            "components": int(np.count_nonzero(np.bincount(labels) > 1)),
            "edges_on_cycles": self.facts.edges,
        }
        with run.timed("attributes"):
            graph = self._table.graph_of(result)
            edges = graph.edge_table(np.arange(len(result.src)), {"spanner_phase": phases})
        nothing = np.zeros(result.n), np.zeros(result.n, np.bool_)
        vertices = vertex_table(graph.vertices, smallest_members(labels), *nothing)
        return Tables(edges, vertices, Summary(Counter(counts), evidence.renamed(self._id)))

    def check(
        self, run: Run, goal: Goal, spanner: HeldGraph, *, reweigh: bool = False
    ) -> tuple[Evidence, int]:
        """One pass finds the spanner's edges and tests the rows, if the spanner has the weights."""
        theirs, n, table = spanner.on_driver(), len(self.ids), self._table.shards
        claimed = numbered_like(self.ids, theirs)
        if reweigh or not theirs.weighted:
            claimed = look_up(table, claimed)
        sources = Passes(run, table, self._census).audited(goal.sampling)
        task = partial(_check, claimed, Searchable.of(claimed), sources, goal.guarantee.stretch)
        found, evidence = table.reduce("verify", task, partial(_merge, n), np.ones(n, np.bool_))
        if not reweigh:
            subgraph_edges(bare_graph(self.ids, found), theirs)
        return evidence.renamed(self._id), len(theirs.src) - len(found.src)

    def _id(self, vertex: int) -> object:
        return self.ids[vertex].as_py()


def _check(
    claimed: Edges, spanner: Searchable, sources: Flags, stretch: float, shard: Edges
) -> tuple[Edges, Evidence]:
    return shards.looked_up(claimed, shard), shards.measured(spanner, sources, stretch, shard)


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

    def census(self, *, with_nearest: bool) -> Census:
        return take_census(self, len(self.ids), len(self._edges.src), with_nearest=with_nearest)

    def facts(self, *, at_any_cost: bool) -> Facts:
        return self._held.facts

    def graph_of(self, edges: Edges) -> InputGraph:
        graph = self._held.graph
        rows = graph.rows[numbers_among(self._edges, edges.src, edges.dst)]
        return replace(graph, src=edges.src, dst=edges.dst, weight=edges.weight, rows=rows)
