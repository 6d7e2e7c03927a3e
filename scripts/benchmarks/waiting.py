"""Requests that are hard to meet, or that gain nothing: how long they keep the user waiting."""

from __future__ import annotations

import time
from typing import Any

import numpy as np
import pyarrow as pa

import spanner_lib
from benchmarks.graphs import complete, edges
from benchmarks.harness import WORKERS, table


def slow_cases() -> str:
    random = np.random.default_rng(0)
    thirty, capped = complete(random, 30), {"max_degree": 2, "max_edges": 37, "effort": 2}
    cases: list[tuple[str, pa.Table, dict[str, Any]]] = [
        ("small world of 1,000", _small_world(random, 1000), {"stretch": 3, "max_degree": 3}),
        ("small world of 10,000", _small_world(random, 10_000), {"stretch": 3, "max_degree": 3}),
        ("complete on 30", thirty, {**capped, "both_ways": True}),
        ("small world of 30", _small_world(random, 30, 2), capped | {"max_edges": 30}),
        ("complete on 200", complete(random, 200), {"stretch": 1.0001, "effort": 2}),
    ]
    _seconds(thirty, {"max_degree": 3, "effort": 2, "stretch": 9})  # loads the kernels
    rows = []
    for name, graph, options in cases:
        plain, _ = _seconds(graph, {"stretch": options.get("stretch", 3)})
        seconds, outcome = _seconds(graph, options)
        asked = ", ".join(f"{key}={value}" for key, value in options.items())
        rows.append([name, asked, outcome, seconds, seconds / plain])
    return table(["Graph", "Request", "Outcome", "Seconds", "Over a plain build"], rows)


def _seconds(graph: pa.Table, options: dict[str, Any]) -> tuple[float, str]:
    start = time.perf_counter()
    try:
        outcome = f"{len(spanner_lib.build(graph, workers=WORKERS, **options).edges):,} edges"
    except spanner_lib.InputError as refusal:
        outcome = "impossible" if "cannot" in str(refusal) else "refused"
    return time.perf_counter() - start, outcome


def _small_world(random: np.random.Generator, n: int, reach: int = 5) -> pa.Table:
    """A ring in which each vertex is linked to the next few. A tenth of the links lead anywhere."""
    src = np.repeat(np.arange(n), reach)
    dst = (src + np.tile(np.arange(1, reach + 1), n)) % n
    dst = np.where(random.random(len(dst)) < 0.1, random.integers(0, n, len(dst)), dst)
    weight = np.tile(random.uniform(1, 10, len(src)), 2)
    return edges(np.append(src, dst), np.append(dst, src), weight)
