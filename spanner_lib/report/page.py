"""The report's sections. Whatever comes from the user's data passes through ``escape``."""

from __future__ import annotations

import json
from html import escape

import pyarrow as pa

from spanner_lib.output.filesystem import FileSystem
from spanner_lib.output.manifest import Manifest, paper_size, uses_paper
from spanner_lib.report.charts import bars
from spanner_lib.report.document import document, html_table, note, write_page
from spanner_lib.report.drawing import MOST_EDGES, MOST_VERTICES, draw
from spanner_lib.report.output_reading import open_output
from spanner_lib.report.promise import guarantee, headline
from spanner_lib.solver.goal import wording_of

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
    edges = None
    if 0 < stored.manifest["edges_out"] <= MOST_EDGES:
        edges = stored.table("edges", ["src", "dst", "weight"])
    write_page(page_files, page, render(stored.manifest, edges))


def render(manifest: Manifest, edges: pa.Table | None) -> str:
    name = manifest["input"]["name"]
    kind = manifest.get("distance", "roundtrip").capitalize() + " spanner"
    warnings = "".join(f"<li>{escape(text)}</li>" for text in manifest.get("warnings", ()))
    sections = {
        "Warnings about the input": warnings and f'<ul class="warnings">{warnings}</ul>',
        "Size": _size(manifest),
        "Changes since the previous result": _changes(manifest),
        "Guarantee": guarantee(manifest),
        "The spanner": _drawing(edges) if manifest["edges_out"] else "",
        "Edges by phase": _edges_by_phase(manifest),
        "Time by step": _time(manifest),
        "Input and options": _details(manifest),
    }
    return document(f"{kind} of {name}" if name else kind, headline(manifest), sections)


def _size(manifest: Manifest) -> str:
    size, has_stopped = paper_size(manifest)
    label = "The paper's spanner" + ", at least" * has_stopped
    paper = {label: size} if uses_paper(manifest) else {}
    sizes = {"Input": manifest["edges_in"], **paper, "Result": manifest["edges_out"]}
    return bars(sizes, "{:,} edges".format)


def _changes(manifest: Manifest) -> str:
    added, removed = manifest.get("added"), manifest.get("removed")
    if added is None or removed is None:
        return ""
    if not added and not removed:
        return "<p>No edge was added or removed.</p>"
    counts = {"Unchanged": manifest["edges_out"] - added, "Added": added, "Removed": removed}
    return bars(counts, lambda n: f"{n:,} edge{'' if n == 1 else 's'}")


def _drawing(edges: pa.Table | None) -> str:
    picture = None if edges is None else draw(edges)
    if picture is None:
        return note(
            f"Not drawn. A readable drawing has at most {MOST_EDGES:,} edges and "
            f"{MOST_VERTICES:,} vertices. To draw it with another tool, export it as GraphML."
        )
    return picture + note(
        "Distance on the page roughly follows distance along the edges. A grey line runs both "
        "ways, and an orange arrow one way. Point at a vertex or an edge to see its name. "
        "Vertices without an edge are left out."
    )


def _edges_by_phase(manifest: Manifest) -> str:
    stages = {"paper": "The paper's spanner"} if uses_paper(manifest) else {}
    stages["out"] = "Result"
    counts = [manifest["edges_by_phase"].get(stage, {}) for stage in stages]
    rows = [
        (_PHASES.get(phase, phase), *(f"{count.get(phase, 0):,}" for count in counts))
        for phase in dict.fromkeys(phase for count in counts for phase in count)
    ]
    return html_table(rows, ("Phase", *stages.values())) if rows else ""


def _time(manifest: Manifest) -> str:
    if "compiling" not in manifest["seconds"]:
        said = "Any time spent compiling, as on a first run, is included in these steps."
    elif manifest["engine"] == "spark":
        said = "Compiling on the driver is listed apart. On the executors it is part of the steps."
    else:
        said = "Compiling is listed apart, and is not part of the steps. Later runs reuse it."
    return bars(manifest["seconds"], lambda seconds: f"{seconds:,.2f} s") + note(said)


def _details(manifest: Manifest) -> str:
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
    ]
    rows.append(("Engine", f"{manifest['engine']}, {manifest['workers']} at once"))
    rows.append(("Version", manifest["versions"]["roundtrip-spanner"]))
    return html_table(rows)
