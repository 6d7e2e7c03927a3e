"""A typed table as a graph: a list of edges, unless it shows itself to be places or a matrix."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow as pa

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import Column, is_number, is_text, plain, text_array, to_floats
from spanner_lib.io.formats.dense import admit_matrix, matrix_graph
from spanner_lib.io.formats.line_network import is_line_network, line_network
from spanner_lib.io.gate.columns import choose_columns, listed, names_both_ends
from spanner_lib.io.gate.ids import integers_if_spelled
from spanner_lib.io.gate.point_columns import lists_points, table_points
from spanner_lib.io.gate.points import Raw
from spanner_lib.io.gate.validation import RawGraph
from spanner_lib.io.geometry import geometry_of, renamed, with_geometry
from spanner_lib.io.text.matrix_shape import r_names
from spanner_lib.options import ReadOptions


def table_graph(table: pa.Table, options: ReadOptions, name: str, description: str) -> Raw:
    """``description`` is what the log calls the table."""
    if lists_points(table, options):
        return table_points(table, options, name, description)
    if is_line_network(table, options):
        return line_network(table, options, name, description)
    could_be_matrix = not options.names_columns and not names_both_ends(table.column_names)
    if options.format == "matrix" or (could_be_matrix and options.format != "csv"):
        if raw := _as_matrix(table, options, name):
            return replace(raw, description=f"{description} that holds {raw.description}")
        if options.format == "matrix":
            raise InputError(
                f"{name} is not a square matrix of numbers. Give it as many columns as rows."
            )
    return edge_table_graph(table, options, name, description)


def edge_table_graph(
    table: pa.Table, options: ReadOptions, name: str, description: str
) -> RawGraph:
    geometry = geometry_of(table.schema)
    fields = [column for column in table.column_names if column not in geometry]
    if geometry and len(fields) < 2:
        raise no_ends(name, fields)
    columns = choose_columns(table.schema, options, name, table)
    raw = RawGraph.from_table(table, columns, description)
    attributes = with_geometry(raw.attributes, renamed(geometry, columns.attributes))
    return replace(raw, attributes=attributes)


def no_ends(name: str, fields: list[str]) -> InputError:
    return InputError(
        f"{name} has geometry that is neither points nor lines, and no columns for the source and "
        f"the target of each row: its other columns are {listed(fields)}. Add the ids of the "
        "ends, or name those columns with --src and --dst."
    )


def _as_matrix(table: pa.Table, options: ReadOptions, name: str) -> RawGraph | None:
    size = len(table)
    ids = None
    if size > 1 and (labelled := _labelled(table) or _labelled(_without_index(table))):
        ids, table = labelled
    kinds = table.schema.types
    is_numeric = all(is_number(kind) or pa.types.is_null(kind) for kind in kinds)
    if size < 2 or table.num_columns != size or not is_numeric:
        return None
    admit_matrix(size, name)
    weights = np.stack([to_floats(column) for column in table.columns], axis=1)
    if ids is None:
        diagonal = weights.diagonal()
        has_empty_diagonal = bool(np.all((diagonal == 0) | ~np.isfinite(diagonal)))
        if options.format != "matrix" and size <= 3 and not has_empty_diagonal:
            return None
        if options.format != "matrix" and (size <= 3 or not has_empty_diagonal):
            raise InputError(
                f"{name} has {size} rows of {size} numbers, so it may be a matrix or an edge "
                "list. Give a matrix as a NumPy array, or name the ends with --src and --dst."
            )
        ids = integers_if_spelled(text_array(table.column_names))
    return matrix_graph(weights, ids, options, name)


def _without_index(table: pa.Table) -> pa.Table:
    """The table without a first or last column that numbers its rows."""
    if table.num_columns == len(table) + 2:
        for index in (0, table.num_columns - 1):
            name, column = table.column_names[index], table[index]
            is_index = index == 0 or name.startswith("__index_level_")
            if is_index and pa.types.is_integer(column.type) and len(column.unique()) == len(table):
                return table.remove_column(index)
    return table


def _labelled(table: pa.Table) -> tuple[Column, pa.Table] | None:
    """The first or last column, if its values name the others, and those in the same order."""
    names = table.column_names
    if len(names) != len(table) + 1:
        return None
    for index in (0, len(names) - 1):
        column = plain(table[index])
        if is_text(column.type) or pa.types.is_integer(column.type):
            others = names[:index] + names[index + 1 :]
            labels = [str(label) for label in column.to_pylist()]
            for spelled in (labels, r_names(labels)):
                if len(set(labels)) == len(labels) and sorted(spelled) == sorted(others):
                    return column, table.remove_column(index).select(spelled)
    return None
