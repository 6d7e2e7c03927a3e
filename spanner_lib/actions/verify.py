"""From a graph and anyone's spanner to a verdict."""

from __future__ import annotations

import logging
import math
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import pyarrow as pa

from spanner_lib.actions.between import digest_of, stored_between
from spanner_lib.actions.columns import Checked
from spanner_lib.actions.inputs import Input
from spanner_lib.actions.resolving import Result, with_spec
from spanner_lib.actions.result import Spanner
from spanner_lib.actions.runtime import CATALOG_PREFIX, Runtime
from spanner_lib.actions.scope import with_trips
from spanner_lib.actions.stored import OUR_COLUMNS, edges_of
from spanner_lib.actions.verdict import Check
from spanner_lib.actions.vertices import vertices_of, with_stored
from spanner_lib.audit.evidence import Score, merge_evidence
from spanner_lib.errors import InputError
from spanner_lib.graphs.loaded import HeldGraph, LoadedGraph, NotASubgraphError
from spanner_lib.io.arrays import is_text
from spanner_lib.io.flows import FLOW, NoFlowsError
from spanner_lib.io.input_warnings import Warnings
from spanner_lib.options import BuildOptions, ReadOptions, Sampling, VerifyOptions
from spanner_lib.options.declaring import flag_of
from spanner_lib.output.commit import finished_manifest, require_unchanged
from spanner_lib.output.manifest import Manifest
from spanner_lib.spec.model import Spec
from spanner_lib.spec.resolving import Request, resolve
from spanner_lib.spec.trip_tables import has_limits, is_list, there_and_back

log = logging.getLogger(__name__)

# A changed input may not fit the build's reading options. Each try leaves out one of these sets.
_DISPENSABLE = (
    (),
    ("cost", "keep"),
    ("cost", "keep", "format", "delimiter", "decimal", "encoding", "header", "zeros"),
    ("cost", "keep", "src", "dst", "weight"),
)


class Claim(NamedTuple):
    """Edges that are said to be a spanner of an input."""

    runtime: Runtime
    source: Input
    edges: Any
    manifest: Manifest | None  # if they are an output's
    reading: ReadOptions
    reweigh: bool


def verify_spanner(
    graph: Any, spanner: Any, given: Mapping[str, Any], *, owns_process: bool = False
) -> Check:
    edges = edges_of(spanner)
    with Runtime.of(given, graph, edges, owns_process=owns_process) as runtime:
        return on_claim(runtime, graph, spanner, given, check_claim)


def on_claim(
    runtime: Runtime,
    graph: Any,
    spanner: Any,
    given: Mapping[str, Any],
    work: Callable[[Claim, Spec], Result],
) -> Result:
    """Read the graph as the spanner's build did, and do the work by what the spanner promises."""
    bound, reading = VerifyOptions.of(given), ReadOptions.of(given)
    edges, manifest = _edges_and_manifest(runtime, spanner)
    if manifest is not None:
        reading = with_stored(reading, runtime, spanner, manifest)
    request = _promised(bound, Sampling.of(given), spanner, manifest)
    try:
        request = with_trips(request, runtime, Warnings(reading.accept))
    except NoFlowsError:
        if bound.flow is not None:
            raise
        request = replace(request, options=replace(request.options, flow=None))  # the build's
        request = with_trips(request, runtime, Warnings(reading.accept))
    if request.trips is None and manifest is not None and "between" in manifest:
        trips = _with_flows(_own_trips(runtime, spanner), request.options.flow, manifest)
        request = replace(request, options=replace(request.options, between=trips), trips=trips)
    elif bound.distance is None and _were_built_there_and_back(
        request.trips, manifest, partial(_own_trips, runtime, spanner)
    ):
        request = replace(request, trips=there_and_back(request.trips, "this output"))
    asked = resolve(request).spec

    def read(reading: ReadOptions) -> Input:
        source = Input(graph, reading, runtime, asked.distance.connectivity)
        source.stream(asked.method.is_streamed)
        return source

    runtime.expect_work()
    source = read(reading)
    if manifest is not None and (merged := _over_recorded(reading, manifest)) != reading:
        if bound.reweigh:
            source = _read_like_before(read, reading, merged)
        else:
            with suppress(InputError):  # the build's options may not fit another graph
                if (as_built := read(merged)).has_built(manifest):
                    source = as_built

    claim = Claim(runtime, source, edges, manifest, reading, bound.reweigh)
    checked = manifest and Checked(manifest, partial(vertices_of, spanner, runtime))
    return with_spec(source, request, partial(work, claim), checked)


def _promised(
    bound: VerifyOptions, sampling: Sampling, spanner: Any, manifest: Manifest | None
) -> Request:
    """What the spanner is held to: what was asked for, and else what its output says."""
    own: Mapping[str, Any] = manifest or {"options": {}}
    if (stretch := own.get("stretch") if bound.stretch is None else bound.stretch) is None:
        name = spanner if isinstance(spanner, str | os.PathLike) else "The spanner"
        raise InputError(
            f"{name} is not an output of build, so its stretch is unknown. Pass --stretch."
        )
    distance = bound.distance or own.get("distance") or "roundtrip"
    has_trips = bound.between is not None or "between" in own
    is_own_bound = distance == "one-way" and has_trips == ("between" in own)

    def rule(name: str, is_inherited: bool) -> Any:
        given = getattr(bound, name)
        if given is None:
            return own["options"].get(name) if is_inherited else None
        return None if given in ("none", 0) else given

    proved = {
        "survive": rule("survive", is_own_bound),
        "fail_together": rule("fail_together", distance == "one-way"),
        "max_hops": rule("max_hops", distance == "one-way"),
    }
    unproved = [n for n, kept in proved.items() if not kept and getattr(bound, n) is None]
    if dropped := [flag_of(name) for name in unproved if own["options"].get(name)]:
        flags = ", ".join(dropped)
        log.warning("This check leaves out the output's %s. Pass that to check it too", flags)
    is_streamed = own.get("streamed") and is_own_bound and not proved["max_hops"]
    options = BuildOptions(
        stretch,
        distance,
        **proved,
        no_relay=rule("no_relay", True),  # it says how the graph itself is measured
        between=bound.between,
        flow=rule("flow", True),
        algorithm="streamed" if is_streamed else None,
    )
    sampling = replace(sampling, all_pairs=sampling.all_pairs or any(proved.values()) or has_trips)
    measures_mean = "traffic" in own and bound.flow != "none"
    return Request(options, sampling=sampling, is_check=True, measures_mean=measures_mean)


def _were_built_there_and_back(
    trips: pa.Table | None, manifest: Manifest | None, own: Callable[[], pa.Table]
) -> bool:
    """Whether the build was given these very trips, and added the way back of each."""
    if trips is None or not is_list(trips) or manifest is None or "between" not in manifest:
        return False
    has_more = manifest["between"].get("trips", 0) > len(trips)
    has_flows = FLOW in trips.column_names or "flow" in manifest["options"]
    if (
        has_more and has_flows and not has_limits(trips)
    ):  # other flows on the same trips would change the digest
        return _ends(there_and_back(trips, "")) == _ends(own())
    return has_more and manifest["options"].get("between") == digest_of(trips)


def _ends(trips: pa.Table) -> str:
    return digest_of(trips.select(["src", "dst"]))


def _with_flows(own: pa.Table, flow: str | int | None, manifest: Manifest) -> pa.Table:
    """An output's own trips, with their flows only if those are asked for."""
    if flow is None:
        return own.select([name for name in own.column_names if name != FLOW])
    if FLOW not in own.column_names or str(flow) not in (FLOW, manifest["options"].get("flow")):
        raise InputError(
            f"The trips that the spanner was built for were stored without the column {flow!r}. "
            "Give the table that has it with --between."
        )
    return own


def _own_trips(runtime: Runtime, spanner: Any) -> pa.Table:
    if isinstance(spanner, Spanner):
        trips = spanner.between
    else:
        files = runtime.files(os.fspath(spanner))
        trips = stored_between(files, files.resolve(os.fspath(spanner)))
    if trips is None:
        raise InputError(f"{spanner} has lost the trips that it was built for. Pass --between.")
    return trips


def check_claim(claim: Claim, spec: Spec) -> Check:
    runtime, source, edges, manifest, reading, reweigh = claim
    full = source.graph
    if manifest is None and full.facts.points is not None:
        part = _read_links(runtime, edges, full, reweigh=reweigh, undirected=reading.undirected)
    elif manifest is None:
        part = _read_foreign(runtime, edges, reading, full)
    else:
        part = Input(edges, OUR_COLUMNS, runtime).load(allow_empty=True)
        if isinstance(edges, str):
            require_unchanged(runtime.files(edges), edges.rpartition("/")[0], manifest)
    run = runtime.new_run({})
    try:
        evidence, missing = full.check(run, spec, part, reweigh=reweigh)
    except NotASubgraphError as error:
        source.confirm_unchanged()
        hint = ". To use the points' own distances, pass --reweigh" if full.facts.points else ""
        problem = f"not a subgraph: {error.worded(source.show)}{hint}"
        unmeasured = Check.of(merge_evidence([]), spec)
        return replace(
            unmeasured,
            problem=problem,
            histogram=(),
            possible_trips=None,
            impossible_trips=0,
            zones=None,
            no_relay=None,
        )

    def score() -> Score:
        return full.check(run, spec.with_method(is_scoring=True), part, reweigh=reweigh)[0].score

    worst, has_trips = evidence.worst, full.facts.edges > 0
    if worst is None:  # a proof may measure no pair, so that alone does not show that there is none
        has_trips = has_trips and (spec.distance.one_way or score().joined > 0)
    elif evidence.stretch_sum == math.inf and not spec.method.is_streamed:
        found = score()
        is_plain = not (worst.failure or worst.hops_needed) and worst.group is None
        is_lost = worst.spanner_roundtrip == math.inf and is_plain
        if is_lost or found.reachable < found.joined:
            evidence = evidence._replace(score=found)
    source.opened.confirm_unchanged()
    if full.facts.labels and (worst or evidence.traffic):
        label_of = dict(zip(full.facts.ids.to_pylist(), full.facts.labels, strict=True))
        evidence = evidence.renamed(label_of.__getitem__)
    check = Check.of(evidence, spec, has_zones=full.facts.no_relay is not None, show=source.show)
    possible = check.possible_trips if has_trips else 0
    return replace(check, edges_missing=missing, possible_trips=possible)


def _over_recorded(reading: ReadOptions, manifest: Manifest) -> ReadOptions:
    """The given options, and those of the build that do not contradict them."""
    for key, value in manifest["options"].items():
        if hasattr(reading, key) and key not in (*reading.chosen, "vertices"):
            with suppress(InputError):
                reading = replace(reading, **{key: value})
    return reading


def _read_like_before(
    read: Callable[[ReadOptions], Input], given: ReadOptions, merged: ReadOptions
) -> Input:
    """A changed input, read with as many of the build's options as still fit it."""
    fewer = [replace(merged, **{n: getattr(given, n) for n in names}) for names in _DISPENSABLE]
    refusals = []
    for options in dict.fromkeys([*fewer, given]):
        source = read(options)
        try:
            _ = source.graph
        except InputError as error:
            if given.strict and source.warnings:
                raise
            refusals.append(error)
            continue
        if unused := sorted(merged.chosen.keys() - options.chosen.keys() - {"cost", "keep"}):
            flags = ", ".join(map(flag_of, unused))
            source.warn(
                ("options", f"it was read without the build's {flags}, which failed: {refusals[0]}")
            )
        return source
    raise refusals[0]


def _edges_and_manifest(runtime: Runtime, spanner: Any) -> tuple[Any, Manifest | None]:
    if isinstance(spanner, Spanner):
        return spanner.edges, spanner.stats
    if not isinstance(spanner, str | os.PathLike) or str(spanner).startswith(CATALOG_PREFIX):
        return spanner, None
    path = os.fspath(spanner)
    files = runtime.files(path)
    folder = files.resolve(path)
    manifest = finished_manifest(files, folder)
    if not files.exists(folder):
        raise InputError(f"{path} does not exist. Check the path.")
    if manifest is None and all(files.is_folder(f"{folder}/{t}") for t in ("edges", "vertices")):
        raise InputError(
            f"{path} has no readable manifest.json, so it is not a finished output. Build it "
            f"again, or verify {path}/edges with --stretch."
        )
    return (spanner if manifest is None else f"{folder}/edges"), manifest


def _read_links(
    runtime: Runtime, edges: Any, full: LoadedGraph, *, reweigh: bool, undirected: bool
) -> HeldGraph:
    """Anyone's links between points. If most are listed once, each stands for both directions."""
    text_ids = is_text(full.facts.ids.type)
    source = Input(edges, ReadOptions(unweighted=reweigh), runtime)
    as_listed = source.load(allow_empty=True, text_ids=text_ids)
    doubled = as_listed.mirrored()
    return doubled if undirected or doubled.facts.edges > 1.5 * as_listed.facts.edges else as_listed


def _read_foreign(
    runtime: Runtime, edges: Any, reading: ReadOptions, full: LoadedGraph
) -> HeldGraph:
    """Our own table is known by its columns. Any other is read like the graph, if it can be."""
    text_ids = full.facts.ids is not None and is_text(full.facts.ids.type)
    reading = replace(reading, vertices=None, id=None)

    def load(options: ReadOptions) -> HeldGraph:
        return Input(edges, options, runtime).load(allow_empty=True, text_ids=text_ids)

    def read(options: ReadOptions) -> HeldGraph:
        """A spanner of an undirected graph may be directed, and must not gain edges."""
        as_listed = load(replace(options, undirected=False))
        if not options.undirected or hasattr(type(edges), "is_directed"):  # NetworkX says which
            return as_listed
        doubled = as_listed.mirrored()
        if doubled.facts.edges < 2 * as_listed.facts.edges:
            return as_listed
        log.warning("The spanner lists no edge both ways, so it was read as undirected too")
        return doubled

    plain = ReadOptions(unweighted=reading.unweighted, undirected=reading.undirected)
    if reading != ReadOptions(undirected=reading.undirected):
        with suppress(InputError):
            part = read(OUR_COLUMNS)
            if "input_spanner_phase" in part.facts.edge_attributes:
                return part
        with suppress(InputError):
            return read(reading)
    return read(plain)
