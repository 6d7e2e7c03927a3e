"""Runs the chosen suites, and stores the Markdown and the plots that they make."""

from __future__ import annotations

import argparse
import re
import shutil
import textwrap

from benchmarks import (
    budget,
    chosen,
    claims,
    clusters,
    deploying,
    effort,
    flows,
    growth,
    meshes,
    nightly,
    one_way,
    optimum,
    peers,
    picture,
    places,
    scaling,
    shipped,
    sizes,
    speed,
    streamed_options,
    streaming,
    trips,
    waiting,
)
from benchmarks.harness import OUT, ROOT, hardware
from benchmarks.legends import LEGENDS

SUITES = {
    "speed": speed.builds,
    "large": speed.large,
    "million": speed.million,
    "scaling": scaling.modelled,
    "tables": streaming.against_reading,
    "routes": streaming.against_local,
    "billion": streaming.billion,
    "executors": streaming.on_spark,
    "options": streamed_options.against_targets,
    "peers": peers.side_by_side,
    "sizes": sizes.against_greedy,
    "effort": effort.sizes_and_times,
    "optimum": optimum.against_optimum,
    "one-way": one_way.sizes_and_times,
    "survive": deploying.surviving,
    "redundancy": deploying.against_other_methods,
    "cap": deploying.capped,
    "hops": meshes.sizes,
    "meshes": meshes.others,
    "between": chosen.between_vertices,
    "cost": chosen.costs,
    "flows": flows.means,
    "order": flows.order,
    "trees": flows.trees,
    "steiner": chosen.steiner_trees,
    "points": places.against_triangulations,
    "many-points": places.growth,
    "curves": places.along_curves,
    "nightly": nightly.drift,
    "budget": budget.filled,
    "trips": trips.against_dijkstra,
    "waiting": waiting.slow_cases,
    "paper": sizes.unpruned,
    "threads": growth.proof_and_start_up,
    "shipped": shipped.against_native,
    "grids": growth.grids,
    "reading": growth.reading,
    "spark": clusters.embedded,
    "split": clusters.above_the_limit,
    "claims": claims.plots,
    "picture": picture.example,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench")
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=", ".join(SUITES))
    parser.add_argument("--docs", action="store_true", help="put the results in docs/")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - SUITES.keys():
        parser.error(f"no such suite: {', '.join(unknown)}")
    OUT.mkdir(parents=True, exist_ok=True)
    for name in ["hardware", *(arguments.suites or SUITES)]:
        text = SUITES.get(name, hardware)()
        if name in LEGENDS:
            text = f"{textwrap.fill(LEGENDS[name], 100)}\n\n{text}"
        print(f"## {name}\n\n{text}\n", flush=True)
        (OUT / f"{name}.md").write_text(f"{text}\n")
        if arguments.docs:
            _update_docs(name, text)


def _update_docs(name: str, text: str) -> None:
    """Replace the suite's tables, if the page has any, and its pictures."""
    page = ROOT / "docs/benchmarks.md"
    section = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    page.write_text(section.sub(lambda old: f"{old[1]}{text}\n{old[2]}", page.read_text()))
    for image in re.findall(r"\(images/(.+?)\)", text):
        shutil.copy(OUT / image, ROOT / "docs/images")


if __name__ == "__main__":
    main()
