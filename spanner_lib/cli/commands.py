"""What each command does. Results go to standard output, and each returns its exit status."""

from __future__ import annotations

import json
import logging
from pathlib import Path
from typing import Any

from spanner_lib.actions.build import build_output
from spanner_lib.actions.curve import size_curve
from spanner_lib.actions.describing import as_options
from spanner_lib.actions.explain import explain_trip
from spanner_lib.actions.inspection import inspect_input, table_in_words
from spanner_lib.actions.loading import load_result
from spanner_lib.actions.output_reading import open_output
from spanner_lib.actions.routes import RouteQuery
from spanner_lib.actions.runtime import Runtime
from spanner_lib.actions.scope import conditions_for
from spanner_lib.actions.verify import verify_spanner
from spanner_lib.cli.example import SITES, write_example, write_sites
from spanner_lib.cli.route_files import write_routes
from spanner_lib.cli.route_text import routes_in_words
from spanner_lib.core.jit_cache import cache_folder
from spanner_lib.engines.compiling import compile_all
from spanner_lib.engines.memory import machine_memory
from spanner_lib.options import BUILD_PAIRS, ReadOptions, RouteOptions, RunOptions
from spanner_lib.output.coverage import Coverage, conditions_of, mean_of
from spanner_lib.output.manifest import Manifest, paper_size, uses_paper, written_by
from spanner_lib.report import export as export_edges
from spanner_lib.report import write_curve, write_report
from spanner_lib.spec.wording import wording_of
from spanner_lib.version import VERSION

log = logging.getLogger(__name__)


def build(given: dict[str, Any]) -> int:
    output = given["output"]
    manifest, is_new = build_output(
        given["input"], output, {"pairs": BUILD_PAIRS, **given}, given.get("overwrite", False)
    )
    state = f"Wrote {output}" if is_new else f"{output} is up to date"
    version = written_by(manifest)
    origin = "" if version == VERSION else f", written by version {version}"
    line = f"{state}: {_describe(manifest)}{origin}"
    if given.get("json"):
        log.info("%s", line)
    print(json.dumps(manifest, indent=2) if given.get("json") else line)
    return 0


def verify(given: dict[str, Any]) -> int:
    check = verify_spanner(given["input"], given["spanner"], given, owns_process=True)
    print(json.dumps(check.to_json(), indent=2) if given.get("json") else check)
    return 0 if check.ok else 1


def explain(given: dict[str, Any]) -> int:
    print(explain_trip(given["input"], given["output"], (given["from"], given["to"]), given))
    return 0


def curve(given: dict[str, Any]) -> int:
    graph, page = given["input"], given.get("plot")
    with Runtime.of(given, graph, page, owns_process=True) as runtime:
        table, used, coverage = size_curve(runtime, graph, given)
        rows = table.to_pylist()
        has_cost, has_mean = ("cost" in table.column_names), ("mean_stretch" in table.column_names)
        lines = [f"{'stretch':>10}  {'edges':>13}" + f"  {'cost':>16}" * has_cost]
        lines[0] += f"  {'mean stretch':>12}" * has_mean
        for row in rows:
            size = "above the cap" if row["edges"] is None else f"{row['edges']:,}"
            cost = "" if row.get("cost") is None else f"  {row['cost']:>16,.10g}"
            mean = "" if row.get("mean_stretch") is None else f"  {row['mean_stretch']:>12.4f}"
            lines.append(f"{row['stretch']:>10.10g}  {size:>13}{cost}{mean}")
        print(json.dumps(rows, indent=2) if given.get("json") else "\n".join(lines))
        if page is not None:
            title = graph.rstrip("/").rpartition("/")[2]
            options = as_options(used) | ReadOptions.of(given).chosen
            for name in filter(given.get, ("between", "vertices")):
                options[name] = str(given[name]).rstrip("/").rpartition("/")[2]
            about = options, coverage, conditions_for(used).clauses()
            write_curve(
                table.filter(table["edges"].is_valid()), title, runtime.files(page), page, *about
            )
            log.info("Wrote %s", page)
    return 0


def inspect(given: dict[str, Any]) -> int:
    found = inspect_input(given["input"], given)
    if given.get("json"):
        print(json.dumps(found, indent=2))
        return 0
    dropped = [f"{n:,} {kind.replace('_', ' ')}" for kind, n in found["rows_dropped"].items() if n]
    lines = {
        "read as": found["read_as"],
        "vertices": f"{found['vertices']:,}",
        "edges": "{edges:,}, of which {edges_with_a_reverse:,} have a reverse".format(**found),
        "weights": "{lightest:g} to {heaviest:g}".format(**found),
        "rows dropped": ", ".join(dropped) or "none",
        "other columns": ", ".join(found["other_columns"]) or "none",
        **({"vertex table": table_in_words(table)} if (table := found.get("vertex_table")) else {}),
        "warnings": "\n  ".join([str(len(found["warnings"]) or "none"), *found["warnings"]]),
    }
    print("\n".join(f"{label + ':':15}{text}" for label, text in lines.items()))
    return 0


def routes(given: dict[str, Any]) -> int:
    output, file, asked = given["output"], given["file"], RouteOptions.of(given)
    with Runtime(RunOptions.of(given), output, file, asked.trips, owns_process=True) as runtime:
        stored = open_output(runtime.files(output), output)
        result = load_result(stored, only_to_route=True)
        query = RouteQuery(runtime, result, asked)
        if file is None:
            print(routes_in_words(query))
            return 0
        flags = {name: given.get(name, False) for name in ("bare_ids", "overwrite")}
        rows, lost = write_routes(query, stored, runtime.files(file), file, **flags)
    unrouted = f", {lost:,} of them with no route" if lost else ""
    print(f"Wrote {file}: {rows:,} trip{'s' * (rows != 1)}{unrouted}")
    return 0


def report(given: dict[str, Any]) -> int:
    output, page = given["output"], given["page"]
    with Runtime(RunOptions(), output, page, owns_process=True) as runtime:
        write_report(runtime.files(output), output, runtime.files(page), page)
    print(f"Wrote {page}")
    return 0


def export(given: dict[str, Any]) -> int:
    output, file = given["output"], given["file"]
    flags = {name: given.get(name, False) for name in ("bare_ids", "overwrite", "changes")}
    with Runtime(RunOptions(), output, file, owns_process=True) as runtime:
        files = runtime.files
        rows = export_edges(files(output), output, files(file), file, **flags)
    print(f"Wrote {file}: {rows:,} {'change' if flags['changes'] else 'edge'}{'s' * (rows != 1)}")
    return 0


def example(given: dict[str, Any]) -> int:
    edges = write_example(Path(given["path"]))
    print(f"Wrote {given['path']}: a made-up latency mesh of {SITES} sites and {edges:,} edges")
    if sites := given.get("sites"):
        write_sites(Path(sites))
        print(f"Wrote {sites}: the name, region and position of each site")
    return 0


def compile(given: dict[str, Any]) -> int:
    total, new = compile_all(machine_memory())
    print(f"{total} kernels are ready, {new} of them newly compiled into {cache_folder()}")
    return 0


def _describe(manifest: Manifest) -> str:
    options = manifest["options"]
    count = len(manifest.get("warnings", ()))
    warned = f", with {count} warning{'s' * (count > 1)} about the input" if count else ""
    sizes = "{edges_out:,} of {edges_in:,} edges".format(**manifest)
    if uses_paper(manifest) and manifest["stretch"] >= 3:
        size, has_stopped = paper_size(manifest)
        sizes += f" (the paper's spanner has {'at least ' * has_stopped}{size:,})"
    if shape := manifest.get("shape"):
        sizes += f" on {shape['links']:,} link{'s' * (shape['links'] != 1)}"
        if "max_degree" in options:
            sizes += f", at most {shape['max_degree']:,} at a vertex"
    if "cost" in manifest:
        sizes += f", at a cost of {manifest['cost']:,.10g}"
        if options.get("max_cost") is not None:
            sizes += f" within a budget of {options['max_cost']:,.10g}"
    if "added" in manifest:
        sizes += ", {added:,} added and {removed:,} removed".format(**manifest)
    return f"{sizes}, {_bound(manifest)}{warned}"


def _bound(manifest: Manifest) -> str:
    if (coverage := Coverage.of(manifest)).why_void:
        bound = f"with nothing to bound, as {coverage.why_void}"
    else:
        is_theorem = manifest["guarantee"] == "theorem"
        proof = "by the paper's theorem" if is_theorem else f"proved for {coverage}"
        bound = f"{wording_of(manifest).adjective}stretch {manifest['stretch']:.10g} {proof}"
    return ", ".join([bound, *conditions_of(manifest), *mean_of(manifest)])
