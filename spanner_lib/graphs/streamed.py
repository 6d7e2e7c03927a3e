"""A graph whose rows stay where they are. Only its ids and its spanner are held."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from spanner_lib.audit.evidence import Evidence, merge_evidence
from spanner_lib.audit.rows import RowAudit
from spanner_lib.core.search.graph import Edges, components, smallest_members
from spanner_lib.engines.run import Run
from spanner_lib.errors import VertexError
from spanner_lib.graphs.held_table import HeldTable
from spanner_lib.graphs.in_memory import MemoryGraph
from spanner_lib.graphs.large_table import LargeTable
from spanner_lib.graphs.loaded import HeldGraph, Tables
from spanner_lib.graphs.matching import bare_graph, numbered_like, subgraph_edges
from spanner_lib.graphs.results import greedy_tables, saving_for
from spanner_lib.graphs.row_counts import RowCounts
from spanner_lib.io.gate.model import InputGraph
from spanner_lib.io.gate.profile import Profile
from spanner_lib.problem import shards
from spanner_lib.problem.shards import look_up, merge_edges, no_edges, numbers_among
from spanner_lib.solver.solution import in_cost_units
from spanner_lib.solver.unlisted.known_rows import KnownRows, Table, admit_result
from spanner_lib.solver.unlisted.rows import RowDemands
from spanner_lib.spec.model import Spec


class Passes:
    """Builds and checks on one table, whatever gives its rows."""

    def __init__(self, counts: RowCounts, name_of: Callable[[int], object]) -> None:
        self._counts, self._name_of = counts, name_of
        self._latest = KnownRows.none(len(counts.sides))
        self._starts: dict[float, KnownRows] = {}

    def build(
        self,
        run: Run,
        spec: Spec,
        table: Table,
        previous: Edges,
        graph_of: Callable[[Edges], InputGraph],
    ) -> Tables:
        counts, required = self._counts, table.required
        followed = previous if spec.objective.follows_previous else no_edges(previous.n)
        earlier = self._start_for(spec)
        given = counts.edges, counts.digest, *required[:3], *followed[:3], *earlier.edges
        has_costs = spec.objective.has_costs and run.store is not None
        run = saving_for(run, spec, *given, has_costs and table.digest_of_costs())
        demands = RowDemands(run, table, spec, counts.senders, counts.nearest, followed, earlier)
        try:
            with run.timed("passes"):
                standing = demands.thin()
        except VertexError as error:
            raise error.named(self._name_of) from None
        result, self._latest = standing.result, standing.known
        with run.timed("verify"):
            evidence = self._audit(spec, result).on(table.shards).renamed(self._name_of)
        with run.timed("attributes"):
            graph = graph_of(result)

        pairs = {"previous": previous, "kept": required}
        marks = {
            name: numbers_among(each, result.src, result.dst) >= 0 for name, each in pairs.items()
        }
        totals = {"edges_on_cycles": counts.edges, "above_cap": demands.excess(standing)}
        totals["least_edges"] = int(max(counts.senders.sum(), counts.receivers.sum()))
        if spec.objective.has_costs:
            totals["cost"] = in_cost_units(
                math.fsum(standing.known.costs[standing.known.marks(result)])
            )
        labels = components(result, connectivity="weak")  # H keeps G's, as it keeps reachability
        return greedy_tables(graph, marks, smallest_members(labels), totals, evidence)

    def check(self, spec: Spec, table: Table, claimed: Edges) -> tuple[Edges, Evidence]:
        """One pass finds the table's own rows for the claimed edges, and tests all its rows."""
        task, n = partial(_check, claimed, self._audit(spec, claimed)), claimed.n
        found, evidence = table.shards.reduce(
            "verify", task, partial(_merge, n), np.ones(n, np.bool_)
        )
        return found, evidence.renamed(self._name_of)

    def _audit(self, spec: Spec, result: Edges) -> RowAudit:
        counts = self._counts
        return RowAudit(spec, result, counts.senders, counts.receivers, counts.edges)

    def _start_for(self, spec: Spec) -> KnownRows:
        """In a search for the least stretch, a try starts from the rows that earlier tries found.

        A stretch that is built again starts as it did before, and so gives the same edges.
        """
        if not spec.objective.seeks_least_stretch:
            return KnownRows.none(len(self._counts.sides))
        return self._starts.setdefault(spec.stretch, self._latest)


class StreamedGraph:
    """Serves one-way distances only."""

    def __init__(self, table: LargeTable | HeldTable, memory: float = np.inf) -> None:
        admit_result(memory, len(table.ids), len(table.required.src))
        self._table, self._passes = table, Passes(table.row_counts(with_nearest=True), self._id)
        self.ids, self.facts = table.ids, table.facts(at_any_cost=False)

    @classmethod
    def of_held(cls, held: MemoryGraph) -> StreamedGraph:
        return cls(HeldTable(held))

    @property
    def profile(self) -> Profile:
        return self._table.profile

    def has_groups(self, attribute: str) -> bool:
        return False

    def build(self, run: Run, spec: Spec, previous: HeldGraph | None = None) -> Tables:
        before = no_edges(len(self.ids))
        if previous is not None:
            before = numbered_like(self.ids, previous.on_driver())
        return self._passes.build(run, spec, self._table, before, self._table.graph_of)

    def check(
        self, run: Run, spec: Spec, spanner: HeldGraph, *, reweigh: bool = False
    ) -> tuple[Evidence, int]:
        theirs = spanner.on_driver()
        claimed = numbered_like(self.ids, theirs)
        if reweigh or not theirs.weighted:
            claimed = look_up(self._table.shards, claimed)
        found, evidence = self._passes.check(spec, self._table, claimed)
        if not reweigh:
            subgraph_edges(bare_graph(self.ids, found), theirs)
        return evidence, len(theirs.src) - len(found.src)

    def _id(self, vertex: int) -> object:
        return self.ids[vertex].as_py()


def _check(claimed: Edges, audit: RowAudit, shard: Edges) -> tuple[Edges, Evidence]:
    return shards.looked_up(claimed, shard), audit.measure(shard)


def _merge(n: int, found: Iterable[tuple[Edges, Evidence]]) -> tuple[Edges, Evidence]:
    parts = list(found)
    return merge_edges(n, (edges for edges, _ in parts)), merge_evidence(e for _, e in parts)
