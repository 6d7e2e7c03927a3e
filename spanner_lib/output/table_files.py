"""Writes a table as a folder of Parquet files, and proves that it reads back."""

from __future__ import annotations

from collections.abc import Callable

import pyarrow as pa
import pyarrow.parquet as pq

from spanner_lib.errors import SpannerError
from spanner_lib.output.filesystem import FileSystem

CHECKED_COLUMNS = ("src", "dst", "weight", "id")
ONLY_PART = "part-00000.parquet"

TableWriter = Callable[[FileSystem, str], bool]
"""Fills a folder with one table, and returns whether that reads back the same."""


def write_arrow(table: pa.Table, files: FileSystem, folder: str) -> bool:
    """A ``TableWriter``, once it is given a table."""
    path = f"{folder}/{ONLY_PART}"
    with files.writing(path) as file:
        try:
            pq.write_table(table, file)
        except pa.ArrowNotImplementedError as error:
            raise SpannerError(
                f"Parquet cannot hold one of the input's columns ({error}). Drop or convert it."
            ) from error
    columns = [name for name in table.column_names if name in CHECKED_COLUMNS]
    with files.reading(path) as file, pq.ParquetFile(file) as stored:
        return stored.read().select(columns).equals(table.select(columns))
