"""Finds the chosen trips that are over budget: beyond the stretch, or a limit of their own.

The shortest trips are served first, a band in each round. If failures count, later rounds then
find the trips that each of them harms.
"""

from __future__ import annotations

from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from spanner_lib.core.search.graph import Flags, Indices, Ints, lightest_first, stable_order
from spanner_lib.core.thinning.pairs import Pairs
from spanner_lib.core.tolerance import DETECT_SLACK, REPAIR_SLACK, TOLERANCE
from spanner_lib.engines.run import Run
from spanner_lib.errors import VertexError
from spanner_lib.problem.model import Problem
from spanner_lib.problem.searching import trip_lengths
from spanner_lib.problem.trips import Trips
from spanner_lib.proofs.failures import find_harm
from spanner_lib.solver.demands.base import Demands
from spanner_lib.solver.sifting import sift

_WATCHED = 12  # of each vertex's shortest trips


def with_possible_trips(run: Run, problem: Problem) -> Problem:
    """The problem with those trips that the input can make, and their shortest lengths."""
    if (trips := problem.trips) is None:
        return problem
    with run.timed("trips"):
        legs = problem.spec.distance.legs
        shortest = run.saved("trips", partial(trip_lengths, run, problem.graph, legs, *trips[:2]))
    trips = trips._replace(shortest=shortest).take(shortest < np.inf)
    refuse_low_limits(problem, trips)
    return problem.with_trips(trips)


def refuse_low_limits(problem: Problem, trips: Trips, rule: str = "") -> None:
    if (is_below := trips.limits * (1 + TOLERANCE) < trips.shortest).any():
        first, second, limit, length = (column[is_below.argmax()] for column in trips[:4])
        trip = problem.spec.distance.wording.trip
        others = np.count_nonzero(is_below) - 1
        raise VertexError(
            f"--between gives the {trip} a limit of {limit:.10g}, but "
            f"its shortest length in the input{rule} is {length:.10g}. Raise that limit"
            + (f", and {others:,} more" if others else "")
            + ("." if problem.spec.distance.one_way else ", or pass --distance one-way."),
            *problem.vertex_data["number"][[first, second]].tolist(),
        )


def pairs_of(trips: Trips, stretch: float, legs: int, hops: int = 0) -> Pairs:
    firsts, seconds, limits, shortest, *_ = trips
    budgets = np.where(np.isnan(limits), shortest * stretch, np.fmax(limits, shortest))
    return Pairs.of(firsts, seconds, budgets * REPAIR_SLACK, legs, hops)


class Round(NamedTuple):
    first: int = 0  # of the trips by rising length; the band ends at about twice that
    is_proof: bool = False  # all trips are in one band
    failures: int = 0  # if not 0, this is that round of failures
    sources: Indices | None = None  # those whose trips a failure may still harm

    @property
    def name(self) -> str:
        return f"failures{self.failures}" if self.failures else f"trips{self.first}"


class TripDemands(Demands[Round]):
    def begin(self, start: Flags) -> tuple[Flags, Round | None]:
        return start, Round()

    @property
    def proof(self) -> Round:
        return Round(is_proof=True)

    def unmet_by(self, kept: Flags, this_round: Round) -> tuple[Pairs, Round | None]:
        if this_round.sources is not None:
            is_open = np.isin(self._trips.firsts, this_round.sources)
            pairs = self._after_failures(kept, self._trips.take(is_open), DETECT_SLACK)
            following = Round(failures=this_round.failures + 1, sources=np.unique(pairs.firsts))
            return pairs, following if len(pairs.firsts) else None
        count, first, slack = len(self._by_length), this_round.first, 1.0
        end = 2 * first + int(np.count_nonzero(self.is_end))
        if this_round.is_proof:
            end, slack = count, DETECT_SLACK / REPAIR_SLACK
        with self.run.reporting("serving trips", count) as report:
            report(first)
            pairs = self._over_budget(kept, np.sort(self._by_length[first:end]), slack)
        if end < count:
            return pairs, Round(end)
        everyone = np.unique(self._trips.firsts)
        return pairs, Round(failures=1, sources=everyone) if self.problem.spec.failures else None

    def near_pairs(self) -> Pairs:
        return self._pairs.take(self._near)

    def pairs_on(self, kept: Flags) -> Pairs:
        """The near trips again, with each failure on their routes."""
        if not self.problem.spec.failures:
            return Pairs.none()
        return self._after_failures(kept, self._trips.take(self._near), 0.0)

    @property
    def fewest_edges(self) -> int:
        return 0

    @cached_property
    def is_end(self) -> Flags:
        return np.bincount(np.append(*self._trips[:2]), minlength=self.problem.edges.n) > 0

    @property
    def _trips(self) -> Trips:
        assert self.problem.trips is not None
        return self.problem.trips

    @cached_property
    def _by_length(self) -> Ints:
        return lightest_first(self._trips.shortest)

    @cached_property
    def _near(self) -> Ints:
        order, chosen = self._by_length, []
        for ends in self._trips[:2]:
            grouped = order[stable_order(ends[order])]
            place = np.arange(len(grouped)) - np.searchsorted(ends[grouped], ends[grouped])
            chosen.append(grouped[place < _WATCHED])
        return np.union1d(*chosen)

    @cached_property
    def _pairs(self) -> Pairs:
        return self._with_budgets(self._trips)

    def _with_budgets(self, trips: Trips) -> Pairs:
        return pairs_of(trips, self.stretch, self.problem.spec.distance.legs)

    def _over_budget(self, kept: Flags, numbers: Ints, slack: float) -> Pairs:
        pairs = self._pairs.take(numbers)
        tested = pairs._replace(budgets=pairs.budgets * slack)
        numbers = numbers[sift(self.run, self.repair.graph_of(kept), tested)]
        return self._pairs.take(numbers[lightest_first(self._trips.shortest[numbers])])

    def _after_failures(self, kept: Flags, trips: Trips, slack: float) -> Pairs:
        """Each pair has a failure to avoid, and the budget that the input allows without it."""
        graphs = self.problem.graph, self.repair.graph_of(kept)
        harm = find_harm(self.run, graphs, self.repair.sets, trips, self.stretch, slack)
        pairs = self._with_budgets(trips.take(harm.trip)._replace(shortest=harm.before))
        return pairs._replace(failure=harm.failure.astype(np.int32)).take(
            lightest_first(harm.before)
        )
