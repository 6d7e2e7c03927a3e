"""One version of a Spark table, for a whole run.

Each scan of a DataFrame may see other rows: a Delta table moves on, and ``current_timestamp()`` or
``rand()`` is evaluated anew. A scan is also slow. So the rows cross into Arrow once, and are held
in that form on the executors' disks.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from decimal import Decimal
from functools import cached_property, partial
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyspark import StorageLevel
from pyspark.errors import PySparkException
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import to_arrow_schema
from pyspark.sql.types import StructField

from spanner_lib.io.arrays import to_numpy
from spanner_lib.io.gate.shared_values import SAMPLE_ROWS
from spanner_lib.io.pieces import stream
from spanner_lib.io.pieces.parts import Held
from spanner_lib.spark.arrow_types import restored
from spanner_lib.spark.parts import Executors
from spanner_lib.spark.recognise import is_connect
from spanner_lib.spark.results import for_arrow

_BLOB_BYTES = 32 << 20


class Rows(NamedTuple):
    span: int
    first: int  # counts the rows before these
    table: pa.Table


class _Note(NamedTuple):
    rows: int
    size: int
    hashes: int  # the sum of the rows'


class Snapshot:
    """``types`` are the columns' own, where Spark's types only carry them (see ``arrow_types``)."""

    def __init__(
        self,
        executors: Executors,
        edges: DataFrame,
        vertices: DataFrame | None = None,
        types: pa.Schema | None = None,
        *,
        is_of_files: bool = False,
    ) -> None:
        self.session = executors.session
        self.edges = StoredRows(executors, edges, types, is_of_files)
        self.vertices = None if vertices is None else StoredRows(executors, vertices, None, False)
        self._tables = [table for table in (self.edges, self.vertices) if table is not None]
        marks = [table.digest for table in self._tables]
        marks += [str(field) for field in types or () if "duration" in str(field.type)]
        self.fingerprint = hashlib.sha256(" ".join(marks).encode()).hexdigest()

    def is_unchanged(self) -> bool:
        """Rows that an executor has lost are read again, and the source may have moved on."""
        return all(table.is_unchanged() for table in self._tables)


class StoredRows:
    """The rows of one DataFrame, read once and kept on the executors as blobs of Arrow data."""

    def __init__(
        self, executors: Executors, frame: DataFrame, types: pa.Schema | None, is_of_files: bool
    ) -> None:
        self._described, fields = frame.schema.simpleString(), frame.schema.fields
        self.kinds = {} if types else {field.name: field.dataType for field in fields}
        # Columns are renamed by position, since their own names may differ only in case.
        frame = frame.toDF(*(f"c{at}" for at in range(len(fields))))
        columns = [*zip(map(F.col, frame.columns), fields, strict=True)]
        carried_columns = [for_arrow(*each) for each in columns]
        hashes = F.xxhash64(*(part for c, f in columns for part in _hashed(c, f)))
        plain = frame.select(*carried_columns, hashes).toDF(*frame.columns, "hash")
        carried = to_arrow_schema(plain.drop("hash").schema)
        shape = partial(_in_own_types, carried, [field.name for field in fields], types)
        self.schema: pa.Schema = shape(carried.empty_table()).schema

        keep = partial(_keep, executors, is_of_files)
        rows = executors.over_rows(plain, in_tables)
        self._notes, self._held = rows.hold("reading rows", _as_blob, keep)
        notes = [note.value for note in self._notes]
        self.count, self.size = sum(n.rows for n in notes), sum(n.size for n in notes)
        self.digest = self._digest(self._notes)
        starts = accumulate((note.rows for note in notes), initial=0)
        self._firsts = {note[:2]: first for note, first in zip(self._notes, starts, strict=False)}
        self._as_rows = partial(_rows, shape, self._firsts)
        self.parts = self._held.mapped(self._as_rows)

    @property
    def rows_by_span(self) -> np.ndarray:
        spans, rows = [note.span for note in self._notes], [n.value.rows for n in self._notes]
        return np.bincount(np.array(spans, int), rows, self.parts.spans).astype(np.int64)

    @cached_property
    def whole(self) -> pa.Table:
        tables = self.parts.gather("collecting rows", partial(_first_rows, self.count))
        return pa.concat_tables(tables) if tables else self.schema.empty_table()

    @cached_property
    def head(self) -> pa.Table:
        early = [blob for blob, first in self._firsts.items() if first < SAMPLE_ROWS]
        wanted = np.isin(np.arange(self.parts.spans), [span for span, _ in early])
        parts = self._held.leading(len(early)).mapped(self._as_rows)
        tables = parts.gather("collecting rows", partial(_first_rows, SAMPLE_ROWS), wanted)
        return pa.concat_tables(tables) if tables else self.schema.empty_table()

    def is_unchanged(self) -> bool:
        return self._digest(self._held.notes()) == self.digest

    def _digest(self, notes: list[Held]) -> str:
        """Of the schema and the rows, whatever their order."""
        count, total = (sum(note.value[at] for note in notes) for at in (0, 2))
        summary = self._described, count, Decimal(total) if count else None
        return hashlib.sha256(repr(summary).encode()).hexdigest()


def _hashed(column: Column, field: StructField) -> tuple[Column, Column]:
    is_hashable = not any(name in field.dataType.simpleString() for name in ("map<", "variant"))
    return column if is_hashable else F.to_json(F.struct(column.alias(field.name))), column.isNull()


def _keep(executors: Executors, is_of_files: bool, blobs: DataFrame) -> DataFrame:
    if not is_connect(blobs.sparkSession):
        blobs = _planned_once(blobs)
    elif not is_of_files:  # a cache alone is refreshed by any write to the table
        with suppress(PySparkException):  # a serverless platform refuses
            return blobs.localCheckpoint(storageLevel=StorageLevel.DISK_ONLY_2)
    return executors.cache.keep(blobs, StorageLevel.DISK_ONLY)


def _planned_once(frame: DataFrame) -> DataFrame:
    """Planning fixes the version, the files and the clock. Lost rows can still be read again."""
    session: Any = frame.sparkSession
    rows = frame._jdf.queryExecution().toRdd()
    planned = session._jsparkSession.internalCreateDataFrame(rows, frame._jdf.schema(), False)
    return DataFrame(planned, session)


def in_tables(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    """Spark's small batches, joined into pieces."""
    held: list[pa.RecordBatch] = []
    rows = size = 0
    for batch in filter(len, batches):
        held.append(batch)
        rows, size = rows + len(batch), size + batch.nbytes
        if rows >= stream.PIECE_ROWS or size >= _BLOB_BYTES:
            yield pa.Table.from_batches(held)
            held, rows, size = [], 0, 0
    if held:
        yield pa.Table.from_batches(held)


def _as_blob(table: pa.Table) -> tuple[_Note, pa.Buffer]:
    hashes = to_numpy(table["hash"])
    total = (int((hashes >> 32).sum()) << 32) + int((hashes & 0xFFFFFFFF).sum())
    blob = stream.packed(table.drop_columns("hash").combine_chunks())
    return _Note(len(table), blob.size, total), blob


def _in_own_types(
    carried: pa.Schema, names: list[str], types: pa.Schema | None, table: pa.Table
) -> pa.Table:
    """The first cast undoes the session's settings, such as its time zone."""
    table = pa.table([c.cast(f.type) for c, f in zip(table.columns, carried, strict=True)], names)
    if types is None:
        return table
    own = dict(zip(types.names, types.types, strict=True))
    return restored(table, own).replace_schema_metadata(types.metadata)


def _rows(shape: Any, firsts: dict[tuple[int, int], int], held: Held) -> Rows:
    return Rows(held.span, firsts.get(held[:2], 0), shape(stream.unpacked(held.value)))


def _first_rows(count: int, rows: Rows) -> pa.Table:
    """The part of ``rows`` that lies within the first ``count`` rows of the whole table.

    A part is copied, because a slice would keep the memory of all the rows.
    """
    if rows.first + len(rows.table) <= count:
        return rows.table
    return stream.unpacked(stream.packed(rows.table.slice(0, max(count - rows.first, 0))))
