"""Parquet in pieces: a few small row groups, or a part of a large one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from spanner_lib.io.arrays import text_array
from spanner_lib.io.formats.pandas_index import with_index
from spanner_lib.io.formats.parquet import concatenate_parts
from spanner_lib.io.formats.parquet_types import true_schema
from spanner_lib.io.gate.columns import Columns, choose_columns
from spanner_lib.io.gate.faults import row_number
from spanner_lib.io.gate.ids import integers_if_spelled
from spanner_lib.io.gate.point_columns import lists_points, may_list_points
from spanner_lib.io.gate.shared_values import SAMPLE_ROWS
from spanner_lib.io.gate.validation import RawGraph
from spanner_lib.io.pieces.stream import PIECE_ROWS, Piece, Stream
from spanner_lib.io.source import Source
from spanner_lib.options import ReadOptions

_BUFFER_BYTES = 1 << 20


class _File(NamedTuple):
    source: Source
    metadata: pq.FileMetaData
    partition: dict[str, pa.Scalar]

    @contextmanager
    def open(self) -> Iterator[pq.ParquetFile]:
        settings = {"buffer_size": _BUFFER_BYTES, "coerce_int96_timestamp_unit": "us"}
        with (
            _blaming(self.source),
            pq.ParquetFile(
                self.source.path, metadata=self.metadata, pre_buffer=False, **settings
            ) as file,
        ):
            yield file

    def stored(self, schema: pa.Schema) -> list[str]:
        own = set(self.metadata.schema.to_arrow_schema().names)
        return [name for name in schema.names if name in own]

    def completed(self, rows: pa.Table, schema: pa.Schema) -> pa.Table:
        """With the partition's values, nulls for other parts' columns, and the table's types."""

        def column(field: pa.Field) -> pa.Array | pa.ChunkedArray:
            if field.name in rows.column_names:
                return rows[field.name].cast(field.type)
            if field.name in self.partition:
                return pa.repeat(self.partition[field.name].cast(field.type), len(rows))
            return pa.nulls(len(rows), field.type)

        return pa.table([*map(column, schema)], schema.names)


class ParquetTable:
    """The same rows and types as reading it whole gives."""

    def __init__(self, source: Source) -> None:
        footers, folders = [], [source.partition_of(part) for part in source.parts]
        for part in source.parts:
            with _blaming(part):
                footers.append(pq.read_metadata(part.path))
        values = {
            column: integers_if_spelled(text_array([folder.get(column) for folder in folders]))
            for column in dict.fromkeys(column for folder in folders for column in folder)
        }
        self._files, empty = [], []
        for number, (part, footer) in enumerate(zip(source.parts, footers, strict=True)):
            schema = true_schema(footer)
            own = {c: values[c][number] for c in folders[number] if c not in schema.names}
            self._files.append(_File(part, footer, own))
            empty.append(pa.schema([*schema, *((c, v.type) for c, v in own.items())]).empty_table())
        self.schema = concatenate_parts(empty, source.name).schema
        self.rows = sum(footer.num_rows for footer in footers)

    def head(self) -> pa.Table:
        """The rows that the ends are chosen by, however many parts they lie in."""
        found: list[pa.Table] = []
        for file in self._files:
            with file.open() as opened:
                for batch in opened.iter_batches(SAMPLE_ROWS):
                    found.append(file.completed(pa.Table.from_batches([batch]), self.schema))
                    if sum(map(len, found)) >= SAMPLE_ROWS:
                        return pa.concat_tables(found)
        return pa.concat_tables(found)

    def lists_points(self, options: ReadOptions) -> bool:
        schema = self.schema.with_metadata(true_schema(self._files[0].metadata).metadata or {})
        if not (self.rows and may_list_points(schema, options)):
            return options.points is not None
        head = self.head().replace_schema_metadata(schema.metadata)
        return lists_points(with_index(head, options), options)

    def pieces(self, columns: Columns, with_attributes: bool) -> Iterator[Piece]:
        if not with_attributes:
            ruling = (columns.reverse_weight, columns.two_way, columns.keep)
            attributes = {old: new for old, new in columns.attributes.items() if old in ruling}
            columns = replace(columns, attributes=attributes)
        used = {
            columns.src,
            columns.dst,
            columns.weight,
            columns.reverse_weight,
            *columns.attributes,
        }
        schema, first = pa.schema(f for f in self.schema if f.name in used), 0
        for file in self._files:
            for groups, count in _runs_of_groups(file.metadata):
                if count <= 1.5 * PIECE_ROWS:
                    yield partial(_read_groups, file, groups, schema, columns, first)
                    first += count
                    continue
                with file.open() as opened:  # such a group can only be read from its start
                    for batch in opened.iter_batches(PIECE_ROWS, groups, file.stored(schema)):
                        rows = pa.Table.from_batches([batch])
                        yield partial(_as_raw, file, rows, schema, columns, first)
                        first += len(rows)


def stream(source: Source) -> Stream | None:
    """``None`` for what has to be read whole: a compressed file, points, or a matrix."""
    if any(part.is_compressed for part in source.parts):
        return None
    table, options = ParquetTable(source), source.options
    if table.rows <= len(table.schema) or table.lists_points(options):
        return None
    columns = choose_columns(table.schema, options, source.name, table.head())
    described = f"a Parquet table; {columns}", columns, [*columns.attributes.values()]
    return Stream(partial(table.pieces, columns), options, *described, columns.weight is not None)


@contextmanager
def _blaming(part: Source) -> Iterator[None]:
    with part.open():  # which words a lack of permission, and any OSError
        try:
            yield
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
            raise part.damaged(error) from error


def _runs_of_groups(metadata: pq.FileMetaData) -> Iterator[tuple[list[int], int]]:
    groups: list[int] = []
    count = 0
    for group in range(metadata.num_row_groups):
        rows = metadata.row_group(group).num_rows
        if count and count + rows > PIECE_ROWS:
            yield groups, count
            groups, count = [], 0
        groups.append(group)
        count += rows
    if count:
        yield groups, count


def _read_groups(
    file: _File, groups: Sequence[int], schema: pa.Schema, columns: Columns, first: int
) -> RawGraph:
    with file.open() as opened:
        rows = opened.read_row_groups(groups, file.stored(schema), use_threads=False)
    return _as_raw(file, rows, schema, columns, first)


def _as_raw(
    file: _File, rows: pa.Table, schema: pa.Schema, columns: Columns, first: int
) -> RawGraph:
    raw = RawGraph.from_table(file.completed(rows, schema), columns, "")
    return replace(raw, locate=lambda row: row_number(first + row))
