"""The trips with their flows, and what those put on the edges of a network."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from spanner_lib.core.search.graph import Floats, Graph, Indices, Ints, stable_order
from spanner_lib.core.search.loads import route_flows, route_flows_within
from spanner_lib.engines.local import LocalEngine
from spanner_lib.engines.run import Run
from spanner_lib.problem.all_trips import listed_trips
from spanner_lib.problem.hop_limit import hop_limit
from spanner_lib.problem.model import Problem
from spanner_lib.problem.searching import spread_by_source
from spanner_lib.problem.trips import Trips

_SECONDS_PER_STEP, _WORTH_THREADS = 5e-9, 0.004
_BITS = 60  # flows are counted in whole units, of which all together have fewer than 2^60


class Legs(NamedTuple):
    """Each trip's way there, and any way back, sorted by where they start."""

    firsts: Indices
    seconds: Indices
    trip: Ints


class Carried(NamedTuple):
    lengths: Floats  # of the trips
    loads: Floats  # of the edges


@dataclass(frozen=True)
class Flows:
    """Of a whole graph whose non-relays are split. Without given flows, each trip has 1."""

    run: Run
    problem: Problem
    trips: Trips

    @staticmethod
    def of(run: Run, problem: Problem) -> Flows:
        """The trips that the input can make, with their shortest lengths."""
        trips = listed_trips(run, problem, "The mean stretch")
        if not len(trips.flows):
            trips = trips._replace(flows=trips.counts.astype(float))
        shortest = Flows(run, problem, trips).carry(problem.graph).lengths
        return Flows(run, problem, trips._replace(shortest=shortest).take(shortest < np.inf))

    def carry(self, graph: Graph) -> Carried:
        """A trip takes a shortest route within any limit on hops, or else one of more hops."""
        legs, hops = self.legs, hop_limit(self.problem)
        search = partial(route_flows_within, hops) if hops else route_flows
        lengths, units = self._route(search, graph, legs)
        if hops and (is_beyond := lengths == np.inf).any():
            beyond = Legs._make(column[is_beyond] for column in legs)
            lengths[is_beyond], more = self._route(route_flows, graph, beyond)
            units += more
        whole = np.bincount(legs.trip, lengths, len(self.trips.firsts)).astype(float)
        return Carried(whole, np.ldexp(units, -self._exponent))

    def run_for(self, graph: Graph) -> Run:
        """Where to search from every origin. That is done very often, so brief work stays here."""
        seconds = _SECONDS_PER_STEP * self.steps_of(graph)
        if seconds < _WORTH_THREADS:
            return Run()
        return Run(LocalEngine(None)) if seconds < self.run.engine.stage_seconds else self.run

    def steps_of(self, graph: Graph) -> int:
        """That those searches take."""
        side = graph.forward
        return len(self.origins) * (int((side.stop - side.start).sum()) + 8 * len(side.start))

    @cached_property
    def shares(self) -> Floats:
        """The flows in a unit that makes their sum about 1, so that no product overflows."""
        return np.ldexp(self.trips.flows, self._exponent - _BITS)

    @cached_property
    def origins(self) -> Indices:
        return np.unique(self.legs.firsts)

    def mean_stretch(self, lengths: Floats) -> float:
        is_moving = self.shares > 0  # a lost trip that nobody makes counts for nothing
        after, before = (
            float((self.shares[is_moving] * each[is_moving]).sum())
            for each in (lengths, self.trips.shortest)
        )
        return 1.0 if after <= before else after / before if before else math.inf

    @cached_property
    def legs(self) -> Legs:
        firsts, seconds, count = *self.trips[:2], len(self.trips.firsts)
        if self.problem.spec.distance.one_way:
            return Legs(firsts, seconds, np.arange(count))
        order = stable_order(starts := np.append(firsts, seconds))
        return Legs(starts[order], np.append(seconds, firsts)[order], order % max(count, 1))

    @cached_property
    def _exponent(self) -> int:
        return _BITS - math.frexp(float(self.trips.flows.sum()))[1]

    def _route(self, search: Callable[..., Any], graph: Graph, legs: Legs) -> tuple[Floats, Ints]:
        loads = np.zeros(len(self.problem.edges.src), np.int64)
        if not len(legs.firsts):
            return np.empty(0), loads
        units = np.rint(np.ldexp(self.trips.flows, self._exponent)).astype(np.int64)[legs.trip]
        task = partial(_used_edges, partial(search, graph.forward, len(loads)))
        parts = spread_by_source(self.run_for(graph), "flows", task, *legs[:2], units)
        for _, edges, amounts in parts:
            loads[edges] += amounts
        return np.concatenate([part[0] for part in parts]), loads


def _used_edges(search: Callable[..., Any], *columns: Any) -> tuple[Floats, Ints, Ints]:
    lengths, loads = search(*columns)
    edges = np.flatnonzero(loads)
    return lengths, edges, loads[edges]
