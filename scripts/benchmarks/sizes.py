"""Sizes against the yardsticks that come with the public graphs."""

from __future__ import annotations

import spanner_lib
from benchmarks import measures
from benchmarks.graphs import path_of, present, yardsticks
from benchmarks.harness import WORKERS, table

STRETCHES = (1.1, 1.5, 3, 5)
UNPRUNED_GRAPHS = ("ortec881", "sydney")


def against_greedy() -> str:
    rows = []
    for name, row in yardsticks("Sizes").items():
        cells = []
        for stretch, greedy in zip(STRETCHES, row[-4:], strict=True):
            edges = spanner_lib.build(path_of(name), stretch=stretch, workers=WORKERS).edges
            measures.require_stretch(name, edges, stretch)
            cells.append(f"{len(edges) / greedy:.3f}")
        rows.append([name, *cells])
    return table(["Graph", *(f"Stretch {stretch}" for stretch in STRETCHES)], rows)


def unpruned() -> str:
    rows = []
    for name in present(*UNPRUNED_GRAPHS):
        a, built = measures.scipy_seconds(name), measures.build(name, prune=False)
        rows.append([name, built.seconds, built.seconds / a])
    return table(["Graph", "Build, s", "Build / A"], rows)
