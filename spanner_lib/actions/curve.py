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
from spanner_lib.actions.resolving import with_spec
from spanner_lib.actions.runtime import Runtime
from spanner_lib.actions.scope import coverage_of, warn_of_impossible, with_trips
from spanner_lib.actions.traffic import mean_stretch_of
from spanner_lib.actions.verdict import passed_check
from spanner_lib.options import BUILD_PAIRS, CurveOptions, ReadOptions
from spanner_lib.output.coverage import Coverage
from spanner_lib.spec.model import Spec
from spanner_lib.spec.resolving import Request, resolve

log = logging.getLogger(__name__)


def size_curve(
    runtime: Runtime, graph: Any, given: Mapping[str, Any]
) -> tuple[pa.Table, Spec, Coverage]:
    """A row of ``stretch`` and ``edges`` for each stretch in turn, the spec, and the trips."""
    stretches, reading = CurveOptions.of(given).stretches, ReadOptions.of(given)
    request = Request.of({**given, "stretch": stretches[0], "k": None, "pairs": BUILD_PAIRS})
    source = Input(graph, reading, runtime, resolve(request).spec.distance.connectivity)
    request = with_trips(request, runtime, source.warnings)
    sizes, spec, coverage = with_spec(source, request, partial(_sizes, runtime, source, stretches))
    kinds = {"stretch": pa.float64(), "edges": pa.int64()}
    kinds |= {"cost": pa.float64()} if spec.objective.has_costs else {}
    kinds |= {"mean_stretch": pa.float64()} if spec.scope.weighs_trips else {}
    rows = [{"stretch": stretch, **sizes[stretch]} for stretch in stretches]
    return pa.Table.from_pylist(rows, pa.schema(kinds)), spec, coverage


def _sizes(
    runtime: Runtime, source: Input, stretches: Sequence[float], spec: Spec
) -> tuple[dict[float, dict[str, float | None]], Spec, Coverage]:
    loaded, sizes = source.graph, {}
    run = runtime.new_run({})
    for stretch in dict.fromkeys(stretches):
        tables = loaded.build(run, spec.at(stretch))
        passed_check(tables.summary.evidence, spec.at(stretch))
        summary = tables.summary
        mean = mean_stretch_of(summary.evidence.traffic)
        size = {"edges": summary.edge_count, "cost": summary.cost, "mean_stretch": mean}
        sizes[stretch] = {} if summary.counts["above_cap"] else size
        needs = Budget.of(spec).needs(summary)
        log.info("Stretch %.10g needs %s", stretch, needs)
    source.confirm_unchanged()
    warn_of_impossible(source, coverage := coverage_of(spec, summary.evidence))
    if not source.has_warning_about_ends:
        suggest_flags(loaded, spec, tables.summary.counts["edges_on_cycles"])
    return sizes, spec, coverage
