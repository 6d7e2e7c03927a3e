"""How much of a budget of edges a result uses."""

from __future__ import annotations

import functools

import spanner_lib
from benchmarks import measures
from benchmarks.graphs import path_of, present
from benchmarks.harness import WORKERS, table, timed

GRAPHS = ("wonderproxy", "london-bike", "ortec881")
EDGES_PER_VERTEX = (3, 5, 10)


def filled() -> str:
    rows = []
    for name in present(*GRAPHS):
        build = functools.partial(spanner_lib.build, path_of(name), workers=WORKERS)
        vertices = build().stats["vertices"]
        for most in (factor * vertices for factor in EDGES_PER_VERTEX):
            seconds, result = timed(functools.partial(build, max_edges=most), 1)
            size, stretch = len(result.edges), result.stats["stretch"]
            measures.require_stretch(name, result.edges, stretch)
            rows.append([name, most, size, f"{size / most:.3f}", f"{stretch:g}", seconds])
    return table(["Graph", "Budget", "Edges", "Share used", "Stretch", "Seconds"], rows)
