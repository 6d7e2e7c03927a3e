"""What every guarantee does with pairs that may be over budget: sift them, and repair the rest."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from spanner_lib.core.search.graph import (
    Flags,
    Graph,
    Indices,
    Ints,
    build_graph,
    stable_order,
    subgraph,
)
from spanner_lib.core.search.sweeps import sweep_distances, sweep_orders
from spanner_lib.core.search.vectors import LANES
from spanner_lib.core.thinning.outages import worst_outages
from spanner_lib.core.thinning.pairs import Pairs, over_budget
from spanner_lib.core.thinning.repair import Draft, Plans, plan_repairs, repair
from spanner_lib.core.thinning.routing import Router, new_router, serve_all
from spanner_lib.core.thinning.survival import new_trial
from spanner_lib.engines.base import Result
from spanner_lib.errors import VerificationError
from spanner_lib.solver.pricing import new_ledger
from spanner_lib.solver.problem import Problem
from spanner_lib.solver.run import Run

PLANNING = "planning repairs"
_REPAIRS_AT_ONCE = 1 << 16  # between these, Python can handle a signal
_ROUTES_AT_ONCE = 1 << 11
_WAVES, _LEAST_WAVE = 64, 2048  # a plan does not know of the edges that its own wave adds
# In a large small world each wave is worth a stage, which is slow to start on a cluster. Counting
# hops is cheap enough there that the serial repairs can test more pairs instead.
_FEW_WAVES, _LARGE = 4, 20_000  # vertices
# Most pairs of a long list are served by earlier repairs. With so many waiting for each vertex,
# one search from each sifts them all for less than a search for each pair would cost.
_SIFT_PER_VERTEX = 24
# With more edges a vertex than this, a plan is costly and would mostly go unused. The tasks of a
# wave then only drop the pairs that are served already.
_DENSE = 128
_FEW = 32  # a graph of one edge in so many is built sooner than it is filtered out of the whole


def sift(run: Run, graph: Graph, pairs: Pairs, failing: int = 0) -> Flags:
    """Which pairs do not fit, at once or after a failure. Each first vertex's are consecutive."""
    if not len(pairs.firsts):
        return np.empty(0, np.bool_)
    task = partial(_over_after_outages, graph, failing) if failing else partial(over_budget, graph)
    return np.concatenate(spread_runs(run, "prune", task, pairs))


def spread_runs(
    run: Run, label: str, task: Callable[[Pairs], Result], pairs: Pairs
) -> list[Result]:
    """The task's results on consecutive parts of at least one pair."""
    return run.spread(label, partial(_on_runs, task, pairs), _runs(pairs))


def sift_by_tables(run: Run, graph: Graph, pairs: Pairs) -> Flags:
    """The same for pairs of one leg, where searches from their first vertices would go far."""
    if not len(pairs.firsts):
        return np.empty(0, np.bool_)
    task = partial(_sweep_runs, graph, sweep_orders(graph), pairs)
    return np.concatenate(run.spread("prune", task, _runs(pairs)))


def _runs(pairs: Pairs) -> Ints:
    """Where the pairs of each first vertex start and end. A batch never splits them."""
    starts = np.flatnonzero(np.append(True, pairs.firsts[1:] != pairs.firsts[:-1]))
    return np.column_stack([starts, np.append(starts[1:], len(pairs.firsts))])


def _on_runs(task: Callable[[Pairs], Result], pairs: Pairs, runs: Ints) -> Result:
    return task(pairs.take(slice(runs[0, 0], runs[-1, 1])))


def _over_after_outages(graph: Graph, failing: int, pairs: Pairs) -> Flags:
    return worst_outages(graph, failing, pairs, False)[0] > pairs.budgets


def _sweep_runs(graph: Graph, orders: Indices, pairs: Pairs, runs: Ints) -> Flags:
    is_over = []
    for first in range(0, len(runs), LANES):
        starts, stops = runs[first : first + LANES].T
        table = sweep_distances(graph, orders, pairs.firsts[starts], inward=False)
        some = pairs.take(slice(starts[0], stops[-1]))
        lanes = np.repeat(np.arange(len(starts)), stops - starts)
        is_over.append(table[some.seconds, lanes] > some.budgets)
    return np.concatenate(is_over)


def _plan_runs(
    draft: Draft, allowed: Graph, pairs: Pairs, runs: Ints
) -> tuple[Ints, Ints, Indices]:
    over = runs[0, 0] + np.flatnonzero(_on_runs(partial(over_budget, draft.graph), pairs, runs))
    if len(allowed.forward.edge) > _DENSE * draft.edges.n:
        return over, np.zeros(len(over), np.int64), np.empty(0, np.uint32)
    return over, *plan_repairs(draft, allowed, pairs.take(over))


@dataclass(frozen=True)
class Mender:
    """Adds allowed edges to a result H."""

    run: Run
    problem: Problem
    is_allowed: Flags

    @cached_property
    def allowed(self) -> Graph:
        full = self.problem.graph
        return full if self.is_allowed.all() else subgraph(full, self.is_allowed)

    @cached_property
    def router(self) -> Router:
        return new_router(self.allowed, self.is_allowed)

    def graph_of(self, kept: Flags) -> Graph:
        """The graph of those kept edges that are allowed."""
        if _FEW * np.count_nonzero(kept) < len(kept):
            return build_graph(self.problem.edges, kept & self.is_allowed)
        return subgraph(self.allowed, kept)

    def draft(self, kept: Flags, additions: Ints | None = None) -> Draft:
        """H with room for every allowed edge, or only for pairs that stand for the additions."""
        room, problem = self.allowed, self.problem
        takes_own = additions is not None and not problem.objective.is_priced
        if takes_own and self.is_allowed[additions].all():
            possible = kept.copy()
            possible[additions] = True
            room = self.graph_of(self.problem.with_partners(possible))
        growing = subgraph(room, kept, growable=True)
        rules = problem.partners, problem.hop, problem.failing
        return Draft(problem.edges, growing, kept.copy(), *rules)

    def repair(self, draft: Draft, pairs: Pairs) -> None:
        """Serve the pairs in their order, one by one."""
        if not (draft.failing or self.problem.objective.is_priced):
            self._apply(draft, pairs, Plans.none(len(pairs.firsts)))
            return
        tools = new_ledger(self.problem, draft.kept), self.router, new_trial(draft)
        for some in self._in_slices(len(pairs.firsts), _ROUTES_AT_ONCE):
            _require_served(serve_all(draft, *tools, pairs.take(some)))

    def repair_in_waves(self, draft: Draft, pairs: Pairs) -> None:
        """The same for a long list. Each wave is planned in parallel, against H as it stands.

        The waves depend only on the list, so the number of workers changes nothing.
        """
        n, count = self.problem.edges.n, len(pairs.firsts)
        size = max(_LEAST_WAVE, min(n, count) // 16, min(count, _SIFT_PER_VERTEX * n) // _WAVES)
        if count < 8 * size:
            self.repair(draft, pairs)
            return
        if self.problem.hop and n > _LARGE:
            size = max(size, -(-min(count, _SIFT_PER_VERTEX * n) // _FEW_WAVES))
        with self.run.reporting("repairing in waves", count) as report:
            while len(pairs.firsts):
                wave, pairs = pairs.take(slice(size)), pairs.take(slice(size, None))
                self._repair_wave(draft, wave)
                if len(pairs.firsts) >= _SIFT_PER_VERTEX * n:
                    order = stable_order(pairs.firsts)
                    is_over = sift(self.run, draft.graph, pairs.take(order))
                    pairs, size = pairs.take(np.sort(order[is_over])), size + size // 4
                report(count - len(pairs.firsts))

    def _repair_wave(self, draft: Draft, pairs: Pairs) -> None:
        places = stable_order(pairs.firsts)
        wave = pairs.take(places)
        if self.problem.objective.is_priced:  # a price depends on every earlier choice
            self.repair(draft, pairs.take(np.sort(places[sift(self.run, draft.graph, wave)])))
            return
        task = partial(_plan_runs, draft, self.allowed, wave)
        parts = self.run.spread_if_worthwhile(PLANNING, task, _runs(wave))
        over, sizes, edges = map(np.concatenate, zip(*parts, strict=True))
        order, stop = np.argsort(places[over]), np.cumsum(sizes)
        self._apply(draft, wave.take(over[order]), Plans((stop - sizes)[order], stop[order], edges))

    def _apply(self, draft: Draft, pairs: Pairs, plans: Plans) -> None:
        for some in self._in_slices(len(pairs.firsts), _REPAIRS_AT_ONCE):
            planned = Plans(plans.start[some], plans.stop[some], plans.edges)
            _require_served(repair(draft, self.allowed, self.is_allowed, pairs.take(some), planned))

    def _in_slices(self, count: int, size: int) -> Iterator[slice]:
        with self.run.reporting("repairing", count) as report:
            for first in range(0, count, size):
                yield slice(first, first + size)
                report(min(first + size, count))


def _require_served(first_unserved: int) -> None:
    if first_unserved >= 0:
        raise VerificationError(
            "The edges to choose from exceed the stretch, which is a fault in "
            "roundtrip-spanner. Please report it, with the input if you can."
        )
