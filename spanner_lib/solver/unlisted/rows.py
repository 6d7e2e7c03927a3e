"""Finds the rows without a detour, in a table that is never held: only the result H is.

H has the stretch exactly if each row has a detour in H. So each *pass* sends H to the rows, and
each source reports a few that have none. The greedy chooses H among the rows reported so far. The
pass in which no source reports anything is the proof.
"""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from spanner_lib.core.search.dijkstra import new_search
from spanner_lib.core.search.graph import (
    Edges,
    Flags,
)
from spanner_lib.core.thinning.rows import report_rows
from spanner_lib.core.tolerance import DETECT_SLACK, LARGEST_STRETCH
from spanner_lib.engines.local import LocalEngine
from spanner_lib.engines.memory import bytes_needed
from spanner_lib.engines.run import Run
from spanner_lib.errors import InputError
from spanner_lib.options import Sampling
from spanner_lib.problem import shards
from spanner_lib.problem.model import Problem
from spanner_lib.problem.shards import (
    Searchable,
    Shards,
    merge_edges,
    no_edges,
    numbers_among,
    take_edges,
)
from spanner_lib.solver.loop import thin
from spanner_lib.solver.solution import DROPPED
from spanner_lib.solver.solve import solve
from spanner_lib.spec.model import Spec

log = logging.getLogger(__name__)

# H is chosen afresh after the first passes, and after any that reports more than this share of it.
# Otherwise it only grows, and then a source that reported nothing is finished.
_FRESH_PASSES, _FRESH_SHARE = 3, 0.05
_INWARD_SHARE = 4  # a vertex accepts a quarter as many reports as it may make
REPORTS = 16  # rows that a source reports in one pass


class Standing(NamedTuple):
    reported: Edges  # by all passes so far
    result: Edges


class Round(NamedTuple):
    """A pass."""

    number: int
    sources: Flags  # those that H may not serve yet

    @property
    def name(self) -> str:
        return f"pass{self.number}"


class Reports(NamedTuple):
    rows: Edges
    starts_afresh: bool  # whether H is chosen anew from all the rows so far, or only grows


@dataclass(frozen=True)
class RowDemands:
    run: Run
    table: Shards
    spec: Spec
    senders: Flags
    nearest: Edges  # what the first pass reports, which was made when the rows were counted
    required: Edges  # its weights are not read

    def thin(self) -> Edges:
        """The result, sorted by its ends."""
        admit_result(self.run.memory.driver, self.required.n, len(self.nearest.src))
        nothing = no_edges(self.required.n)
        start, first = Standing(nothing, nothing), Round(1, self.senders)
        return thin(self.run, self.unmet_by, self._repair, start, first).result

    def unmet_by(self, standing: Standing, this_round: Round) -> tuple[Reports, Round | None]:
        (number, sources), result = this_round, standing.result
        if number == 1:
            rows = merge_edges(result.n, [look_up(self.table, self.required), self.nearest])
            return Reports(rows, starts_afresh=True), Round(2, sources)
        factor = min(self.spec.stretch, LARGEST_STRETCH) * DETECT_SLACK
        # Near stretch 1 a vertex keeps hundreds of edges, which would take as many passes over 16.
        cap = REPORTS << min(max(number - _FRESH_PASSES, 0), 20)
        task = partial(lacking, Searchable.of(result), sources, factor, cap)
        found = self.table.reduce(f"pass {number}", task, partial(merge_edges, result.n), sources)
        size, count = len(result.src), len(found.src)
        log.info(
            "Pass %d: %s edges leave %s rows without a detour", number, f"{size:,}", f"{count:,}"
        )
        afresh = number <= _FRESH_PASSES or count > _FRESH_SHARE * size
        following = Round(number + 1, self.senders if afresh else _sources_of(found))
        chosen = _lightest_into_each_vertex(found, cap // _INWARD_SHARE)
        return Reports(chosen, afresh), following if count else None

    def _repair(self, standing: Standing, reports: Reports) -> Standing:
        """Solve an ordinary problem, on the rows that have been reported."""
        (found, afresh), n = reports, self.required.n
        if not len(found.src):
            return standing
        admit_result(self.run.memory.driver, n, len(standing.reported.src) + len(found.src))
        found = self._with_partners(found)
        reported = merge_edges(n, [standing.reported, found])
        start = self.required if afresh else standing.result
        rows = reported if afresh else merge_edges(n, [start, found])
        marks = numbers_among(start, rows.src, rows.dst) >= 0
        greedy = self.spec.with_method(algorithm="greedy")
        greedy = replace(greedy, sampling=Sampling(1))  # the next pass checks it
        # So few rows are not worth a stage on Spark.
        here = Run(LocalEngine(None if self.run.engine.stage_seconds else self.run.engine.workers))
        kept = solve(here, Problem(rows, greedy, {"required": marks}))[0].phase != DROPPED
        return Standing(reported, take_edges(rows, kept))

    def _with_partners(self, edges: Edges) -> Edges:
        if not self.spec.objective.both_ways:
            return edges
        reverses = merge_edges(edges.n, [edges._replace(src=edges.dst, dst=edges.src)])
        return merge_edges(edges.n, [edges, look_up(self.table, reverses)])


def lacking(result: Searchable, sources: Flags, factor: float, cap: int, shard: Edges) -> Edges:
    """For each source, up to ``cap`` of its lightest rows that have no detour in H."""
    side, search = result.graph.forward, new_search(shard.n)
    found = np.concatenate(
        [
            report_rows(side, search, shard, spans, known, factor, cap)
            for spans, known in result.distances(shard, sources)
        ]
    )
    src, dst = (found[:, end].astype(np.int32) for end in (0, 1))
    return Edges(shard.n, src, dst, found[:, 2].copy().view(np.float64))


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
