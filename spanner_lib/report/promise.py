"""What an output promises, in words, and what the check before publishing measured."""

from __future__ import annotations

from html import escape

from spanner_lib.output.manifest import Manifest
from spanner_lib.report.charts import histogram
from spanner_lib.report.document import html_table, note
from spanner_lib.solver.goal import wording_of


def headline(manifest: Manifest) -> str:
    kept, total, wording = manifest["edges_out"], manifest["edges_in"], wording_of(manifest)
    if not kept:
        return f"The spanner is empty, because {wording.why_empty or 'the graph has no edge.'}"
    return (
        f"<b>{kept:,}</b> of {total:,} edges ({kept / total:.1%}) keep every "
        f"{wording.noun} within "
        f"<b>{manifest['stretch']:.10g}</b> times its length."
    )


def guarantee(manifest: Manifest) -> str:
    promises = "".join(f"<li>{promise}</li>" for promise in _promises(manifest))
    return f"<ul>{promises}</ul>{_sample(manifest)}"


def _promises(manifest: Manifest) -> list[str]:
    options, stretch = manifest["options"], f"{manifest['stretch']:.10g}"
    bound = "as long as" if manifest["stretch"] == 1 else f"at most {stretch} times as long as"
    said = [wording_of(manifest).promise.format(bound)]
    if manifest["guarantee"] == "theorem":
        said.append("The bound rests on the theorem of Cen, Duan and Gu.")
    else:
        said.append("The build proved the bound for every pair of vertices.")
    if options.get("keep_ties"):
        said.append(
            "Every edge on any shortest path is kept: the result holds the metric backbone."
            if manifest["stretch"] == 1
            else f"An edge went only for a detour strictly shorter than {stretch} times its length."
        )
    if options.get("both_ways"):
        said.append("Where the input has an edge in both directions, both are kept or neither.")
    if options.get("keep") is not None:
        said.append(f"Every edge marked in <code>{escape(str(options['keep']))}</code> is kept.")
    if options.get("max_edges") is not None:
        said.append(f"The stretch is the least found for at most {options['max_edges']:,} edges.")
    if options.get("strength"):
        said.append("The input's weights are strengths: an edge's length is 1 divided by its own.")
    return said


def _sample(manifest: Manifest) -> str:
    check = manifest["verification"]
    if check["worst_pair"] is None:
        return ""
    among = "of all" if check.get("all_pairs") else "in a sample of"
    among += f" {check['pairs_checked']:,} {'input edges' if manifest.get('streamed') else 'pairs'}"
    basis = "by the theorem" if manifest["guarantee"] == "theorem" else "proved"
    rows = [
        (f"Bound for all pairs, {basis}", f"{manifest['stretch']:.10g}"),
        (f"Largest stretch {among}", f"{check['max_stretch']:.3f}"),
        (f"Mean stretch {among}", f"{check['mean_stretch']:.3f}"),
    ]
    first, second = (f"<code>{escape(str(vertex))}</code>" for vertex in check["worst_pair"])
    before, after = check["worst_roundtrips"]
    trip = wording_of(manifest).trip
    caution = note(
        "The sample is a separate check. A pair outside it may stretch more, up to the bound. It "
        "favours near pairs and the ends of dropped edges, which stretch most."
    )
    return (
        f"{html_table(rows)}<p>Of the pairs measured, the {trip.format(first, second)} grew most: "
        f"from {before:.6g} to {after:.6g}, a stretch of {check['max_stretch']:.3f}.</p>"
        + histogram(check["histogram"], manifest["stretch"])
        + ("" if check.get("all_pairs") else caution)
    )
