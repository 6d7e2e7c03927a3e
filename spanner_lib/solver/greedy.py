"""The classic greedy, which gives each edge a detour within the stretch or keeps it.

It keeps the edges that have no such detour even in G, takes the others by rising weight, and keeps
one that has none yet. Edges are first sifted in parallel, a band at a time, against H as it stands.
That changes no choice, because H only grows.
"""

from __future__ import annotations

import sys
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from spanner_lib.core.search.graph import (
    Edges,
    Flags,
    Floats,
    Ints,
    everyone,
    lightest_first,
)
from spanner_lib.core.thinning.backbone import find_irreplaceable, find_unrivalled
from spanner_lib.core.thinning.pairs import DETECT_SLACK, REPAIR_SLACK, Pairs
from spanner_lib.core.thinning.stretch import TOLERANCE
from spanner_lib.solver.mending import Mender, sift, sift_by_tables
from spanner_lib.solver.run import Run

_LEAST_TIE = 1e-12  # lengths within this share of each other differ only by rounding
_DENSE = 32  # with an edge for one pair in so many, one search tests all of a source's edges
_SAMPLE = 1 << 16  # of the weights, to tell which are light; fewer edges are simply all sorted
_PARTS, _LEAST_PART = 4, 1 << 20  # edges
_WATCHED = 12  # of each vertex's lightest edges


def edge_pairs(edges: Edges, numbers: Ints, factor: float) -> Pairs:
    """The pairs that stand for these edges, with budgets of ``factor`` times their weights."""
    tails, heads = (end[numbers].view(np.uint32) for end in (edges.src, edges.dst))
    legs = np.ones(len(numbers), np.uint8)
    return Pairs(tails, heads, edges.weight[numbers] * factor, legs, numbers.astype(np.int32))


@dataclass(frozen=True)
class Greedy:
    """The ``Demands`` of one-way distances."""

    mender: Mender
    stretch: float
    keep_ties: bool

    def thin(self, start: Flags) -> Flags:
        run, edges = self.mender.run, self.mender.problem.edges
        kept = start | self.indispensable
        if self.stretch == 1 and self.keep_ties:  # the metric backbone
            return kept
        if not self._is_large_table:
            return self._decide(run, kept, np.flatnonzero(~kept))
        # The lightest edges give most others a detour, and those then need no sorting.
        sample = edges.weight[:: len(kept) // _SAMPLE | 1]
        is_light = edges.weight <= np.quantile(sample, 1 / _DENSE, method="lower")
        kept = self._decide(run.within("light"), kept, np.flatnonzero(is_light & ~kept))
        heavy = run.saved("heavy", partial(self._over_in_parts, kept, ~(is_light | kept)))
        return self._decide(run, kept, heavy)

    def prove(self, kept: Flags) -> tuple[Flags, Pairs]:
        over = self._over_budget(kept, np.flatnonzero(~kept), DETECT_SLACK / REPAIR_SLACK)
        pairs = self.ends_of(over[lightest_first(self.mender.problem.edges.weight[over])])
        draft = self.mender.draft(kept)
        self.mender.repair(draft, pairs)
        return draft.kept, pairs

    def near_pairs(self) -> Pairs:
        lightest = []
        for side in self.mender.problem.graph:
            place = np.arange(len(side.edge)) - np.repeat(side.start, side.stop - side.start)
            lightest.append(side.edge[place < _WATCHED])
        return self.ends_of(np.union1d(*lightest))

    def ends_of(self, numbers: Ints) -> Pairs:
        if self._is_strict:
            return self._strict_pairs(numbers)
        return edge_pairs(self.mender.problem.edges, numbers, self.stretch * REPAIR_SLACK)

    def edge_lengths(self) -> Floats:
        return self.mender.problem.edges.weight

    @property
    def fewest_edges(self) -> int:
        return self.mender.problem.edges.n - 1  # a tree

    @property
    def is_end(self) -> Flags:
        return np.ones(self.mender.problem.edges.n, np.bool_)

    @cached_property
    def indispensable(self) -> Flags:
        """At stretch 1, and on roads, these are most of the result."""
        return self.mender.run.saved("backbone", self._without_detour)

    @property
    def _is_strict(self) -> bool:
        """Whether a detour must beat its budget. At stretch 1, ties are among the indispensable."""
        return self.keep_ties and self.stretch > 1

    def _strict_pairs(self, numbers: Ints) -> Pairs:
        """Pairs whose budgets a detour that ties with the stretch exceeds, however it rounds."""
        # A path rounds its sum once at each vertex.
        tie = max(_LEAST_TIE, self.mender.problem.component_size * sys.float_info.epsilon)
        pairs = edge_pairs(self.mender.problem.edges, numbers, self.stretch * (1 - tie))
        # The factor does not lower a budget of 0, or one that is too small to have 12 digits.
        return pairs._replace(budgets=np.nextafter(pairs.budgets, -np.inf))

    @property
    def _is_large_table(self) -> bool:
        edge_count = len(self.mender.is_allowed)
        return edge_count >= _SAMPLE and self._is_dense(edge_count)

    def _is_dense(self, edge_count: int) -> bool:
        return edge_count * _DENSE > self.mender.problem.edges.n**2

    def _decide(self, run: Run, kept: Flags, waiting: Ints) -> Flags:
        """Take these edges by rising weight. They come in the order of their numbers."""
        edges = self.mender.problem.edges
        waiting, band = waiting[lightest_first(edges.weight[waiting])], 2 * edges.n
        while len(waiting):
            kept, waiting = run.saved(f"greedy{band}", partial(self._band, kept, waiting, band))
            band *= 2
        return kept

    def _band(self, kept: Flags, waiting: Ints, size: int) -> tuple[Flags, Ints]:
        """Decide on the lightest waiting edges. Also returns those that wait still."""
        if kept.any() and self._is_dense(len(waiting)):
            band, waiting = np.split(self._sifted(kept, waiting), [size])
        else:
            band, waiting = np.split(waiting, [size])
            band = self._sifted(kept, band) if kept.any() else band
        draft = self.mender.draft(kept, band)
        self.mender.repair(draft, self.ends_of(band))
        return draft.kept, waiting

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
        pairs = self.ends_of(numbers)
        pairs.budgets[:] *= 1.0 if self._is_strict else slack
        run, spanner = self.mender.run, self.mender.graph_of(kept)
        if self._is_large_table and not self.mender.problem.failing:
            return numbers[sift_by_tables(run, spanner, pairs)]
        return numbers[sift(run, spanner, pairs, self.mender.problem.failing)]

    def _without_detour(self) -> Flags:
        run, edges, full = self.mender.run, self.mender.problem.edges, self.mender.problem.graph
        if self.stretch == 1 and self.keep_ties:
            is_shortest = sift(run, full, self._strict_pairs(np.arange(len(edges.src))))
            return self.mender.problem.with_partners(is_shortest)
        task = partial(find_irreplaceable, full, self.stretch * (1 + TOLERANCE))
        if self.stretch == 1:
            task = partial(find_unrivalled, full, 1 + 1e-6)
        sure = np.zeros(len(edges.src), np.bool_)
        sure[np.concatenate(run.spread("backbone", task, everyone(full)))] = True
        if self.stretch == 1:  # a tie whose last edge weighs 0 escapes that search
            sure &= ~np.isin(edges.dst, edges.dst[edges.weight == 0])
        return self.mender.problem.with_partners(sure)
