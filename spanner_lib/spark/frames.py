"""Moves tables between Spark and Arrow in pieces, the same way on Spark 3.5 and 4."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pyarrow as pa
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_type, to_arrow_schema
from pyspark.sql.types import StructField, StructType

from spanner_lib.spark.connect import frame_of_piece
from spanner_lib.spark.fetching import fetch
from spanner_lib.spark.graphframes_jar import blaming_jar, require_graphframes
from spanner_lib.spark.recognise import is_connect

_ROWS_PER_PIECE = 250_000


def without_plan(frame: DataFrame) -> DataFrame:
    """The same rows and lineage behind a plan of one node, for loops whose plans would explode."""
    if is_connect(frame.sparkSession):
        return frame.localCheckpoint()
    session, inner = frame.sparkSession, frame._jdf
    return DataFrame(session._jsparkSession.createDataFrame(inner.rdd(), inner.schema()), session)


def quoted(name: str) -> Column:
    """The column of exactly this name, dots and all."""
    return F.col("`" + name.replace("`", "``") + "`")


def literal_path(address: str) -> str:
    """Spark's readers take a path as a glob."""
    return re.sub(r"([*?\[\]{}\\])", r"\\\1", address)


def collect_table(frame: DataFrame, rows: int) -> pa.Table:
    """A frame of about this many rows. The JVM holds only a part at a time."""
    parts = rows // _ROWS_PER_PIECE + 1
    batches = [batch for part in fetch(frame.repartition(parts), parts, list) for batch in part]
    return pa.Table.from_batches(batches, None if batches else to_arrow_schema(frame.schema))


def to_frame(spark: SparkSession, table: pa.Table, schema: StructType | None = None) -> DataFrame:
    if schema is None:
        table = table.cast(pa.schema([(f.name, _signed(f.type)) for f in table.schema]))
        schema = StructType([StructField(f.name, from_arrow_type(f.type)) for f in table.schema])
    if not len(table):
        return spark.createDataFrame([], schema)
    table = table.cast(to_arrow_schema(schema)).combine_chunks()
    pieces = map(serialized, table.to_batches(_ROWS_PER_PIECE))
    if is_connect(spark):
        frames = [frame_of_piece(spark, piece) for piece in pieces]
    else:
        frames = [spark.createDataFrame([(piece,)], "piece binary").coalesce(1) for piece in pieces]
    return union_all(frames).mapInArrow(_decode_all, schema)


def union_all(frames: Sequence[DataFrame]) -> DataFrame:
    """The rows of one or more frames. A chain of unions would nest too deeply for Spark Connect."""
    if len(frames) == 1:
        return frames[0]
    half = len(frames) // 2
    return union_all(frames[:half]).union(union_all(frames[half:]))


def to_graphframe(spark: SparkSession, edges: Any, vertices: Any) -> Any:
    require_graphframes(spark, "to_graphframe")
    from graphframes import GraphFrame

    if isinstance(edges, pa.Table):
        edges, vertices = to_frame(spark, edges), to_frame(spark, vertices)
    with blaming_jar("to_graphframe"):
        return GraphFrame(vertices, edges)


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


def serialized(batch: pa.RecordBatch) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, batch.schema) as writer:
        writer.write_batch(batch)
    return sink.getvalue().to_pybytes()


def _decode_all(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        for piece in batch.column(0).to_pylist():
            yield from pa.ipc.open_stream(bytes(piece))
