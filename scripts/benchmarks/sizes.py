"""Sizes against the yardsticks that come with the public graphs."""

from __future__ import annotations

from unittest import mock

import spanner_lib
from benchmarks import measures
from benchmarks.graphs import PUBLIC, path_of, present
from benchmarks.harness import WORKERS, table

STRETCHES = (1.1, 1.5, 3, 5)
UNPRUNED_GRAPHS = ("ortec881", "sydney", "usa-road-t-ny")


def _yardsticks() -> dict[str, list[int]]:
    """For each graph, the greedy's size at each stretch."""
    page = PUBLIC / "README.md"
    lines = page.read_text().splitlines() if page.exists() else []
    rows = ([cell.strip().replace(",", "") for cell in line.split("|")[1:-1]] for line in lines)
    return {r[0]: [*map(int, r[4:])] for r in rows if len(r) == 8 and r[4].isdigit()}


def against_greedy() -> str:
    rows = []
    for name, yardsticks in _yardsticks().items():
        cells = []
        for stretch, greedy in zip(STRETCHES, yardsticks, strict=True):
            edges = spanner_lib.build(path_of(name), stretch=stretch, workers=WORKERS).edges
            if measures.true_stretch(name, edges) > stretch * (1 + 1e-9):
                raise AssertionError(f"{name} exceeds stretch {stretch}")
            with mock.patch("spanner_lib.pipeline.prune._REUSE", 1.0):
                plain = spanner_lib.build(path_of(name), stretch=stretch, workers=WORKERS).edges
            cells.append(f"{len(edges):,} ({len(edges) / greedy:.3f}, {len(plain) / greedy:.3f})")
        rows.append([name, *cells])
    return table(["Graph", *(f"Stretch {stretch}" for stretch in STRETCHES)], rows)


def unpruned() -> str:
    rows = []
    for name in present(*UNPRUNED_GRAPHS):
        a, built = measures.scipy_seconds(name), measures.build(name, prune=False)
        rows.append([name, built.seconds, built.seconds / a, built.peak_mib])
    return table(["Graph", "Build, s", "Build / A", "MiB"], rows)
