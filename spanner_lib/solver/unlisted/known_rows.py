"""The rows of a table that have been reported so far. They make an ordinary ``Problem``."""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

import numpy as np

from spanner_lib.core.search.graph import Edges, Flags, Floats, reverse_edges
from spanner_lib.engines.memory import bytes_needed
from spanner_lib.errors import InputError
from spanner_lib.problem.detours import RowRules
from spanner_lib.problem.model import Problem
from spanner_lib.problem.relays import split_non_relays
from spanner_lib.problem.shards import (
    Shards,
    join_edges,
    no_edges,
    numbers_among,
    order_by_ends,
    take_edges,
)
from spanner_lib.solver.unlisted.reports import REPORTS
from spanner_lib.spec.model import Spec


class KnownRows(NamedTuple):
    edges: Edges  # distinct, and sorted by their ends
    costs: Floats  # they are the weights, unless costs have a column of their own

    @staticmethod
    def none(n: int) -> KnownRows:
        return KnownRows(no_edges(n), np.empty(0))

    def plus(self, other: KnownRows) -> KnownRows:
        is_new = ~other.marks(self.edges)
        edges = join_edges(self.edges.n, [self.edges, take_edges(other.edges, is_new)])
        order = order_by_ends(edges)
        return KnownRows(
            take_edges(edges, order), np.append(self.costs, other.costs[is_new])[order]
        )

    def take(self, which: Flags) -> KnownRows:
        return KnownRows(take_edges(self.edges, which), self.costs[which])

    def marks(self, pairs: Edges) -> Flags:
        """Which rows are among these pairs, which are sorted by their ends."""
        return numbers_among(pairs, self.edges.src, self.edges.dst) >= 0

    def problem(self, spec: Spec, rules: RowRules, **marked: Edges) -> Problem:
        """With a column of flags for each list of pairs, and with its non-relays split."""
        columns: dict[str, np.ndarray] = {name: self.marks(each) for name, each in marked.items()}
        if spec.objective.both_ways:
            columns["partner"] = reverse_edges(self.edges)
        n, cap = self.edges.n, spec.objective.max_degree
        by_vertex: dict[str, np.ndarray] = {}
        if cap is not None:
            by_vertex["cap"] = np.full(n, min(cap, n), np.int32)
        if rules.no_relay is not None:
            by_vertex["no_relay"] = rules.no_relay
        if rules.vertex_groups is not None:
            by_vertex["group"] = rules.vertex_groups
        if rules.edge_groups is not None:
            columns["group"] = rules.edge_groups.numbers_of(self.edges)
        columns["cost"] = self.costs
        return split_non_relays(Problem(self.edges, spec, columns, by_vertex))


class Table(Protocol):
    """Rows that stay where they are."""

    @property
    def shards(self) -> Shards: ...

    @property
    def required(self) -> Edges:
        """The rows that must be kept. Their weights are not read."""

    def fetch(self, pairs: Edges) -> KnownRows:
        """Those of these sorted pairs that are edges."""

    def cheap_rows(self) -> Edges:
        """Some of each source's cheapest at every length, if costs have a column of their own."""

    def digest_of_costs(self) -> int:
        """So that saved work is not used once the costs have changed."""


def admit_result(limit: float, vertices: int, edges: int) -> None:
    if (needed := bytes_needed(vertices, edges)) > limit:
        chosen = f" and the {edges:,} edges that it must choose from" if edges else ""
        fewer = ", or allow more stretch" if edges > 2 * REPORTS * vertices else ""
        raise InputError(
            f"The result itself does not fit in memory, so streaming cannot help: {vertices:,} "
            f"vertices{chosen} need about {math.ceil(needed / 2**20):,} MiB, and the driver has "
            f"{limit // 2**20:,.0f} MiB. Raise --max-memory, and on a cluster "
            f"spark.driver.memoryOverhead{fewer}."
        )
