"""Finds one graph's vertices and edges in another, by the ids of their ends."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from spanner_lib.core.search.graph import Edges, Flags, Ints
from spanner_lib.graphs.loaded import NotASubgraphError, Tables
from spanner_lib.io.arrays import Column, to_numpy
from spanner_lib.io.gate.faults import EXAMPLES
from spanner_lib.io.gate.ids import in_common_type
from spanner_lib.io.gate.model import InputGraph
from spanner_lib.problem.shards import merge_edges, take_edges

_ABSENT = -1


def shared_edges(graph: InputGraph, other: InputGraph) -> Flags:
    """Which of the graph's edges the other has too, at any weight."""
    return _flags(graph, _numbers(graph, other))


def subgraph_edges(graph: InputGraph, spanner: InputGraph) -> Flags:
    """Which of the graph's edges the spanner holds. It may hold no others."""
    numbers = _numbers(graph, spanner)
    found = numbers != _ABSENT
    same = found.copy()
    if spanner.weighted:
        same[found] = graph.weight[numbers[found]] == spanner.weight[found]
    if len(wrong := np.flatnonzero(~same)):
        shown = wrong[:EXAMPLES]
        columns = spanner.edge_table(shown, {}).columns[:3]
        true = [float(graph.weight[numbers[edge]]) if found[edge] else None for edge in shown]
        examples = zip(*(column.to_pylist() for column in columns), true, strict=True)
        raise NotASubgraphError(len(wrong), list(examples))
    return _flags(graph, numbers)


def numbered_like(ids: Column, other: InputGraph) -> Edges:
    """Those of the other's edges whose ends are among the ids, on their numbers, and sorted."""
    n, number = len(ids), places(other.vertices["id"], ids).astype(np.int32)
    edges = Edges(n, number[other.src], number[other.dst], other.weight)
    return merge_edges(n, [take_edges(edges, (edges.src < n) & (edges.dst < n))])


def bare_graph(
    ids: Column, edges: Edges, data: dict[str, NDArray] | None = None, *, weighted: bool = True
) -> InputGraph:
    """Sorted, distinct edges as a graph without attributes."""
    tables = pa.table({}), np.arange(len(edges.src))
    return InputGraph(
        pa.table({"id": ids}), *edges[1:], *tables, weighted=weighted, edge_data=data or {}
    )


def result_graph(tables: Tables) -> InputGraph:
    """A result's edges as a graph without attributes."""
    ids = tables.vertices["id"]
    src, dst = (places(tables.edges[end], ids).astype(np.int32) for end in ("src", "dst"))
    return bare_graph(ids, Edges(len(ids), src, dst, to_numpy(tables.edges["weight"])))


def places(ids: Column, among: Column) -> Ints:
    """Where each id stands among the others, or their number if it is absent."""
    index = pc.index_in(*in_common_type([ids, among]))
    return to_numpy(index.fill_null(len(among)) if index.null_count else index).astype(np.int64)


def _numbers(graph: InputGraph, other: InputGraph) -> Ints:
    """For each of the other's edges, its number in the graph."""
    n = len(graph.vertices)
    index = places(other.vertices["id"], graph.vertices["id"])
    keys = np.append(graph.src.astype(np.int64) * (n + 1) + graph.dst, (n + 1) ** 2)
    wanted = index[other.src] * (n + 1) + index[other.dst]
    numbers = np.searchsorted(keys, wanted)
    return np.where(keys[numbers] == wanted, numbers, _ABSENT)


def _flags(graph: InputGraph, numbers: Ints) -> Flags:
    flags = np.zeros(len(graph.src), np.bool_)
    flags[numbers[numbers != _ABSENT]] = True
    return flags
