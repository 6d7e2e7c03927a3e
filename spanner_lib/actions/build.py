"""From an input to a checked spanner and its manifest."""

from __future__ import annotations

import logging
import math
import os
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import filterfalse
from typing import Any, cast

from spanner_lib.actions import describing
from spanner_lib.actions.changes import changes_between
from spanner_lib.actions.columns import count_zones
from spanner_lib.actions.hints import suggest_flags
from spanner_lib.actions.inputs import Input, strict_refusal
from spanner_lib.actions.least_mean import build_for_mean
from spanner_lib.actions.least_stretch import build_at, build_within
from spanner_lib.actions.losses import warn_of_losses
from spanner_lib.actions.resolving import with_spec
from spanner_lib.actions.result import Spanner, publish
from spanner_lib.actions.runtime import CATALOG_PREFIX, Runtime
from spanner_lib.actions.scope import coverage_of, described, warn_of_impossible, with_trips
from spanner_lib.actions.shape import measure_shape
from spanner_lib.actions.stored import Previous, edges_of
from spanner_lib.actions.traffic import edges_left_out, edges_with_traffic
from spanner_lib.actions.verdict import failed_check, passed_check
from spanner_lib.actions.vertices import vertex_record, with_unplaced
from spanner_lib.errors import InputError
from spanner_lib.io import input_warnings
from spanner_lib.options import ReadOptions, RunOptions
from spanner_lib.output.manifest import (
    FORMAT,
    FORMAT_VERSION,
    Manifest,
    Verification,
    has_earlier_fingerprints,
    read_manifest,
)
from spanner_lib.output.publish import destination
from spanner_lib.spec.model import Spec
from spanner_lib.spec.resolving import InputFacts, Request, resolve

log = logging.getLogger(__name__)


def build_result(graph: Any, given: Mapping[str, Any]) -> Spanner:
    """The spanner that these options ask for, unpublished."""
    request = Request.of(given)
    earlier = request.steering.previous
    with Runtime.of(given, graph, edges_of(earlier)) as runtime:
        source = _opened(graph, given, request, runtime)
        request = with_trips(request, runtime, source.warnings)
        result = _build_checked(runtime, source, Previous(earlier, runtime), request)
        tables = result.edges, result.vertices
        facts = source.graph.facts.making_room(resolve(request).spec.edge_columns)
        edges, vertices = frames = source.opened.for_caller(facts, *tables)
    name, copies = source.name, [*zip(frames, tables, strict=True)]
    known_as = name and partial(_was_known_as, name, source.options, runtime.options, result.stats)
    if isinstance(earlier, str | os.PathLike):
        mark = result.stats["options"].get("previous")
        marked_as = partial(_was_marked_as, os.fspath(earlier), runtime.options, mark)
        result = replace(result, _previous_was_known_as=marked_as)
    return replace(
        result, edges=edges, vertices=vertices, _copies=copies, _was_known_as=known_as or None
    )


def _was_known_as(
    graph: str, reading: ReadOptions, running: RunOptions, built: Manifest, fingerprint: str
) -> bool:
    with Runtime(running, graph) as runtime, suppress(InputError):  # the input may be gone by now
        source = Input(graph, reading, runtime)
        return source.has_built(built) and source.was_known_as(fingerprint)
    return False


def _was_marked_as(folder: str, running: RunOptions, ours: str | None, theirs: str) -> bool:
    with Runtime(running, folder) as runtime, suppress(InputError):
        previous = Previous(folder, runtime)
        return previous.mark == ours and previous.was_known_as(theirs)
    return False


def build_output(
    graph: str, output: str, given: Mapping[str, Any], overwrite: bool
) -> tuple[Manifest, bool]:
    """Publish the spanner unless it is there already. Returns its manifest, and if it is new."""
    request = Request.of(given)
    earlier = request.steering.previous
    with Runtime.of(given, graph, output, earlier, owns_process=True) as runtime:
        source = _opened(graph, given, request, runtime)
        previous, request = (
            Previous(earlier, runtime, output),
            with_trips(request, runtime, source.warnings),
        )
        _ = source.opened  # refuses a wrong input before the output's folder is made
        fingerprint = ""
        recorded = describing.recorded_options(request, source.recorded_options, previous.mark)
        apart_from = {
            role: runtime.files(path).resolve(path)
            for role, path in {"input": graph, "work folder": runtime.work_folder}.items()
            if path and not path.startswith(CATALOG_PREFIX)
        }
        files = runtime.files(output)
        with destination(files, output, overwrite=overwrite, apart_from=apart_from) as target:
            if there := read_manifest(files, target.path):  # these follow from all else
                zones = "zone" if there["input"].get("zones") else None
                spec = resolve(request, InputFacts(no_relay=zones)).spec
                if spec.objective.seeks_least_stretch:
                    recorded["stretch"] = there["stretch"]
                if spec.distance.relays.of_input:
                    recorded["zones"] = True
                fingerprint = source.fingerprint
                if has_earlier_fingerprints(there) and not overwrite:
                    if source.has_built(there):
                        fingerprint = there["input"]["fingerprint"]
                    if (mark := there["options"].get("previous")) and previous.was_known_as(mark):
                        recorded["previous"] = mark
            if manifest := target.finished(fingerprint, recorded):
                _repeat_warnings(source, manifest)
                return manifest, False
            result = _build_checked(runtime, source, previous, request)
            return publish(result, target), True


def _opened(graph: Any, given: Mapping[str, Any], request: Request, runtime: Runtime) -> Input:
    return Input(graph, ReadOptions.of(given), runtime, resolve(request).spec.distance.connectivity)


def _build_checked(
    runtime: Runtime, source: Input, previous: Previous, request: Request
) -> Spanner:
    started = time.perf_counter()
    # This also refuses a wrong --previous before the long read.
    recorded = describing.recorded_options(request, source.recorded_options, previous.mark)
    runtime.expect_work()
    work = partial(_build_with, runtime, source, previous, recorded, started)
    return with_spec(source, request, work)


def _build_with(
    runtime: Runtime,
    source: Input,
    previous: Previous,
    recorded: dict[str, Any],
    started: float,
    spec: Spec,
) -> Spanner:
    graph = source.graph  # first, because its size decides how Spark starts
    fingerprint, earlier = source.fingerprint, previous.load()
    warn_of_losses(source, previous)
    seconds = {"read": time.perf_counter() - started}
    facts = graph.facts.making_room(spec.edge_columns)
    log.info("The graph has %s vertices and %s edges", f"{facts.vertices:,}", f"{facts.edges:,}")
    run = runtime.new_run(seconds)
    build = build_within if spec.objective.seeks_least_stretch else build_at
    build = build_for_mean if spec.objective.lowers_mean else build
    with input_warnings.keeping(source.warnings):  # a streamed graph meets its attributes only now
        spec, tables = build(run, graph, earlier, spec)
        left_out = edges_left_out(tables, facts)
    edges, vertices, summary = edges_with_traffic(tables, facts), tables.vertices, tables.summary
    warn_of_impossible(source, coverage_of(spec, summary.evidence))
    source.warn()
    why_empty, trips = spec.distance.wording.why_empty, spec.scope.chosen
    source.confirm_unchanged()
    if run.resumed:
        log.info("Resumed %d finished steps from the work folder", len(run.resumed))

    check = passed_check(summary.evidence, spec, has_zones=facts.no_relay is not None)
    if trips is not None:
        why_empty = "--between asks for no trip that the input can make."
    if why_empty and not (summary.edge_count or source.warnings):
        source.warn(("empty", f"the spanner is empty, because {why_empty}"))
    counts, vertices = summary.counts, with_unplaced(vertices, source.join)
    if not source.has_warning_about_ends:
        suggest_flags(graph, spec, counts["edges_on_cycles"])
    by_phase = {stage: describing.edges_by_phase(summary, stage) for stage in ("paper", "out")}
    between = facts.edges - counts["edges_on_cycles"] - counts["kept_off_cycles"]
    verification = check.to_json()
    traffic = verification.pop("traffic", None)
    manifest: Manifest = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "distance": spec.distance.name,
        "stretch": spec.stretch,
        "k": spec.distance.k,
        "guarantee": "all_pairs" if spec.method.prune else "theorem",
        "vertices": len(vertices),
        "edges_in": facts.edges,
        "paper_edges": sum(by_phase["paper"].values()),
        "edges_out": summary.edge_count,
        "edges_by_phase": by_phase,
        "rows_dropped": {**facts.dropped, "between_components": between},
        "components": counts["components"],
        "landmarks": counts["landmarks"],
        "scales_run": counts["scales_run"],
        "contractions": counts["contractions"],
        "options": recorded
        | ({"stretch": spec.stretch} if spec.objective.seeks_least_stretch else {}),
        "input": {
            "name": source.name and source.name.rstrip("/").rpartition("/")[2],
            "fingerprint": fingerprint,
            "weighted": facts.weighted,
            "columns": describing.column_names(facts),
            "senders": graph.profile.senders,
            "receivers": graph.profile.receivers,
        },
        "warnings": [str(warning) for warning in source.warnings],
        "verification": cast(Verification, verification),
        "engine": "spark" if runtime.uses_spark else "local",
        "workers": run.engine.workers,
        "resumed": sorted({key.rpartition("/")[2] for key in run.resumed}),
        "seconds": {step: round(elapsed, 3) for step, elapsed in seconds.items()},
        "versions": describing.versions(),
    }
    if spec.objective.has_costs:
        manifest["cost"] = summary.cost
    if traffic is not None:
        manifest["traffic"] = traffic
    if trips is not None:
        manifest["guarantee"], impossible = "chosen_pairs", check.impossible_trips
        manifest["between"] = cast(Any, {**described(trips), "impossible": impossible})
    if facts.points is not None:
        manifest["input"]["points"] = cast(Any, facts.points._asdict())
    if source.join is not None:
        manifest["input"]["vertex_table"] = vertex_record(source.join)
    if facts.no_relay:
        manifest["input"]["zones"] = count_zones(facts)
    if spec.distance.relays.of_input:
        manifest["options"]["zones"] = True
    if spec.distance.relays:
        manifest["non_relays"] = len(spec.distance.relays.barred)
    if spec.method.is_streamed:
        manifest["streamed"] = True
    manifest["shape"] = shape = measure_shape(edges, len(vertices), summary, spec)
    if shape["max_degree"] > (spec.objective.max_degree or math.inf):
        raise failed_check(f"a vertex has {shape['max_degree']:,} links")
    changes = None
    if earlier is not None:  # an edge that the input no longer has counts as removed
        manifest["added"] = summary.edge_count - counts["previous_kept"]
        manifest["removed"] = earlier.facts.edges - counts["previous_kept"]
        changes = changes_between(earlier.on_driver().bare_edges(), edges)
    own_rows = None if spec.edge_columns else source.opened.own_rows(edges)  # they lack those
    extras = facts.labels, (), trips, facts.geometry or {}, own_rows
    edges, vertices = source.opened.for_storing(facts, edges, vertices)
    return Spanner(edges, vertices, manifest, *extras, _left_out=left_out, changes=changes)


def _repeat_warnings(source: Input, manifest: Manifest) -> None:
    """An output that is up to date is still as doubtful as its input was."""
    warnings = [*map(input_warnings.InputWarning.from_manifest, manifest.get("warnings", []))]
    if source.options.strict and not manifest.get("streamed"):
        _ = source.graph  # an earlier release had other warnings, and gave them no codes
        warnings = [each for each in warnings if each.code or not source.options.accept]
    for warning in filterfalse(source.warnings.settles, warnings):
        if source.options.strict:
            raise strict_refusal([warning])
        log.warning("%s", warning)
