"""Graphs that are already in memory: tables, NetworkX graphs, and sparse or dense matrices.

An object can come only from a package that is already loaded, so none is imported to test for it.
"""

from __future__ import annotations

import sys
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
import pyarrow as pa

from spanner_lib.errors import InputError
from spanner_lib.io import memory
from spanner_lib.io.arrays import Column, take, text_array, to_arrow
from spanner_lib.io.formats.dense import array_graph, check_square
from spanner_lib.io.formats.typed_table import table_graph
from spanner_lib.io.gate.validation import RawGraph, check_declared_counts, with_attributes
from spanner_lib.options import ReadOptions


def default_name(source: object) -> str:
    """What messages call an object: ``the DataFrame``, ``the DiGraph``."""
    return "the array" if isinstance(source, np.ndarray) else f"the {type(source).__name__}"


def read(source: Any, options: ReadOptions, name: str) -> RawGraph:
    if _is_a(source, "networkx", "Graph"):
        return _networkx_graph(source, options, name)
    if _is_a(source, "scipy.sparse", "sparray") or _is_a(source, "scipy.sparse", "spmatrix"):
        return _sparse_graph(source, options, name)
    if isinstance(source, np.ndarray):
        return array_graph(source, options, name)
    if _is_a(source, "pandas", "DataFrame"):
        options = _with_labels_as_names(options, list(source.columns))
        return table_graph(_pandas_table(source), options, name, "a pandas table")
    if (table := as_table(source, name, "a table of edges")) is not None:
        return table_graph(table, options, name, "a table")
    raise InputError(
        f"A {type(source).__name__} cannot be read as a graph. Give a path, an Arrow, pandas, "
        "Polars or Spark table, a NetworkX graph, a SciPy sparse array or a square NumPy matrix."
    )


def as_table(source: Any, name: str, what: str = "a table") -> pa.Table | None:
    """An Arrow, pandas or Polars table or a mapping of columns. ``None`` for anything else."""
    if _is_a(source, "pandas", "DataFrame"):
        return _pandas_table(source)
    if _is_a(source, "polars", "LazyFrame"):
        source = source.collect()
    if not (hasattr(source, "__arrow_c_stream__") or isinstance(source, Mapping)):
        return None
    try:
        return pa.table(source)
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise InputError(f"{name} is not {what} ({error}).") from error


def _is_a(source: object, module: str, kind: str) -> bool:
    return isinstance(source, getattr(sys.modules.get(module), kind, ()))


def _with_labels_as_names(options: ReadOptions, labels: list[Hashable]) -> ReadOptions:
    """Where pandas labels a column with a number, that number means the label, not a position."""
    src, dst, weight, cost = (
        str(choice) if choice is not None and choice in labels else choice
        for choice in (options.src, options.dst, options.weight, options.cost)
    )
    return replace(options, src=src, dst=dst, weight=weight, cost=cost)


def _pandas_table(frame: Any) -> pa.Table:
    """The columns, after the index if that has a name or labels a matrix."""
    series = [(str(label), column) for label, column in frame.items()]
    names, index = [label for label, _ in series], frame.index
    levels = [
        (str(label), index.get_level_values(level))
        for level, label in enumerate(index.names)
        if label is not None and str(label) not in names
    ]
    if len(index) == len(names) and sorted(map(str, index)) == sorted(names):
        is_default = list(index) == list(range(len(index)))
        levels = [] if is_default and len(index) <= 3 else [("", index)]
    elif index.nlevels == 2 and not any(index.names) and len(names) < 2:
        levels = [("src", index.get_level_values(0)), ("dst", index.get_level_values(1))]
    series = levels + series
    columns = [as_column(column, from_pandas=True) for _, column in series]
    return pa.Table.from_arrays(columns, [label for label, _ in series])


def as_column(values: Any, from_pandas: bool = False) -> Column:
    """Python values in one Arrow type, or as their text where no type holds them all."""
    try:
        return pa.array(values, from_pandas=from_pandas)
    except (pa.ArrowException, OverflowError, TypeError, ValueError):
        missing = values.isna() if from_pandas else [value is None for value in values]
        pairs = zip(values, missing, strict=True)
        return text_array([None if absent else str(value) for value, absent in pairs])


def _sparse_graph(matrix: Any, options: ReadOptions, name: str) -> RawGraph:
    """Every stored entry is an edge, and repeated entries are parallel edges."""
    check_square(matrix.shape, name)
    check_declared_counts(matrix.shape[0], matrix.nnz, name)
    memory.admit_graph(name, matrix.shape[0], matrix.nnz)
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"{name} holds {matrix.dtype} values. Convert them to real numbers.")
    entries = matrix.tocoo()
    src, dst, weight = entries.row, entries.col, entries.data.astype(np.float64)
    is_pattern = matrix.dtype.kind == "b"
    if matrix.format == "bsr" and options.zeros is None and not weight.all():
        raise InputError(
            f"{name} pads its blocks with zeros. Pass --zeros absent, or --zeros edge to keep them."
        )
    if is_pattern or options.zeros == "absent":
        src, dst, weight = (values[weight != 0] for values in (src, dst, weight))
    return RawGraph(
        src=to_arrow(src.astype(np.int64)),
        dst=to_arrow(dst.astype(np.int64)),
        weight=None if is_pattern else to_arrow(weight),
        description="a sparse matrix",
        vertices=pa.table({"id": to_arrow(np.arange(matrix.shape[0]))}),
        locate=lambda entry: f"the entry [{src[entry]}, {dst[entry]}]",
    )


def _networkx_graph(graph: Any, options: ReadOptions, name: str) -> RawGraph:
    nodes, ids, is_relabelled = _node_ids(list(graph))
    position = {node: index for index, node in enumerate(nodes)}
    edges = list(graph.edges(data=True, **({"keys": True} if graph.is_multigraph() else {})))
    src, dst = (
        take(ids, to_arrow(np.array([position[edge[end]] for edge in edges], np.int64)))
        for end in (0, 1)
    )
    attributes = _attribute_columns([edge[-1] for edge in edges])
    if graph.is_multigraph() and "key" not in attributes:
        attributes["key"] = as_column([edge[2] for edge in edges])
    own = _attribute_columns([graph.nodes[node] for node in nodes])
    kind = "a NetworkX graph" if graph.is_directed() else "an undirected NetworkX graph"
    return replace(
        RawGraph.from_attributes(src, dst, attributes, options, name, kind),
        vertices=with_attributes({"id": ids}, own),
        undirected=not graph.is_directed(),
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
