"""Finds the pairs whose roundtrips are over budget. Serving them *prunes* the paper's spanner.

The first rounds take each vertex's nearest pairs, later ones more of them, and the last all pairs.
Each searches in parallel against a frozen H, so the way sources are batched changes nothing.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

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
from spanner_lib.core.search.vicinity import Vicinity
from spanner_lib.core.thinning.detect import find_violations, sweepers_if_cheaper
from spanner_lib.core.thinning.pairs import Pairs
from spanner_lib.core.tolerance import DETECT_SLACK, REPAIR_SLACK
from spanner_lib.proofs.horizons import proof_vicinity
from spanner_lib.solver.demands.base import Demands
from spanner_lib.solver.paper.girths import girths

_LEAST_CAP, _FIRST_CAP = 16, 1024  # pairs that one source may report
_MOST_PAIRS = 1 << 23  # in one round, unless the least cap alone allows more
_WIDENING = 6  # each round looks at so many times the neighbours of the round before
_WIDE = 4  # a source joins a round if its horizon holds so many times the round's neighbours
_HORIZON_COST = 16  # finding the horizons again costs what a ball of this size does, a vertex
_WORTHWHILE_GROWTH = 1.02  # without horizons, the last round follows one that grows H by less


class Round(NamedTuple):
    nearest: int  # of each vertex's neighbours; or 0 for all pairs
    size_before: int = 0  # H's edges when it last began to search more neighbours
    has_grown: bool = False  # whether the search before that added many
    is_connected: bool = False
    vicinity: Vicinity | None = None  # once it is chosen: the pairs that are being searched
    sources: Indices | None = None  # those who may still have a pair over budget there
    cap: int = _FIRST_CAP
    repeats: int = 0

    @property
    def name(self) -> str:
        return f"prune{self.nearest or ''}.{self.is_connected + self.repeats}"


@dataclass(frozen=True)
class RoundtripDemands(Demands[Round]):
    known: Neighbors | None = None  # each vertex's nearest, if the construction has found them

    def begin(self, start: Flags) -> tuple[Flags, Round | None]:
        if np.count_nonzero(self.repair.is_allowed) <= self.problem.edges.n:
            return self.repair.is_allowed, None  # one cycle: no edge can go
        return start, self._round_of(2, 0)

    @property
    def proof(self) -> Round:
        return Round(0)

    def unmet_by(self, kept: Flags, this_round: Round) -> tuple[Pairs, Round | None]:
        nearest, size, n = this_round.nearest, int(np.count_nonzero(kept)), self.problem.edges.n
        if 0 < nearest <= NEIGHBORS:  # most of these are over budget, so they are not tested first
            wider = NEIGHBORS if nearest < NEIGHBORS else _WIDENING * nearest
            pairs = self._pairs(*self._neighbors.nearest(nearest).pairs())
            return pairs, self._round_of(wider, size)
        if not this_round.is_connected:
            has_grown = size >= _WORTHWHILE_GROWTH * this_round.size_before
            following = Round(nearest, size, has_grown, is_connected=True)
            if not nearest and n < LEAST_SWEPT:  # so few pairs are all searched anyway
                return Pairs.none(), following._replace(vicinity=Vicinity.all_pairs(n))
            return self._parted(kept), following
        if this_round.vicinity is None:
            this_round = self._with_vicinity(kept, this_round)
        return self._over_budget(kept, this_round)

    def _round_of(self, nearest: int, size_before: int) -> Round:
        return Round(nearest if 2 * nearest < self.problem.edges.n else 0, size_before)

    def near_pairs(self) -> Pairs:
        return self._pairs(*self._neighbors.pairs())

    def pairs_on(self, kept: Flags) -> Pairs:
        return self._ends_of(np.flatnonzero(kept))

    def edge_lengths(self) -> Floats:
        return girths(self.run.within("candidates"), self.problem, np.inf)

    @property
    def fewest_edges(self) -> int:
        return self.problem.edges.n  # a cycle

    def _ends_of(self, numbers: Ints) -> Pairs:
        edges = self.problem.edges
        firsts, seconds = edges.src[numbers].view(np.uint32), edges.dst[numbers].view(np.uint32)
        return self._pairs(firsts, seconds, roundtrips_between(self.problem.graph, firsts, seconds))

    @cached_property
    def _neighbors(self) -> Neighbors:
        full, size = self.problem.graph, min(NEIGHBORS, self.problem.component_size)
        if self.known is not None and self.known.members.shape[1] == size:
            return self.known
        parts = self.run.spread("prune", self._nearest(size).neighbors, everyone(full))
        return Neighbors(*map(np.concatenate, zip(*parts, strict=True)))

    def _nearest(self, size: int) -> Nearest:
        return Nearest.cheapest(self.problem.graph, self.problem.hop, size)

    def _proof_vicinity(self, kept: Flags) -> Vicinity:
        run, spanner = self.run, subgraph(self.repair.allowed, kept)
        return proof_vicinity(
            run, self.problem.graph, spanner, self.problem.hop, self.stretch * DETECT_SLACK
        )

    @cached_property
    def _from_few_vertices(self) -> Floats:
        """The roundtrips from a few vertices."""
        full = self.problem.graph
        return np.array(
            [roundtrips_from(full, v) for v in probes(self.problem.edges.n)[:4].tolist()]
        )

    def _is_global(self, nearest: int) -> bool:
        """Whether a round of so many neighbours would search nearly all of H, as the last does."""
        rows = self._from_few_vertices
        radii = np.quantile(rows, min(1, nearest / self.problem.edges.n), axis=1, keepdims=True)
        return bool(np.mean(rows <= self.stretch * radii) > 0.9)

    def _over_budget(self, kept: Flags, this_round: Round) -> tuple[Pairs, Round | None]:
        """Each source reports its nearest, up to a cap. One that had more is asked again."""
        full, bound, vicinity = self.problem.graph, self.stretch * DETECT_SLACK, this_round.vicinity
        assert vicinity is not None
        sources = vicinity.sources if this_round.sources is None else this_round.sources
        cap = max(_LEAST_CAP, min(this_round.cap, _MOST_PAIRS // max(len(sources), 1)))
        frozen = subgraph(self.repair.allowed, kept)
        sweepers = sweepers_if_cheaper(full, frozen, self.problem.hop, bound, vicinity, sources)
        task = partial(find_violations, full, frozen, sweepers, bound, vicinity, cap)
        parts = self.run.spread("prune", task, sources)
        firsts, seconds, lengths, sources = map(np.concatenate, zip(*parts, strict=True))
        pairs = self._pairs(firsts, seconds, lengths)
        if len(sources):
            repeats = this_round.repeats + 1
            return pairs, this_round._replace(sources=sources, cap=4 * cap, repeats=repeats)
        if vicinity.nearest:
            return pairs, self._round_of(_WIDENING * vicinity.nearest, this_round.size_before)
        return pairs, None

    def _with_vicinity(self, kept: Flags, this_round: Round) -> Round:
        """So many neighbours if that pays, or else every pair that the proof cannot skip.

        A few missing edges widen the horizons all around them. A round of neighbours finds those
        edges for far less than searching to the horizons would cost.
        """
        n, count, proof = self.problem.edges.n, this_round.nearest, self._proof_vicinity(kept)
        if count:
            with np.errstate(over="ignore"):  # a guess, which takes a ball to grow as a disc does
                balls = NEIGHBORS * (proof.horizon / self._neighbors.lengths.max(axis=1)) ** 2
            wide = np.flatnonzero(balls > _WIDE * count).astype(np.uint32)
            if proof.horizon.min() == np.inf:
                pays = this_round.has_grown and (count // _WIDENING) ** 2 <= n
            else:
                pays = np.minimum(balls[wide], n).sum() > _HORIZON_COST * n
            if pays and not self._is_global(count):
                return this_round._replace(vicinity=Vicinity.near(count), sources=wide)
        return this_round._replace(vicinity=proof)

    def _parted(self, kept: Flags) -> Pairs:
        """Pairs that make H strongly connected, without which the proof could skip no far pair.

        For each two of H's components that S joins, they are the ends of the lightest such edge.
        """
        n, src, dst, weight = self.problem.edges
        labels = components(self.problem.edges, kept).astype(np.int64)
        if not labels.any():
            return Pairs.none()
        numbers = self.repair.allowed.forward.edge
        numbers = numbers[labels[src[numbers]] != labels[dst[numbers]]]
        numbers = numbers[np.argsort(weight[numbers], kind="stable")]
        joined = labels[src[numbers]] * n + labels[dst[numbers]]
        return self._ends_of(numbers[np.unique(joined, return_index=True)[1]].astype(np.int64))

    def _pairs(self, firsts: Indices, seconds: Indices, lengths: Floats) -> Pairs:
        """Each pair once, in the order of (rt_G, u, v)."""
        low, high = np.minimum(firsts, seconds), np.maximum(firsts, seconds)
        order = stable_order(high)
        order = order[stable_order(low[order])]
        order = order[np.diff(low[order].astype(np.int64) << 32 | high[order], prepend=-1) > 0]
        order = order[lightest_first(lengths[order])]
        budgets = lengths[order] * (self.stretch * REPAIR_SLACK)
        return Pairs.of(low[order], high[order], budgets, legs=2)


class TinyRoundtripDemands(RoundtripDemands):
    """The same for tiny components side by side. Each vertex's neighbours are all the others."""

    def begin(self, start: Flags) -> tuple[Flags, Round | None]:
        return start, Round(2 if self.problem.tiny_size > 4 else 0)

    def unmet_by(self, kept: Flags, this_round: Round) -> tuple[Pairs, Round | None]:
        if this_round.nearest:
            return self._pairs(*self._neighbors.nearest(2).pairs()), Round(0)
        firsts, seconds, lengths = self._neighbors.pairs()
        once = firsts > seconds
        return self._pairs(firsts[once], seconds[once], lengths[once]), None

    def _nearest(self, size: int) -> Nearest:
        return Nearest(self.problem.graph, size, None)
