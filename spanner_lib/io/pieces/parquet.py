"""Parquet in pieces: a few small row groups, or a part of a large one."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import text_array
from spanner_lib.io.formats.line_network import is_line_network
from spanner_lib.io.formats.pandas_index import index_first, index_options, noted_end, with_index
from spanner_lib.io.formats.parquet import concatenate_parts
from spanner_lib.io.formats.parquet_types import stored_schema
from spanner_lib.io.gate.columns import Columns, choose_columns
from spanner_lib.io.gate.ids import integers_if_spelled
from spanner_lib.io.gate.point_columns import lists_points, may_list_points
from spanner_lib.io.gate.shared_values import SAMPLE_ROWS
from spanner_lib.io.geometry import geometry_of
from spanner_lib.io.pieces.files import Content, StoredFile
from spanner_lib.io.pieces.parts import Parts, Span, Spread, same
from spanner_lib.io.pieces.stream import PIECE_ROWS, Piece, Stream, with_ruling_attributes
from spanner_lib.io.source import partition_values
from spanner_lib.options import ReadOptions

_BUFFER_BYTES = 1 << 20
_footers: dict[StoredFile, pq.FileMetaData] = {}  # the last one that this process has parsed


class Footer(NamedTuple):
    file: StoredFile  # stamped
    schema: pa.Schema
    groups: list[int]  # the rows of each
    size: int  # of its pages, once they are unpacked


def read_footers(files: Sequence[StoredFile], spread: Spread) -> list[Footer] | None:
    """``None`` if a file is not plain, sound Parquet. The reader of whole files says why."""
    spans = [Span(partial(_footer_of, file), file) for file in files]
    try:
        footers = spread.over(spans).gather("opening files", same)
    except InputError:
        return None
    return footers if len(footers) == len(files) else None  # Spark hands over no empty file


class _File(NamedTuple):
    stored: StoredFile
    names: list[str]
    partition: dict[str, pa.Scalar]

    @contextmanager
    def open(self, content: Content) -> Iterator[pq.ParquetFile]:
        is_near = content is not None or self.stored.is_local
        with self.stored.open(content) as opened:
            file = pq.ParquetFile(
                opened,
                metadata=_footers.get(self.stored),
                buffer_size=_BUFFER_BYTES if is_near else 16 * _BUFFER_BYTES,
                pre_buffer=False,
                coerce_int96_timestamp_unit="us",
            )
            if self.stored not in _footers:  # a file of many groups has a long footer
                _footers.clear()
                _footers[self.stored] = file.metadata
            yield file

    def among(self, schema: pa.Schema) -> list[str]:
        return [name for name in schema.names if name in self.names]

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

    def __init__(self, footers: Sequence[Footer], name: str, spread: Spread) -> None:
        """``spread`` reads the first rows."""
        self.footers, self._name, self._spread = footers, name, spread
        self.rows = sum(sum(footer.groups) for footer in footers)

    def stream(self, options: ReadOptions, spread: Callable[[], Spread]) -> Stream | None:
        """``None`` for what has to be read whole: points, bare lines, a matrix, or odd columns."""
        first = self.footers[0].schema
        repeats = any(len(set(f.schema.names)) < len(f.schema) for f in self.footers)
        if repeats or noted_end(first, options) or self.rows <= len(self._schema):
            return None
        options = index_options(options, first)
        if self._lists_points(options) or self._is_line_network(options):
            return None
        columns = choose_columns(self._schema, options, self._name, self._head)
        return Stream(
            partial(self._pieces, spread(), columns),
            options,
            f"a Parquet table; {columns}",
            columns,
            [*columns.attributes.values()],
            columns.weight is not None,
            schema=first,
        )

    @cached_property
    def _files(self) -> list[_File]:
        folders = [partition_values(footer.file.folders) for footer in self.footers]
        values = {
            column: integers_if_spelled(text_array([folder.get(column) for folder in folders]))
            for column in dict.fromkeys(column for folder in folders for column in folder)
        }
        return [
            _File(file, schema.names, {c: values[c][at] for c in own if c not in schema.names})
            for at, ((file, schema, *_), own) in enumerate(zip(self.footers, folders, strict=True))
        ]

    @cached_property
    def _schema(self) -> pa.Schema:
        schemas = (
            pa.schema([*index_first(footer.schema), *((c, v.type) for c, v in own.items())])
            for footer, (*_, own) in zip(self.footers, self._files, strict=True)
        )
        return concatenate_parts([schema.empty_table() for schema in schemas], self._name).schema

    @cached_property
    def _head(self) -> pa.Table:
        """The rows that the ends are chosen by, however many parts they lie in."""
        spans, rows = [], 0
        for file, footer in zip(self._files, self.footers, strict=True):
            if rows < SAMPLE_ROWS and any(footer.groups):
                spans.append(Span(partial(_first_rows, file, self._schema), file.stored))
                rows += sum(footer.groups)
        return pa.concat_tables(self._spread.over(spans).gather("opening files", same))

    def _lists_points(self, options: ReadOptions) -> bool:
        schema = self._schema.with_metadata(self.footers[0].schema.metadata or {})
        if not may_list_points(schema, options):
            return False
        head = self._head.replace_schema_metadata(schema.metadata)
        return lists_points(with_index(head, options), options)

    def _is_line_network(self, options: ReadOptions) -> bool:
        first = self.footers[0].schema
        if not geometry_of(first):
            return False
        head = self._head.replace_schema_metadata(first.metadata)
        return is_line_network(with_index(head, options), options)

    def _pieces(self, spread: Spread, columns: Columns, with_attributes: bool) -> Parts:
        columns = columns if with_attributes else with_ruling_attributes(columns)
        used = {columns.src, columns.dst, columns.weight, *columns.attributes}
        schema, first = pa.schema(field for field in self._schema if field.name in used), 0
        spans: list[Span] = []
        for file, footer in zip(self._files, self.footers, strict=True):
            for groups, count in _runs_of_groups(footer.groups):
                read = _in_one_piece if count <= 1.5 * PIECE_ROWS else _in_pieces
                place = _Place(file, groups, schema, columns, len(spans), first, PIECE_ROWS)
                spans.append(Span(partial(read, place), file.stored))
                first += count
        return spread.over(spans)


class _Place(NamedTuple):
    """Where a span's rows are, and what to make of them."""

    file: _File
    groups: list[int]
    schema: pa.Schema
    columns: Columns
    span: int
    first: int
    piece_rows: int

    def piece(self, rows: pa.Table, skipped: int = 0) -> Piece:
        rows = self.file.completed(rows, self.schema)
        return Piece.of(self.span, rows, self.columns, self.first + skipped)


def _footer_of(file: StoredFile, content: Content) -> list[Callable[[], Footer]]:
    def read() -> Footer:
        stamped = file if file.stamp is not None else file.stamped(content)
        with stamped.open(content) as opened:
            metadata = pq.read_metadata(opened)
            groups = [*map(metadata.row_group, range(metadata.num_row_groups))]
            size = sum(group.total_byte_size for group in groups)
            return Footer(stamped, stored_schema(metadata), [g.num_rows for g in groups], size)

    return [read]


def _first_rows(file: _File, schema: pa.Schema, content: Content) -> list[Callable[[], pa.Table]]:
    def read() -> pa.Table:
        batches: list[pa.RecordBatch] = []
        with file.open(content) as opened:
            for batch in opened.iter_batches(SAMPLE_ROWS):
                batches.append(batch)
                if sum(map(len, batches)) >= SAMPLE_ROWS:
                    break
        return file.completed(pa.Table.from_batches(batches), schema)

    return [read]


def _runs_of_groups(sizes: Sequence[int]) -> Iterator[tuple[list[int], int]]:
    groups: list[int] = []
    count = 0
    for group, rows in enumerate(sizes):
        if count and count + rows > PIECE_ROWS:
            yield groups, count
            groups, count = [], 0
        groups.append(group)
        count += rows
    if count:
        yield groups, count


def _in_one_piece(place: _Place, content: Content) -> list[Callable[[], Piece]]:
    def read() -> Piece:
        with place.file.open(content) as opened:
            names = place.file.among(place.schema)
            rows = opened.read_row_groups(place.groups, names, use_threads=False)
        return place.piece(rows)

    return [read]


def _in_pieces(place: _Place, content: Content) -> Iterator[Callable[[], Piece]]:
    """A large group can only be read from its start."""
    with place.file.open(content) as opened:
        skipped, names = 0, place.file.among(place.schema)
        for batch in opened.iter_batches(place.piece_rows, place.groups, names):
            yield partial(place.piece, pa.Table.from_batches([batch]), skipped)
            skipped += len(batch)
