"""The graphs of NetworkX, igraph and rustworkx, and a dict of dicts."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from spanner_lib.io import memory
from spanner_lib.io.arrays import Column, take, text_array, to_arrow
from spanner_lib.io.formats.python_values import as_column, is_a
from spanner_lib.io.gate.validation import RawGraph, with_attributes
from spanner_lib.options import ReadOptions


class _Network(NamedTuple):
    kind: str
    nodes: Mapping[Any, Mapping[Any, Any]]  # each with its attributes
    edges: Sequence[Sequence[Any]]  # two nodes first, and the attributes last
    is_directed: bool = True
    has_keys: bool = False  # after an edge's nodes


def read(source: Any, options: ReadOptions, name: str) -> RawGraph | None:
    """``None`` for any other object."""
    if is_a(source, "networkx", "Graph"):
        network = _of_networkx(source)
    elif is_a(source, "igraph", "Graph"):
        memory.admit_graph(name, source.vcount(), source.ecount())
        network = _of_igraph(source)
    elif is_a(source, "rustworkx", "PyGraph") or is_a(source, "rustworkx", "PyDiGraph"):
        memory.admit_graph(name, source.num_nodes(), source.num_edges())
        network = _of_rustworkx(source)
    elif is_dict_of_dicts(source):
        memory.admit_graph(name, len(source), sum(map(len, source.values())))
        network = _of_dicts(source, options)
    else:
        return None
    return _raw_graph(network, options, name)


def is_dict_of_dicts(source: object) -> bool:
    rows = source.values() if isinstance(source, Mapping) else ()
    return bool(rows) and all(isinstance(row, Mapping) for row in rows)


def _of_networkx(graph: Any) -> _Network:
    has_keys, is_directed = graph.is_multigraph(), graph.is_directed()
    edges = list(graph.edges(data=True, **({"keys": True} if has_keys else {})))
    kind = "a NetworkX graph" if is_directed else "an undirected NetworkX graph"
    return _Network(kind, graph.nodes, edges, is_directed, has_keys)


def _of_igraph(graph: Any) -> _Network:
    """The vertices go by their names if each has its own, and else by their numbers."""
    own = [vertex.attributes() for vertex in graph.vs]
    nodes: Sequence[Any] = range(len(own))
    for key in ("name", "_nx_name"):  # the second is left by Graph.from_networkx
        if _can_be_ids([each.get(key) for each in own]):
            nodes = [each.pop(key) for each in own]
            break
    edges = [(nodes[edge.source], nodes[edge.target], edge.attributes()) for edge in graph.es]
    kind = "an igraph graph" if graph.is_directed() else "an undirected igraph graph"
    return _Network(kind, dict(zip(nodes, own, strict=True)), edges, graph.is_directed())


def _of_rustworkx(graph: Any) -> _Network:
    """The nodes go by their payloads if those can be ids, and else by their indices."""
    indices, payloads = list(graph.node_indices()), graph.nodes()
    node = dict(zip(indices, payloads if _can_be_ids(payloads) else indices, strict=True))
    own: dict[Any, Any] = {
        node[at]: graph[at] if isinstance(graph[at], Mapping) else {} for at in indices
    }
    edges = [(node[a], node[b], _as_attributes(data)) for a, b, data in graph.weighted_edge_list()]
    is_directed = is_a(graph, "rustworkx", "PyDiGraph")
    kind = "a rustworkx graph" if is_directed else "an undirected rustworkx graph"
    return _Network(kind, own, edges, is_directed)


def _of_dicts(rows: Mapping[Any, Mapping[Any, Any]], options: ReadOptions) -> _Network:
    """``rows[a][b]`` is an edge's attributes, or else its weight, as in a matrix."""

    def is_edge(cell: Any) -> bool:
        is_blank = isinstance(cell, float | np.floating) and not cell < math.inf
        return not (cell is None or is_blank or (options.zeros == "absent" and cell == 0))

    edges = [
        (src, dst, _as_attributes(cell))
        for src, row in rows.items()
        for dst, cell in row.items()
        if isinstance(cell, Mapping) or (src != dst and is_edge(cell))
    ]
    nodes = [*rows, *(dst for row in rows.values() for dst in row)]
    return _Network("a dict of dicts", {node: {} for node in nodes}, edges)


def _as_attributes(data: Any) -> Mapping[Any, Any]:
    return data if isinstance(data, Mapping) else {} if data is None else {"weight": data}


def _can_be_ids(values: list[Any]) -> bool:
    try:
        return len(set(values) - {None}) == len(values)
    except TypeError:
        return False


def _raw_graph(network: _Network, options: ReadOptions, name: str) -> RawGraph:
    nodes, ids, is_relabelled = _node_ids(list(network.nodes))
    position, edges = {node: index for index, node in enumerate(nodes)}, network.edges
    src, dst = (
        take(ids, to_arrow(np.array([position[edge[end]] for edge in edges], np.int64)))
        for end in (0, 1)
    )
    attributes = _attribute_columns([edge[-1] for edge in edges])
    if network.has_keys and "key" not in attributes:
        attributes["key"] = as_column([edge[2] for edge in edges])
    own = _attribute_columns([network.nodes[node] for node in nodes])
    return replace(
        RawGraph.from_attributes(src, dst, attributes, options, name, network.kind),
        vertices=with_attributes({"id": ids}, own),
        undirected=not network.is_directed,
        locate=lambda row: f"the edge {edges[row][:2]!r}",
        labels=nodes if is_relabelled else None,
    )


def _node_ids(nodes: list[Any]) -> tuple[list[Hashable], Column, bool]:
    """The nodes, their ids, and whether the ids differ from the nodes.

    Unless all nodes are integers or all are strings, their ids are their text. Both then come
    sorted by id, which is the order in which ``validate`` numbers vertices.
    """
    if all(
        isinstance(n, Integral) and not isinstance(n, bool) and abs(int(n)) < 2**63 for n in nodes
    ):
        return nodes, to_arrow(np.array(nodes, np.int64)), False
    if all(isinstance(node, str) for node in nodes):
        return nodes, text_array(nodes), False
    texts = [str(node) for node in nodes]
    if len(set(texts)) < len(nodes) or not all(text.strip() for text in texts):
        texts = [repr(node) for node in nodes]
    if len(set(texts)) < len(nodes):
        texts = [f"{text} #{index}" for index, text in enumerate(texts)]
    order = sorted(range(len(nodes)), key=texts.__getitem__)
    return [nodes[index] for index in order], text_array(sorted(texts)), True


def _attribute_columns(records: Sequence[Mapping[Any, Any]]) -> dict[str, Column]:
    """A column for each key, in name order so that the order of insertion changes nothing."""
    keys = sorted({key for record in records for key in record}, key=str)
    return {str(key): as_column([record.get(key) for record in records]) for key in keys}
