"""The report: the values that ``templates/report.html`` puts into words."""

from __future__ import annotations

import json
from functools import partial

import pyarrow as pa

from spanner_lib.actions.output_reading import open_output
from spanner_lib.actions.shape import Network
from spanner_lib.audit.evidence import Hops
from spanner_lib.output.coverage import Coverage, conditions_of
from spanner_lib.output.filesystem import FileSystem
from spanner_lib.output.input_names import plan_columns
from spanner_lib.output.manifest import Manifest, paper_size, uses_paper
from spanner_lib.report.changes import Changes
from spanner_lib.report.document import fill, script, write_page
from spanner_lib.report.drawing import MOST_EDGES, MOST_VERTICES, laid_out
from spanner_lib.report.locating import line_columns, locate, locating_columns
from spanner_lib.report.map_drawing import Map, draw_map, usual_look
from spanner_lib.report.naming import name_column, name_list, name_lists, worst_in_words
from spanner_lib.report.plan import cost_column, plan_of
from spanner_lib.report.questions import MOST_ASKED, router_of, script_data
from spanner_lib.report.shares import MOST_ROUTED, hubs_of, shares_of
from spanner_lib.report.traffic import traffic_of
from spanner_lib.spec.wording import wording_of

_MOST_READ = 10_000_000  # edges or vertices. A larger output is described from its manifest alone
_EDGE = ["src", "dst", "weight"]

_PHASES = {
    "zero_cycle": "Cycles of weight 0",
    "landmark_tree": "Landmark trees",
    "cover": "Balls at each scale",
    "all": "Every edge, where the construction was not needed",
    "greedy": "Chosen for lack of a short detour",
    "kept": "Required by --keep",
    "previous": "From the previous result",
    "reverse": "The reverse of a chosen edge",
    "exchange": "Exchanged for other edges",
}
_DROPPED = {
    "self_loop": "Self-loops dropped",
    "parallel": "Parallel edges dropped",
    "no_edge": "Rows that stand for no edge",
    "between_components": "Edges on no cycle, dropped",
}


def write_report(files: FileSystem, output: str, page_files: FileSystem, page: str) -> None:
    stored = open_output(files, output)
    stored.target(page_files, page)
    manifest, edges, vertices = stored.manifest, None, None
    left_out = trips = changes = None
    if manifest["edges_out"] and max(manifest["edges_out"], manifest["vertices"]) <= _MOST_READ:
        edges = stored.table(
            "edges",
            [*_EDGE, *plan_columns(manifest)],
            lambda schema: line_columns(schema) + cost_column(schema, manifest),
        )
        has_barred = manifest["options"].keys() & {"no_relay", "zones"}  # any column may mark them
        columns = None if has_barred else ["id", *name_column(manifest)]
        vertices = stored.table("vertices", columns, partial(locating_columns, manifest=manifest))
        if stored.has("left_out"):
            left_out = stored.table("left_out", _EDGE, line_columns)
        if stored.has("between") and manifest["between"].get("trips", 0) <= _MOST_READ:
            trips = stored.table("between")
    if stored.has("changes") and manifest["added"] + manifest["removed"] <= _MOST_READ:
        changes = stored.table("changes")
    write_page(page_files, page, render(manifest, edges, vertices, left_out, trips, changes))


def render(
    manifest: Manifest,
    edges: pa.Table | None,
    vertices: pa.Table | None = None,
    left_out: pa.Table | None = None,
    trips: pa.Table | None = None,
    changed: pa.Table | None = None,
) -> str:
    """Without the tables, the page has the manifest's counts, but no ids and no drawing."""
    shape, traffic = manifest.get("shape"), traffic_of(manifest, vertices)
    named = drawing = plan = shares = data = None
    changes = None if changed is None else Changes(changed, vertices, manifest)
    if edges is not None and vertices is not None:
        network, is_roundtrip = Network(edges), manifest.get("distance") != "one-way"
        shape = shape or network.shape(manifest["vertices"], Hops())  # from an earlier release
        network.names = name_list(network.ids, vertices, manifest)
        router = router_of(network, edges, vertices, manifest)
        if len(edges) <= MOST_ROUTED and (trips is not None or "between" not in manifest):
            shares = shares_of(network, router, trips, is_roundtrip)
        named = name_lists(network, vertices, manifest, shares)
        if traffic:
            bands = traffic.bands
            plan = plan_of(network, edges, vertices, manifest, bands, left_out, trips, changes)
            drawing = plan.picture
        else:
            hubs = hubs_of(network, shares)
            drawing = _picture(network, edges, vertices, manifest, hubs, changes)
        if len(edges) <= MOST_ASKED:
            data = script_data(network, edges["weight"], router, drawing, is_roundtrip)
    points = manifest["input"].get("points")
    name, coverage = manifest["input"]["name"], Coverage.of(manifest)
    kind = manifest.get("distance", "roundtrip").capitalize() + " spanner"
    kind = "Links between the places" if points else kind
    return fill(
        "report.html",
        title=f"{kind} of {name}" if name else kind,
        manifest=manifest,
        options=manifest["options"],
        check=manifest["verification"],
        stretch=f"{manifest['stretch']:.10g}",
        survive=manifest["options"].get("survive"),
        scope=str(coverage) if coverage.chosen else None,
        coverage=coverage,
        conditions=conditions_of(manifest),
        worst=worst_in_words(vertices, manifest),
        why_void=coverage.why_void,
        cost=_amount(manifest.get("cost")),
        max_cost=_amount(manifest["options"].get("max_cost")),
        spends_on_mean=_spends_on_mean(manifest),
        wording=wording_of(manifest),
        sizes=_sizes(manifest),
        shape=shape,
        named=named,
        drawing=drawing,
        traffic=traffic,
        plan=plan,
        shares=shares,
        changes=changes,
        data=data,
        script=script() if drawing or data else None,
        most_asked=MOST_ASKED,
        points=points,
        vertex="place" if points else "vertex",
        vertices="places" if points else "vertices",
        most_edges=MOST_EDGES,
        most_vertices=MOST_VERTICES,
        phases=_edges_by_phase(manifest),
        details=_details(manifest),
    )


def _picture(
    network: Network,
    edges: pa.Table,
    vertices: pa.Table,
    manifest: Manifest,
    hubs: list[int],
    changes: Changes | None,
) -> Map | None:
    """A map, or else a drawing by the distances."""
    draw = partial(draw_map, network, edges["weight"], look=usual_look(network, hubs))
    known = locate(network, edges, vertices, manifest)
    if as_map := known and draw(known, changes=changes):
        return as_map
    made_up = laid_out(network, edges["weight"])
    return made_up and draw(made_up, changes=changes)


def _spends_on_mean(manifest: Manifest) -> bool:
    """Whether a budget went to a low mean stretch, and not to a low bound."""
    given = manifest["options"].keys()
    return bool(given & {"max_cost", "max_edges"} and given & {"fixed_stretch", "flow"})


def _amount(cost: float | None) -> str | None:
    return None if cost is None else f"{cost:,.10g}"


def _sizes(manifest: Manifest) -> list[tuple[str, int]]:
    if manifest["input"].get("points"):
        return [("Possible", manifest["edges_in"] // 2), ("Result", _links(manifest))]
    size, has_stopped = paper_size(manifest)
    label = "The paper's spanner" + ", at least" * has_stopped
    paper = [(label, size)] if uses_paper(manifest) else []
    return [("Input", manifest["edges_in"]), *paper, ("Result", manifest["edges_out"])]


def _links(manifest: Manifest) -> int:
    return manifest["shape"]["links"] if "shape" in manifest else manifest["edges_out"] // 2


def _edges_by_phase(manifest: Manifest) -> list[tuple[str, ...]]:
    """A table, with its header first."""
    stages = {"paper": "The paper's spanner"} if uses_paper(manifest) else {}
    stages["out"] = "Result"
    counts = [manifest["edges_by_phase"].get(stage, {}) for stage in stages]
    rows = [
        (_PHASES.get(phase, phase), *(f"{count.get(phase, 0):,}" for count in counts))
        for phase in dict.fromkeys(phase for count in counts for phase in count)
    ]
    return [("Phase", *stages.values()), *rows]


def _details(manifest: Manifest) -> list[tuple[str, str]]:
    components = f"Components with {wording_of(manifest).component}"
    counts = {
        "Vertices": manifest["vertices"],
        components: manifest["components"],
        **{
            label: manifest["rows_dropped"].get(key, 0)
            for key, label in _DROPPED.items()
            if key != "parallel" or key in manifest["rows_dropped"]  # streaming may not know
        },
    }
    if uses_paper(manifest):
        counts |= {"Landmarks": manifest["landmarks"], "Scales run": manifest["scales_run"]}
    rows = [(label, f"{count:,}") for label, count in counts.items()]
    rows += [
        (f"Option: {key}", value if isinstance(value, str) else json.dumps(value))
        for key, value in manifest["options"].items()
        if key not in ("between", "vertices")  # only digests
    ]
    rows.append(("Engine", f"{manifest['engine']}, {manifest['workers']} at once"))
    rows.append(("Version", manifest["versions"]["roundtrip-spanner"]))
    return rows
