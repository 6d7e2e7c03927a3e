"""Surviving a failure and capping links: sizes, times, and what other methods give."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from scipy.sparse.csgraph import dijkstra

import spanner_lib
from benchmarks import measures
from benchmarks.graphs import path_of, present, undirected, yardsticks
from benchmarks.harness import WORKERS, table

_OPTIONS: dict[str, Any] = {"stretch": 1.5, "distance": "one-way"}
_CAPS = (4, 6, 8, 12)


def surviving() -> str:
    rows = []
    for name in present(
        "seattle99", "ftv170", "wonderproxy", "usairport", "london-bike", "ortec881"
    ):
        plain = measures.build(name, **_OPTIONS)
        link, vertex = (measures.build(name, survive=k, **_OPTIONS) for k in ("link", "vertex"))
        sizes = [len(build.edges) for build in (plain, link, vertex)]
        harder = name in ("seattle99", "wonderproxy") and _built(name, survive="link", effort=2)
        rows.append([name, *sizes, len(harder) if harder else None, link.seconds / plain.seconds])
    return table(["Graph", "No failure", "Link", "Vertex", "Link, effort 2", "Time, link"], rows)


def against_other_methods() -> str:
    rows = []
    for name in present("seattle99", "wonderproxy"):
        graph = pq.read_table(path_of(undirected(name)))
        for method, edges in _redundant_networks(graph):
            figures = _stretch(graph, edges), max(_stretches_after_failures(graph, edges))
            rows.append([f"{name}, {method}", measures.links(edges), *figures])
    return table(["Network", "Links", "Stretch", "After the worst failure"], rows)


def capped() -> str:
    rows = []
    for name, greedy in yardsticks("Stretch under a cap on degree", float).items():
        rows.append([f"{name}, greedy with restarts", *map(str, greedy)])
        for effort in (0, 2):
            found = [_least_stretch(undirected(name), cap, effort) for cap in _CAPS]
            rows.append([f"{name}, effort {effort}", *map(str, found)])
    return table(["Graph", *(f"Cap {cap}" for cap in _CAPS)], rows)


def _least_stretch(name: str, cap: int, effort: int) -> float:
    options: dict[str, Any] = {"max_degree": cap, "effort": effort, "workers": WORKERS}
    result = spanner_lib.build(path_of(name), distance="one-way", both_ways=True, **options)
    measures.require_stretch(name, result.edges, result.stats["stretch"], one_way=True)
    if np.bincount(result.edges["src"].to_numpy()).max() > cap:
        raise AssertionError(f"{name} exceeds the cap of {cap}")
    return result.stats["stretch"]


def _built(graph: str | pa.Table, **options: Any) -> pa.Table:
    given = path_of(graph) if isinstance(graph, str) else graph
    return spanner_lib.build(given, **_OPTIONS, **options).edges.select(["src", "dst", "weight"])


def _redundant_networks(graph: pa.Table) -> Iterator[tuple[str, pa.Table]]:
    import networkx as nx

    yield "`--survive link`", _built(graph, both_ways=True, survive="link")
    first = _built(graph, both_ways=True).cast(graph.schema)
    rest = graph.join(first, ["src", "dst"], join_type="left anti")
    second = _built(rest, both_ways=True).cast(graph.schema)
    yield "two stacked spanners", pa.concat_tables([first, second])

    whole = nx.from_pandas_edgelist(graph.to_pandas(), "src", "dst", "weight")
    spanner = nx.from_pandas_edgelist(first.to_pandas(), "src", "dst")
    for base, network in (
        ("a least tree", nx.minimum_spanning_tree(whole)),
        ("a spanner", spanner),
    ):
        others = [edge for edge in whole.edges(data="weight") if not network.has_edge(*edge[:2])]
        network.add_edges_from(list(nx.k_edge_augmentation(network, 2, avail=others)))
        pairs = zip(graph["src"].to_pylist(), graph["dst"].to_pylist(), strict=True)
        yield (
            f"{base} and `k_edge_augmentation`",
            graph.filter([network.has_edge(*p) for p in pairs]),
        )


def _stretch(graph: pa.Table, edges: pa.Table) -> float:
    """The worst pair is always the two ends of an edge."""
    src, dst, weight = (graph[name].to_numpy() for name in ("src", "dst", "weight"))
    after = dijkstra(measures.matrix_of(edges, int(max(src.max(), dst.max())) + 1))[src, dst]
    with np.errstate(divide="ignore"):
        return float(np.max(after[after > weight] / weight[after > weight], initial=1))


def _stretches_after_failures(graph: pa.Table, edges: pa.Table) -> Iterator[float]:
    def without(whole: pa.Table, link: tuple[int, int]) -> pa.Table:
        return whole.filter(~(np.isin(whole["src"], link) & np.isin(whole["dst"], link)))

    for link in measures.ends(edges):
        if link[0] < link[1]:
            yield _stretch(without(graph, link), without(edges, link))
