"""pandas tables and series, and GeoPandas tables."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from spanner_lib.errors import InputError
from spanner_lib.io import memory
from spanner_lib.io.arrays import Column, take, to_arrow
from spanner_lib.io.formats.python_values import as_column, is_a
from spanner_lib.io.formats.sparse import entries_graph
from spanner_lib.io.formats.typed_table import table_graph
from spanner_lib.io.gate.columns import names_both_ends
from spanner_lib.io.gate.points import Raw
from spanner_lib.io.gate.validation import RawGraph
from spanner_lib.io.geometry import with_geometry, wkb_column
from spanner_lib.options import ReadOptions


def is_pandas(source: object) -> bool:
    return is_a(source, "pandas", "DataFrame") or is_a(source, "pandas", "Series")


def read(source: Any, options: ReadOptions, name: str) -> Raw:
    """Row ``i`` of a series or of an edge table is row ``i`` of the result."""
    if source.ndim == 1:
        return _series_graph(source, options, name)
    if not options.names_columns and (order := _sparse_matrix_columns(source)) is not None:
        return _sparse_graph(source, order, options, name)
    options = _with_labels_as_names(options, list(source.columns))
    return table_graph(pandas_table(source), options, name, "a pandas table")


def pandas_table(frame: Any) -> pa.Table:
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
    table = pa.Table.from_arrays([_column(c) for _, c in series], [label for label, _ in series])
    shapes = [(label, column) for label, column in series if _is_geometry(column)]
    if len(shapes) > 1 and is_a(frame, "geopandas", "GeoDataFrame"):
        shapes.sort(key=lambda shape: shape[0] != str(frame.active_geometry_name))
    return with_geometry(table, {label: wkb_column(column.array.crs) for label, column in shapes})


def _is_geometry(values: Any) -> bool:
    return is_a(values.dtype, "geopandas.array", "GeometryDtype")


def _column(values: Any) -> Column:
    if _is_geometry(values):
        return pa.array(values.to_wkb(flavor="iso"), pa.binary(), from_pandas=True)
    return as_column(values, from_pandas=True)


def _with_labels_as_names(options: ReadOptions, labels: list[Hashable]) -> ReadOptions:
    """Where pandas labels a column with a number, that number means the label, not a position."""
    src, dst, weight, cost = (
        str(choice) if choice is not None and choice in labels else choice
        for choice in (options.src, options.dst, options.weight, options.cost)
    )
    return replace(options, src=src, dst=dst, weight=weight, cost=cost)


def _series_graph(series: Any, options: ReadOptions, name: str) -> Raw:
    """The two levels of the index are the ends, and the values are the weights."""
    index = series.index
    if index.nlevels != 2:
        raise InputError(
            f"{name} needs an index of two levels, the source and the target, and has "
            f"{index.nlevels}. Call reset_index() on it, and give that table."
        )
    ends = [str(level) for level in index.names]
    if None in index.names or ends[0] == ends[1]:
        ends = ["src", "dst"]
    if options.src is options.dst is options.points is None and not names_both_ends(ends):
        options = replace(options, src=ends[0], dst=ends[1])
    label = "weight" if series.name is None or str(series.name) in ends else str(series.name)
    columns = map(_column, (index.get_level_values(0), index.get_level_values(1), series))
    table = pa.Table.from_arrays([*columns], [*ends, label])
    return table_graph(table, options, name, "a pandas series")


def _sparse_matrix_columns(frame: Any) -> list[int] | None:
    """If the frame is a square of sparse numbers, the row that each column stands for."""
    names = [str(label) for label in frame.columns]
    if len(frame) != len(names) or len(set(names)) < max(len(names), 1):
        return None
    if not all(
        is_a(kind, "pandas", "SparseDtype") and kind.kind in "biuf" for kind in frame.dtypes
    ):
        return None
    row_of = {str(label): row for row, label in enumerate(frame.index)}
    if row_of.keys() == set(names):
        return [row_of[label] for label in names]
    is_unlabelled = list(frame.index) == list(range(len(frame))) and not names_both_ends(names)
    return list(range(len(frame))) if is_unlabelled else None


def _sparse_graph(frame: Any, rows: list[int], options: ReadOptions, name: str) -> RawGraph:
    """A stored cell is an edge unless it is NaN or infinite. So is a fill value other than 0."""
    arrays = [column.array for _, column in frame.items()]
    is_filled = [_is_weight(array.fill_value) for array in arrays]
    counts = [len(a) if full else a.npoints for a, full in zip(arrays, is_filled, strict=True)]
    memory.admit_graph(name, len(frame), sum(counts))
    cells = [
        (np.arange(len(array)), np.asarray(array))
        if full
        else (array.sp_index.indices, array.sp_values)
        for array, full in zip(arrays, is_filled, strict=True)
    ]
    src, weight = map(np.concatenate, zip(*cells, strict=True))
    dst, present = np.repeat(rows, counts), weight < np.inf
    ids = take(as_column(frame.columns, from_pandas=True), to_arrow(np.argsort(rows)))
    return entries_graph(src[present], dst[present], weight[present], ids, options)


def _is_weight(fill: Any) -> bool:
    return isinstance(fill, int | float | np.number) and 0 < abs(float(fill)) < np.inf
