"""Finds the edges that have no detour within the stretch. Keeping them is the classic greedy.

That bounds every one-way distance, since a path can be replaced edge by edge. Edges that have no
such detour even in G are kept at once. The others are taken by rising weight, a band in each round,
and are first sifted in parallel against H as it stands. That changes no choice, as H only grows.
"""

from __future__ import annotations

import sys
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from spanner_lib.core.search.failures import FailureSets
from spanner_lib.core.search.graph import (
    Edges,
    Flags,
    Ints,
    everyone,
    lightest_first,
)
from spanner_lib.core.thinning.backbone import find_irreplaceable, find_unrivalled
from spanner_lib.core.thinning.pairs import Pairs
from spanner_lib.core.tolerance import DETECT_SLACK, REPAIR_SLACK, TOLERANCE
from spanner_lib.problem.failures import groups_of, single_failures
from spanner_lib.solver.demands.base import Demands
from spanner_lib.solver.sifting import sift, sift_by_groups, sift_by_tables

_LEAST_TIE = 1e-12  # lengths within this share of each other differ only by rounding
_DENSE = 32  # with an edge for one pair in so many, one search tests all of a source's edges
_SAMPLE = 1 << 16  # of the weights, to tell which are light; fewer edges are simply all sorted
_PARTS, _LEAST_PART = 4, 1 << 20  # edges
_WATCHED = 12  # of each vertex's lightest edges


def edge_pairs(edges: Edges, numbers: Ints, factor: float) -> Pairs:
    """The pairs that stand for these edges, with budgets of ``factor`` times their weights."""
    tails, heads = (end[numbers].view(np.uint32) for end in (edges.src, edges.dst))
    pairs = Pairs.of(tails, heads, edges.weight[numbers] * factor, 1)
    return pairs._replace(edge=numbers.astype(np.int32))


class Round(NamedTuple):
    edges: str  # "greedy" for all; or "light", "heavy" and then "greedy"; or "proof"
    waiting: Ints | None = None  # by rising weight
    band: int = 0  # how many of them are decided on now

    @property
    def name(self) -> str:
        return f"{self.edges}{self.band or ''}"


class EdgeDemands(Demands[Round]):
    def begin(self, start: Flags) -> tuple[Flags, Round | None]:
        kept = start | self.indispensable
        if self.stretch == 1 and self._keeps_ties:  # the metric backbone
            return kept, None
        if self._is_large_table:  # the lightest give most others a detour, which then need no sort
            return kept, self._bands("light", np.flatnonzero(self._is_light & ~kept))
        return kept, self._bands("greedy", np.flatnonzero(~kept))

    @property
    def proof(self) -> Round:
        return Round("proof")

    def unmet_by(self, kept: Flags, this_round: Round) -> tuple[Pairs, Round | None]:
        edges, waiting, size = this_round
        if edges == "proof":
            over = self._over_budget(kept, np.flatnonzero(~kept), DETECT_SLACK / REPAIR_SLACK)
            return self._ends_of(over[lightest_first(self.problem.edges.weight[over])]), None
        if waiting is None:
            heavy = self._over_in_parts(kept, ~(self._is_light | kept))
            return Pairs.none(), self._bands("greedy", heavy)
        if kept.any() and self._is_dense(len(waiting)):
            band, waiting = np.split(self._sifted(kept, waiting), [size])
        else:
            band, waiting = np.split(waiting, [size])
            band = self._sifted(kept, band) if kept.any() else band
        afterwards = Round("heavy") if edges == "light" else None
        return self._ends_of(band), Round(edges, waiting, 2 * size) if len(waiting) else afterwards

    def _bands(self, name: str, numbers: Ints) -> Round:
        edges = self.problem.edges
        return Round(name, numbers[lightest_first(edges.weight[numbers])], 2 * edges.n)

    def pairs_on(self, kept: Flags) -> Pairs:
        return self._ends_of(np.flatnonzero(kept))

    def near_pairs(self) -> Pairs:
        lightest = []
        for side in self.problem.graph:
            place = np.arange(len(side.edge)) - np.repeat(side.start, side.stop - side.start)
            lightest.append(side.edge[place < _WATCHED])
        return self._ends_of(np.union1d(*lightest))

    def _ends_of(self, numbers: Ints) -> Pairs:
        if self._is_strict:
            return self._strict_pairs(numbers)
        return edge_pairs(self.problem.edges, numbers, self.stretch * REPAIR_SLACK)

    @property
    def fewest_edges(self) -> int:
        return self.problem.edges.n - 1  # a tree

    @cached_property
    def indispensable(self) -> Flags:
        """At stretch 1, and on roads, these are most of the result."""
        return self.run.saved("backbone", self._without_detour)

    @property
    def _is_strict(self) -> bool:
        """Whether a detour must beat its budget. At stretch 1, ties are among the indispensable."""
        return self._keeps_ties and self.stretch > 1

    def _strict_pairs(self, numbers: Ints) -> Pairs:
        """Pairs whose budgets a detour that ties with the stretch exceeds, however it rounds."""
        # A path rounds its sum once at each vertex.
        tie = max(_LEAST_TIE, self.problem.component_size * sys.float_info.epsilon)
        pairs = edge_pairs(self.problem.edges, numbers, self.stretch * (1 - tie))
        # The factor does not lower a budget of 0, or one that is too small to have 12 digits.
        return pairs._replace(budgets=np.nextafter(pairs.budgets, -np.inf))

    @property
    def _is_large_table(self) -> bool:
        edge_count = len(self.repair.is_allowed)
        return edge_count >= _SAMPLE and self._is_dense(edge_count)

    def _is_dense(self, edge_count: int) -> bool:
        return edge_count * _DENSE > self.problem.edges.n**2

    @cached_property
    def _is_light(self) -> Flags:
        weight = self.problem.edges.weight
        sample = weight[:: len(weight) // _SAMPLE | 1]
        return weight <= np.quantile(sample, 1 / _DENSE, method="lower")

    @property
    def _keeps_ties(self) -> bool:
        return self.problem.spec.distance.keep_ties

    def _sifted(self, kept: Flags, numbers: Ints) -> Ints:
        """Those of the edges that have no detour yet, in their order."""
        is_tested, is_over = np.zeros_like(kept), np.zeros_like(kept)
        is_tested[numbers] = True
        is_over[self._over_budget(kept, np.flatnonzero(is_tested & ~kept), 1.0)] = True
        return numbers[is_over[numbers]]

    def _over_in_parts(self, kept: Flags, is_tested: Flags) -> Ints:
        """Pairs for nearly all edges at once would take as much memory again as the graph."""
        size, over = max(_LEAST_PART, -(-len(kept) // _PARTS)), []
        for first in range(0, len(kept), size):
            numbers = first + np.flatnonzero(is_tested[first : first + size])
            over.append(self._over_budget(kept, numbers, 1.0))
        return np.concatenate(over)

    def _over_budget(self, kept: Flags, numbers: Ints, slack: float) -> Ints:
        pairs = self._ends_of(numbers)
        pairs.budgets[:] *= 1.0 if self._is_strict else slack
        run, spanner = self.run, self.repair.graph_of(kept)
        if self._is_large_table and not self.repair.failing:
            return numbers[sift_by_tables(run, spanner, pairs)]
        failures = self.problem.spec.failures
        is_over = np.zeros(len(numbers), np.bool_)
        if failures.each or not failures:
            is_over |= sift(run, spanner, pairs, single_failures(self.problem.spec))
        if failures.together:
            is_over[~is_over] = sift_by_groups(run, spanner, pairs.take(~is_over), self._groups)
        return numbers[is_over]

    @cached_property
    def _groups(self) -> FailureSets:
        return groups_of(self.problem)

    def _without_detour(self) -> Flags:
        run, edges, full = self.run, self.problem.edges, self.problem.graph
        if self.stretch == 1 and self._keeps_ties:
            is_shortest = sift(run, full, self._strict_pairs(np.arange(len(edges.src))))
            return self.problem.with_partners(is_shortest)
        task = partial(find_irreplaceable, full, self.stretch * (1 + TOLERANCE))
        if self.stretch == 1:
            task = partial(find_unrivalled, full, 1 + 1e-6)
        sure = np.zeros(len(edges.src), np.bool_)
        sure[np.concatenate(run.spread("backbone", task, everyone(full)))] = True
        if self.stretch == 1:  # a tie whose last edge weighs 0 escapes that search
            sure &= ~np.isin(edges.dst, edges.dst[edges.weight == 0])
        return self.problem.with_partners(sure)
