"""What a reader of pieces gives."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import pyarrow as pa

from spanner_lib.io.gate.columns import Columns
from spanner_lib.io.gate.faults import row_number
from spanner_lib.io.gate.validation import RawGraph
from spanner_lib.io.pieces.parts import Buffer, Parts
from spanner_lib.options import ReadOptions

PIECE_ROWS = 1 << 20


class Piece(NamedTuple):
    """Some consecutive rows."""

    span: int  # the number of the ``Span`` that they come from
    raw: RawGraph

    @classmethod
    def of(cls, span: int, rows: pa.Table, columns: Columns, first: int) -> Piece:
        """``first`` counts the table's rows before these."""
        raw = RawGraph.from_table(rows, columns, "")
        return cls(span, replace(raw, locate=partial(_row_after, first)))


class Stream(NamedTuple):
    pieces: Callable[[bool], Parts]  # with all attributes, or only those that rules need
    options: ReadOptions  # that give the pieces' rows their meaning
    description: str
    columns: Columns | None  # the input's own
    attributes: list[str]
    weighted: bool
    vertices: pa.Table | None = None  # ``id`` and attributes, if the input declares its vertices
    keeps_order: bool = True  # False if a piece that is read again may hold other rows
    schema: pa.Schema | None = None  # the input's own, which may describe geometry


def with_ruling_attributes(columns: Columns) -> Columns:
    """Without the attributes that are only carried along."""
    ruling = (columns.reverse_weight, columns.two_way, columns.keep, columns.cost)
    return replace(columns, attributes={o: n for o, n in columns.attributes.items() if o in ruling})


def packed(table: pa.Table) -> pa.Buffer:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue()


def unpacked(buffer: Buffer) -> pa.Table:
    return pa.ipc.open_stream(pa.py_buffer(buffer)).read_all()


def _row_after(first: int, row: int) -> str:
    return row_number(first + row)
