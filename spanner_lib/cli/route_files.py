"""Routes as one CSV or Parquet file, written piece by piece."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyarrow import csv

from spanner_lib.actions.output_reading import Stored
from spanner_lib.actions.routes import RouteQuery
from spanner_lib.engines.progress import progress
from spanner_lib.errors import InputError
from spanner_lib.io.arrays import concatenate, text_array
from spanner_lib.output.filesystem import FileSystem
from spanner_lib.output.portable import portable, portable_schema
from spanner_lib.report.csv_file import guarded
from spanner_lib.report.plain_values import plain


def write_routes(
    query: RouteQuery,
    stored: Stored,
    files: FileSystem,
    name: str,
    *,
    bare_ids: bool,
    overwrite: bool,
) -> tuple[int, int]:
    """Returns how many trips there are, and how many of them have no route."""
    suffix = PurePosixPath(name).suffix.lower()
    if suffix not in (".csv", ".parquet"):
        raise InputError(
            f"Cannot write routes to {name}. Give a name that ends in .csv or .parquet."
        )
    rows = lost = 0
    with (
        stored.writing(files, name, overwrite=overwrite) as file,
        _csv(file, query.schema, bare_ids)
        if suffix == ".csv"
        else _parquet(file, query.schema) as write,
        progress("routing", query.known_count or 0) as report,
    ):
        for batch in query.batches():
            write(pa.Table.from_batches([batch]))
            rows, lost = rows + len(batch), lost + batch["length"].null_count
            report(rows)
    return rows, lost


@contextmanager
def _parquet(file: Path, schema: pa.Schema) -> Iterator[Any]:
    repeating = ["src", "dst", "hops", "next", "via.list.element"]  # lengths seldom repeat
    with pq.ParquetWriter(file, portable_schema(schema), use_dictionary=repeating) as writer:
        yield lambda rows: writer.write_table(portable(rows))


@contextmanager
def _csv(file: Path, schema: pa.Schema, bare_ids: bool) -> Iterator[Any]:
    def cells(rows: pa.Table) -> pa.Table:
        columns = [_as_json(c) if pa.types.is_list(c.type) else plain(c) for c in rows.columns]
        if not bare_ids:
            columns = [guarded(c) if pa.types.is_large_string(c.type) else c for c in columns]
        return pa.table(columns, rows.column_names)

    with (
        file.open("wb") as stream,
        csv.CSVWriter(stream, cells(schema.empty_table()).schema) as out,
    ):
        yield lambda rows: out.write_table(cells(rows))


def _as_json(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Lists of ids as JSON. Each distinct id is spelled only once."""
    lists = column.combine_chunks()
    coded = lists.values.dictionary_encode()
    ids = plain(concatenate([coded.dictionary])).to_pylist()
    spelled = text_array([json.dumps(id, ensure_ascii=False) for id in ids])
    texts = pa.ListArray.from_arrays(lists.offsets, spelled.take(coded.indices))
    bracketed = pc.binary_join_element_wise("[", pc.binary_join(texts, ","), "]", "")
    return concatenate([pc.if_else(lists.is_valid(), bracketed, None)])
