"""Moves tables between Spark and Arrow in pieces, the same way on Spark 3.5 and 4."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterable, Iterator
from typing import Any

import pyarrow as pa
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_type, to_arrow_schema
from pyspark.sql.types import StructField, StructType

from spanner_lib.output.filesystem import FileSystem
from spanner_lib.output.table_files import CHECKED_COLUMNS
from spanner_lib.spark.session import require_graphframes

_ROWS_PER_PIECE = 250_000


class Cache:
    """The frames that were persisted for one piece of work."""

    def __init__(self) -> None:
        self._frames: list[DataFrame] = []

    def keep(self, frame: DataFrame) -> DataFrame:
        if not (frame.storageLevel.useDisk or frame.storageLevel.useMemory):
            self._frames.append(frame.persist())
        return frame

    def adopt(self, frame: DataFrame) -> DataFrame:
        """A frame that a library has persisted for us."""
        self._frames.append(frame)
        return frame

    def release(self) -> None:
        while self._frames:
            self._frames.pop().unpersist()


def without_plan(frame: DataFrame) -> DataFrame:
    """The same rows and lineage behind a plan of one node, for loops whose plans would explode."""
    session, inner = frame.sparkSession, frame._jdf
    return DataFrame(session._jsparkSession.createDataFrame(inner.rdd(), inner.schema()), session)


def quoted(name: str) -> Column:
    """The column of exactly this name, dots and all."""
    return F.col("`" + name.replace("`", "``") + "`")


def literal_path(address: str) -> str:
    """Spark's readers take a path as a glob."""
    return re.sub(r"([*?\[\]{}\\])", r"\\\1", address)


def collect_table(frame: DataFrame, rows: int) -> pa.Table:
    """A frame of about this many rows. The JVM holds only a piece at a time."""
    pieces = frame.repartition(rows // _ROWS_PER_PIECE + 1).mapInArrow(_encode, "piece binary")
    tables = [_decode(row.piece) for row in pieces.toLocalIterator(prefetchPartitions=True)]
    return pa.concat_tables(tables) if tables else to_arrow_schema(frame.schema).empty_table()


def to_frame(spark: SparkSession, table: pa.Table, schema: StructType | None = None) -> DataFrame:
    if schema is None:
        table = table.cast(pa.schema([(f.name, _signed(f.type)) for f in table.schema]))
        schema = StructType([StructField(f.name, from_arrow_type(f.type)) for f in table.schema])
    if not len(table):
        return spark.createDataFrame([], schema)
    table = table.cast(to_arrow_schema(schema)).combine_chunks()
    pieces = [(_serialized(batch),) for batch in table.to_batches(_ROWS_PER_PIECE)]
    frame = spark.createDataFrame(spark.sparkContext.parallelize(pieces, len(pieces)), "p binary")
    return frame.mapInArrow(_decode_all, schema)


def to_graphframe(spark: SparkSession, edges: Any, vertices: Any) -> Any:
    require_graphframes(spark, "to_graphframe")
    from graphframes import GraphFrame

    if isinstance(edges, pa.Table):
        edges, vertices = to_frame(spark, edges), to_frame(spark, vertices)
    return GraphFrame(vertices, edges)


def write_frame(frame: DataFrame, files: FileSystem, folder: str) -> bool:
    """A ``TableWriter``, once it is given a frame. The executors do the writing."""
    frame.write.parquet(files.address(folder))
    if not any(name.endswith(".parquet") for name in files.sizes(folder)):
        return False
    columns = [name for name in frame.columns if name in CHECKED_COLUMNS]
    stored = frame.sparkSession.read.parquet(literal_path(files.address(folder)))
    return digest_rows(stored.select(columns)) == digest_rows(frame.select(columns))


def digest_rows(frame: DataFrame) -> str:
    """A digest of the schema and the rows, whatever their order."""
    values = []
    for field in frame.schema:
        column, kind = quoted(field.name), field.dataType.simpleString()
        hashable = "map<" not in kind and "variant" not in kind
        values += [column if hashable else F.to_json(F.struct(column)), column.isNull()]
    total = F.sum(F.xxhash64(*values).cast("decimal(38,0)"))
    summary = (frame.schema.simpleString(), *frame.agg(F.count("*"), total).collect()[0])
    return hashlib.sha256(repr(summary).encode()).hexdigest()


def _signed(kind: pa.DataType) -> pa.DataType:
    """The nearest type that Spark has."""
    if pa.types.is_dictionary(kind):
        return _signed(kind.value_type)
    if pa.types.is_unsigned_integer(kind):
        return pa.decimal128(20, 0) if kind == pa.uint64() else pa.int64()
    return kind


def _serialized(batch: pa.RecordBatch) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, batch.schema) as writer:
        writer.write_batch(batch)
    return sink.getvalue().to_pybytes()


def _decode(piece: bytes) -> pa.Table:
    return pa.ipc.open_stream(bytes(piece)).read_all()


def _encode(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        yield pa.record_batch({"piece": [_serialized(batch)]})


def _decode_all(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        for piece in batch.column(0).to_pylist():
            yield from _decode(piece).to_batches()
