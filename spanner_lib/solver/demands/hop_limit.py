"""Finds the trips that have no route of few enough hops within their budgets.

The shortest trips are served first, a band in each round. If failures count, the bands are then
gone through again for those. Last come the rounds of the plain bound, which must hold as well.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from spanner_lib.core.search.graph import Flags, Ints, lightest_first, stable_order
from spanner_lib.core.thinning.pairs import Pairs, join_pairs
from spanner_lib.core.tolerance import DETECT_SLACK, REPAIR_SLACK
from spanner_lib.engines.run import Run
from spanner_lib.problem.all_trips import listed_trips
from spanner_lib.problem.hop_limit import hop_limit, limited_lengths
from spanner_lib.problem.model import Problem
from spanner_lib.problem.trips import Trips
from spanner_lib.proofs.failures import find_harm_within_hops
from spanner_lib.solver.capping import refuse_too_many_trips
from spanner_lib.solver.demands.base import Demands
from spanner_lib.solver.demands.trips import pairs_of, refuse_low_limits
from spanner_lib.solver.hubs import Hubs

_FIRST_BAND = 16  # trips for each vertex
_MOST_WATCHED = 200_000  # trips, with each failure on their routes


def with_limited_trips(run: Run, problem: Problem) -> Problem:
    """The problem with those of its trips that the input can make within any limit on hops."""
    if not (hops := hop_limit(problem)):
        return problem
    trips = listed_trips(run, problem, "--max-hops")
    with run.timed("trips"):
        search = partial(limited_lengths, run, problem.graph, hops, *trips[:2])
        shortest, _ = run.saved("limited trips", search)
    limited = trips._replace(shortest=shortest).take(shortest < np.inf)
    refuse_low_limits(problem, limited, f" within --max-hops {hops}")
    refuse_too_many_trips(problem, limited, hops)
    other = replace(problem, limited=limited)
    vars(other)["graph"] = problem.graph
    return other


class Round(NamedTuple):
    plain: Any  # the next round of the plain bound
    stage: str = "hops"  # then "failures", and then "plain"
    first: int = 0  # of the trips by rising length
    is_proof: bool = False  # all trips are in one band

    @property
    def name(self) -> str:
        return self.plain.name if self.stage == "plain" else f"limited {self.stage}{self.first}"


@dataclass(frozen=True)
class HopDemands(Demands[Round]):
    plain: Demands[Any]

    def thin(self, start: Flags) -> Flags:
        """Where a hub reaches the cap, a result that spreads its links evenly may be better."""
        kept, problem = super().thin(start), self.problem
        if problem.objective.max_degree is None or problem.room(kept).min() > 0:
            return kept
        evenly = Hubs(self.run.within("evenly"), problem, self.repair.is_allowed, spreads=True)
        other = Demands.thin(replace(self, repair=evenly), start)
        return min(kept, other, key=lambda each: (problem.excess(each), problem.total(each)))

    def begin(self, start: Flags) -> tuple[Flags, Round | None]:
        kept, plain = self.plain.begin(start)
        return kept, Round(plain)

    @property
    def proof(self) -> Round:
        return Round(self.plain.proof, is_proof=True)

    def unmet_by(self, kept: Flags, this_round: Round) -> tuple[Pairs, Round | None]:
        plain, stage, first, is_proof = this_round
        if stage == "plain":
            pairs, plain = self.plain.unmet_by(kept, plain)
            return pairs, None if plain is None else Round(plain, stage)
        count = len(self._by_length)
        end = count if is_proof else 2 * first + _FIRST_BAND * int(self.is_end.sum())
        with self.run.reporting("serving trips", count) as report:
            report(first)
            band = self._by_length[first:end]
            if stage == "hops":
                pairs = self._over_budget(
                    kept, band, DETECT_SLACK / REPAIR_SLACK if is_proof else 1
                )
            else:
                pairs = self._after_failures(kept, band, DETECT_SLACK)
        if end < count:
            return pairs, this_round._replace(first=end)
        if stage == "hops" and self.problem.spec.failures:
            return pairs, Round(plain, "failures", 0, is_proof)
        return pairs, None if plain is None else Round(plain, "plain")

    def near_pairs(self) -> Pairs:
        """Every trip, since far ones are as short of hops as near ones are of length."""
        return join_pairs(self._pairs, self.plain.near_pairs())

    def pairs_on(self, kept: Flags) -> Pairs:
        pairs = self.plain.pairs_on(kept)
        if not self.problem.spec.failures:
            return pairs
        step = len(self._by_length) // _MOST_WATCHED + 1
        return join_pairs(pairs, self._after_failures(kept, self._by_length[::step], 0.0))

    @property
    def fewest_edges(self) -> int:
        return self.plain.fewest_edges

    @property
    def is_end(self) -> Flags:
        return self.plain.is_end

    @property
    def indispensable(self) -> Flags:
        return self.plain.indispensable

    @property
    def _trips(self) -> Trips:
        assert self.problem.limited is not None
        return self.problem.limited

    @cached_property
    def _by_length(self) -> Ints:
        """Ties fall at random. In their listed order, the first vertices would fill up too soon."""
        order = np.random.default_rng(self.problem.edges.n).permutation(len(self._trips.firsts))
        return order[lightest_first(self._trips.shortest[order])]

    @cached_property
    def _pairs(self) -> Pairs:
        return pairs_of(self._trips, self.stretch, 1, hop_limit(self.problem))

    def _over_budget(self, kept: Flags, band: Ints, slack: float) -> Pairs:
        graph, numbers = self.repair.graph_of(kept), np.sort(band)
        firsts, seconds, budgets, *_ = self._pairs.take(numbers)
        lengths, _ = limited_lengths(self.run, graph, hop_limit(self.problem), firsts, seconds)
        is_over = np.zeros(len(self._by_length), np.bool_)
        is_over[numbers] = lengths > budgets * slack
        return self._pairs.take(band[is_over[band]])

    def _after_failures(self, kept: Flags, band: Ints, slack: float) -> Pairs:
        """Each pair has a failure to avoid. Those of one failure are consecutive."""
        trips, graph = self._trips.take(np.sort(band)), self.repair.graph_of(kept)
        rule = self.repair.sets, trips, self.stretch, slack
        harm = find_harm_within_hops(self.run, self.problem, graph, *rule)
        trips = trips.take(harm.trip)._replace(shortest=harm.before)
        pairs = pairs_of(trips, self.stretch, 1, hop_limit(self.problem))
        order = lightest_first(harm.before)
        order = order[stable_order(harm.failure[order].astype(np.uint32))]
        return pairs._replace(failure=harm.failure.astype(np.int32)).take(order)
