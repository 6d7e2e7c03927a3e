"""What a pass needs to tell whether the result H serves a row, with non-relays and failures.

A row is served if H has a detour for it that passes through no non-relay, whatever fails. It is
exempt from a failure that takes out its own edge, since no route of the input then uses it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol

import numpy as np

from spanner_lib.core.search.failures import NOTHING, worst_group_outages
from spanner_lib.core.search.graph import Edges, Flags, Floats, Indices, Ints, Labels
from spanner_lib.core.search.outages import worst_outages
from spanner_lib.core.search.rows import distinct_edges
from spanner_lib.engines.base import Result
from spanner_lib.problem.failures import NO_SETS, group_sets, groups_of_edges, single_failures
from spanner_lib.problem.relays import entrances
from spanner_lib.problem.shards import Searchable, Shards, numbers_among, take_edges
from spanner_lib.spec.model import Spec


class EdgeGroups(Protocol):
    """The groups of a table's edges. There may be as many as rows, so they are never all listed."""

    def numbers_of(self, edges: Edges) -> Labels:
        """The group of each of these edges, or -1. Only their own groups are numbered."""

    def reduce(
        self,
        label: str,
        numbered_by: Edges,
        task: Callable[[Edges, Labels], Result],
        combine: Callable[[Iterable[Result]], Result],
    ) -> Result:
        """As for ``Shards``, but the task gets distinct edges, and the group of each.

        The groups have the numbers that ``numbers_of`` gives them for ``numbered_by``.
        """


class RowRules(NamedTuple):
    """The non-relays and the groups of a table. Each is ``None`` if the spec asks for none."""

    no_relay: Flags | None = None
    vertex_groups: Labels | None = None
    edge_groups: EdgeGroups | None = None

    def reduce(
        self,
        table: Shards,
        result: Edges,
        label: str,
        task: Callable[..., Result],
        combine: Callable[[Iterable[Result]], Result],
        sources: Flags,
    ) -> Result:
        """A pass for this result. If edges have groups, the task gets those after its shard."""
        if self.edge_groups is None:
            return table.reduce(label, task, combine, sources)
        return self.edge_groups.reduce(label, result, task, combine)


class Dropped(NamedTuple):
    """Distinct rows that H lacks."""

    edges: Edges
    groups: Labels  # a row for each, with the groups that take out its own edge

    def take(self, which: Flags | Ints) -> Dropped:
        return Dropped(take_edges(self.edges, which), self.groups[which])


class Detours:
    """H as a task needs it. Its non-relays are split, as ``relays.py`` explains."""

    def __init__(self, spec: Spec, rules: RowRules, result: Edges) -> None:
        self._result, self._vertex_groups = result, rules.vertex_groups
        barred = np.zeros(result.n, np.bool_) if rules.no_relay is None else rules.no_relay
        self.entrance = entrances(barred)
        self.owner = np.append(np.arange(result.n), np.flatnonzero(barred)).astype(np.int32)
        self.searchable = Searchable.of(self.split(result))
        self.failing = single_failures(spec)
        groups = None if rules.edge_groups is None else rules.edge_groups.numbers_of(result)
        of_edge = self._groups_of(result, groups)
        self._sets = group_sets(of_edge) if of_edge.shape[1] else NO_SETS

    @property
    def has_groups(self) -> bool:
        """Whether some group takes out an edge of H."""
        return self._sets.size > 0

    @property
    def has_failures(self) -> bool:
        return self.failing != NOTHING or self.has_groups

    def split(self, rows: Edges) -> Edges:
        """With the rows into each non-relay ending at its entrance. A loop stays a loop."""
        if len(self.owner) == rows.n:
            return rows
        dst = np.where(rows.src == rows.dst, rows.dst, self.entrance[rows.dst])
        return rows._replace(n=len(self.owner), dst=dst)

    def joined(self, rows: Edges) -> Edges:
        """The reverse of ``split``."""
        return rows._replace(n=self._result.n, dst=self.owner[rows.dst])

    def dropped(self, shard: Edges, groups: Labels | None, sources: Flags) -> Dropped:
        """Among the rows of these sources. A shard that comes with groups is distinct already."""
        is_wanted = sources[shard.src]
        rows = take_edges(shard, is_wanted)
        if groups is None:
            rows = distinct_edges(rows)
        found = Dropped(rows, self._groups_of(rows, None if groups is None else groups[is_wanted]))
        return found.take(numbers_among(self._result, rows.src, rows.dst) < 0)

    def after_one_fails(
        self, rows: Dropped, budgets: Floats, *, measures: bool = False
    ) -> tuple[Floats, Ints, Ints]:
        """As ``worst_outages``. What failed may be given by its entrance."""
        graph = self.searchable.graph
        return worst_outages(graph, self.failing, *self._ends(rows), budgets, measures)

    def after_a_group_fails(self, rows: Dropped, budgets: Floats) -> tuple[Floats, Ints]:
        """As ``worst_group_outages``."""
        graph = self.searchable.graph
        return worst_group_outages(graph, self._sets, *self._ends(rows), budgets, rows.groups)

    def _ends(self, rows: Dropped) -> tuple[Indices, Indices]:
        return rows.edges.src.view(np.uint32), self.split(rows.edges).dst.view(np.uint32)

    def _groups_of(self, edges: Edges, own: Labels | None) -> Labels:
        if self._vertex_groups is not None:
            return groups_of_edges(edges.src, edges.dst, self._vertex_groups)
        return np.empty((len(edges.src), 0), np.int32) if own is None else own.reshape(-1, 1)
