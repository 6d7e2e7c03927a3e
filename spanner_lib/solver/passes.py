"""A one-way spanner of a table that is never held: only the result H is.

H has the stretch exactly if each row has a detour in H. So each *pass* sends H to the rows, and
each source reports a few that have none. The greedy chooses H among the rows reported so far. The
pass in which no source reports anything is the proof.
"""

from __future__ import annotations

import itertools
import logging
import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from spanner_lib.core.search.graph import Edges, Flags
from spanner_lib.core.thinning.pairs import DETECT_SLACK, LARGEST_STRETCH
from spanner_lib.engines.local import LocalEngine
from spanner_lib.errors import InputError
from spanner_lib.options import Sampling
from spanner_lib.solver import shards
from spanner_lib.solver.census import REPORTS, Census
from spanner_lib.solver.evidence import Evidence, merge_evidence
from spanner_lib.solver.goal import Goal
from spanner_lib.solver.memory import bytes_needed
from spanner_lib.solver.problem import Problem
from spanner_lib.solver.run import Run
from spanner_lib.solver.shards import Searchable, Shards, merge_edges, take_edges
from spanner_lib.solver.solution import DROPPED
from spanner_lib.solver.solve import solve

log = logging.getLogger(__name__)

# H is chosen afresh after the first passes, and after any that reports more than this share of it.
# Otherwise it only grows, and then a source that reported nothing is finished.
_FRESH_PASSES, _FRESH_SHARE = 3, 0.05
_INWARD_SHARE = 4  # a vertex accepts a quarter as many reports as it may make
_LEAST_AUDITED = 4  # sources


class Standing(NamedTuple):
    """Where a pass has left the search."""

    reported: Edges  # by all passes so far
    result: Edges
    unfinished: Flags  # the sources that H may not serve yet


@dataclass(frozen=True)
class Passes:
    run: Run
    table: Shards
    census: Census

    def build(self, goal: Goal, required: Edges) -> Edges:
        """The result, sorted by its ends. The weights of ``required`` are not read."""
        n = required.n
        admit_result(self.run.memory.driver, n, len(self.census.nearest.src))

        def first() -> Standing:
            start = self._with_partners(goal, look_up(self.table, required))
            empty = Standing(start, start, np.ones(n, np.bool_))
            return self._absorb(goal, required, empty, self.census.nearest, afresh=True)

        standing = self.run.saved("pass1", first)
        for number in itertools.count(2):
            task = partial(self._pass, goal, required, standing, number)
            standing = self.run.saved(f"pass{number}", task)
            if not standing.unfinished.any():
                break
        return standing.result

    def audit(self, result: Edges, stretch: float, sampling: Sampling) -> Evidence:
        """Measure the edges of a seeded sample of the sources, or of all."""
        sources = self.audited(sampling)
        task = partial(shards.measured, Searchable.of(result), sources, stretch, counts_hops=True)
        return self.table.reduce("verify", task, merge_evidence, sources)

    def audited(self, sampling: Sampling) -> Flags:
        sources = self.census.senders
        candidates = np.flatnonzero(sources)
        count = math.ceil(sampling.pairs * len(candidates) / max(self.census.edges, 1))
        if not sampling.all_pairs:
            order = np.random.default_rng([sampling.seed, len(sources)]).permutation(candidates)
            sources[order[max(count, _LEAST_AUDITED) :]] = False
        return sources

    def _pass(self, goal: Goal, required: Edges, standing: Standing, number: int) -> Standing:
        factor = min(goal.guarantee.stretch, LARGEST_STRETCH) * DETECT_SLACK
        # Near stretch 1 a vertex keeps hundreds of edges, which would take as many passes over 16.
        cap = REPORTS << min(max(number - _FRESH_PASSES, 0), 20)
        result, sources = standing.result, standing.unfinished
        task = partial(shards.lacking, Searchable.of(result), sources, factor, cap)
        found = self.table.reduce(f"pass {number}", task, partial(merge_edges, result.n), sources)
        size, count = len(result.src), len(found.src)
        log.info(
            "Pass %d: %s edges leave %s rows without a detour", number, f"{size:,}", f"{count:,}"
        )
        if not count:
            return standing._replace(unfinished=_sources_of(found))
        afresh = number <= _FRESH_PASSES or count > _FRESH_SHARE * size
        chosen = _lightest_into_each_vertex(found, cap // _INWARD_SHARE)
        standing = self._absorb(goal, required, standing, chosen, afresh=afresh)
        return standing if afresh else standing._replace(unfinished=_sources_of(found))

    def _absorb(
        self, goal: Goal, required: Edges, standing: Standing, found: Edges, *, afresh: bool
    ) -> Standing:
        n = found.n
        admit_result(self.run.memory.driver, n, len(standing.reported.src) + len(found.src))
        found = self._with_partners(goal, found)
        reported = merge_edges(n, [standing.reported, found])
        start = required if afresh else standing.result
        rows = reported if afresh else merge_edges(n, [start, found])
        marks = shards.numbers_among(start, rows.src, rows.dst) >= 0
        problem = Problem(rows, goal.guarantee, goal.objective, {"required": marks})
        # So few rows are not worth a stage on Spark.
        here = Run(LocalEngine(None if self.run.engine.stage_seconds else self.run.engine.workers))
        options = replace(goal.options, algorithm="greedy")
        greedy = goal._replace(options=options, sampling=Sampling(1))  # the next pass checks it
        kept = solve(here, problem, greedy)[0].phase != DROPPED
        return Standing(reported, take_edges(rows, kept), self.census.senders)

    def _with_partners(self, goal: Goal, edges: Edges) -> Edges:
        if not goal.objective.both_ways:
            return edges
        reverses = merge_edges(edges.n, [edges._replace(src=edges.dst, dst=edges.src)])
        return merge_edges(edges.n, [edges, look_up(self.table, reverses)])


def look_up(table: Shards, pairs: Edges) -> Edges:
    """Those of these sorted pairs that are edges, with their weights."""
    if not len(pairs.src):
        return pairs
    task, merge = partial(shards.looked_up, pairs), partial(merge_edges, pairs.n)
    return table.reduce("finding edges", task, merge, _sources_of(pairs))


def admit_result(limit: float, vertices: int, edges: int) -> None:
    if (needed := bytes_needed(vertices, edges)) > limit:
        chosen = f" and the {edges:,} edges that it must choose from" if edges else ""
        fewer = ", or allow more stretch" if edges > 2 * REPORTS * vertices else ""
        raise InputError(
            f"The result itself does not fit in memory, so streaming cannot help: {vertices:,} "
            f"vertices{chosen} need about {math.ceil(needed / 2**20):,} MiB, and the driver has "
            f"{limit // 2**20:,.0f} MiB. Raise --max-memory, and on a cluster "
            f"spark.driver.memoryOverhead{fewer}."
        )


def _lightest_into_each_vertex(edges: Edges, count: int) -> Edges:
    """Where H has a gap, thousands of far sources report the same few vertices behind it.

    The nearest reports close the gap. The next pass tests the others far faster than the driver.
    """
    order = np.lexsort((edges.weight, edges.dst))
    heads = edges.dst[order]
    is_early = np.arange(len(heads)) - np.searchsorted(heads, heads) < count
    return take_edges(edges, np.sort(order[is_early]))


def _sources_of(edges: Edges) -> Flags:
    return np.bincount(edges.src, minlength=edges.n) > 0
