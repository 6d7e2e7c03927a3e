"""Prunes for roundtrips: picks H from the paper's spanner S, and proves its stretch for all pairs.

Each round detects the pairs over budget in parallel, against a frozen H, and
repairs them in one fixed order. An added edge harms no pair, so the last round leaves none over
budget, and the way sources are batched changes nothing.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from spanner_lib.core.search.dijkstra import roundtrips_from
from spanner_lib.core.search.graph import (
    Flags,
    Floats,
    Indices,
    Ints,
    components,
    everyone,
    lightest_first,
    stable_order,
    subgraph,
)
from spanner_lib.core.search.nearest import LEAST_SWEPT, NEIGHBORS, Nearest, Neighbors, probes
from spanner_lib.core.search.paths import roundtrips_between
from spanner_lib.core.thinning.detect import find_violations, sweepers_if_cheaper
from spanner_lib.core.thinning.pairs import (
    DETECT_SLACK,
    REPAIR_SLACK,
    Pairs,
    join_pairs,
)
from spanner_lib.core.thinning.stretch import Scope
from spanner_lib.solver.construct import girths
from spanner_lib.solver.horizons import proof_scope
from spanner_lib.solver.mending import Mender
from spanner_lib.solver.problem import Problem

_LEAST_CAP, _FIRST_CAP = 16, 1024  # pairs that one source may report
_MOST_PAIRS = 1 << 23  # in one round, unless the least cap alone allows more
_WIDENING = 6  # each round looks at so many times the neighbours of the round before
_WIDE = 4  # a source joins a round if its horizon holds so many times the round's neighbours
_HORIZON_COST = 16  # finding the horizons again costs what a ball of this size does, a vertex
_WORTHWHILE_GROWTH = 1.02  # without horizons, the last round follows one that grows H by less


@dataclass(frozen=True)
class Pruning:
    """The ``Demands`` of roundtrips."""

    mender: Mender
    stretch: float
    known: Neighbors | None = None  # each vertex's nearest, if the construction has found them

    def thin(self, start: Flags) -> Flags:
        run, n = self.mender.run, self._problem.edges.n
        if np.count_nonzero(self.mender.is_allowed) <= n:
            return self.mender.is_allowed  # one cycle: no edge can go
        kept, nearest = start, NEIGHBORS
        for count in (2, NEIGHBORS):
            before = np.count_nonzero(kept)
            if 2 * count < n:
                kept = run.saved(f"prune{count}", partial(self._serve_neighbors, count, kept))
        while 2 * (nearest := _WIDENING * nearest) < n:
            has_grown = bool(np.count_nonzero(kept) >= _WORTHWHILE_GROWTH * before)
            before, task = np.count_nonzero(kept), partial(self._round, nearest, has_grown, kept)
            kept, is_proved = run.saved(f"prune{nearest}", task)
            if is_proved:
                return kept
        return run.saved("pruned", lambda: self.prove(kept)[0])

    def prove(self, kept: Flags) -> tuple[Flags, Pairs]:
        full, n = self._problem.graph, self._problem.edges.n
        if n < LEAST_SWEPT:
            return self._serve(Scope.all_pairs(n), kept, everyone(full))
        kept, severed = self._connect(kept)
        scope = self._proof_scope(kept)
        kept, over = self._serve(scope, kept, scope.sources)
        return kept, join_pairs(severed, over)

    def near_pairs(self) -> Pairs:
        return self._pairs(*self._neighbors.pairs())

    def ends_of(self, numbers: Ints) -> Pairs:
        edges = self._problem.edges
        firsts, seconds = edges.src[numbers].view(np.uint32), edges.dst[numbers].view(np.uint32)
        return self._pairs(
            firsts, seconds, roundtrips_between(self._problem.graph, firsts, seconds)
        )

    def edge_lengths(self) -> Floats:
        return girths(self.mender.run.within("candidates"), self._problem, np.inf)

    @property
    def fewest_edges(self) -> int:
        return self._problem.edges.n  # a cycle

    @property
    def is_end(self) -> Flags:
        return np.ones(self._problem.edges.n, np.bool_)

    @property
    def indispensable(self) -> Flags:
        return np.zeros_like(self.mender.is_allowed)

    @property
    def _problem(self) -> Problem:
        return self.mender.problem

    @cached_property
    def _neighbors(self) -> Neighbors:
        full, size = self._problem.graph, min(NEIGHBORS, self._problem.component_size)
        if self.known is not None and self.known.members.shape[1] == size:
            return self.known
        parts = self.mender.run.spread("prune", self._nearest(size).neighbors, everyone(full))
        return Neighbors(*map(np.concatenate, zip(*parts, strict=True)))

    def _nearest(self, size: int) -> Nearest:
        return Nearest.cheapest(self._problem.graph, self._problem.hop, size)

    def _proof_scope(self, kept: Flags) -> Scope:
        run, spanner = self.mender.run, subgraph(self.mender.allowed, kept)
        return proof_scope(
            run, self._problem.graph, spanner, self._problem.hop, self.stretch * DETECT_SLACK
        )

    @cached_property
    def _surveyed(self) -> Floats:
        """The roundtrips from a few vertices."""
        full = self._problem.graph
        return np.array(
            [roundtrips_from(full, v) for v in probes(self._problem.edges.n)[:4].tolist()]
        )

    def _is_global(self, nearest: int) -> bool:
        """Whether a round of so many neighbours would search nearly all of H, as the last does."""
        rows = self._surveyed
        radii = np.quantile(rows, min(1, nearest / self._problem.edges.n), axis=1, keepdims=True)
        return bool(np.mean(rows <= self.stretch * radii) > 0.9)

    def _serve(self, scope: Scope, kept: Flags, sources: Indices) -> tuple[Flags, Pairs]:
        """Bring every pair of the scope within budget. Also returns the first that were not."""
        run, full, bound = self.mender.run, self._problem.graph, self.stretch * DETECT_SLACK
        cap, earliest = _FIRST_CAP, None
        while True:
            cap = max(_LEAST_CAP, min(cap, _MOST_PAIRS // max(len(sources), 1)))
            frozen = subgraph(self.mender.allowed, kept)
            sweepers = sweepers_if_cheaper(full, frozen, self._problem.hop, bound, scope, sources)
            task = partial(find_violations, full, frozen, sweepers, bound, scope, cap)
            parts = run.spread("prune", task, sources)
            firsts, seconds, lengths, sources = map(np.concatenate, zip(*parts, strict=True))
            pairs = self._pairs(firsts, seconds, lengths)
            kept, earliest = self._repair(kept, pairs), pairs if earliest is None else earliest
            if not len(sources):
                return kept, earliest
            cap *= 4

    def _serve_neighbors(self, count: int, kept: Flags) -> Flags:
        """Most of these pairs are over budget, so they are not detected first."""
        return self._repair(kept, self._pairs(*self._neighbors.nearest(count).pairs()))

    def _round(self, count: int, has_grown: bool, kept: Flags) -> tuple[Flags, bool]:
        """A round of so many neighbours if that pays, or else the last. Says if it was the last.

        A few missing edges widen the horizons all around them. Such a round finds those edges for
        far less than searching to the horizons would cost.
        """
        n, kept = self._problem.edges.n, self._connect(kept)[0]
        scope = self._proof_scope(kept)
        with np.errstate(over="ignore"):  # a guess, which takes a ball to grow as a disc does
            balls = NEIGHBORS * (scope.horizon / self._neighbors.lengths.max(axis=1)) ** 2
        wide = np.flatnonzero(balls > _WIDE * count).astype(np.uint32)
        if scope.horizon.min() == np.inf:
            pays = has_grown and (count // _WIDENING) ** 2 <= n
        else:
            pays = np.minimum(balls[wide], n).sum() > _HORIZON_COST * n
        if pays and not self._is_global(count):
            return self._serve(Scope.near(count), kept, wide)[0], False
        return self._serve(scope, kept, scope.sources)[0], True

    def _connect(self, kept: Flags) -> tuple[Flags, Pairs]:
        """Make H strongly connected, without which the proof could skip no far pair.

        For each two of H's components that S joins, serve the ends of the lightest such edge.
        """
        n, src, dst, weight = self._problem.edges
        labels = components(self._problem.edges, kept).astype(np.int64)
        if not labels.any():
            return kept, Pairs.none()
        numbers = self.mender.allowed.forward.edge
        numbers = numbers[labels[src[numbers]] != labels[dst[numbers]]]
        numbers = numbers[np.argsort(weight[numbers], kind="stable")]
        joined = labels[src[numbers]] * n + labels[dst[numbers]]
        pairs = self.ends_of(numbers[np.unique(joined, return_index=True)[1]].astype(np.int64))
        return self._repair(kept, pairs), pairs

    def _pairs(self, firsts: Indices, seconds: Indices, lengths: Floats) -> Pairs:
        """Each pair once, in the order of (rt_G, u, v)."""
        low, high = np.minimum(firsts, seconds), np.maximum(firsts, seconds)
        order = stable_order(high)
        order = order[stable_order(low[order])]
        order = order[np.diff(low[order].astype(np.int64) << 32 | high[order], prepend=-1) > 0]
        order = order[lightest_first(lengths[order])]
        budgets = lengths[order] * (self.stretch * REPAIR_SLACK)
        return Pairs.of(low[order], high[order], budgets, legs=2)

    def _repair(self, kept: Flags, pairs: Pairs) -> Flags:
        if not len(pairs.firsts):
            return kept
        draft = self.mender.draft(kept)
        self.mender.repair_in_waves(draft, pairs)
        return draft.kept


class TinyPruning(Pruning):
    """The same for tiny components side by side. Each vertex's neighbours are all the others."""

    def thin(self, start: Flags) -> Flags:
        draft = self.mender.draft(start)
        if self._problem.tiny_size > 4:
            self.mender.repair(draft, self._pairs(*self._neighbors.nearest(2).pairs()))
            draft = self.mender.draft(draft.kept)  # edges of equal weight in their usual order
        firsts, seconds, lengths = self._neighbors.pairs()
        once = firsts > seconds
        self.mender.repair(draft, self._pairs(firsts[once], seconds[once], lengths[once]))
        return draft.kept

    def _nearest(self, size: int) -> Nearest:
        return Nearest(self._problem.graph, size, None)
