"""Writes a table as a folder of Parquet files, and proves that it reads back."""

from __future__ import annotations

import hashlib
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from spanner_lib.errors import SpannerError
from spanner_lib.output.filesystem import FileSystem
from spanner_lib.output.portable import portable, portable_schema

CHECKED_COLUMNS = ("src", "dst", "weight", "id")
ONLY_PART = "part-00000.parquet"

# Limits of a row group. Readers hold one at a time, and many hold at most 2 GiB of text at once.
_GROUP_ROWS = 1 << 20
_GROUP_BYTES = 1 << 28


def write_arrow(table: pa.Table, files: FileSystem, folder: str) -> int | None:
    """Fill a folder with the table. Returns the rows that read back, or ``None`` if they differ."""
    path, schema = f"{folder}/{ONLY_PART}", portable_schema(table.schema)
    _require_storable(schema)
    with files.writing(path) as file:
        with pq.ParquetWriter(file, schema) as writer:
            _write_groups(writer, portable(table))
        written = _digest(file)
    with files.reading(path) as file:
        if _digest(file) != written:
            return None
        with pq.ParquetFile(file) as stored:
            columns = [name for name in schema.names if name in CHECKED_COLUMNS]
            groups = range(stored.num_row_groups)
            return sum(len(stored.read_row_group(group, columns)) for group in groups)


def _require_storable(schema: pa.Schema) -> None:
    for field in schema:
        try:
            pq.ParquetWriter(pa.BufferOutputStream(), pa.schema([field])).close()
        except pa.ArrowNotImplementedError as error:
            raise SpannerError(
                f"Parquet cannot hold the column '{field.name}' ({error}). Drop or convert it."
            ) from error


def _write_groups(writer: pq.ParquetWriter, rows: pa.Table) -> None:
    """Write the rows, halving them until each row group is within the limits.

    Dictionary columns are left out of the size, because Arrow counts the whole dictionary for every
    slice, however short.
    """
    size = sum(column.nbytes for column in rows.columns if not pa.types.is_dictionary(column.type))
    if len(rows) > _GROUP_ROWS or (size > _GROUP_BYTES and len(rows) > 1):
        _write_groups(writer, rows.slice(0, len(rows) // 2))
        _write_groups(writer, rows.slice(len(rows) // 2))
    elif len(rows):
        writer.write_table(rows, _GROUP_ROWS)


def _digest(path: Path) -> bytes:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.digest()
