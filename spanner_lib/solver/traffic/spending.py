"""Finds a network within the budget whose mean stretch is small.

One start has every trip's shortest route, and another is the cheapest result. Each is trimmed to
the budget. A *move* then adds better routes for some trips that lose much, and trims again.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from spanner_lib.core.search.graph import Flags, Floats, Graph, subgraph
from spanner_lib.core.thinning.sparing import add_routes
from spanner_lib.problem.flows import Flows
from spanner_lib.solver.traffic.trimming import Trimmer

# By effort: the fewest and the most moves, and the work that they may take. A move's work is its
# origins times the edges of the result. Each effort goes on from the one below.
_MOVES = ((2, 24, 1e6), (4, 48, 3e6), (16, 600, 8e6), (64, 4000, 6e7))
_SMALLEST_MOVE, _LARGEST_MOVE = 0.01, 0.4  # shares of the budget
_TRIPS_IN_A_MOVE = 2  # at most, for each edge of the result
_GROWING = (0.5, 0.25)  # shares of the budget by which the cheapest result overshoots it, in turn
_MOST_SHORTEST = 16  # times the budget; a larger start is too slow to trim, unless it is small
_SMALL_START = 20_000  # edges
_TOP_UPS = 6
# A previous result gains edges only for so much of the mean, and is replaced only for the second.
_WORTH_ADDING, _WORTH_REPLACING = 1.005, 1.02


class Plan(NamedTuple):
    """A result that has the guarantee."""

    kept: Flags
    lengths: Floats  # of the trips
    misfit: float  # the share by which it exceeds a budget, plus its links above the cap
    mean: float

    @property
    def rank(self) -> tuple[float, float]:
        return self.misfit, self.mean


@dataclass(frozen=True)
class Spender:
    flows: Flows
    trimmer: Trimmer
    base: Flags  # a small result that has the guarantee
    _spent: dict[int, Plan] = field(default_factory=dict)  # by effort
    _found: list[Plan] = field(default_factory=list)  # the search's start, and each effort's best

    @property
    def lacks_room(self) -> bool:
        return not self.trimmer.fits(self.base)

    def spend(self, effort: int) -> Plan:
        """The best that fits, or else the one that comes nearest."""
        if effort not in self._spent:
            with self.flows.run.timed("budget"):
                self._spent[effort] = self._spend(effort)
        return self._spent[effort]

    def _spend(self, effort: int) -> Plan:
        base, previous = self._plan(self.base), self.flows.problem.marked("previous")
        if not len(self.flows.trips.firsts):
            return base
        if not previous.any():
            return self._search(base, effort)
        held = base if not base.misfit else self._trimmed(self.base, self._may_go)
        if held.misfit:
            return self._search(held, effort)
        if (topped := self._topped_up(held)).mean * _WORTH_ADDING < held.mean:
            held = topped
        if not (self.base & ~previous & self._may_go_at_all).any() and not base.misfit:
            return held  # a previous result that needed no new edge holds still, at any effort
        best = self._search(held, effort)
        return best if best.mean * _WORTH_REPLACING < held.mean else held

    def _search(self, start: Plan, effort: int) -> Plan:
        run = self.flows.run
        if not (found := self._found):
            found.append(run.saved("started", partial(self._start, start)))
        for level in range(len(found) - 1, effort + 1):
            found.append(run.saved(f"spent{level}", partial(self._moved, found[-1], level)))
        return found[effort + 1]

    def _start(self, given: Plan) -> Plan:
        plans = [given]
        shortest = self.flows.problem.with_partners(self.flows.carry(self._full).loads > 0)
        _, excess, budget = self.trimmer.tightest(shortest)
        if excess < _MOST_SHORTEST * budget or np.count_nonzero(shortest) < _SMALL_START:
            plans.append(self._trimmed(self.base | shortest, self._may_go))
            if not plans[-1].misfit:
                return _best(*plans)
        grown, random = given, np.random.default_rng(0)
        for share in _GROWING:
            more = self._with_routes(grown, share, random)
            grown = _best(grown, self._trimmed(more, ~self.base, self._may_go))
        return _best(*plans, grown)

    def _moved(self, best: Plan, effort: int) -> Plan:
        fewest, most, work = _MOVES[effort]
        work /= len(self.flows.origins) * max(int(best.kept.sum()), 1)
        most = min(most, 2**effort * len(best.kept) // 2)  # a tiny graph has few moves to make
        count, random = int(max(min(work, most), fewest)), np.random.default_rng([1, effort])
        with self.flows.run.reporting("spending the budget", count) as report:
            for done in range(count):
                if best.rank == (0, 1):
                    break
                share = _SMALLEST_MOVE * (_LARGEST_MOVE / _SMALLEST_MOVE) ** random.random()
                more = self._with_routes(best, share, random)
                # New edges that may not go at first can displace old ones that support each other.
                first = [self._may_go & best.kept] * int(random.random() < 0.5)
                if (more != best.kept).any():
                    best = _best(self._trimmed(more, *first, self._may_go), best)
                report(done + 1, f"mean stretch {best.mean:.4f}")
        return self._topped_up(best)

    def _topped_up(self, plan: Plan) -> Plan:
        """With what the rest of the budget can buy. No edge goes."""
        for _ in range(_TOP_UPS):
            prices, excess, _ = self.trimmer.tightest(plan.kept)
            if plan.misfit or plan.mean == 1 or prices[~plan.kept].min(initial=np.inf) > -excess:
                break
            more = self._with_routes(plan, _GROWING[-1], np.random.default_rng(2))
            if (topped := self._trimmed(more, ~plan.kept)).rank >= plan.rank:
                break
            plan = topped
        return plan

    def _with_routes(self, plan: Plan, share: float, random: np.random.Generator) -> Flags:
        """With routes for trips that are drawn by their loss, until this share over the budget."""
        trips, legs = self.flows.trips, self.flows.legs
        losses = (self.flows.shares * np.maximum(plan.lengths - trips.shortest, 0))[legs.trip]
        if not losses.any():
            return plan.kept
        prices, excess, budget = self.trimmer.tightest(plan.kept)
        growth = budget / (budget + excess or budget)
        count = math.ceil(_TRIPS_IN_A_MOVE * growth * np.count_nonzero(plan.kept))
        drawn = random.choice(len(losses), min(count, 4 * len(losses)), p=losses / losses.sum())
        ratios = (trips.shortest / np.where(plan.lengths > 0, plan.lengths, 1))[legs.trip[drawn]]
        discounts, draft = random.uniform(ratios / 2, 1), self.trimmer.draft(plan.kept)
        most = share * budget - min(excess, 0)
        add_routes(
            draft, self._full, prices, most, legs.firsts[drawn], legs.seconds[drawn], discounts
        )
        return draft.kept

    def _trimmed(self, kept: Flags, *allowances: Flags) -> Plan:
        return self._plan(self.trimmer.trim(kept, *(a & self._may_go for a in allowances)))

    def _plan(self, kept: Flags) -> Plan:
        lengths, _ = self.flows.carry(subgraph(self._full, kept))
        _, excess, budget = self.trimmer.tightest(kept)
        misfit = max(excess, 0) / budget + self.flows.problem.excess(kept)
        return Plan(kept, lengths, misfit, self.flows.mean_stretch(lengths))

    @property
    def _full(self) -> Graph:
        return self.flows.problem.graph

    @cached_property
    def _may_go_at_all(self) -> Flags:
        problem = self.flows.problem
        return ~problem.with_partners(problem.marked("required"))

    @cached_property
    def _may_go(self) -> Flags:
        """Trimming keeps only the plain bound, so with any other rule the base must stay."""
        spec = self.flows.problem.spec
        return ~self.base if spec.failures or spec.distance.max_hops else self._may_go_at_all


def _best(*plans: Plan) -> Plan:
    """The first of the best."""
    return min(plans, key=lambda plan: plan.rank)
