"""Parquet: one file, or a folder of parts, which may be partitioned as ``column=value``."""

from __future__ import annotations

import re
from itertools import chain
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import text_array
from spanner_lib.io.formats.pandas_index import index_options, with_index
from spanner_lib.io.formats.parquet_types import stored_schema
from spanner_lib.io.formats.typed_table import table_graph
from spanner_lib.io.gate.ids import integers_if_spelled
from spanner_lib.io.gate.points import Raw
from spanner_lib.io.gate.validation import check_counts
from spanner_lib.io.source import Source

_WIDTHS = {"BOOLEAN": 1, "INT32": 4, "FLOAT": 4, "BYTE_ARRAY": 4}  # a text counts its offset
_PREFIXED_ROWS = 256  # in a batch of texts that each repeat a part of the one before


def recognises(file: Source) -> bool:
    """Text can start with the same four letters, but not with a control byte after them."""
    return re.match(rb"PAR1[\x00-\x08\x0e-\x1f]", file.head) is not None


def read(source: Source) -> Raw:
    table = read_parts(source)
    options = index_options(source.options, table.schema)
    return table_graph(with_index(table, options), options, source.name, "a Parquet table")


def read_parts(source: Source) -> pa.Table:
    tables = []
    partition_columns: set[str] = set()
    for part in source.parts:
        table = read_file(part)
        for column, value in source.partition_of(part).items():
            if column not in table.column_names:
                cell = text_array([value])[0]
                table = table.append_column(column, pa.repeat(cell, len(table)))
                partition_columns.add(column)
        tables.append(table)
    table = concatenate_parts(tables, source.name)
    for column in () if source.text_ids else partition_columns:
        index = table.schema.get_field_index(column)
        table = table.set_column(index, column, integers_if_spelled(table[column]))
    return table


def read_file(part: Source) -> pa.Table:
    with part.open() as stream:
        content = pa.py_buffer(part.read_all(stream)) if part.is_compressed else part.path
        try:
            with pq.ParquetFile(content, coerce_int96_timestamp_unit="us") as file:
                check_counts(0, file.metadata.num_rows, part.name)
                _admit(content, file.metadata, part)
                # Read together, row groups may hold more nested text than one array can.
                groups = [*map(file.read_row_group, range(file.num_row_groups))]
                table = pa.concat_tables(groups) if groups else file.read()
                return _retyped(table, file.metadata)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
            raise part.damaged(error) from error


def _retyped(table: pa.Table, metadata: pq.FileMetaData) -> pa.Table:
    stored = stored_schema(metadata)
    if geo := (stored.metadata or {}).get(b"geo"):
        table = table.replace_schema_metadata({**(table.schema.metadata or {}), b"geo": geo})
    fields = zip(metadata.schema.to_arrow_schema(), stored, strict=True)
    for index, (plain, true) in enumerate(fields):
        if plain.type != true.type:
            table = table.set_column(index, true, table[index].cast(true.type))
    return table


def concatenate_parts(tables: list[pa.Table], name: str) -> pa.Table:
    if len(tables) == 1:
        return tables[0]
    try:
        return pa.concat_tables(tables, promote_options="permissive")
    except (pa.ArrowInvalid, pa.ArrowTypeError) as error:
        raise InputError(
            f"{name}: its parts disagree on a column ({error}). Write them with one schema."
        ) from error


def _admit(content: Path | pa.Buffer, metadata: pq.FileMetaData, part: Source) -> None:
    """Refuse a file that would not fit in memory beside the parts before it, once decoded.

    The metadata gives the number of values and the size of the unpacked pages, but not the length
    of text that is stored once and referred to many times. Such columns are scanned.
    """
    rows = metadata.num_rows
    what = f"its {rows:,} rows"
    held = (part.row_bytes - 16) * rows  # the columns themselves are counted below
    packed: dict[str, int] = {}
    prefixed = set()
    for index in range(metadata.num_columns):
        column = metadata.schema.column(index)
        chunks = [metadata.row_group(at).column(index) for at in range(metadata.num_row_groups)]
        width = max(column.length or 0, _WIDTHS.get(column.physical_type, 8))
        width += 4 if column.max_repetition_level else 0
        values = width * sum(chunk.num_values for chunk in chunks)
        pages = sum(chunk.total_uncompressed_size for chunk in chunks)
        held += max(values, pages)
        if column.physical_type == "BYTE_ARRAY":
            encodings = {encoding for chunk in chunks for encoding in chunk.encodings}
            held += pages  # a page is unpacked beside the text that is copied from it
            if any(encoding.startswith("DELTA") for encoding in encodings):
                prefixed.add(column.path)
            if column.path in prefixed or any("DICTIONARY" in name for name in encodings):
                packed[column.path] = pages
    part.hold("rows", held, what)

    for path, pages in packed.items():
        coded = None if path in prefixed else [path]
        file = pq.ParquetFile(content, metadata=metadata, read_dictionary=coded)
        text = 0
        size = 1 << 20 if coded else _PREFIXED_ROWS
        # Arrow cannot join the dictionaries of two row groups within a nested column.
        groups = (file.iter_batches(size, [at], [path]) for at in range(metadata.num_row_groups))
        for batch in chain.from_iterable(groups):
            text += sum(map(_text_bytes, batch.columns))
            part.hold(f"column {path}", text - pages, f"the text of its column '{path}'")


def _text_bytes(values: pa.Array) -> int:
    kind = values.type
    if isinstance(kind, pa.BaseExtensionType):
        return _text_bytes(values.storage)
    if pa.types.is_dictionary(kind):
        lengths = pc.binary_length(values.dictionary).take(values.indices)
        return int(pc.sum(lengths).as_py() or 0)
    if pa.types.is_struct(kind):
        return sum(map(_text_bytes, values.flatten()))
    return _text_bytes(values.values) if pa.types.is_nested(kind) else int(values.nbytes)
