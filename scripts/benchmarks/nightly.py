"""How still a result holds from night to night, while the weights drift."""

from __future__ import annotations

import statistics

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import spanner_lib
from benchmarks import measures
from benchmarks.graphs import edges, path_of, present
from benchmarks.harness import WORKERS, table

GRAPHS = ("wonderproxy", "ortec881")
STRETCH = 1.5
DRIFT = 0.02
NIGHTS = 30
FRESH_NIGHTS = 3


def drift() -> str:
    header = ["Graph", "Changed, previous", "Changed, fresh", "Last size", "Fresh size", "Ratio"]
    return table([*header, "Changed, same input"], map(_nights, present(*GRAPHS)))


def _nights(name: str) -> list[object]:
    random, graph = np.random.default_rng(0), pq.read_table(path_of(name))
    steady = fresh = _build(graph)
    steady_changes, fresh_changes = [], []
    for night in range(NIGHTS):
        factors = random.uniform(1 - DRIFT, 1 + DRIFT, len(graph))
        graph = edges(graph["src"], graph["dst"], graph["weight"].to_numpy() * factors)
        before, steady = steady, _build(graph, steady)
        steady_changes.append(_share_changed(before, steady))
        if night < FRESH_NIGHTS:
            before, fresh = fresh, _build(graph)
            fresh_changes.append(_share_changed(before, fresh))
    measures.require_stretch(graph, steady.edges, STRETCH)
    size, fresh_size = len(steady.edges), len(_build(graph).edges)
    means = (f"{statistics.mean(shares):.2%}" for shares in (steady_changes, fresh_changes))
    at_rest = _share_changed(steady, _build(graph, steady))
    return [name, *means, size, fresh_size, f"{size / fresh_size:.3f}", f"{at_rest:.2%}"]


def _build(graph: pa.Table, previous: spanner_lib.Spanner | None = None) -> spanner_lib.Spanner:
    return spanner_lib.build(graph, stretch=STRETCH, previous=previous, workers=WORKERS)


def _share_changed(before: spanner_lib.Spanner, after: spanner_lib.Spanner) -> float:
    """Edges added plus edges removed, over the earlier size."""
    old, new = measures.ends(before.edges), measures.ends(after.edges)
    return len(old ^ new) / len(old)
