"""Which trips a guarantee covers, and by which paths: chosen trips, zones and points."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pyarrow as pa

from spanner_lib.actions.between import read_between
from spanner_lib.actions.inputs import Input
from spanner_lib.actions.runtime import Runtime
from spanner_lib.errors import InputError
from spanner_lib.io import input_warnings
from spanner_lib.output.coverage import Coverage, scope_of, trip_count
from spanner_lib.solver.evidence import Evidence
from spanner_lib.solver.goal import Goal

log = logging.getLogger(__name__)


def chosen_trips(
    given: Any, runtime: Runtime, warnings: input_warnings.Warnings
) -> pa.Table | None:
    with input_warnings.keeping(warnings):
        return None if given is None else read_between(given, runtime)


def described(between: pa.Table) -> dict[str, int]:
    """The counts of the manifest's ``between``."""
    if "id" in between.column_names:
        return {"vertices": len(between)}
    return {"trips": len(between), "limits": len(between) - between["limit"].null_count}


def coverage_of(goal: Goal, evidence: Evidence) -> Coverage:
    if goal.between is None:
        return Coverage()
    between, possible = described(goal.between), evidence.possible_trips
    return Coverage(scope_of(between), possible, trip_count(between) - possible)


def warn_of_impossible(source: Input, coverage: Coverage) -> None:
    if count := coverage.impossible:
        trips = "1 trip" if count == 1 else f"{count:,} trips"
        total = count + (coverage.possible or 0)
        warning = f"it has no route for {trips} of the {total:,} that --between asks for"
        source.warn(("impossible-trips", f"{warning}, so the result has none either."))


def names_the_paper(given: Mapping[str, Any]) -> bool:
    return given.get("algorithm") in ("cover2", "cover") or not given.get("prune", True)


def suited(goal: Goal, source: Input, uses_paper: bool) -> Goal:
    """The goal as the input has it: points and zones both bound each direction."""
    if source.graph.facts.points is None:
        return _with_zones(goal, source, uses_paper)
    options = replace(goal.options, both_ways=True)
    has_limits = goal.between is not None and described(goal.between).get("limits")
    if not (uses_paper or has_limits):  # a limit is for the distance that was asked for
        log.info("Links between points run both ways, so each one-way trip is bounded")
        options = replace(options, distance="one-way", algorithm="greedy")
    return Goal.of(options, goal.sampling, goal.between)


def _with_zones(goal: Goal, source: Input, ignores_them: bool) -> Goal:
    """The goal that keeps paths from crossing the input's zones, if it has any."""
    if not (count := source.graph.facts.zones):
        return goal
    if ignores_them:
        warning = (
            f"its <FIRST THRU NODE> makes {count:,} zones, which no route may pass through. That "
            "rule is not applied to the paper's construction: routes in the spanner may pass "
            "through such nodes, and without those routes some zones may not reach each other."
        )
        source.warn(("zones", warning))
        return goal
    options, between = goal.options, goal.between
    if options.max_degree is not None:
        raise InputError("--max-degree cannot go with the zones of a <FIRST THRU NODE>.")
    log.info(
        "No path may cross the %s zones, so each one-way trip is bounded, and so each roundtrip",
        f"{count:,}",
    )
    source.stream(False)  # the passes know nothing of zones, and such a file is read whole anyway
    if between is not None and "src" in between.column_names and not options.one_way:
        between = _there_and_back(between)
    options = replace(options, zones=True, distance="one-way", algorithm="greedy")
    return Goal.of(options, goal.sampling, between)


def _there_and_back(trips: pa.Table) -> pa.Table:
    if trips["limit"].null_count < len(trips):
        raise InputError(
            "With zones each direction is bounded by itself, so a limit of --between cannot bound "
            "a roundtrip. Give limits for single directions, and pass --distance one-way."
        )
    back = trips.select(["dst", "src", "limit"]).rename_columns(trips.column_names)
    both = pa.concat_tables([trips, back]).group_by(trips.column_names).aggregate([])
    return both.sort_by([("src", "ascending"), ("dst", "ascending")])
