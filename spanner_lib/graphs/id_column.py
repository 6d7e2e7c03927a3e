"""Finds the column of ids in a table of vertices, by which values the graph has."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyarrow as pa

from spanner_lib.errors import InputError
from spanner_lib.graphs.matching import places
from spanner_lib.io import input_warnings
from spanner_lib.io.arrays import Column, is_number, is_text, plain, text_array, to_arrow
from spanner_lib.io.gate.columns import distinct_names, find_column, listed
from spanner_lib.io.gate.faults import EXAMPLES, refuse
from spanner_lib.io.gate.ids import blank_ids, usable_ids
from spanner_lib.io.gate.numerals import looks_numeric
from spanner_lib.io.gate.point_signs import named_id
from spanner_lib.io.gate.validation import blank_id_faults
from spanner_lib.io.vertex_table import VertexTable


def with_header(table: VertexTable, ids: Column, choice: str | int | None) -> VertexTable:
    """Where all cells are words, only the graph shows a header: it has no such vertex."""
    rows = table.rows
    if rows.has_header or not rows.is_text or len(rows.table) < 2:
        return table
    first = [column[0].as_py() for column in rows.table.columns]
    if choice not in first and (
        any(map(looks_numeric, first)) or (places(text_array(first), ids) < len(ids)).any()
    ):
        return table
    names = [cell or own for cell, own in zip(first, rows.table.column_names, strict=True)]
    body = rows.table.slice(1).rename_columns(distinct_names(names))
    headed = rows._replace(table=body, has_header=True, locate=lambda row: rows.locate(row + 1))
    return replace(table, rows=headed)


def choose_ids(
    table: VertexTable, ids: Column, choice: str | int | None, *, may_lack: bool
) -> tuple[str, Column]:
    """The column's name and its ids. With ``may_lack``, ``choice`` may be meant for the input."""
    names, label = table.rows.table.column_names, table.id
    try:
        label = label or find_column(choice, "--id", names, table.name)
    except InputError:
        if not (may_lack and choice is not None):
            raise
    label = label or _by_evidence(table, ids)
    column = table.rows.table[label]
    refuse(table.name, blank_id_faults(column, label, table.rows.locate))
    try:
        return label, usable_ids(column, label, table.name)
    except InputError:
        raise InputError(
            f"{table.name}: column '{label}' holds {column.type} values that cannot serve as exact "
            "vertex ids. Store the ids as integers or text, or name another column with --id."
        ) from None


def _by_evidence(table: VertexTable, ids: Column) -> str:
    """The column that holds most of the graph's ids. Its name only settles a tie."""
    rows = table.rows.table
    found = {label: _matches(rows[label], ids) for label in rows.column_names}
    most = max(found.values())
    if not most:
        shown = ", ".join(map(repr, ids[:EXAMPLES].to_pylist()))
        raise InputError(
            f"{table.name}: none of its columns, {listed(rows.column_names)}, holds an id of the "
            f"graph, such as {shown}. Add a column with those ids."
        )
    best = [label for label, count in found.items() if count == most]
    named = named_id(best)
    label, usual = named or best[0], named_id(rows.column_names)
    rivals = [] if named else [other for other in best if not rows[other].equals(rows[label])]
    if usual is not None and usual not in best and 2 * found[usual] > most:
        rivals.append(usual)
    if rivals:
        input_warnings.warn(
            table.name,
            "ids",
            f"its ids were taken from column '{label}', which holds {most:,} of the graph's, but "
            f"'{rivals[0]}' holds {found[rivals[0]]:,}. Name the right one with --id.",
        )
    return label


def _matches(column: Column, ids: Column) -> int:
    """How many of the graph's ids the column holds."""
    column = plain(column)
    is_bytes = pa.types.is_binary(column.type) or pa.types.is_large_binary(column.type)
    is_bytes = is_bytes or pa.types.is_fixed_size_binary(column.type)
    if is_number(column.type) or is_text(column.type) or is_bytes:
        with suppress(InputError):
            filled = usable_ids(column.filter(to_arrow(~blank_ids(column))), "", "")
            return int(np.count_nonzero(places(ids, filled) < len(filled)))
    return 0
