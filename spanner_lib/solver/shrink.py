"""Makes a result smaller that already has the stretch, and proves it again.

Only some pairs are watched while edges are dropped or exchanged. A proof then mends what that
missed, and the pairs which it found are watched from there on.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from spanner_lib.core.search.graph import Flags, Labels, lightest_first, stable_order
from spanner_lib.core.thinning.exchange import exchange_edges
from spanner_lib.core.thinning.pairs import LARGEST_STRETCH, Pairs, join_pairs
from spanner_lib.core.thinning.repair import Draft
from spanner_lib.core.thinning.witness import Watch, drop_needless, new_watch
from spanner_lib.solver.mending import Mender
from spanner_lib.solver.problem import Demands, Problem
from spanner_lib.solver.run import Run

_EPOCHS = {2: range(16), 3: range(16, 128)}  # by effort; a proof ends each epoch
_MOVES = 6  # for each vertex, in one epoch
_LEAST_MOVES = 4000  # in one epoch on a small graph, but no more than four for each candidate
_CANDIDATES = 10  # of each vertex's edges out, and of those in
_AT_ONCE = 1 << 13  # drops or moves; between these, Python can handle a signal
_MOST_LEARNT = 2  # pairs for each vertex, from one proof
# A previous edge goes only if its pairs then use at most this share of the growth that the stretch
# allows. A pair at its limit would call the edge back with the next small change of weights.
_ROOM = 0.9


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
    size_to_tolerate: int

    def drop(self, kept: Flags, most_rounds: float = math.inf) -> Progress:
        """A subset of these edges. Given rounds enough, none in it that may go is needless."""
        start = Progress(kept, kept, Pairs.none())
        return self.run.saved("dropped", partial(self._drop, start, most_rounds))

    def exchange(self, progress: Progress, effort: int) -> Progress:
        """A result no larger than the best so far. Each effort goes on where the last one ended."""
        epochs = _EPOCHS[effort]
        if np.count_nonzero(progress.best) <= self._demands.fewest_edges:
            return progress
        with self.run.reporting("exchanging edges", len(epochs)) as report:
            for done, epoch in enumerate(epochs, 1):
                progress = self.run.saved(f"epoch{epoch}", partial(self._epoch, progress, epoch))
                report(done, f"{np.count_nonzero(progress.best):,} edges so far")
        return self.run.saved(f"exchanged{effort}", partial(self._drop, progress, math.inf))

    @cached_property
    def _demands(self) -> Demands:
        return self.problem.guarantee.demands(self.run, self.problem, np.ones_like(self.required))

    def _drop(self, progress: Progress, most_rounds: float) -> Progress:
        _, kept, learnt = progress
        mender, guarantee = Mender(self.run, self.problem, kept), self.problem.guarantee
        within = guarantee.demands(self.run, self.problem, kept)
        ends = self._demands.ends_of(np.flatnonzero(kept))
        for rounds in itertools.count(1):
            draft = mender.draft(kept)
            watch, pool = new_watch(draft, join_pairs(learnt, ends, self._near), len(learnt.firsts))
            pool = self._drop_each(draft, watch, pool, self._may_go, 0)
            if self.previous.any():
                stretch = min(guarantee.stretch, LARGEST_STRETCH)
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
        self, draft: Draft, watch: Watch, pool: Labels, chosen: Flags, least: int
    ) -> Labels:
        """Try the chosen edges, while H has more than ``least``."""
        numbers = np.flatnonzero(chosen & draft.kept).astype(np.int32)
        numbers = numbers[lightest_first(draft.edges.weight[numbers])]
        most = int(np.count_nonzero(draft.kept)) - least
        for first in range(0, len(numbers), _AT_ONCE):
            pool, dropped = drop_needless(
                draft, watch, pool, numbers[first : first + _AT_ONCE], most
            )
            most -= dropped
        return pool

    def _epoch(self, progress: Progress, epoch: int) -> Progress:
        kept, best, learnt = progress
        random, in_play = np.random.default_rng(epoch), kept.copy()
        in_play[self._candidates] = True  # room for only these keeps H compact in memory
        draft = Mender(self.run, self.problem, self.problem.with_partners(in_play)).draft(kept)
        watched = join_pairs(learnt, self._demands.ends_of(np.flatnonzero(kept)), self._near)
        watch, pool = new_watch(draft, watched, len(learnt.firsts))
        moves = max(_MOVES * draft.edges.n, min(_LEAST_MOVES, 4 * len(self._candidates)))
        for left in range(moves, 0, -_AT_ONCE):
            dice = random.integers(0, 2**31, (2, min(left, _AT_ONCE)), np.int32)
            candidates = self._candidates[dice[0] % len(self._candidates)]
            pool = exchange_edges(draft, watch, pool, self._may_go, candidates, dice[1])
        self._drop_each(draft, watch, pool, self._may_go, 0)
        kept, over = self._demands.prove(draft.kept)
        best = min(best, kept, key=self.problem.objective.total)
        return Progress(kept, best, self._learn(learnt, over))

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
