"""The validation gate for a Spark table. Its rules are the local gate's own, run on executors."""

from __future__ import annotations

import logging
import pickle
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T
from pyspark.sql.pandas.types import to_arrow_type

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import is_text
from spanner_lib.io.gate.columns import VERTEX_COLUMNS, Columns, attribute_names, choose_columns
from spanner_lib.io.gate.faults import EXAMPLES, Fault, refusal, refuse
from spanner_lib.io.gate.ids import usable_ids
from spanner_lib.io.gate.numerals import parse_numbers
from spanner_lib.io.gate.validation import blank_id_faults, weight_faults
from spanner_lib.options import ReadOptions
from spanner_lib.spark.frames import quoted

log = logging.getLogger(__name__)


class Validated(NamedTuple):
    rows: DataFrame  # src, dst, weight and the attributes; loops and parallel edges are still there
    vertices: DataFrame | None  # id and the attributes, if the input declares its vertices
    weighted: bool


def validate_frames(
    edges: DataFrame, vertices: DataFrame | None, options: ReadOptions, name: str
) -> Validated:
    schema = pa.schema([(field.name, _arrow_type(field.dataType)) for field in edges.schema])
    columns = choose_columns(schema, options, name)
    log.info("Reading %s as a Spark table; %s", name, columns)
    edges = edges.toDF(*(f"c{i}" for i in range(len(schema))))  # names may differ only in case
    column = {label: F.col(f"c{i}") for i, label in enumerate(schema.names)}
    kind = {label: field.dataType for label, field in zip(schema.names, edges.schema, strict=True)}

    written = F.lit(1.0)
    if columns.weight is not None:
        written = _weight_as_written(column[columns.weight], kind[columns.weight], columns, name)
    id_kinds = [kind[columns.src], kind[columns.dst]]
    id_kinds += [] if vertices is None else [vertices.schema["id"].dataType]
    id_type = common_id_type(id_kinds, name)
    ends = [column[columns.src].alias("src"), column[columns.dst].alias("dst")]
    _refuse_bad_rows(edges.select(*ends, written.alias("weight")), columns, name)

    rows = edges.select(
        column[columns.src].cast(id_type).alias("src"),
        column[columns.dst].cast(id_type).alias("dst"),
        (written.cast("double") + 0.0).alias("weight"),  # turns -0.0 into 0.0
        *(column[old].alias(new) for old, new in columns.attributes.items()),
    )
    if vertices is not None:
        vertices = _validate_vertices(vertices, rows, id_type, name)
    return Validated(rows, vertices, columns.weight is not None)


def common_id_type(kinds: list[T.DataType], name: str) -> T.DataType:
    """One type that holds the ids of all these columns exactly."""
    for kind in kinds:
        if not isinstance(kind, T.NumericType | T.StringType | T.BinaryType):
            raise InputError(
                f"{name}: {kind.simpleString()} values cannot serve as vertex ids. Store the ids "
                "as integers or text, or name other columns with --src and --dst."
            )
    for wide in (T.BinaryType(), T.StringType()):
        if any(isinstance(kind, type(wide)) for kind in kinds):
            return wide
    same = len(set(kinds)) == 1 and isinstance(kinds[0], T.IntegralType)
    return kinds[0] if same else T.LongType()


def _arrow_type(kind: T.DataType) -> pa.DataType:
    """Enough of a column's type to choose the weight by."""
    is_plain = isinstance(kind, T.NumericType | T.StringType | T.DayTimeIntervalType)
    return to_arrow_type(kind) if is_plain else pa.binary()


def _weight_as_written(column: Column, kind: T.DataType, columns: Columns, name: str) -> Column:
    if isinstance(kind, T.StringType | T.DecimalType):
        return column.cast("string")
    if isinstance(kind, T.NumericType):
        return column.cast("double")
    raise InputError(
        f"{name}: the weight column '{columns.weight}' holds {kind.simpleString()} values. "
        "Convert it to numbers, name another column with --weight, or pass --unweighted."
    )


def _refuse_bad_rows(rows: DataFrame, columns: Columns, name: str) -> None:
    found = rows.mapInArrow(partial(_find_faults, columns, name), "fault binary").collect()
    faults = [pickle.loads(row.fault) for row in found]
    for fault in faults:
        if isinstance(fault, InputError):
            raise fault
    refuse(name, faults)


def _find_faults(
    columns: Columns, name: str, batches: Iterator[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        found: list[Fault] | list[InputError]
        try:
            found = _faults_of(batch, columns, name)
        except InputError as error:
            found = [error]
        if found:
            yield pa.record_batch({"fault": [pickle.dumps(fault) for fault in found]})


def _faults_of(batch: pa.RecordBatch, columns: Columns, name: str) -> list[Fault]:
    src, dst, written = batch.columns

    def locate(row: int) -> str:  # a distributed table has no row numbers
        return f"the row {src[row].as_py()!r} -> {dst[row].as_py()!r}"

    faults: list[Fault] = []
    for ids, label in ((src, columns.src), (dst, columns.dst)):
        faults += blank_id_faults(ids, label, locate)
        if not faults:
            usable_ids(ids, label, name)
    if is_text(written.type):
        weight = parse_numbers(written)
    else:
        weight = written.fill_null(np.nan).to_numpy()
    return [*faults, *weight_faults(weight, written, locate)]


def _validate_vertices(
    vertices: DataFrame, rows: DataFrame, id_type: T.DataType, name: str
) -> DataFrame:
    as_loops = vertices.select("id", "id", F.lit(1.0)).toDF("src", "dst", "weight")
    _refuse_bad_rows(as_loops, Columns("id", "vertex id", None, {}), name)
    others = attribute_names(
        [column for column in vertices.columns if column != "id"], VERTEX_COLUMNS
    )
    attributes = (quoted(old).alias(new) for old, new in others.items())
    vertices = vertices.select(F.col("id").cast(id_type).alias("id"), *attributes)

    repeated = vertices.groupBy("id").count().where("count > 1").select("id")
    ends = rows.select(F.explode(F.array("src", "dst")).alias("id"))
    unlisted = ends.join(vertices, "id", "left_anti")
    for ids, problem, fix in (
        (repeated, "the id of another vertex", "List each vertex once."),
        (unlisted, "an end that is not among the vertices", "Declare the missing vertices."),
    ):
        if examples := [repr(row.id) for row in ids.take(EXAMPLES)]:
            raise refusal(name, problem, ids.count(), examples, fix)
    return vertices
