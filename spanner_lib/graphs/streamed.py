"""A graph whose rows stay where they are. Only its ids and its spanner are held."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import cache, partial

import numpy as np

from spanner_lib.audit.evidence import Evidence, merge_evidence
from spanner_lib.audit.rows import RowAudit
from spanner_lib.core.search.graph import Edges, Flags, Labels, components, smallest_members
from spanner_lib.engines.run import Run
from spanner_lib.errors import VertexError
from spanner_lib.graphs.grouped_rows import GroupedRows
from spanner_lib.graphs.groups import non_relays, vertex_groups
from spanner_lib.graphs.held_table import HeldTable
from spanner_lib.graphs.in_memory import MemoryGraph
from spanner_lib.graphs.large_table import LargeTable
from spanner_lib.graphs.loaded import HeldGraph, Tables
from spanner_lib.graphs.matching import bare_graph, numbered_like, subgraph_edges
from spanner_lib.graphs.results import greedy_tables, saving_for
from spanner_lib.graphs.row_counts import RowCounts
from spanner_lib.io.arrays import Column
from spanner_lib.io.gate.model import InputGraph
from spanner_lib.io.gate.profile import Profile
from spanner_lib.problem import shards
from spanner_lib.problem.detours import RowRules
from spanner_lib.problem.row_trees import tree_of_rows
from spanner_lib.problem.shards import look_up, merge_edges, no_edges, numbers_among
from spanner_lib.solver.solution import in_cost_units
from spanner_lib.solver.unlisted.known_rows import KnownRows, Table, admit_result
from spanner_lib.solver.unlisted.rows import RowDemands
from spanner_lib.spec.model import Spec


class Passes:
    """Builds and checks on one table, whatever gives its rows."""

    def __init__(self, counts: RowCounts, ids: Column) -> None:
        self._counts, self._ids = counts, ids
        self._latest = KnownRows.none(len(counts.sides))
        self._starts: dict[float, KnownRows] = {}

    def build(
        self,
        run: Run,
        spec: Spec,
        table: Table,
        previous: Edges,
        graph_of: Callable[[Edges], InputGraph],
        grouped: GroupedRows | None = None,
    ) -> Tables:
        """``grouped`` is for a spec in which groups of edges fail."""
        counts, required = self._counts, table.required
        followed = previous if spec.objective.follows_previous else no_edges(previous.n)
        earlier = self._start_for(spec)
        given = counts.edges, counts.digest, *required[:3], *followed[:3], *earlier.edges
        rules = self._rules(spec, grouped)
        if run.store is not None:  # these digests each take a pass
            costs = spec.objective.has_costs and table.digest_of_costs()
            run = saving_for(run, spec, *given, costs, *rules[:2], grouped and grouped.digest())
        start = counts.senders, counts.nearest, followed, earlier
        demands = RowDemands(run, table, spec, rules, *start)
        try:
            with run.timed("passes"):
                standing = demands.thin()
        except VertexError as error:
            raise error.named(self._name_of) from None
        result, self._latest = standing.result, standing.known
        with run.timed("verify"):
            audit = self._audit(spec, rules, result)
            task = partial(audit.measure, counts_hops=True)
            found = rules.reduce(
                table.shards, result, "verify", task, merge_evidence, audit.sources
            )
            evidence = self._named(found, spec, result, grouped)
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

    def check(
        self, spec: Spec, table: Table, claimed: Edges, grouped: GroupedRows | None = None
    ) -> tuple[Edges, Evidence]:
        """One pass finds the table's own rows for the claimed edges, and tests all its rows."""
        rules, n = self._rules(spec, grouped), claimed.n
        task = partial(_check, claimed, self._audit(spec, rules, claimed))
        found, evidence = rules.reduce(
            table.shards, claimed, "verify", task, partial(_merge, n), np.ones(n, np.bool_)
        )
        return found, self._named(evidence, spec, claimed, grouped)

    def _rules(self, spec: Spec, grouped: GroupedRows | None) -> RowRules:
        groups = vertex_groups(spec, self._ids)
        return RowRules(non_relays(spec, self._ids), groups and groups.numbers, grouped)

    def _audit(self, spec: Spec, rules: RowRules, result: Edges) -> RowAudit:
        counts = self._counts
        return RowAudit(spec, rules, result, (counts.senders, counts.receivers), counts.edges)

    def _named(
        self, evidence: Evidence, spec: Spec, result: Edges, grouped: GroupedRows | None
    ) -> Evidence:
        groups = grouped.of(result) if grouped else vertex_groups(spec, self._ids)
        return (groups.named_in(evidence) if groups else evidence).renamed(self._name_of)

    def _name_of(self, vertex: int) -> object:
        return self._ids[vertex].as_py()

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
        self._table, self._passes = table, Passes(table.row_counts(with_nearest=True), table.ids)
        self._grouped = cache(table.grouped_rows)
        self.ids, self.facts = table.ids, table.facts(at_any_cost=False)

    @classmethod
    def of_held(cls, held: MemoryGraph) -> StreamedGraph:
        return cls(HeldTable(held))

    @property
    def profile(self) -> Profile:
        return self._table.profile

    def has_groups(self, attribute: str) -> bool:
        return self._grouped(attribute).has_groups()

    def build(self, run: Run, spec: Spec, previous: HeldGraph | None = None) -> Tables:
        before = no_edges(len(self.ids))
        if previous is not None:
            before = numbered_like(self.ids, previous.on_driver())
        return self._passes.build(
            run, spec, self._table, before, self._table.graph_of, self._edge_groups(spec)
        )

    def check(
        self, run: Run, spec: Spec, spanner: HeldGraph, *, reweigh: bool = False
    ) -> tuple[Evidence, int]:
        theirs = spanner.on_driver()
        claimed = numbered_like(self.ids, theirs)
        if reweigh or not theirs.weighted:
            claimed = look_up(self._table.shards, claimed)
        found, evidence = self._passes.check(spec, self._table, claimed, self._edge_groups(spec))
        if not reweigh:
            subgraph_edges(bare_graph(self.ids, found), theirs)
        return evidence, len(theirs.src) - len(found.src)

    def edges_from(self, vertex: int, no_relay: Flags | None) -> Edges:
        return tree_of_rows(self._table.shards, len(self.ids), vertex, no_relay)

    def _edge_groups(self, spec: Spec) -> GroupedRows | None:
        attribute = spec.failures.edge_attribute
        return None if attribute is None else self._grouped(attribute)


def _check(
    claimed: Edges, audit: RowAudit, shard: Edges, groups: Labels | None = None
) -> tuple[Edges, Evidence]:
    return shards.looked_up(claimed, shard), audit.measure(shard, groups)


def _merge(n: int, found: Iterable[tuple[Edges, Evidence]]) -> tuple[Edges, Evidence]:
    parts = list(found)
    return merge_edges(n, (edges for edges, _ in parts)), merge_evidence(e for _, e in parts)
