"""Brings a network within its budget and its cap, at the least loss to those who travel."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from spanner_lib.core.search.dijkstra import new_search
from spanner_lib.core.search.graph import Flags, Floats, Graph, subgraph
from spanner_lib.core.thinning.forest import NONE, Demand, Forest, mark_routes, plant_trees
from spanner_lib.core.thinning.ledger import Ledger
from spanner_lib.core.thinning.repair import Draft
from spanner_lib.core.thinning.sparing import spare_edges
from spanner_lib.engines.memory import bytes_needed
from spanner_lib.errors import InputError
from spanner_lib.problem.flows import Flows
from spanner_lib.problem.model import Problem
from spanner_lib.solver.demands.trips import pairs_of
from spanner_lib.solver.pricing import new_ledger

_BYTES_PER_TREE_VERTEX, _BYTES_PER_CELL = 26, 48
_TRIES_AT_ONCE = 1 << 12  # between these, Python can handle a signal
_LAST_ROUND = 16  # edges. Until so few must go, all losses are counted afresh at half the excess


@dataclass(frozen=True)
class Trimmer:
    flows: Flows
    stretch: float

    def trim(self, kept: Flags, *allowances: Flags) -> Flags:
        """A subset that keeps every trip's plain bound. It may fail to fit.

        The first allowance marks the edges that may go. If that is not enough, the next does.
        """
        problem = self.problem
        draft = self.draft(kept)
        forest = self._forest(draft.graph)
        for may_go in allowances:
            has_gained = True
            while has_gained:
                before = np.count_nonzero(draft.kept)
                self._round(draft, forest, problem.with_partners(may_go))
                if self.fits(draft.kept):
                    return draft.kept
                has_gained = bool(np.count_nonzero(draft.kept) < before)
        return draft.kept

    def fits(self, kept: Flags) -> bool:
        return not self.problem.excess(kept) and self.tightest(kept)[1] <= 0

    def tightest(self, kept: Flags) -> tuple[Floats, float, float]:
        """For the budget that is fullest: each link's price, the excess, and the budget."""
        objective, budgets = self.problem.objective, []
        if (most := objective.max_edges) is not None:
            budgets.append((self._sizes, float(np.count_nonzero(kept) - most), float(most)))
        if (money := objective.max_cost) is not None:
            cost = float(f"{self.problem.total(kept):.12g}")  # as the summary rounds it
            budgets.append((self.problem.link_costs, cost - money, money))
        return max(budgets, key=lambda budget: budget[1] / budget[2])

    def draft(self, kept: Flags) -> Draft:
        problem = self.problem
        graph = subgraph(problem.graph, kept, growable=True)
        return Draft(problem.edges, graph, kept.copy(), problem.partners)

    @property
    def problem(self) -> Problem:
        return self.flows.problem

    @cached_property
    def _sizes(self) -> Floats:
        partners = self.problem.partners
        return (
            np.where(partners >= 0, 2.0, 1.0)
            if len(partners)
            else np.ones(len(self.problem.edges.src))
        )

    def _round(self, draft: Draft, forest: Forest, may_go: Flags) -> None:
        ledger, excess, target = self._goal(draft.kept)
        rates, is_done = np.zeros(len(may_go)), False
        tries = _TRIES_AT_ONCE + int(np.count_nonzero(draft.kept)) // 8
        while not is_done:
            state = draft, ledger, forest, self._demand, self._is_end, may_go, rates
            excess, is_done = spare_edges(*state, excess, target, tries)

    def _goal(self, kept: Flags) -> tuple[Ledger, float, float]:
        """The cap comes first. Until it is met, an edge frees only the links that are above it."""
        ledger = new_ledger(self.problem, kept)
        if above := self.problem.excess(kept):
            only_tolls = ledger._replace(cost=np.zeros(len(kept)), toll=np.ones(len(ledger.toll)))
            return only_tolls, float(above), float(above // 2 * (above > _LAST_ROUND))
        prices, excess, _ = self.tightest(kept)
        is_far = excess > 0 and excess > _LAST_ROUND * prices[kept].mean()
        return ledger._replace(cost=prices, room=ledger.room[:0]), excess, excess / 2 * is_far

    def _forest(self, graph: Graph) -> Forest:
        demand, n = self._demand, self.problem.edges.n
        task = partial(plant_trees, graph.forward)
        parts = self.flows.run_for(graph).spread("flows", task, demand.origins)
        distance, via = map(np.concatenate, zip(*parts, strict=True))
        lengths = np.ascontiguousarray(distance[:, demand.targets])
        scratch = new_search(n).outward, np.empty(n, np.int32), np.zeros(n, np.bool_)
        changed = np.empty(lengths.size, np.int64)
        forest = Forest(distance, via, np.zeros(via.shape, np.bool_), lengths, changed, *scratch)
        mark_routes(forest, demand, self.problem.edges.src)
        return forest

    @cached_property
    def _is_end(self) -> Flags:
        return (self._demand.row_of != NONE) | (self._demand.column_of != NONE)

    @cached_property
    def _demand(self) -> Demand:
        (firsts, seconds, trip), trips = self.flows.legs, self.flows.trips
        origins, targets = self.flows.origins, np.unique(seconds)
        self._admit(len(origins), len(targets))
        row_of, column_of = np.full((2, self.problem.edges.n), NONE, np.int32)
        row_of[origins], column_of[targets] = np.arange(len(origins)), np.arange(len(targets))
        shape, cells = (len(origins), len(targets)), (row_of[firsts], column_of[seconds])
        flow, budget, legs = (
            np.zeros(shape),
            np.full(shape, np.inf),
            self.problem.spec.distance.legs,
        )
        np.add.at(flow, cells, self.flows.shares[trip])
        np.minimum.at(budget, cells, pairs_of(trips, self.stretch, legs).budgets[trip])
        return Demand(origins, targets, row_of, column_of, flow, budget, legs)

    def _admit(self, origins: int, targets: int) -> None:
        n, src, _, _ = self.problem.edges
        needed = bytes_needed(n, len(src))
        needed += origins * (_BYTES_PER_TREE_VERTEX * n + _BYTES_PER_CELL * targets)
        if needed > (limit := self.flows.run.memory.driver):
            raise InputError(
                f"Lowering the mean stretch holds a tree of routes for each of the {origins:,} "
                f"origins, which needs about {math.ceil(needed / 2**20):,} MiB of memory, but the "
                f"driver has {limit // 2**20:,.0f} MiB. List trips from fewer origins, or raise "
                "--max-memory."
            )
