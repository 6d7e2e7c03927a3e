"""A graph whose rows stay where they are. Only its ids and its spanner are held."""

from __future__ import annotations

import hashlib
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa

from spanner_lib.core.jit_cache import source_digest
from spanner_lib.core.search.graph import (
    Edges,
    Flags,
    components,
    reverse_edges,
    smallest_members,
)
from spanner_lib.engines.base import Result
from spanner_lib.graphs.in_memory import MemoryGraph
from spanner_lib.graphs.loaded import Facts, HeldGraph, Tables
from spanner_lib.graphs.matching import places, subgraph_edges
from spanner_lib.io.arrays import text_array, to_arrow
from spanner_lib.io.gate.model import InputGraph
from spanner_lib.io.gate.profile import Profile, direction_columns
from spanner_lib.io.gate.validation import rows_dropped
from spanner_lib.io.threads import map_ahead
from spanner_lib.solver import shards
from spanner_lib.solver.census import Census, take_census
from spanner_lib.solver.evidence import Evidence, merge_evidence
from spanner_lib.solver.goal import Goal
from spanner_lib.solver.passes import Passes
from spanner_lib.solver.run import Run
from spanner_lib.solver.shards import Searchable, Shards, merge_edges, numbers_among, take_edges
from spanner_lib.solver.solution import Summary


class StreamedGraph(ABC):
    """Serves one-way distances only. A subclass knows where the rows and their attributes are."""

    facts: Facts

    def __init__(self, ids: pa.Array, table: Shards, rows: int, required: Edges) -> None:
        self.ids, self._table, self._required = ids, table, required
        self._census: Census = take_census(table, len(ids), rows)

    @abstractmethod
    def _dressed(self, edges: Edges, phases: pa.Array, vertices: pa.Table) -> tuple[Any, Any]:
        """The result's two tables, with the input's other columns."""

    @abstractmethod
    def _marks(self, edges: Edges) -> dict[str, dict[str, int]]:
        """``Profile.marks``, counted over these edges."""

    @cached_property
    def profile(self) -> Profile:
        """Which edges have a reverse is estimated from a sample, if the table is large."""
        census, sample = self._census, self._census.sample
        scale, is_lone = census.edges / max(len(sample.src), 1), reverse_edges(sample) < 0
        reversed_edges = census.edges - round(scale * np.count_nonzero(is_lone))
        has_marks = is_lone.any() and direction_columns(self.facts.columns)
        marks = self._marks(take_edges(sample, is_lone)) if has_marks else {}
        (heaviest, count), (runner_up, _) = (*census.heaviest, (0.0, 0), (0.0, 0))[:2]
        return Profile(
            vertices=len(self.ids),
            edges=census.edges,
            has_reverses=reversed_edges > 0,
            count_reversed=lambda: reversed_edges,
            dead_ends=0,  # they matter only to roundtrips
            lightest=min(census.lightest, heaviest),
            heaviest=heaviest,
            heaviest_edges=count,
            runner_up=runner_up,
            zero_edges=census.zeros,
            marks={c: {m: round(scale * n) for m, n in each.items()} for c, each in marks.items()},
        )

    def build(self, run: Run, goal: Goal, previous: HeldGraph | None = None) -> Tables:
        assert previous is None
        code = source_digest(), source_digest("spanner_lib.solver")
        key = hashlib.sha256(repr((self._census[:2], len(self.ids), goal, code)).encode())
        key.update(self._required.src.tobytes() + self._required.dst.tobytes())
        passes = Passes(run.within(key.hexdigest()[:32]), self._table, self._census)
        with run.timed("passes"):
            result = passes.build(goal, self._required)
        with run.timed("verify"):
            evidence = passes.audit(result, goal.guarantee.stretch, goal.sampling)

        labels = components(result, connectivity="weak")  # H keeps G's, as it keeps reachability
        vertices = {
            "id": self.ids,
            "component": self.ids.take(to_arrow(smallest_members(labels))),
            "radius": to_arrow(np.zeros(result.n)),
            "landmark": to_arrow(np.zeros(result.n, np.bool_)),
        }
        is_required = numbers_among(self._required, result.src, result.dst) >= 0
        phases = text_array(["greedy", "kept"]).take(to_arrow(is_required.view(np.uint8)))
        counts = {
            "out.greedy": int(np.count_nonzero(~is_required)),
            "out.kept": int(np.count_nonzero(is_required)),
            "components": int(np.count_nonzero(np.bincount(labels) > 1)),
            "edges_on_cycles": self.facts.edges,
        }
        with run.timed("attributes"):
            tables = self._dressed(result, phases, pa.table(vertices))
        return Tables(*tables, Summary(Counter(counts), evidence.renamed(self._id)))

    def check(
        self, run: Run, goal: Goal, spanner: HeldGraph, *, reweigh: bool = False
    ) -> tuple[Evidence, int]:
        """One pass finds the spanner's edges and tests the rows, if the spanner has the weights."""
        theirs, n = spanner.on_driver(), len(self.ids)
        number = places(theirs.vertices["id"], self.ids).astype(np.int32)
        claimed = Edges(n, number[theirs.src], number[theirs.dst], theirs.weight)
        claimed = merge_edges(n, [take_edges(claimed, (claimed.src < n) & (claimed.dst < n))])
        passes = Passes(run, self._table, self._census)
        if reweigh or not theirs.weighted:
            claimed = passes.look_up(claimed)
        sources, stretch = passes.audited(goal.sampling), goal.guarantee.stretch
        task = partial(_check_shard, claimed, Searchable.of(claimed), sources, stretch)
        parts = self._table.map("verify", task, np.ones(n, np.bool_))
        found = merge_edges(n, [edges for edges, _ in parts])
        if not reweigh:
            subgraph_edges(self._as_graph(found), theirs)
        evidence = merge_evidence([evidence for _, evidence in parts])
        return evidence.renamed(self._id), len(theirs.src) - len(found.src)

    def discard(self, tables: Tables) -> None:  # noqa: B027
        """Arrow's tables go with their last reference."""

    def _dropped(self, counts: Mapping[str, int]) -> dict[str, int]:
        links = counts["rows"] - counts["no_edge"] - counts["loops"]
        surplus = counts["forward"] + counts["backward"] - self._census.edges
        used = links - (surplus if counts["lopsided"] else surplus // 2)
        dropped = rows_dropped(counts["rows"], counts["no_edge"], counts["loops"], used)
        if surplus and counts["lopsided"] and counts["backward"]:
            del dropped["parallel"]  # a shard cannot tell if a row lost both its directions
        return dropped

    def _as_graph(self, edges: Edges) -> InputGraph:
        vertices, rows = pa.table({"id": self.ids}), np.arange(len(edges.src))
        return InputGraph(vertices, edges.src, edges.dst, edges.weight, pa.table({}), rows)

    def _id(self, vertex: int) -> Any:
        return self.ids[vertex].as_py()


def _check_shard(
    claimed: Edges, spanner: Searchable, sources: Flags, stretch: float, shard: Edges
) -> tuple[Edges, Evidence]:
    return shards.looked_up(claimed, shard), shards.measured(spanner, sources, stretch, shard)


class HeldStream(StreamedGraph):
    """The same passes, and so the same edges, for a graph that has been read whole."""

    def __init__(self, held: MemoryGraph) -> None:
        self._graph, self.facts, self.profile = held.graph, held.facts, held.profile
        self._edges = held.edges
        required = self._graph.edge_data.get("required", slice(0))
        ids = self._graph.vertices["id"].combine_chunks()
        super().__init__(ids, self, self.facts.edges, take_edges(self._edges, required))

    def map(self, label: str, task: Callable[[Edges], Result], sources: Flags) -> list[Result]:
        src = self._edges.src
        cuts = np.unique(np.searchsorted(src, src[:: shards.SHARD_ROWS])).tolist()
        spans = map(slice, cuts, [*cuts[1:], len(src)])
        return [*map_ahead(lambda span: task(take_edges(self._edges, span)), spans)]

    def _dressed(self, edges: Edges, phases: pa.Array, vertices: pa.Table) -> tuple[Any, Any]:
        for name in self._graph.vertices.column_names[1:]:
            vertices = vertices.append_column(name, self._graph.vertices[name])
        numbers = numbers_among(self._edges, edges.src, edges.dst)
        return self._graph.edge_table(numbers, {"spanner_phase": phases}), vertices

    def _marks(self, edges: Edges) -> dict[str, dict[str, int]]:
        return self.profile.marks
