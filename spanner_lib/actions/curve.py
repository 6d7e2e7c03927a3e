"""The size of a graph's spanner at each of several stretches."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import pyarrow as pa

from spanner_lib.actions.budget import Budget
from spanner_lib.actions.hints import suggest_flags
from spanner_lib.actions.inputs import Input
from spanner_lib.actions.runtime import Runtime
from spanner_lib.actions.scope import (
    chosen_trips,
    coverage_of,
    names_the_paper,
    suited,
    warn_of_impossible,
)
from spanner_lib.actions.streaming import held_or_streamed, streamed_form
from spanner_lib.actions.verdict import passed_check
from spanner_lib.options import BUILD_PAIRS, BuildOptions, CurveOptions, ReadOptions, Sampling
from spanner_lib.output.coverage import Coverage
from spanner_lib.solver.goal import Goal

log = logging.getLogger(__name__)

_SAMPLING = Sampling(BUILD_PAIRS)


def size_curve(
    runtime: Runtime, graph: Any, given: Mapping[str, Any]
) -> tuple[pa.Table, BuildOptions, Coverage]:
    """A row of ``stretch`` and ``edges`` for each stretch in turn, the options, and the trips."""
    stretches, reading = CurveOptions.of(given).stretches, ReadOptions.of(given)
    options = BuildOptions.of(given)
    source = Input(graph, reading, runtime, Goal.of(options, _SAMPLING).guarantee.connectivity)
    streamed = partial(streamed_form, options, given)
    sizes, options, coverage = held_or_streamed(
        source, options, streamed, partial(_sizes, runtime, source, stretches, given)
    )
    kinds = {"stretch": pa.float64(), "edges": pa.int64()}
    kinds |= {} if options.cost is None else {"cost": pa.float64()}
    rows = [{"stretch": stretch, **sizes[stretch]} for stretch in stretches]
    return pa.Table.from_pylist(rows, pa.schema(kinds)), options, coverage


def _sizes(
    runtime: Runtime,
    source: Input,
    stretches: Sequence[float],
    given: Mapping[str, Any],
    options: BuildOptions,
) -> tuple[dict[float, dict[str, float]], BuildOptions, Coverage]:
    between = chosen_trips(options.between, runtime, source.warnings)
    goal = suited(Goal.of(options, _SAMPLING, between), source, names_the_paper(given))
    loaded, sizes = source.graph, {}
    run = runtime.new_run({})
    for stretch in dict.fromkeys(stretches):
        tables = loaded.build(run, goal.at(stretch))
        passed_check(tables.summary.evidence, goal.at(stretch))
        summary = tables.summary
        size = {"edges": summary.edge_count, "cost": summary.cost}
        sizes[stretch] = {} if summary.counts["above_cap"] else size
        needs = Budget(max_degree=options.max_degree).needs(summary)
        log.info("Stretch %.10g needs %s", stretch, needs)
    source.confirm_unchanged()
    warn_of_impossible(source, coverage := coverage_of(goal, summary.evidence))
    if not source.has_warning_about_ends:
        suggest_flags(loaded, goal.options, tables.summary.counts["edges_on_cycles"])
    return sizes, goal.options, coverage
