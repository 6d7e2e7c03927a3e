"""A table of trips to route, read in pieces. Its rows keep their order, and none is dropped."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import Column, text_array
from spanner_lib.io.chosen import id_columns, ids_column
from spanner_lib.io.formats import objects, tntp_trips
from spanner_lib.io.formats.foreign import refuse_foreign
from spanner_lib.io.formats.registry import marked_format, unpacked
from spanner_lib.io.gate.columns import listed, named_ends
from spanner_lib.io.gate.faults import row_number
from spanner_lib.io.pieces.stream import PIECE_ROWS
from spanner_lib.io.plain_table import read_plain_table
from spanner_lib.io.source import Source
from spanner_lib.io.text.table import PlainTable, delimited_blocks

FLAG = "--trips"
_HEADINGS = ("id", "src", "dst")


def end_columns(names: list[str], has_header: bool, name: str, own: Sequence[str]) -> list[str]:
    """The source and the target column, or the one column of vertices to route among.

    ``own`` are the names that the ends had in the graph.
    """
    if len(names) == 1 or not has_header:
        return names[:2]
    if ends := named_ends(names, exactly=True):
        return list(ends)
    if own and set(own) <= set(names):
        return list(own)
    ids = [column for column in names if column.strip().lower() == "id"]
    if found := named_ends(names) or ids[:1]:
        return list(found)
    raise InputError(
        f"{name}: cannot tell where its trips start and end, as its columns are {listed(names)}. "
        "Name two of them src and dst."
    )


def ends_of(rows: PlainTable, name: str, own: Sequence[str] = ()) -> list[Column]:
    """The ids in the ``end_columns``."""
    return id_columns(rows, end_columns(rows.table.column_names, rows.has_header, name, own), name)


def pieces_of_file(source: Source, own: Sequence[str]) -> Iterator[PlainTable]:
    """Parquet and delimited text are never held whole."""
    with unpacked(source) as file:
        if (first := next((part for part in file.parts if part.head), None)) is None:
            return
        kind = marked_format(first)
        if len(file.parts) == 1 and tntp_trips.recognises(first):
            yield tntp_trips.read(first)
        elif kind is None:
            refuse_foreign(first)
            yield from delimited_blocks(file, _HEADINGS)
        elif kind.name == "parquet" and not first.is_compressed:
            yield from numbered(_parquet_pieces(file, own))
        else:
            yield read_plain_table(file, _HEADINGS)


def pieces_of_object(given: Any, id_of: Callable[[Any], Any] | None) -> Iterator[PlainTable]:
    """A table, or pairs of ids. ``id_of`` is for NetworkX nodes that are not their own ids."""
    is_frame = objects.is_a(given, "pandas", "DataFrame")
    if id_of is not None and (is_frame or isinstance(given, Mapping)):
        given = {str(name): _ids(cells, id_of) for name, cells in given.items()}
    is_table = isinstance(given, Mapping) or any(
        hasattr(type(given), mark) for mark in ("columns", "schema")
    )
    if not is_table or (table := objects.as_table(given, FLAG)) is None:
        table = _table_of_pairs(given, id_of)
    is_unnamed = table.column_names == [str(at) for at in range(table.num_columns)]
    pieces = (table.slice(at, PIECE_ROWS) for at in range(0, len(table), PIECE_ROWS))
    return numbered(pieces, has_header=not is_unnamed)


def numbered(pieces: Iterable[pa.Table], *, has_header: bool = True) -> Iterator[PlainTable]:
    """Consecutive pieces, each of which knows the numbers of its rows."""
    first = 0
    for piece in pieces:
        yield PlainTable(piece, has_header, partial(_row_after, first))
        first += len(piece)


def _row_after(first: int, row: int) -> str:
    return row_number(first + row)


def _parquet_pieces(source: Source, own: Sequence[str]) -> Iterator[pa.Table]:
    for part in source.parts:
        try:
            with pq.ParquetFile(part.path, pre_buffer=False) as file:
                stored = file.schema_arrow.names
                in_path = {c: v for c, v in source.partition_of(part).items() if c not in stored}
                ends = end_columns([*stored, *in_path], True, source.name, own)
                for rows in file.iter_batches(PIECE_ROWS, columns=[c for c in ends if c in stored]):
                    filled = {c: text_array([in_path[c]])[0] for c in ends if c in in_path}
                    yield pa.table(
                        {
                            c: pa.repeat(filled[c], len(rows)) if c in filled else rows[c]
                            for c in ends
                        }
                    )
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
            raise part.damaged(error) from error


def _table_of_pairs(given: Any, id_of: Callable[[Any], Any] | None) -> pa.Table:
    if isinstance(given, bytes) or not isinstance(given, Iterable):
        kind = type(given).__name__
        raise InputError(f"{FLAG} takes a path, a table or a list of pairs, not a {kind}.")
    pairs = given.tolist() if isinstance(given, np.ndarray) else list(given)
    for at, pair in enumerate(pairs):
        if not isinstance(pair, tuple | list | np.ndarray) or len(pair) not in (2, 3):
            raise InputError(
                f"{FLAG}: item {at + 1} ({str(pair)[:40]}) is no trip. Give pairs of a source and "
                "a target."
            )
    src, dst = (_ids((pair[end] for pair in pairs), id_of) for end in (0, 1))
    return pa.table({"src": src, "dst": dst})


def _ids(cells: Iterable[Any], id_of: Callable[[Any], Any] | None) -> Column:
    return ids_column(list(cells if id_of is None else map(id_of, cells)))
