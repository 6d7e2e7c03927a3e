"""Moves tables between Spark and Arrow in pieces, the same way on Spark 3.5 and 4."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pyarrow as pa
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_type, to_arrow_schema
from pyspark.sql.types import StructField, StructType

from spanner_lib.io.pieces.stream import packed
from spanner_lib.spark.cluster import cluster_of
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


def collect_table(frame: DataFrame, rows: int | None = None) -> pa.Table:
    """A frame of about this many rows, in any order. The JVM holds only a part at a time."""
    cluster_of(frame.sparkSession)  # sends this code to the executors
    parts = (frame.count() if rows is None else rows) // _ROWS_PER_PIECE + 1
    batches = [batch for part in fetch(frame.repartition(parts), parts, list) for batch in part]
    return pa.Table.from_batches(batches, None if batches else to_arrow_schema(frame.schema))


def sparks_schema(schema: pa.Schema) -> StructType:
    return StructType([StructField(f.name, from_arrow_type(_signed(f.type))) for f in schema])


def to_frame(spark: SparkSession, table: pa.Table, schema: StructType | None = None) -> DataFrame:
    if schema is None:
        table = table.cast(pa.schema([(f.name, _signed(f.type)) for f in table.schema]))
        schema = sparks_schema(table.schema)
    if not len(table):
        return spark.createDataFrame([], schema)
    table = table.cast(to_arrow_schema(schema)).combine_chunks()
    starts = range(0, len(table), _ROWS_PER_PIECE)
    pieces = (packed(table.slice(at, _ROWS_PER_PIECE)).to_pybytes() for at in starts)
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


def _signed(kind: pa.DataType) -> pa.DataType:
    """The nearest type that Spark has."""
    if pa.types.is_dictionary(kind):
        return _signed(kind.value_type)
    if pa.types.is_list(kind):
        return pa.list_(kind.value_field.with_type(_signed(kind.value_type)))
    if pa.types.is_unsigned_integer(kind):
        return pa.decimal128(20, 0) if kind == pa.uint64() else pa.int64()
    return kind


def _decode_all(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        for piece in batch.column(0).to_pylist():
            yield from pa.ipc.open_stream(bytes(piece))
