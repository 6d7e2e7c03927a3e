"""One-way distances: sizes against the classic greedy, and time against a roundtrip build."""

from __future__ import annotations

from typing import Any

import pyarrow as pa

import spanner_lib
from benchmarks import measures
from benchmarks.graphs import path_of, undirected, yardsticks
from benchmarks.harness import WORKERS, table

STRETCHES = (1, 1.5, 3)


def sizes_and_times() -> str:
    rows = []
    for name, greedy in yardsticks("Sizes for one-way distances").items():
        directed = _largest_ratio(name, greedy[:3], both_ways=False)
        links = _largest_ratio(undirected(name), greedy[3:], both_ways=True)
        one_way, roundtrip = measures.build(name, distance="one-way"), measures.build(name)
        rows.append([name, directed, links, one_way.seconds / roundtrip.seconds])
    return table(["Graph", "Directed", "Undirected", "Time"], rows)


def _largest_ratio(name: str, greedy: list[int], both_ways: bool) -> str:
    results = (_judged(name, stretch, both_ways=both_ways) for stretch in STRETCHES)
    sizes = [measures.links(edges) if both_ways else len(edges) for edges in results]
    return f"{max(ours / theirs for ours, theirs in zip(sizes, greedy, strict=True)):.3f}"


def _judged(name: str, stretch: float, **options: Any) -> pa.Table:
    edges = spanner_lib.build(
        path_of(name), stretch=stretch, distance="one-way", workers=WORKERS, **options
    ).edges
    measures.require_stretch(name, edges, stretch, one_way=True)
    return edges
