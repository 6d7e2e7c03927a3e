"""The search for the least stretch whose spanner fits a ``Budget``.

Size falls roughly as a power of ``stretch - 1``, so the search interpolates between logarithms.
It does not fall strictly, so the answer is the least stretch that was tried and fits. Size can
also stay level over a wide range, so using every allowed edge does not end the search: a stretch
just below the answer must have failed too.

The answer is then measured, since the edges often keep a smaller stretch than they were built for.

With a previous result, the same search says what a fresh build achieves. The result may have up
to ``_LAG`` times that stretch, in return for changing few edges.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from spanner_lib.actions.budget import ABOVE_CAP, Budget, BudgetError
from spanner_lib.actions.measured_stretch import (
    LEAST_SLACK,
    measured_stretch,
    round_down,
    round_up,
    tightened,
)
from spanner_lib.core.tolerance import LARGEST_STRETCH
from spanner_lib.engines.progress import progress
from spanner_lib.engines.run import Run
from spanner_lib.graphs.loaded import HeldGraph, LoadedGraph, Tables
from spanner_lib.solver.improve import UNASKED_EFFORTS
from spanner_lib.solver.solution import Summary
from spanner_lib.spec.model import Spec

log = logging.getLogger(__name__)

Built = TypeVar("Built")
Found = tuple[Spec, Tables]

_FIRST = 3.0
_PINNED = 1.01  # the answer is at most so many times a stretch that does not fit
_FULL = 0.99  # a result with less than this share of the allowed edges makes the search go on
_BUILDS_TO_FILL = 12  # the search for a fuller result ends after so many builds
_LAG = 1.1
_MARGINS = (1.0, 0.98, 0.9, 0.0)  # shares of the allowed edges that ``_let_go`` aims at in turn
_USUAL_SLOPE = 0.5
# A refusal names a stretch that the cap allows. Its search stops once its tries have had so many
# vertices in all. A try that misses the cap is slower, and counts several times.
_ADVICE_VERTICES, _MISS = 6_000, 4


def build_at(run: Run, graph: LoadedGraph, previous: HeldGraph | None, spec: Spec) -> Found:
    """The tables at the spec's stretch. Only a cap can put that out of reach.

    A brief search then says what is in reach. If luck takes it low enough, its result serves.
    """
    tables = graph.build(run, spec, previous)
    if not tables.summary.counts["above_cap"]:
        return spec, tables
    asked, cap, effort = spec.stretch, spec.objective.max_degree, spec.method.effort
    search = _Search(run, graph, Budget(max_degree=cap), previous)
    reached, remedies = "", []
    if found := search.briefly(spec.with_method(effort=min(effort, 1))):
        least = found[0].stretch
        if least <= asked:
            return tightened(run, graph, *search.finished(spec, found))
        if not effort and (found := tightened(run, graph, *found))[0].stretch <= asked:
            return found
        reached, remedies = f" The least stretch reached is {least:.10g}.", ["ask for that"]
    remedies += ["leave out the stretch for a full search"]
    remedies += [f"try for longer with --effort {max(effort + 1, 2)}"] * (effort < 3)
    advice = ", or ".join([*remedies, "allow more links"])
    raise BudgetError(
        f"--max-degree {cap} could not be met at stretch {asked:.10g}.{reached} "
        f"{advice[0].upper()}{advice[1:]}."
    )


def build_within(run: Run, graph: LoadedGraph, previous: HeldGraph | None, spec: Spec) -> Found:
    """The tables that fit, and the spec that is proved for them."""
    budget = Budget.of(spec)
    search, order = _Search(run, graph, budget), spec.objective.order

    def ordered(found: Found) -> Found:
        """Ordering is slow and changes no edge, so only the try that won is built with it."""
        if order is None:
            return found
        final = found[0].with_objective(order=order)
        return final, graph.build(run, final, previous)

    spec = spec.with_objective(order=None)
    if previous is not None:
        return _Update(run, graph, previous, spec, budget).choose(search, ordered)
    return tightened(run, graph, *ordered(search.finished(spec, search.least(spec))))


@dataclass(frozen=True)
class _Search:
    """Builds at one stretch after another, each of them from ``start``."""

    run: Run
    graph: LoadedGraph
    budget: Budget
    start: HeldGraph | None = None
    tried: list[tuple[float, Summary]] = field(default_factory=list)

    def least(self, spec: Spec) -> Found:
        """Raises ``BudgetError`` if nothing that was tried fits.

        Exchanges are slow, so builds without them first tell whether anything fits at all.
        """
        asked = spec.method.effort
        quick = spec.with_method(effort=min(asked, 1))
        if found := self._fit(quick, lambda: self._is_impossible or (asked > 1 and self._has_fit)):
            return found if asked <= 1 else self._fit(spec) or found
        if self._is_impossible:  # what remains is to say how much would do
            self._build(spec.with_method(effort=0).at(LARGEST_STRETCH))
            raise self.budget.refusal([summary for _, summary in self.tried], None)

        closest, summary = min(self.tried, key=lambda each: self._miss(each[1]))
        efforts = [e for e, most in UNASKED_EFFORTS.items() if summary.edge_count <= most]
        efforts = sorted({asked, *efforts})
        least_useful = max(asked, 2 if asked or summary.counts["above_cap"] else 1)
        for effort in (effort for effort in efforts if effort >= least_useful):
            log.info("Nothing fits yet, so trying --effort %d", effort)
            harder = spec.with_method(effort=effort)
            for stretch in dict.fromkeys([LARGEST_STRETCH, closest]):
                if (built := self._build(harder.at(stretch)))[1] <= 1:
                    found = self._fit(harder)
                    return found if found and found[0].stretch < stretch else built[0]
        untried = max(efforts[-1] + 1, least_useful)
        raise self.budget.refusal([s for _, s in self.tried], untried if untried <= 3 else None)

    def briefly(self, spec: Spec) -> Found | None:
        """The least stretch that a few tries reach.

        On a large graph they give up early, and the first is at a stretch that is likely to fit.
        On a very large one even that would be slow, so there is none.
        """
        if (misses := _ADVICE_VERTICES // (_MISS * self.graph.facts.vertices)) >= _BUILDS_TO_FILL:
            return self._fit(spec, self._is_spent)
        first = _stretch_at(_position(max(spec.stretch, _FIRST)) + 2)
        hasty, missed = spec.with_method(relief_rounds=misses), {spec.stretch: ABOVE_CAP}
        return self._fit(hasty, self._is_spent, first, missed) if misses else None

    def _is_spent(self) -> bool:
        tries = sum(_MISS if self.budget.load(summary) > 1 else 1 for _, summary in self.tried)
        return tries * self.graph.facts.vertices >= _ADVICE_VERTICES

    def finished(self, spec: Spec, found: Found) -> Found:
        """A try under a cap alone asks only whether the cap is met. This spends the effort too."""
        if not (self.budget.is_cap_only and spec.method.effort):
            return found
        effort = max(spec.method.effort, found[0].method.effort)
        spec = spec.with_method(effort=effort).at(found[0].stretch)
        return spec, self.graph.build(self.run, spec, self.start)

    def _miss(self, summary: Summary) -> tuple[int, float]:
        return summary.counts["above_cap"], self.budget.load(summary)

    @property
    def _has_fit(self) -> bool:
        return any(self.budget.load(summary) <= 1 for _, summary in self.tried)

    @property
    def _is_impossible(self) -> bool:
        return any(self.budget.impossibility(summary) for _, summary in self.tried)

    def _fit(
        self,
        spec: Spec,
        is_enough: Callable[[], bool] = bool,
        first: float = _FIRST,
        too_low: Mapping[float, float] | None = None,
    ) -> Found | None:
        most = self.budget.max_edges
        whole = self.graph.facts.edges / most if most else math.inf
        found = fit_budget(lambda t: self._build(spec.at(t)), 1, whole, is_enough, first, too_low)
        return found and found[1]

    def _build(self, spec: Spec) -> tuple[Found, float]:
        is_cap_only, stretch = self.budget.is_cap_only, spec.stretch
        is_trial = is_cap_only and spec.method.effort > 0
        trial = spec.with_method(is_trial=is_trial, finds_floors=not (self.tried or is_cap_only))
        with progress(f"trying stretch {stretch:.10g}"):
            tables = self.graph.build(self.run, trial, self.start)
        self.tried.append((stretch, tables.summary))
        log.info("Stretch %.10g needs %s", stretch, self.budget.needs(tables.summary))
        return (spec, tables), self.budget.load(tables.summary)


@dataclass(frozen=True)
class _Update:
    """Builds that start from a previous result, and must fit the budget."""

    run: Run
    graph: LoadedGraph
    previous: HeldGraph
    spec: Spec
    budget: Budget

    def choose(self, search: _Search, finish: Callable[[Found], Found]) -> Found:
        """The first result that fits, trying those that change fewer edges first."""
        try:
            found = search.least(self.spec)
        except BudgetError:  # the previous result may be smaller than any fresh one
            if held := self._hold_still(LARGEST_STRETCH):
                return finish(held)
            raise
        fresh = tightened(self.run, self.graph, *found)[0].stretch
        halfway, limit = (round_down(fresh * factor) for factor in ((1 + _LAG) / 2, _LAG))
        if held := self._hold_still(limit):
            return finish(held)
        afresh = replace(self, spec=found[0])
        changed = (
            self._if_fits(self._build(fresh))
            or self._let_go(halfway)
            or self._let_go(limit)
            or afresh._build(found[0].stretch, follows_previous=False)
        )
        return tightened(self.run, self.graph, *finish(changed))

    def _hold_still(self, limit: float) -> Found | None:
        """The previous edges alone, if they have a stretch of at most ``limit``.

        Their measured stretch is rounded up, so that reruns stay stable: the edges still meet it,
        and a stretch that the search gave earlier is not exceeded.
        """
        stretch = measured_stretch(self.run, self.graph, self.spec, self.previous, limit)
        # With --keep-ties the measure is rounded past a tie, but stretch 1 keeps its ties.
        may_be_backbone = self.spec.distance.keep_ties and stretch == 1 + LEAST_SLACK
        for tried in [1.0] * may_be_backbone + [stretch] * (stretch <= limit):
            built = self._build(tried)
            if built[1].summary.edge_count == built[1].summary.counts["previous_kept"]:
                return self._if_fits(built)
        return None

    def _let_go(self, stretch: float) -> Found | None:
        """A result of this stretch that gives up about as few previous edges as it must."""
        built = self._build(stretch)
        share, size = built[1].summary.edge_count / max(self.previous.facts.edges, 1), math.inf
        for margin in _MARGINS:
            size, before = self.budget.load(built[1].summary), size
            if size <= 1 or size >= before:
                break
            share *= margin / size
            built = self._build(stretch, previous_share=share)
        return self._if_fits(built)

    def _build(self, stretch: float, **objective: Any) -> Found:
        spec = self.spec.at(stretch).with_objective(**objective)
        return spec, self.graph.build(self.run, spec, self.previous)

    def _if_fits(self, built: Found) -> Found | None:
        stretch, summary = built[0].stretch, built[1].summary
        log.info(
            "From the previous result, stretch %.10g needs %s", stretch, self.budget.needs(summary)
        )
        return built if self.budget.load(summary) <= 1 else None


def fit_budget(
    build: Callable[[float], tuple[Built, float]],
    most: float,
    input_size: float,
    is_enough: Callable[[], bool] = bool,
    first: float = _FIRST,
    too_low: Mapping[float, float] | None = None,
) -> tuple[float, Built] | None:
    """The stretch and its result, if any fits. ``build`` gives a result and its size.

    The search ends early once ``is_enough`` says so. ``too_low`` has the sizes at stretches that
    are known not to fit.
    """
    sizes = dict(too_low or {})
    best: tuple[float, Built] | None = None
    stretch: float | None = 1.0 if input_size <= most else first
    while stretch is not None:
        built, sizes[stretch] = build(stretch)
        if sizes[stretch] <= most:  # each stretch that is tried lies below all that fit
            best = stretch, built
        stretch = None if is_enough() else _next_stretch(sizes, most)
    return best


def _next_stretch(sizes: Mapping[float, float], most: float) -> float | None:
    """What to try after these builds, which are in order, or ``None`` to stop."""
    high = min((stretch for stretch, size in sizes.items() if size <= most), default=None)
    low = max((stretch for stretch, size in sizes.items() if size > most), default=None)
    points = {t: (_position(t), math.log(max(size / most, 1e-9))) for t, size in sizes.items()}
    trail = list(points.values())
    if high is None:
        return None if low == LARGEST_STRETCH else _stretch_at(trail[-1][0] + _stride(trail))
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
        guess = min(max(guess, round_down(low * _PINNED)), round_up(high / _PINNED))
    return next((stretch for stretch in (guess, middle) if low < stretch < high), None)


def _stride(trail: list[tuple[float, float]]) -> float:
    """The next move while all results were too large, or all fit. Later moves may be longer."""
    position, miss = trail[-1]
    slope = _USUAL_SLOPE
    if len(trail) > 1:
        slope = max((trail[-2][1] - miss) / (position - trail[-2][0]), 1e-9)
    return min(max(abs(miss) / slope, 0.02 * 3 ** (len(trail) - 1)), 1.5 * len(trail))


def _position(stretch: float) -> float:
    return math.log(max(stretch - 1, LEAST_SLACK))


def _stretch_at(position: float) -> float:
    """With three significant digits above 1."""
    slack = float(f"{math.exp(position):.3g}")
    return 1.0 if slack <= LEAST_SLACK else min(round(1 + slack, 8), LARGEST_STRETCH)
