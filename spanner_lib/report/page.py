"""The page's sections. Whatever comes from the user's data passes through ``escape``."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources

from spanner_lib.errors import InputError
from spanner_lib.io.gate.model import InputGraph
from spanner_lib.io.read import read_graph
from spanner_lib.options import ReadOptions
from spanner_lib.output.filesystem import FileSystem
from spanner_lib.output.manifest import Manifest, read_manifest
from spanner_lib.report.charts import bars, histogram
from spanner_lib.report.drawing import MOST_EDGES, MOST_VERTICES, draw

_MARK = '<meta name="generator" content="roundtrip-spanner">'
_PHASES = {
    "zero_cycle": "Cycles of weight 0",
    "landmark_tree": "Landmark trees",
    "cover": "Balls at each scale",
    "all": "Every edge (k = 1)",
}
_DROPPED = {
    "self_loop": "Self-loops dropped",
    "parallel": "Parallel edges dropped",
    "no_edge": "Rows that stand for no edge",
    "between_components": "Edges on no cycle, dropped",
}


def write_report(files: FileSystem, output: str, page_files: FileSystem, page: str) -> None:
    folder, target = files.resolve(output), page_files.resolve(page)
    manifest = read_manifest(files, folder)
    if manifest is None:
        raise InputError(f"{output} is not an output of build. Give the folder that build wrote.")
    if page_files.exists(target) and not _is_report(page_files, target):
        raise InputError(f"{page} exists, and is not a report. Choose another name for the page.")
    spanner = None
    if 0 < manifest["edges_out"] <= MOST_EDGES:
        with files.reading(f"{folder}/edges") as edges:
            columns = ReadOptions(src="src", dst="dst", weight="weight")
            spanner = read_graph(edges, columns, name=f"{output}/edges")
    with page_files.writing(target) as file:
        file.write_text(render(manifest, spanner), encoding="utf-8", errors="replace")


def _is_report(files: FileSystem, path: str) -> bool:
    if files.is_folder(path):
        return False
    with files.reading(path) as copy, copy.open("rb") as file:
        head = file.read(1024)
    return not head or _MARK.encode() in head


def render(manifest: Manifest, spanner: InputGraph | None) -> str:
    name = manifest["input"]["name"]
    title = escape(f"Roundtrip spanner of {name}" if name else "Roundtrip spanner")
    style = resources.files(__package__).joinpath("style.css").read_text(encoding="utf-8")
    warnings = "".join(f"<li>{escape(text)}</li>" for text in manifest.get("warnings", ()))
    sections = {
        **(
            {"Warnings about the input": f'<ul class="warnings">{warnings}</ul>'}
            if warnings
            else {}
        ),
        "Size": _size(manifest),
        "Guarantee": _guarantee(manifest),
        "The spanner": _drawing(spanner),
        "Edges by phase": _edges_by_phase(manifest),
        "Time by phase": bars(manifest["seconds"], lambda seconds: f"{seconds:,.2f} s"),
        "Input and options": _details(manifest),
    }
    body = "\n".join(f"<section><h2>{h}</h2>\n{html}</section>" for h, html in sections.items())
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">{_MARK}
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title><style>{style}</style></head>
<body><main><h1>{title}</h1>
<p class="lead">{_headline(manifest)}</p>
{body}</main></body></html>
"""


def _headline(manifest: Manifest) -> str:
    kept, total = manifest["edges_out"], manifest["edges_in"]
    if not kept:
        return "The graph has no cycle, so it has no roundtrip to keep, and the spanner is empty."
    return (
        f"<b>{kept:,}</b> of {total:,} edges ({kept / total:.1%}) keep every roundtrip within "
        f"<b>{manifest['stretch']:.10g}</b> times its length."
    )


def _size(manifest: Manifest) -> str:
    sizes = {"Input": "edges_in", "The paper's spanner": "paper_edges", "Result": "edges_out"}
    return bars({label: manifest[key] for label, key in sizes.items()}, "{:,} edges".format)


def _guarantee(manifest: Manifest) -> str:
    check = manifest["verification"]
    basis = {
        "all_pairs": "Pruning proved the bound for every pair of vertices.",
        "theorem": "The bound rests on the theorem of Cen, Duan and Gu.",
    }[manifest["guarantee"]]
    text = f"<p>{basis} One-way reachability is not kept.</p>"
    if check["worst_pair"] is None:
        return text
    first, second = (f"<code>{escape(str(vertex))}</code>" for vertex in check["worst_pair"])
    before, after = check["worst_roundtrips"]
    return (
        f"{text}<p>A separate check measured {check['pairs_checked']:,} pairs, with a mean stretch "
        f"of {check['mean_stretch']:.3f}. The worst were {first} and {second}: their roundtrip "
        f"went from {before:.6g} to {after:.6g}, a stretch of {check['max_stretch']:.3f}.</p>"
        + histogram(check["histogram"], manifest["stretch"])
        + '<p class="note">A sample favours near pairs and the ends of dropped edges, which '
        "stretch most.</p>"
    )


def _drawing(spanner: InputGraph | None) -> str:
    if spanner is None or len(spanner.vertices) > MOST_VERTICES:
        limits = f"from 1 to {MOST_EDGES:,} edges and at most {MOST_VERTICES} vertices"
        return f'<p class="note">Not drawn. A readable drawing has {limits}.</p>'
    return (
        f'{draw(spanner)}<p class="note">Distance on the page follows roundtrip distance. A grey '
        "line runs both ways, and an arrow one way. Point at a vertex or an edge to see its name. "
        "Vertices on no cycle are left out.</p>"
    )


def _edges_by_phase(manifest: Manifest) -> str:
    paper, out = (manifest["edges_by_phase"][stage] for stage in ("paper", "out"))
    rows = [(_PHASES[phase], f"{n:,}", f"{out.get(phase, 0):,}") for phase, n in paper.items()]
    return _table(rows, ("Phase", "The paper's spanner", "Result"))


def _details(manifest: Manifest) -> str:
    counts = {
        "Vertices": manifest["vertices"],
        "Components with a cycle": manifest["components"],
        **{label: manifest["rows_dropped"].get(key, 0) for key, label in _DROPPED.items()},
        "Landmarks": manifest["landmarks"],
        "Scales run": manifest["scales_run"],
    }
    rows = [(label, f"{count:,}") for label, count in counts.items()]
    rows += [
        (f"Option: {key}", value if isinstance(value, str) else json.dumps(value))
        for key, value in manifest["options"].items()
    ]
    rows.append(("Engine", f"{manifest['engine']}, {manifest['workers']} at once"))
    rows.append(("Version", manifest["versions"]["roundtrip-spanner"]))
    return _table(rows)


def _table(rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    lines = [row(header, "th")] if header else []
    return "<table>" + "\n".join([*lines, *(row(cells, "td") for cells in rows)]) + "</table>"
