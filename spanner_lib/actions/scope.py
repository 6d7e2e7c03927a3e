"""The chosen trips of a request, and how many of them the input can make."""

from __future__ import annotations

from dataclasses import replace

import pyarrow as pa

from spanner_lib.actions.between import read_between
from spanner_lib.actions.inputs import Input
from spanner_lib.actions.runtime import Runtime
from spanner_lib.audit.evidence import Evidence
from spanner_lib.io import input_warnings
from spanner_lib.output.coverage import (
    Conditions,
    Coverage,
    counted,
    scope_of,
    trip_count,
    zone_rule,
)
from spanner_lib.spec.model import Spec
from spanner_lib.spec.resolving import Request


def with_trips(request: Request, runtime: Runtime, warnings: input_warnings.Warnings) -> Request:
    """The request with the trips that its ``--between`` names, if it names any."""
    if request.options.between is None:
        return request
    with input_warnings.keeping(warnings):
        trips = read_between(request.options.between, runtime, request.options.flow)
    return replace(request, trips=trips)


def described(between: pa.Table) -> dict[str, int]:
    """The counts of the manifest's ``between``."""
    if "id" in between.column_names:
        return {"vertices": len(between)}
    return {"trips": len(between), "limits": len(between) - between["limit"].null_count}


def coverage_of(spec: Spec, evidence: Evidence) -> Coverage:
    coverage = Coverage(beyond_hops=evidence.beyond_hops, max_hops=spec.distance.max_hops)
    if spec.scope.is_all_pairs:
        return coverage
    between, possible = described(spec.scope.chosen), evidence.possible_trips
    impossible = trip_count(between) - possible
    return coverage._replace(chosen=scope_of(between), possible=possible, impossible=impossible)


def conditions_for(spec: Spec, *, has_zones: bool = False) -> Conditions:
    distance, failures = spec.distance, spec.failures
    groups_of = failures.together and ("edges" if failures.edge_attribute else "vertices")
    zones = zone_rule(has_zones, distance.relays.of_input is not None)
    hops, rule = distance.max_hops or None, distance.relays.rule
    return Conditions(hops, failures.each, failures.together, groups_of, rule, zones)


def warn_of_impossible(source: Input, coverage: Coverage) -> None:
    if count := coverage.impossible:
        trips = counted(count, "trip")
        total = count + (coverage.possible or 0)
        warning = f"it has no route for {trips} of the {total:,} that --between asks for"
        source.warn(("impossible-trips", f"{warning}, so the result has none either."))
    if count := coverage.beyond_hops:
        warning = (
            f"it needs more than {counted(coverage.max_hops, 'hop')} for {counted(count, 'trip')}, "
            "and so does the result, which keeps only the stretch for such trips. To cover them, "
            "raise --max-hops."
        )
        source.warn(("hops", warning))
