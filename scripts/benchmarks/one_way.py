"""One-way distances: sizes against the classic greedy, and time against a roundtrip build."""

from __future__ import annotations

from typing import Any

import pyarrow as pa

import spanner_lib
from benchmarks import measures
from benchmarks.graphs import path_of, present, undirected, yardsticks
from benchmarks.harness import WORKERS, table

STRETCHES = (1, 1.5, 3)
BACKBONES = {"ftv170": 29_070, "wonderproxy": 10_987, "usairport": 3_713}  # by distanceclosure


def sizes_and_times() -> str:
    directed, links, times = [], [], []
    for name, greedy in yardsticks("Sizes for one-way distances").items():
        directed.append([name, *_cells(name, greedy[:3], both_ways=False)])
        links.append([name, *_cells(undirected(name), greedy[3:], both_ways=True)])
        one_way, roundtrip = measures.build(name, distance="one-way"), measures.build(name)
        times.append(
            [name, one_way.seconds, roundtrip.seconds, one_way.seconds / roundtrip.seconds]
        )
    backbones = [
        [name, len(_judged(name, 1, keep_ties=True)), BACKBONES[name]]
        for name in present(*BACKBONES)
    ]
    columns = [f"Stretch {stretch}" for stretch in STRETCHES]
    return "\n\n".join(
        [
            table(["Directed, edges", *columns], directed),
            table(["Undirected, links", *columns], links),
            table(["Backbone", "Edges", "By distanceclosure"], backbones),
            table(["Stretch 3", "One-way, s", "Roundtrip, s", "Ratio"], times),
        ]
    )


def _cells(name: str, greedy: list[int], both_ways: bool) -> list[str]:
    results = (_judged(name, stretch, both_ways=both_ways) for stretch in STRETCHES)
    sizes = [measures.links(edges) if both_ways else len(edges) for edges in results]
    return [f"{ours:,} ({ours / theirs:.3f})" for ours, theirs in zip(sizes, greedy, strict=True)]


def _judged(name: str, stretch: float, **options: Any) -> pa.Table:
    edges = spanner_lib.build(
        path_of(name), stretch=stretch, distance="one-way", workers=WORKERS, **options
    ).edges
    measures.require_stretch(name, edges, stretch, one_way=True)
    return edges
