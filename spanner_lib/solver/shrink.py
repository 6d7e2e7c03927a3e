"""Makes a result smaller that already has the stretch, and proves it again.

Only some pairs are watched while edges are dropped or exchanged. A proof then repairs what that
missed, and the pairs which it found are watched from there on.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from spanner_lib.core.search.graph import Flags, Floats, Labels, lightest_first, stable_order
from spanner_lib.core.thinning.exchange import exchange_edges
from spanner_lib.core.thinning.pairs import Pairs, join_pairs
from spanner_lib.core.thinning.rebuild import Moves, rebuild
from spanner_lib.core.thinning.repair import Draft
from spanner_lib.core.thinning.witness import Watch, drop_needless, new_watch
from spanner_lib.engines.run import Run
from spanner_lib.problem.model import Problem
from spanner_lib.solver.demands.base import Demands
from spanner_lib.solver.demands.choosing import demands_of
from spanner_lib.solver.pricing import new_ledger
from spanner_lib.solver.repair import repair_for

_EPOCHS = {2: range(16), 3: range(16, 128)}  # by effort; a proof ends each epoch
_MOVES = 6  # for each vertex, in one epoch
_LEAST_MOVES = 4000  # in one epoch on a small graph, but no more than four for each candidate
_CANDIDATES = 10  # of each vertex's edges out, and of those in
_AT_ONCE = 1 << 13  # drops or moves; between these, Python can handle a signal
_MOST_LEARNT = 2  # pairs for each vertex, from one proof
# A previous edge goes only if its pairs then use at most this share of the growth that the stretch
# allows. A pair at its limit would call the edge back with the next small change of weights.
_ROOM = 0.9
_HEAT = 0.1  # what a move may lose at the start of an epoch, on average, in typical costs
_RELIEF_MOVES = 2  # for each vertex, in one epoch
_LEAST_REBUILDS, _MOST_REBUILDS = (
    500,
    8,
)  # in one epoch; but no more than the second for each vertex
_MOVES_PER_EXCESS = 100  # but no more than this for each link above the cap
_STILL_EPOCHS = 2  # exchanging ends after so many in a row that changed no edge
_PATIENCE = (6, 6, 40, 160)  # by effort: epochs in which the links above the cap fail to fall
_FAR_ABOVE = 200  # links; so many are no matter of luck, so a sixth of that patience is enough
_PROGRESS = 0.9  # they fall if at most this share of them is left


class Progress(NamedTuple):
    """Both results have the stretch."""

    kept: Flags
    best: Flags
    learnt: Pairs


@dataclass(frozen=True)
class Shrinker:
    """Required edges never go. Previous ones go only while H is above ``size_to_tolerate``."""

    run: Run
    problem: Problem
    required: Flags
    previous: Flags
    size_to_tolerate: float

    def drop(self, kept: Flags, most_rounds: float = math.inf) -> Progress:
        """A subset of these edges. Given rounds enough, none in it that may go is needless."""
        start = Progress(kept, kept, Pairs.none())
        return self.run.saved("dropped", partial(self._drop, start, most_rounds))

    def exchange(self, progress: Progress, effort: int, part: int = 0, parts: int = 1) -> Progress:
        """A result no larger than the best so far. Each effort goes on where the last one ended.

        A caller that must look at other pairs in between asks for one part of the work at a time.
        """
        epochs = _EPOCHS[effort][part::parts]
        is_least = np.count_nonzero(progress.best) <= self._demands.fewest_edges
        if not progress.best.any() or (is_least and not self.problem.objective.has_costs):
            return progress
        with self.run.reporting("exchanging edges", len(epochs)) as report:
            still = 0
            for done, epoch in enumerate(epochs, 1):
                before = progress.kept
                progress = self.run.saved(f"epoch{epoch}", partial(self._epoch, progress, epoch))
                still = still + 1 if np.array_equal(progress.kept, before) else 0
                if still >= _STILL_EPOCHS and not self.problem.spec.is_priced:
                    break  # rebuilds may undo each other, but here no exchange was even possible
                report(done, f"{np.count_nonzero(progress.best):,} edges so far")
        return self.run.saved(f"exchanged{effort}", partial(self._drop, progress, math.inf))

    def relieve(self, kept: Flags) -> Flags:
        """Move links away from the vertices that exceed the cap, until none does or hope is gone.

        The toll of such a vertex rises with each try, until a dearer choice is worth making.
        """
        learnt, toll = Pairs.none(), new_ledger(self.problem, kept).toll
        method, record, since = self.problem.spec.method, self.problem.excess(kept), 0

        def is_hopeless(excess: int, rounds: int) -> bool:
            patience = _PATIENCE[method.effort] // (_PATIENCE[0] if excess > _FAR_ABOVE else 1)
            has_stalled = excess > _PROGRESS * record and rounds - since >= patience
            return excess > 0 and (has_stalled or rounds >= method.relief_rounds)

        with self.run.reporting("moving links") as report:
            for epoch in itertools.count():
                if (excess := self.problem.excess(kept)) <= _PROGRESS * record:
                    record, since = excess, epoch
                if not excess or is_hopeless(excess, epoch):
                    break
                report(epoch, f"round {epoch + 1}, {excess:,} above the cap")
                count = min(_RELIEF_MOVES * self.problem.edges.n, _MOVES_PER_EXCESS * excess)
                moved = self._rebuilt(kept, learnt, epoch, max(count, self._least_rebuilds), toll)
                if is_hopeless(self.problem.excess(moved), epoch + 1):
                    break  # a proof could only add links
                kept, over = self._demands.prove(moved)
                learnt = self._learn(learnt, over)
        return kept

    @property
    def _least_rebuilds(self) -> int:
        return min(_LEAST_REBUILDS, _MOST_REBUILDS * self.problem.edges.n)

    @cached_property
    def _demands(self) -> Demands[Any]:
        return demands_of(self.run, self.problem, np.ones_like(self.required))

    def _drop(self, progress: Progress, most_rounds: float) -> Progress:
        _, kept, learnt = progress
        within = demands_of(self.run, self.problem, kept)
        ends = self._demands.pairs_on(kept)
        for rounds in itertools.count(1):
            draft = within.repair.draft(kept)
            watch, pool = self._watch(draft, learnt, ends)
            pool = self._drop_each(draft, watch, pool, self._may_go, 0)
            if self.previous.any():
                stretch = within.stretch
                budgets = watch.pairs.budgets * ((1 + _ROOM * (stretch - 1)) / stretch)
                careful = watch._replace(pairs=watch.pairs._replace(budgets=budgets))
                self._drop_each(
                    draft, careful, pool, self._not_needed & self.previous, self.size_to_tolerate
                )
            if np.array_equal(draft.kept, kept):
                break
            kept, over = within.prove(draft.kept)
            learnt = self._learn(learnt, over)
            if not len(over.firsts) or rounds >= most_rounds:
                break
        return Progress(kept, kept, learnt)

    def _drop_each(
        self, draft: Draft, watch: Watch, pool: Labels, chosen: Flags, least: float
    ) -> Labels:
        """Try the chosen edges, the dearest first, while H costs more than ``least``."""
        numbers = np.flatnonzero(chosen & draft.kept).astype(np.int32)
        numbers = numbers[lightest_first(draft.edges.weight[numbers])]
        costs = self.problem.link_costs
        if self.problem.objective.has_costs:
            numbers = numbers[np.argsort(-costs[numbers], kind="stable")]
        most = self.problem.total(draft.kept) - least if least else math.inf
        for first in range(0, len(numbers), _AT_ONCE):
            some = numbers[first : first + _AT_ONCE]
            pool, saved = drop_needless(draft, watch, pool, some, costs[some], most)
            most -= saved
        return pool

    def _epoch(self, progress: Progress, epoch: int) -> Progress:
        kept, best, learnt = progress
        if self.problem.spec.is_priced:
            count = max(int(self._demands.is_end.sum()), self._least_rebuilds)
            kept = self._rebuilt(kept, learnt, epoch, count)
        else:
            kept = self._exchanged(kept, learnt, epoch)
        kept, over = self._demands.prove(kept)
        best = min(
            best, kept, key=lambda each: (self.problem.excess(each), self.problem.total(each))
        )
        return Progress(kept, best, self._learn(learnt, over))

    def _watch(
        self, draft: Draft, learnt: Pairs, ends: Pairs | None = None
    ) -> tuple[Watch, Labels]:
        ends = ends or self._demands.pairs_on(draft.kept)
        watched = join_pairs(learnt, ends, self._near)
        essential = len((watched if self.problem.trips else learnt).firsts)
        return new_watch(draft, self._demands.repair.sets, watched, essential)

    def _exchanged(self, kept: Flags, learnt: Pairs, epoch: int) -> Flags:
        random, in_play = np.random.default_rng(epoch), kept.copy()
        in_play[self._candidates] = True  # room for only these keeps H compact in memory
        draft = repair_for(self.run, self.problem, self.problem.with_partners(in_play)).draft(kept)
        watch, pool = self._watch(draft, learnt)
        moves = max(_MOVES * draft.edges.n, min(_LEAST_MOVES, 4 * len(self._candidates)))
        for left in range(moves, 0, -_AT_ONCE):
            dice = random.integers(0, 2**31, (2, min(left, _AT_ONCE)), np.int32)
            candidates = self._candidates[dice[0] % len(self._candidates)]
            pool = exchange_edges(draft, watch, pool, self._may_go, candidates, dice[1])
        self._drop_each(draft, watch, pool, self._may_go, 0)
        return draft.kept

    def _rebuilt(
        self, kept: Flags, learnt: Pairs, epoch: int, count: int, toll: Floats | None = None
    ) -> Flags:
        """After so many moves. With a toll, they are made at vertices that exceed the cap."""
        random, draft = np.random.default_rng(epoch), self._demands.repair.draft(kept)
        watch, pool = self._watch(draft, learnt)
        if toll is not None:
            pool = self._drop_each(draft, watch, pool, self._may_go, 0)
        ledger = new_ledger(self.problem, draft.kept, toll)
        vertices = random.choice(np.append(draft.edges.src[kept], draft.edges.dst[kept]), count)
        dice = random.integers(0, 2**31, count, np.int32)
        heat = np.linspace(_HEAT * ledger.unit * (toll is None), 0, count)
        losses, fixed = heat * random.exponential(size=count), (self._may_go, self._demands.is_end)
        for first in range(0, count, _AT_ONCE // 32):
            some = slice(first, first + _AT_ONCE // 32)
            moves = Moves(*fixed, vertices[some], dice[some], losses[some], toll is not None)
            pool = rebuild(draft, ledger, self._demands.repair.router, watch, pool, moves)
        self._drop_each(draft, watch, pool, self._may_go, 0)
        return draft.kept

    def _learn(self, learnt: Pairs, over: Pairs) -> Pairs:
        """Of a long list, pairs of all lengths."""
        step = len(over.firsts) // (_MOST_LEARNT * self.problem.edges.n) + 1
        return join_pairs(learnt, over.take(slice(None, None, step)))

    @cached_property
    def _near(self) -> Pairs:
        return self._demands.near_pairs()

    @cached_property
    def _not_needed(self) -> Flags:
        return ~(self.required | self._demands.indispensable)

    @cached_property
    def _may_go(self) -> Flags:
        return self._not_needed & ~self.previous

    @cached_property
    def _candidates(self) -> Labels:
        """The edges out of each vertex, and those into it, that offer the shortest trips."""
        edges, lengths = self.problem.edges, self._demands.edge_lengths()
        order = np.random.default_rng(edges.n).permutation(len(lengths))  # ties fall at random
        order, chosen = order[lightest_first(lengths[order])], []
        for ends in (edges.src, edges.dst):
            grouped = order[stable_order(ends[order].view(np.uint32))]
            place = np.arange(len(grouped)) - np.searchsorted(ends[grouped], ends[grouped])
            chosen.append(grouped[place < _CANDIDATES])
        return np.union1d(*chosen).astype(np.int32)
