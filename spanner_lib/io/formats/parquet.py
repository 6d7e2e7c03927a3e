"""Parquet: one file, or a folder of parts, which may be partitioned as ``column=value``."""

from __future__ import annotations

import re

import pyarrow as pa
import pyarrow.parquet as pq

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import text_array
from spanner_lib.io.formats import parquet_size
from spanner_lib.io.formats.parquet_types import true_schema
from spanner_lib.io.formats.typed_table import table_graph
from spanner_lib.io.gate.ids import integers_if_spelled
from spanner_lib.io.gate.validation import RawGraph, check_counts
from spanner_lib.io.source import Source


def recognises(file: Source) -> bool:
    """Text can start with the same four letters, but not with a control byte after them."""
    return re.match(rb"PAR1[\x00-\x08\x0e-\x1f]", file.head) is not None


def read(source: Source) -> RawGraph:
    tables = []
    partition_columns: set[str] = set()
    for part in source.parts:
        table = _read_file(part)
        for column, value in source.partition_of(part).items():
            if column not in table.column_names:
                cell = text_array([value])[0]
                table = table.append_column(column, pa.repeat(cell, len(table)))
                partition_columns.add(column)
        tables.append(table)
    table = _concatenate(tables, source.name)
    for column in () if source.text_ids else partition_columns:
        index = table.schema.get_field_index(column)
        table = table.set_column(index, column, integers_if_spelled(table[column]))
    return table_graph(table, source.options, source.name, "a Parquet table")


def _read_file(part: Source) -> pa.Table:
    with part.open() as stream:
        content = pa.py_buffer(part.read_all(stream)) if part.is_compressed else part.path
        try:
            with pq.ParquetFile(content, coerce_int96_timestamp_unit="us") as file:
                check_counts(0, file.metadata.num_rows, part.name)
                parquet_size.admit(content, file.metadata, part)
                # Read together, row groups may hold more nested text than one array can.
                groups = [*map(file.read_row_group, range(file.num_row_groups))]
                table = pa.concat_tables(groups) if groups else file.read()
                return _retyped(table, file.metadata)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
            raise part.damaged(error) from error


def _retyped(table: pa.Table, metadata: pq.FileMetaData) -> pa.Table:
    fields = zip(metadata.schema.to_arrow_schema(), true_schema(metadata), strict=True)
    for index, (plain, true) in enumerate(fields):
        if plain.type != true.type:
            table = table.set_column(index, true, table[index].cast(true.type))
    return table


def _concatenate(tables: list[pa.Table], name: str) -> pa.Table:
    try:
        return (
            tables[0]
            if len(tables) == 1
            else pa.concat_tables(tables, promote_options="permissive")
        )
    except (pa.ArrowInvalid, pa.ArrowTypeError) as error:
        raise InputError(
            f"{name}: its parts disagree on a column ({error}). Write them with one schema."
        ) from error
