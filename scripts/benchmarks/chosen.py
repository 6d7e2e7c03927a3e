"""Chosen trips and costs: sizes, time against SciPy, and Steiner trees against their optima."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra

import spanner_lib
from benchmarks import measures
from benchmarks.graphs import PUBLIC, path_of, present
from benchmarks.harness import WORKERS, table, timed

_OPTIONS: dict[str, Any] = {"distance": "one-way", "workers": WORKERS}
_EVERY = {"rome99": 50, "sydney": 300}
_OPTIMA = {"021": 2171, "041": 594, "071": 344, "101": 1601190}
_OPTIMA |= {"121": 454, "151": 17803, "171": 42, "191": 1590}


def between_vertices() -> str:
    rows: list[list[Any]] = []
    for name in present(*_EVERY):
        matrix = measures.matrix_of(pq.read_table(path_of(name)))
        chosen = np.arange(0, matrix.shape[0], _EVERY[name])
        shortest = _distances(matrix, chosen)
        for effort in (0, 2):
            sizes = []
            for stretch in (1.1, 1.5, 3):
                options = {"between": chosen, "stretch": stretch, "effort": effort, **_OPTIONS}
                edges = spanner_lib.build(path_of(name), **options).edges
                _require_stretch(edges, matrix.shape[0], chosen, stretch * shortest)
                sizes.append(len(edges))
            rows.append([f"{name}, effort {effort}", *sizes, None])
    for name in present("usa-road-t-ny"):
        matrix = measures.matrix_of(pq.read_table(path_of(name)))
        chosen = np.random.default_rng(0).choice(matrix.shape[0], 1000, replace=False)
        seconds, shortest = timed(lambda: _distances(matrix, chosen))  # noqa: B023
        build = measures.build(name, between=chosen, stretch=1.5, **_OPTIONS)
        _require_stretch(build.edges, matrix.shape[0], chosen, 1.5 * shortest)
        rows.append([name, None, len(build.edges), None, build.seconds / seconds])
    return table(["Graph", "Stretch 1.1", "Stretch 1.5", "Stretch 3", "Time"], rows)


def _distances(matrix: Any, chosen: NDArray) -> NDArray:
    parts = np.array_split(chosen, len(chosen) // 50 + 1)
    return np.concatenate([dijkstra(matrix, indices=part)[:, chosen] for part in parts])


def _require_stretch(edges: pa.Table, n: int, chosen: NDArray, budgets: NDArray) -> None:
    if (_distances(measures.matrix_of(edges, n), chosen) > budgets * (1 + 1e-9)).any():
        raise AssertionError("A chosen trip is over budget")


def costs() -> str:
    rows = []
    for name in present("seattle99", "ftv170", "wonderproxy"):
        graph = pq.read_table(path_of(name)).to_pandas().astype({"src": int, "dst": int})
        graph["price"] = 1 + (7919 * graph["src"] + 104729 * graph["dst"]) % 100
        for stretch in (1.5, 3):
            tries: list[dict[str, Any]] = [{}, {"cost": "price"}, {"cost": "price", "effort": 2}]
            totals = []
            for options in tries:
                given: dict[str, Any] = {"weight": "weight", "stretch": stretch, **options}
                edges = spanner_lib.build(graph, **given, **_OPTIONS).edges
                measures.require_stretch(name, edges, stretch, one_way=True)
                totals.append(int(edges["price"].to_numpy().sum()))
            rows.append([f"{name}, stretch {stretch}", *totals])
    return table(["Total cost", "Without `--cost`", "With it", "At effort 2"], rows)


def steiner_trees() -> str:
    import networkx as nx

    rows: list[list[Any]] = []
    for name, optimum in _OPTIMA.items():
        links, terminals = (
            PUBLIC / f"steiner/{name}-{kind}.csv" for kind in ("links", "terminals")
        )
        if not links.exists():
            continue
        graph = nx.from_pandas_edgelist(pd.read_csv(links), "src", "dst", "weight")
        theirs = nx.approximation.steiner_tree(graph, pd.read_csv(terminals)["id"].tolist())
        options = {"between": terminals, "cost": "weight", "effort": 2, **_OPTIONS}
        tree, bounded = (
            spanner_lib.build(links, stretch=t, undirected=True, both_ways=True, **options).stats
            for t in (1000, 1.5)
        )
        totals = theirs.size("weight"), tree["cost"] / 2, bounded["cost"] / 2
        rows.append([name, *(total / optimum for total in totals)])
    rows.append(["Mean", *(float(np.mean([row[i] for row in rows])) for i in (1, 2, 3))])
    shown = ([name, *(f"{ratio:.3f}" for ratio in ratios)] for name, *ratios in rows)
    return table(["Instance", "NetworkX", "Stretch 1,000", "Stretch 1.5"], shown)
