"""The search for the least stretch whose spanner fits a ``Budget``.

Size falls roughly as a power of ``stretch - 1``, so the search interpolates between logarithms.
It does not fall strictly, so the answer is the least stretch that was tried and fits. Size can
also stay level over a wide range, so using every allowed edge does not end the search: a stretch
just below the answer must have failed too.

With a previous result, the same search says what a fresh build achieves. The result may have up
to ``_LAG`` times that stretch, in return for changing few edges.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import Any, TypeVar

from spanner_lib.actions.budget import Budget, BudgetError
from spanner_lib.core.thinning.pairs import DETECT_SLACK, REPAIR_SLACK
from spanner_lib.errors import InputError
from spanner_lib.graphs.loaded import HeldGraph, LoadedGraph, Tables
from spanner_lib.solver.goal import Goal
from spanner_lib.solver.run import Run

log = logging.getLogger(__name__)

Built = TypeVar("Built")

_FIRST, _LARGEST = 3.0, 1e6
_LEAST_SLACK = 1e-4  # below a stretch of 1 plus this, only 1 itself is tried
_PINNED = 1.01  # the answer is at most so many times a stretch that does not fit
_FULL = 0.99  # a result with less than this share of the allowed edges makes the search go on
_BUILDS_TO_FILL = 12  # the search for a fuller result ends after so many builds
_LAG = 1.1
_MARGINS = (1.0, 0.98, 0.9, 0.0)  # shares of the allowed edges that ``_let_go`` aims at in turn
_USUAL_SLOPE = 0.5


def build_at(
    run: Run, graph: LoadedGraph, previous: HeldGraph | None, goal: Goal
) -> tuple[Goal, Tables]:
    """The tables at the goal's stretch. Only a cap can put that out of reach.

    The search then says what is in reach. If luck takes it lower, its result serves.
    """
    tables = graph.build(run, goal, previous)
    if not tables.summary.counts["above_cap"]:
        return goal, tables
    asked, cap = goal.options.stretch, goal.options.max_degree
    goal, tables = build_within(run, graph, None, goal, Budget(max_degree=cap), previous)
    if goal.options.stretch > asked:
        raise InputError(
            f"--max-degree {cap} could not be met at stretch {asked:.10g}. The least stretch "
            f"reached is {goal.options.stretch:.10g}. Ask for that, or allow more links."
        )
    return goal, tables


def build_within(
    run: Run,
    graph: LoadedGraph,
    previous: HeldGraph | None,
    goal: Goal,
    budget: Budget,
    start: HeldGraph | None = None,
) -> tuple[Goal, Tables]:
    """The tables that fit, and the goal that gave them. Each try builds from ``start``."""
    tried, trial = [], goal._replace(is_trial=budget.is_cap_only and goal.options.effort > 0)

    def build(stretch: float) -> tuple[Tables, float]:
        tables = graph.build(run, trial.at(stretch), start)
        tried.append(tables.summary)
        log.info("Stretch %.10g needs %s", stretch, budget.needs(tables.summary))
        return tables, budget.load(tables.summary)

    def search() -> tuple[float, Tables]:
        whole = graph.facts.edges / budget.max_edges if budget.max_edges else math.inf
        if found := fit_budget(build, 1, whole):
            return found
        raise budget.refusal(tried, _LARGEST)

    update = previous and _Update(run, graph, previous, goal, budget)
    stretch, tables = update.choose(search) if update else search()
    if trial.is_trial and not update:
        tables = graph.build(run, goal.at(stretch), start)
    return goal.at(stretch), tables


@dataclass(frozen=True)
class _Update:
    """Builds that start from a previous result, and must fit the budget."""

    run: Run
    graph: LoadedGraph
    previous: HeldGraph
    goal: Goal
    budget: Budget

    def choose(self, search_afresh: Callable[[], tuple[float, Tables]]) -> tuple[float, Tables]:
        """The first result that fits, trying those that change fewer edges first."""
        try:
            fresh, _ = search_afresh()
        except BudgetError:  # the previous result may be smaller than any fresh one
            if held := self._hold_still(_FIRST, _LARGEST):
                return held
            raise
        halfway, limit = (_round_down(fresh * factor) for factor in ((1 + _LAG) / 2, _LAG))
        return (
            self._hold_still(fresh, limit)
            or self._if_fits(fresh, self._build(fresh))
            or self._let_go(halfway)
            or self._let_go(limit)
            or (fresh, self._build(fresh, follows_previous=False))
        )

    def _hold_still(self, guess: float, limit: float) -> tuple[float, Tables] | None:
        """The previous edges alone, if they have a stretch of at most ``limit``.

        Their measured stretch is rounded up, so that reruns stay stable: the edges still meet it,
        and a stretch that the search gave earlier is not exceeded.
        """
        stretch = _round_up(self._previous_stretch(guess, limit) / REPAIR_SLACK)
        # With --keep-ties, a detour that uses the whole stretch does not count.
        above = [_round_up(stretch * DETECT_SLACK)] if self.goal.options.keep_ties else []
        for tried in (stretch, *above):
            if tried > limit:
                break
            tables = self._build(tried)
            if tables.summary.edge_count == tables.summary.counts["previous_kept"]:
                return self._if_fits(tried, tables)
        return None

    def _previous_stretch(self, guess: float, limit: float) -> float:
        """The stretch of the previous edges under today's weights, exact up to ``limit``.

        A proof finds the worst pair only if that is over its bound, so the bound is lowered until
        one is. A sample comes first, since it shows cheaply that edges are far from serving.
        """

        def worst(bound: float, *, all_pairs: bool) -> float:
            sampling = replace(self.goal.sampling, all_pairs=all_pairs)
            goal = self.goal.at(bound)._replace(sampling=sampling)
            evidence, _ = self.graph.check(self.run, goal, self.previous, reweigh=True)
            return 1.0 if evidence.worst is None else evidence.worst.stretch

        if (found := worst(guess, all_pairs=False)) > limit * DETECT_SLACK:
            return found
        while (found := worst(guess, all_pairs=True)) < guess:
            guess = found
        return found

    def _let_go(self, stretch: float) -> tuple[float, Tables] | None:
        """A result of this stretch that gives up about as few previous edges as it must."""
        tables = self._build(stretch)
        share, size = tables.summary.edge_count / max(self.previous.facts.edges, 1), math.inf
        for margin in _MARGINS:
            size, before = self.budget.load(tables.summary), size
            if size <= 1 or size >= before:
                break
            share *= margin / size
            tables = self._build(stretch, previous_share=share)
        return self._if_fits(stretch, tables)

    def _build(self, stretch: float, **objective: Any) -> Tables:
        goal = self.goal.at(stretch)._replace(objective=self.goal.objective._replace(**objective))
        return self.graph.build(self.run, goal, self.previous)

    def _if_fits(self, stretch: float, tables: Tables) -> tuple[float, Tables] | None:
        needs = self.budget.needs(tables.summary)
        log.info("From the previous result, stretch %.10g needs %s", stretch, needs)
        if self.budget.load(tables.summary) <= 1:
            return stretch, tables
        return None


def fit_budget(
    build: Callable[[float], tuple[Built, float]],
    most: float,
    input_size: float,
) -> tuple[float, Built] | None:
    """The stretch and its result, if any fits. ``build`` gives a result and its size."""
    sizes: dict[float, float] = {}
    best: tuple[float, Built] | None = None
    stretch: float | None = 1.0 if input_size <= most else _FIRST
    while stretch is not None:
        built, sizes[stretch] = build(stretch)
        if sizes[stretch] <= most:  # each stretch that is tried lies below all that fit
            best = stretch, built
        stretch = _next_stretch(sizes, most)
    return best


def _next_stretch(sizes: Mapping[float, float], most: float) -> float | None:
    """What to try after these builds, which are in order, or ``None`` to stop."""
    high = min((stretch for stretch, size in sizes.items() if size <= most), default=None)
    low = max((stretch for stretch, size in sizes.items() if size > most), default=None)
    points = {t: (_position(t), math.log(max(size / most, 1e-9))) for t, size in sizes.items()}
    trail = list(points.values())
    if high is None:
        return None if low == _LARGEST else _stretch_at(trail[-1][0] + _stride(trail))
    if high == 1:
        return None
    if low is None:
        return _stretch_at(trail[-1][0] - _stride(trail))
    is_pinned = high <= _PINNED * low
    if is_pinned and (sizes[high] >= _FULL * most or len(sizes) >= _BUILDS_TO_FILL):
        return None

    (left, over), (right, under) = points[low], points[high]
    (_, before), (_, last) = trail[-2:]
    is_slow = (before > 0) == (last > 0) and abs(last) >= abs(before) / 2
    middle = _stretch_at((left + right) / 2)
    guess = middle if is_slow else _stretch_at(left + over / (over - under) * (right - left))
    if not is_pinned:  # a good guess close to one end must not leave the other end far away
        guess = min(max(guess, _round_down(low * _PINNED)), _round_up(high / _PINNED))
    return next((stretch for stretch in (guess, middle) if low < stretch < high), None)


def _stride(trail: list[tuple[float, float]]) -> float:
    """The next move while all results were too large, or all fit. Later moves may be longer."""
    position, miss = trail[-1]
    slope = _USUAL_SLOPE
    if len(trail) > 1:
        slope = max((trail[-2][1] - miss) / (position - trail[-2][0]), 1e-9)
    return min(max(abs(miss) / slope, 0.02 * 3 ** (len(trail) - 1)), 1.5 * len(trail))


def _position(stretch: float) -> float:
    return math.log(max(stretch - 1, _LEAST_SLACK))


def _stretch_at(position: float) -> float:
    """With three significant digits above 1."""
    slack = float(f"{math.exp(position):.3g}")
    return 1.0 if slack <= _LEAST_SLACK else min(round(1 + slack, 8), _LARGEST)


def _round_up(stretch: float) -> float:
    """To three significant digits above 1, like the stretches that the search tries."""
    if 1 < stretch < math.inf:
        return _rounded(max(stretch, 1 + _LEAST_SLACK), ROUND_CEILING)
    return max(stretch, 1.0)


def _round_down(stretch: float) -> float:
    return min(_rounded(stretch, ROUND_FLOOR), _LARGEST)


def _rounded(stretch: float, rounding: str) -> float:
    slack = Context(prec=3, rounding=rounding).subtract(Decimal(repr(float(stretch))), 1)
    return max(float(Context(prec=28).add(slack, 1)), 1.0)
