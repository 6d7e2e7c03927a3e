"""Writes a result that Spark holds."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql.pandas.types import to_arrow_schema

from spanner_lib.io.geometry import Geometry, with_geometry
from spanner_lib.output.filesystem import FileSystem
from spanner_lib.output.table_files import CHECKED_COLUMNS, ONLY_PART, write_batches
from spanner_lib.spark.carriers import is_sparks_own, restored
from spanner_lib.spark.frames import digest_rows, literal_path, serialized

_ROWS_PER_PARTITION = 100_000  # the driver holds one partition at a time


def write_frame(
    frame: DataFrame,
    types: Mapping[str, pa.DataType],
    geometry: Geometry,
    is_reached: bool,
    files: FileSystem,
    folder: str,
) -> int | None:
    """A ``TableWriter``, once it is given the first four arguments.

    The executors do the writing, if they reach the folder and Spark has all the columns' types.
    It cannot note a geometry's reference system.
    """
    foreign = {name: kind for name, kind in types.items() if not is_sparks_own(kind)}
    if is_reached and not foreign and not geometry:
        return _write_on_executors(frame, files, folder)

    def own(table: pa.Table) -> pa.Table:
        return with_geometry(restored(table, foreign), geometry)

    schema = own(to_arrow_schema(frame.schema).empty_table()).schema
    return write_batches(schema, map(own, _pieces(frame)), files, folder)


def _write_on_executors(frame: DataFrame, files: FileSystem, folder: str) -> int | None:
    # An object store replaces only one file in one step, so there a table is one file.
    (frame if files.moves_folders else frame.repartition(1)).write.parquet(files.address(folder))
    parts = [name for name in files.sizes(folder) if name.endswith(".parquet")]
    if not parts:
        return None
    if not files.moves_folders:
        files.rename(f"{folder}/{parts[0]}", f"{folder}/{ONLY_PART}")
    columns = [name for name in frame.columns if name in CHECKED_COLUMNS]
    stored = frame.sparkSession.read.parquet(literal_path(files.address(folder)))
    is_same = digest_rows(stored.select(columns)) == digest_rows(frame.select(columns))
    return stored.count() if is_same else None


def _pieces(frame: DataFrame) -> Iterator[pa.Table]:
    unnamed = frame.toDF(*(f"c{i}" for i in range(len(frame.columns))))  # a dot would be misread
    parts = unnamed.repartition(frame.count() // _ROWS_PER_PARTITION + 1)
    for row in parts.mapInArrow(_as_bytes, "piece binary").toLocalIterator():
        yield pa.ipc.open_stream(bytes(row.piece)).read_all().rename_columns(frame.columns)


def _as_bytes(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    return (pa.record_batch({"piece": [serialized(batch)]}) for batch in batches)
