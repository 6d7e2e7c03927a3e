"""Builds a one-way spanner of a table that is never held: only the result H is.

H keeps its guarantee exactly if it serves each row. So each *pass* sends H to the rows, and each
source reports a few that it does not serve. The rows reported so far are an ordinary problem, which
is solved with every option. The pass in which no source reports anything is the proof.

Taking edges out, for a cap or a higher effort, can harm rows that were never reported. So each such
change is followed by passes too.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from spanner_lib.core.search.graph import Edges, Flags
from spanner_lib.core.thinning.pairs import Pairs
from spanner_lib.core.tolerance import DETECT_SLACK, LARGEST_STRETCH
from spanner_lib.engines.local import LocalEngine
from spanner_lib.engines.run import Run
from spanner_lib.errors import changed
from spanner_lib.problem.detours import Detours, RowRules
from spanner_lib.problem.model import Problem
from spanner_lib.problem.shards import (
    merge_edges,
    no_edges,
    numbers_among,
    sources_of,
    take_edges,
)
from spanner_lib.solver.capping import refuse_kept_above_cap
from spanner_lib.solver.demands.choosing import demands_of
from spanner_lib.solver.improve import improve, within_cap
from spanner_lib.solver.loop import thin
from spanner_lib.solver.shrink import Progress, Shrinker
from spanner_lib.solver.unlisted.known_rows import KnownRows, Table, admit_result
from spanner_lib.solver.unlisted.reports import REPORTS, lightest_into_each_vertex, unserved_rows
from spanner_lib.spec.model import Spec

log = logging.getLogger(__name__)

# H is chosen afresh after the first passes, and after any that reports more than this share of it.
# Otherwise it only grows, and then a source that reported nothing is finished.
_FRESH_PASSES, _FRESH_SHARE = 3, 0.05
_INWARD_SHARE = 4  # a vertex accepts a quarter as many reports as it may make
_EXCHANGE_PARTS = 4  # passes between them find the rows that exchanges harm, for the next to heed

Change = Callable[[Problem, Flags], Flags]


class Standing(NamedTuple):
    known: KnownRows
    result: Edges
    has_only_grown: bool = False  # since the last pass


class Round(NamedTuple):
    """A pass."""

    number: int
    sources: Flags  # those that the pass before did not find served

    @property
    def name(self) -> str:
        return f"pass{self.number}"


class Reports(NamedTuple):
    rows: Edges
    starts_afresh: bool  # whether H is chosen anew from all the rows so far, or only grows


@dataclass(frozen=True)
class RowDemands:
    run: Run
    table: Table
    spec: Spec
    rules: RowRules
    senders: Flags
    nearest: Edges  # what the first pass reports, which was made when the rows were counted
    previous: Edges  # its weights are not read
    earlier: KnownRows  # what a build at another stretch has found

    def thin(self) -> Standing:
        n, method = self.nearest.n, self.spec.method
        admit_result(self.run.memory.driver, n, len(self.nearest.src))
        start, first = Standing(self.earlier, no_edges(n)), Round(1, self.senders)
        standing = thin(self.run, self.unmet_by, self._repair, start, first)
        if self.excess(standing):
            standing = self._changed("cap", standing, self._within_cap, self._within_cap)
        problem, kept = self._problem(standing)
        previous = problem.marked("previous")
        holds_still = previous.any() and not (kept & ~self._held(problem)).any()
        if method.is_trial or holds_still or problem.excess(kept):
            return standing
        for level in range(1, method.effort + 1):
            standing = self._improved(standing, level)
        return standing

    def excess(self, standing: Standing) -> int:
        """The links above the cap, over all vertices."""
        problem, kept = self._problem(standing)
        return problem.excess(kept)

    def unmet_by(self, standing: Standing, this_round: Round) -> tuple[Reports, Round | None]:
        number, result = this_round.number, standing.result
        if number == 1:
            return Reports(self.nearest, starts_afresh=True), Round(2, self.senders)
        sources = this_round.sources if standing.has_only_grown else self.senders
        factor = min(self.spec.stretch, LARGEST_STRETCH) * DETECT_SLACK
        # Near stretch 1 a vertex keeps hundreds of edges, which would take as many passes over 16.
        cap = REPORTS << min(max(number - _FRESH_PASSES, 0), 20)
        task = partial(unserved_rows, Detours(self.spec, self.rules, result), sources, factor, cap)
        merge = partial(merge_edges, result.n)
        found = self.rules.reduce(self.table.shards, result, f"pass {number}", task, merge, sources)
        size, count = len(result.src), len(found.src)
        log.info(
            "Pass %d: %s edges leave %s rows without a detour", number, f"{size:,}", f"{count:,}"
        )
        has_head_start = len(self.previous.src) or len(self.earlier.costs)
        afresh = (number <= _FRESH_PASSES and not has_head_start) or count > _FRESH_SHARE * size
        chosen = lightest_into_each_vertex(found, cap // _INWARD_SHARE)
        return Reports(chosen, afresh), Round(number + 1, sources_of(found)) if count else None

    def _repair(self, standing: Standing, reports: Reports) -> Standing:
        rows, wanted = reports.rows, []
        if not len(standing.result.src):  # the first pass
            wanted = [self.previous]
            if not len(self.earlier.costs):
                wanted.append(self.table.required)
                wanted += [self.table.cheap_rows()] if self.spec.objective.has_costs else []
        elif not len(rows.src):
            return standing
        known, found = self._with_rows(standing.known, rows, *wanted)
        if reports.starts_afresh:
            problem = self._problem_on(known, self.spec.with_method(effort=0))
            refuse_kept_above_cap(problem)
            kept = _thin(problem, self._here, problem.marked("previous"))
            if not problem.excess(kept):  # this lets previous edges go, if there are too many
                kept = improve(self._here, problem, kept, partial(_thin, problem))
            return Standing(known, take_edges(known.edges, kept))
        choice = known
        if not self.spec.is_priced:  # a row is then served by itself, so no other is needed
            choice = known.take(known.marks(standing.result)).plus(found)
        kept = _thin(self._problem_on(choice, self.spec), self._here, choice.marks(standing.result))
        return Standing(known, take_edges(choice.edges, kept), has_only_grown=True)

    def _with_rows(
        self, known: KnownRows, rows: Edges, *wanted: Edges
    ) -> tuple[KnownRows, KnownRows]:
        """All the rows that are now known, and the new ones: these, and those of the wanted pairs.

        Partners and costs are not reported, so they take a pass of their own.
        """
        n, objective = rows.n, self.spec.objective
        numbers = numbers_among(known.edges, rows.src, rows.dst)
        again = numbers >= 0
        if (rows.weight[again] * DETECT_SLACK < known.edges.weight[numbers[again]]).any():
            raise changed("The input")  # no repair could serve that row, so passes would never end
        is_whole = not (objective.both_ways or objective.has_costs)
        found = KnownRows(rows, rows.weight) if is_whole else KnownRows.none(n)
        pairs = [*wanted] if is_whole else [rows, *wanted]
        if objective.both_ways:
            pairs += [each._replace(src=each.dst, dst=each.src) for each in pairs]
        lacking = merge_edges(n, pairs)
        lacking = take_edges(lacking, numbers_among(known.edges, lacking.src, lacking.dst) < 0)
        if len(lacking.src):
            found = found.plus(self.table.fetch(lacking))
        admit_result(self.run.memory.driver, n, len(known.costs) + len(found.costs))
        known = known.plus(found)
        return known, known.take(known.marks(merge_edges(n, [found.edges, *pairs])))

    def _improved(self, standing: Standing, effort: int) -> Standing:
        """A result that is no worse. Each effort goes on from the one below."""

        def drop(problem: Problem, kept: Flags) -> Flags:
            return self._shrinker(problem).drop(kept).best

        def exchange(part: int, problem: Problem, kept: Flags) -> Flags:
            start = Progress(kept, kept, Pairs.none())
            return self._shrinker(problem).exchange(start, effort, part, _EXCHANGE_PARTS).best

        if effort == 1:
            return self._changed("effort1", standing, drop, drop, within=standing.result)
        best = standing.result
        for part in range(_EXCHANGE_PARTS):
            standing = self._changed(
                f"effort{effort}.{part}", standing, partial(exchange, part), drop
            )
            problem, kept = self._problem(standing)
            if problem.total(kept) <= problem.total(standing.known.marks(best)):
                best = standing.result
        return standing._replace(result=best)

    def _changed(
        self,
        name: str,
        standing: Standing,
        first: Change,
        again: Change,
        within: Edges | None = None,
    ) -> Standing:
        """Make the first change, and the other after each repair, until a pass finds nothing.

        Repairs take only edges ``within`` a proved result, if one is given. If the cap is missed,
        the change is given up.
        """

        def repair(now: Standing, reports: Reports) -> Standing:
            if not len(reports.rows.src):
                return now
            now = now._replace(known=self._with_rows(now.known, reports.rows)[0])
            problem, before = self._problem(now)
            allowed = np.ones_like(before)
            if within is not None:  # a pass allows a little more rounding than a repair does
                allowed = _thin(problem, self._here, now.known.marks(within))
            kept = again(problem, demands_of(self._here, problem, allowed).prove(before)[0])
            has_only_grown = not (before & ~kept).any()
            return Standing(now.known, take_edges(now.known.edges, kept), has_only_grown)

        def unmet_by(now: Standing, this_round: Round) -> tuple[Reports, Round | None]:
            if self.excess(now):
                return Reports(no_edges(now.result.n), starts_afresh=False), None
            return self.unmet_by(now, this_round)

        run, (problem, before) = self.run.within(name), self._problem(standing)
        if np.array_equal(kept := run.saved(name, partial(first, problem, before)), before):
            return standing
        start = Standing(standing.known, take_edges(standing.known.edges, kept))
        after = thin(run, unmet_by, repair, start, Round(2, self.senders))
        return after._replace(result=standing.result) if self.excess(after) else after

    def _within_cap(self, problem: Problem, kept: Flags) -> Flags:
        return within_cap(self._here, problem, kept, partial(_thin, problem))

    def _shrinker(self, problem: Problem) -> Shrinker:
        required, previous = (
            problem.with_partners(problem.marked(name)) for name in ("required", "previous")
        )
        return Shrinker(self._here, problem, required, previous, math.inf)

    def _held(self, problem: Problem) -> Flags:
        return problem.with_partners(problem.marked("required") | problem.marked("previous"))

    def _problem(self, standing: Standing) -> tuple[Problem, Flags]:
        return self._problem_on(standing.known, self.spec), standing.known.marks(standing.result)

    def _problem_on(self, rows: KnownRows, spec: Spec) -> Problem:
        return rows.problem(spec, self.rules, required=self.table.required, previous=self.previous)

    @cached_property
    def _here(self) -> Run:
        """So few rows are not worth a stage on Spark."""
        engine = self.run.engine
        return Run(LocalEngine(None if engine.stage_seconds else engine.workers))


def _thin(problem: Problem, run: Run, start: Flags) -> Flags:
    start = problem.with_partners(problem.marked("required") | start)
    return demands_of(run, problem, np.ones_like(start)).thin(start)
