"""The guarantee for chosen trips only: each is within the stretch, or within a limit of its own."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from spanner_lib.core.search.graph import (
    Adjacency,
    Flags,
    Floats,
    Graph,
    Indices,
    Ints,
    lightest_first,
    stable_order,
    subgraph,
)
from spanner_lib.core.search.nearest import Neighbors
from spanner_lib.core.search.targets import distances_between
from spanner_lib.core.thinning.pairs import DETECT_SLACK, LARGEST_STRETCH, REPAIR_SLACK, Pairs
from spanner_lib.core.thinning.stretch import HISTOGRAM_BINS, TOLERANCE
from spanner_lib.errors import VertexError
from spanner_lib.options import Sampling
from spanner_lib.solver import audit
from spanner_lib.solver.evidence import Evidence, Worst, merge_evidence
from spanner_lib.solver.mending import Mender, sift, spread_runs
from spanner_lib.solver.one_way import OneWay
from spanner_lib.solver.problem import Connectivity, Problem, Reduced, Wording
from spanner_lib.solver.roundtrip import Roundtrip
from spanner_lib.solver.run import Run
from spanner_lib.solver.trips import Trips

_WATCHED = 12  # of each vertex's shortest trips
_LEAST_SAMPLED = 8  # sources
_NONE = np.empty(0)


@dataclass(frozen=True)
class Between:
    """``problem.trips`` are the trips. ``measure`` says how their lengths are taken."""

    stretch: float
    measure: type[Roundtrip | OneWay]
    survive: None = None

    @property
    def distance(self) -> str:
        return self.measure.distance

    @property
    def connectivity(self) -> Connectivity:
        return self.measure.connectivity

    @property
    def wording(self) -> Wording:
        return self.measure.wording

    def reduce(self, problem: Problem) -> Reduced:
        return Reduced.unchanged(problem)

    def demands(
        self, run: Run, problem: Problem, allowed: Flags, known: Neighbors | None = None
    ) -> Serving:
        return Serving(Mender(run, problem, allowed), min(self.stretch, LARGEST_STRETCH))

    def audit(self, run: Run, problem: Problem, kept: Flags, sampling: Sampling) -> Evidence:
        trips, legs = problem.trips, legs_of(self.distance)
        assert trips is not None
        evidence = self._measured(run, problem, kept, sampling)
        # A trip that was not measured is impossible or was not sampled. A build has dropped those
        # that are impossible already.
        if not len(trips.shortest) and sum(evidence.histogram) < len(trips.firsts):
            trips = trips.take(trip_lengths(run, problem.graph, legs, *trips[:2]) < np.inf)
        return evidence._replace(possible_trips=int(trips.counts.sum()))

    def _measured(self, run: Run, problem: Problem, kept: Flags, sampling: Sampling) -> Evidence:
        """Every trip, or for a sample those of some sources."""
        trips, legs = problem.trips, legs_of(self.distance)
        assert trips is not None
        spanner, sources = subgraph(problem.graph, kept), np.unique(trips.firsts).astype(int)
        is_measured = np.ones(len(trips.firsts), np.bool_)
        if not sampling.all_pairs and len(is_measured) > sampling.pairs:
            count = max(_LEAST_SAMPLED, len(sources) * sampling.pairs // len(is_measured))
            random = np.random.default_rng([sampling.seed, len(sources)])
            is_measured = np.isin(trips.firsts, audit.some(random, sources, count))
        plain, limited = (is_measured & (np.isnan(trips.limits) == flag) for flag in (True, False))
        evidence = merge_evidence([])
        if plain.any():
            plan = audit.Plan(trips.firsts[plain], trips.seconds[plain])
            evidence = audit.measure(run, problem, spanner, plan, legs=legs)
        if not limited.any():
            return evidence
        parts = [evidence, _against_limits(run, problem, spanner, trips.take(limited))]
        failed = [part.worst for part in parts if part.histogram[-1]]
        merged = merge_evidence(parts)
        return merged._replace(worst=failed[0]) if failed else merged


def legs_of(distance: str) -> int:
    return 2 if distance == "roundtrip" else 1


def with_possible_trips(run: Run, problem: Problem) -> Problem:
    """The problem with those trips that the input can make, and their shortest lengths."""
    if (trips := problem.trips) is None:
        return problem
    with run.timed("trips"):
        legs = legs_of(problem.guarantee.distance)
        shortest = run.saved("trips", partial(trip_lengths, run, problem.graph, legs, *trips[:2]))
    trips = trips._replace(shortest=shortest).take(shortest < np.inf)
    if (is_below := trips.limits * (1 + TOLERANCE) < trips.shortest).any():
        first, second, limit, length = (column[is_below.argmax()] for column in trips[:4])
        others = np.count_nonzero(is_below) - 1
        raise VertexError(
            f"--between gives the {problem.guarantee.wording.trip} a limit of {limit:.10g}, but "
            f"its shortest length in the input is {length:.10g}. Raise that limit"
            + (f", and {others:,} more" if others else "")
            + (
                ", or pass --distance one-way."
                if problem.guarantee.distance == "roundtrip"
                else "."
            ),
            *problem.vertex_data["number"][[first, second]].tolist(),
        )
    return replace(problem, trips=trips)


def trip_lengths(run: Run, graph: Graph, legs: int, starts: Indices, ends: Indices) -> Floats:
    """Of trips sorted by start. The way back is searched from the end that takes fewer searches."""

    def search(side: Adjacency, pairs: Pairs) -> Floats:
        return np.concatenate(spread_runs(run, "trips", partial(_distances, side), pairs))

    pairs = Pairs.of(starts, ends, np.zeros(len(starts)), 1)
    if not len(pairs.firsts):
        return _NONE
    if legs == 1:
        return search(graph.forward, pairs)
    firsts, seconds = np.append(*pairs[:2]), np.append(*pairs[1::-1])
    if len(np.unique(firsts)) > 2 * len(np.unique(starts)):
        return search(graph.forward, pairs) + search(graph.backward, pairs)
    order, lengths = stable_order(firsts), np.empty(len(firsts))
    lengths[order] = search(graph.forward, Pairs.of(firsts[order], seconds[order], lengths, 1))
    return lengths.reshape(2, -1).sum(axis=0)


def _distances(side: Adjacency, pairs: Pairs) -> Floats:
    return distances_between(side, pairs.firsts, pairs.seconds)


def _against_limits(run: Run, problem: Problem, spanner: Graph, trips: Trips) -> Evidence:
    """A trip's bin is the share that it uses of the growth that its limit allows."""
    legs = legs_of(problem.guarantee.distance)
    before, after = (trip_lengths(run, each, legs, *trips[:2]) for each in (problem.graph, spanner))
    trips, after = trips._replace(shortest=before).take(before < np.inf), after[before < np.inf]
    if not len(after):
        return merge_evidence([])
    before, is_over = trips.shortest, after > trips.limits * (1 + TOLERANCE)
    with np.errstate(divide="ignore", invalid="ignore"):
        stretches = np.where(after > before, after / before, 1.0)
        used = np.where(after > before, (after - before) / (trips.limits - before), 0.0)
    bins = np.clip(used * HISTOGRAM_BINS, 0, HISTOGRAM_BINS - 1).astype(np.int64)
    histogram = np.bincount(np.where(is_over, HISTOGRAM_BINS, bins), minlength=HISTOGRAM_BINS + 1)
    at = np.lexsort((-stretches, ~is_over))[0]
    pair = tuple(problem.vertex_data["number"][[trips.firsts[at], trips.seconds[at]]].tolist())
    figures = float(before[at]), float(after[at])
    worst = Worst(float(stretches[at]), pair, *figures, limit=float(trips.limits[at]))
    return Evidence(tuple(histogram.tolist()), float(stretches.sum()), worst)


@dataclass(frozen=True)
class Serving:
    """The ``Demands`` of chosen trips. The shortest is served first."""

    mender: Mender
    stretch: float

    def thin(self, start: Flags) -> Flags:
        order, kept, first = lightest_first(self._trips.shortest), start, 0
        with self.mender.run.reporting("serving trips", len(order)) as report:
            while first < len(order):
                report(first)
                end = 2 * first + int(np.count_nonzero(self.is_end))
                task = partial(self._serve, kept, np.sort(order[first:end]), 1.0)
                kept, first = self.mender.run.saved(f"trips{end}", task)[0], end
        return kept

    def prove(self, kept: Flags) -> tuple[Flags, Pairs]:
        return self._serve(kept, np.arange(len(self._pairs.firsts)), DETECT_SLACK / REPAIR_SLACK)

    def near_pairs(self) -> Pairs:
        order, chosen = lightest_first(self._trips.shortest), []
        for ends in self._trips[:2]:
            grouped = order[stable_order(ends[order])]
            place = np.arange(len(grouped)) - np.searchsorted(ends[grouped], ends[grouped])
            chosen.append(grouped[place < _WATCHED])
        return self._pairs.take(np.union1d(*chosen))

    def ends_of(self, numbers: Ints) -> Pairs:
        return Pairs.none()

    def edge_lengths(self) -> Floats:
        return self.mender.problem.edges.weight

    @property
    def fewest_edges(self) -> int:
        return 0

    @cached_property
    def is_end(self) -> Flags:
        return np.bincount(np.append(*self._trips[:2]), minlength=self.mender.problem.edges.n) > 0

    @property
    def indispensable(self) -> Flags:
        return np.zeros_like(self.mender.is_allowed)

    @property
    def _trips(self) -> Trips:
        assert self.mender.problem.trips is not None
        return self.mender.problem.trips

    @cached_property
    def _pairs(self) -> Pairs:
        firsts, seconds, limits, shortest, _ = self._trips
        budgets = np.where(np.isnan(limits), shortest * self.stretch, np.fmax(limits, shortest))
        legs = legs_of(self.mender.problem.guarantee.distance)
        return Pairs.of(firsts, seconds, budgets * REPAIR_SLACK, legs)

    def _serve(self, kept: Flags, numbers: Ints, slack: float) -> tuple[Flags, Pairs]:
        """Bring these trips within budget. Also returns those that were not."""
        pairs, spanner = self._pairs.take(numbers), self.mender.graph_of(kept)
        tested = pairs._replace(budgets=pairs.budgets * slack)
        numbers = numbers[sift(self.mender.run, spanner, tested)]
        over = self._pairs.take(numbers[lightest_first(self._trips.shortest[numbers])])
        if not len(numbers):
            return kept, over
        draft = self.mender.draft(kept)
        self.mender.repair_in_waves(draft, over)
        return draft.kept, over
