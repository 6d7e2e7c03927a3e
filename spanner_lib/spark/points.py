"""A list of places in a Spark table. It is brought to the driver, whatever its size."""

from __future__ import annotations

import hashlib

import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import functions as F

from spanner_lib.io.arrays import take_rows, to_numpy
from spanner_lib.io.formats.pandas_index import index_options, with_index
from spanner_lib.io.gate.model import InputGraph
from spanner_lib.io.gate.point_columns import lists_points, may_list_points, table_points
from spanner_lib.io.gate.point_signs import HEAD_ROWS
from spanner_lib.io.read import admitted
from spanner_lib.options import ReadOptions
from spanner_lib.spark.carriers import restored
from spanner_lib.spark.frames import collect_table
from spanner_lib.spark.snapshot import Snapshot

_ROW = "_spanner_row"  # ids may count the rows, so their order must survive the collecting


def holds_points(held: Snapshot, options: ReadOptions) -> bool:
    if options.points is not None or held.vertices is not None:
        return options.points is not None
    schema = held.types or pa.schema([(column, pa.null()) for column in held.edges.columns])
    if not may_list_points(schema, options):
        return False
    return lists_points(_typed(collect_table(held.edges.limit(HEAD_ROWS), 0), held), options)


def collect_points(held: Snapshot, options: ReadOptions, name: str) -> InputGraph:
    """A GraphFrame's places are its vertices."""
    frame = held.edges if held.vertices is None else held.vertices
    numbered = collect_table(frame.withColumn(_ROW, F.monotonically_increasing_id()), frame.count())
    in_order = take_rows(numbered.drop_columns(_ROW), pc.sort_indices(numbered[_ROW]))
    table = _typed(in_order, held)
    options = index_options(options, table.schema)
    raw = table_points(with_index(table, options), options, name, "a Spark table")
    return admitted(raw, options, name)


def digest_points(held: Snapshot, graph: InputGraph) -> str:
    """Of the rows, and of which id is at which place."""
    assert graph.points is not None
    digest = hashlib.sha256(held.fingerprint.encode())
    for column in (graph.points.x, graph.points.y):
        digest.update(to_numpy(graph.vertices[column]).tobytes())
    return digest.hexdigest()


def _typed(table: pa.Table, held: Snapshot) -> pa.Table:
    if held.types is None:
        return table
    types = dict(zip(held.types.names, held.types.types, strict=True))
    return restored(table, types).replace_schema_metadata(held.types.metadata)
