"""The validation gate for a Spark table. Its rules are the local gate's own, run on executors."""

from __future__ import annotations

import logging
import pickle
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T
from pyspark.sql.pandas.types import to_arrow_type

from spanner_lib.errors import InputError
from spanner_lib.io.gate.columns import VERTEX_COLUMNS, Columns, attribute_names, choose_columns
from spanner_lib.io.gate.faults import EXAMPLES, Fault, Locator, refusal, refuse, row_number
from spanner_lib.io.gate.ids import usable_ids
from spanner_lib.io.gate.measures import not_measures, read_measures
from spanner_lib.io.gate.numerals import parse_numbers
from spanner_lib.io.gate.row_meaning import (
    BACKWARD,
    Lengths,
    not_flags,
    require_weights,
    row_lengths,
    two_way_rows,
)
from spanner_lib.io.gate.validation import blank_id_faults
from spanner_lib.io.gate.weights import Units, refuse_mixed_units
from spanner_lib.options import ReadOptions
from spanner_lib.spark.frames import quoted

log = logging.getLogger(__name__)

_SAMPLE_ROWS = 2_000


class Validated(NamedTuple):
    """Loops and parallel edges are still among the rows, and an infinite length is no edge."""

    rows: DataFrame  # src, dst, weight, the attributes, and BACKWARD if rows have such an edge
    vertices: DataFrame | None  # id and the attributes, if the input declares its vertices
    weighted: bool
    columns: Columns | None = None


def validate_frames(
    edges: DataFrame, vertices: DataFrame | None, options: ReadOptions, name: str
) -> Validated:
    schema = pa.schema([(field.name, _arrow_type(field.dataType)) for field in edges.schema])
    edges = edges.toDF(*(f"c{i}" for i in range(len(schema))))  # names may differ only in case
    columns = choose_columns(schema, options, name, _sample(edges, schema))
    log.info("Reading %s as a Spark table; %s", name, columns)
    column = {label: F.col(f"c{i}") for i, label in enumerate(schema.names)}
    kind = {label: field.dataType for label, field in zip(schema.names, edges.schema, strict=True)}

    if columns.weight is None:
        require_weights(options, name)
    written = {
        role: _weight_as_written(column[label], kind[label], label, name)
        for role, label in (("weight", columns.weight), ("reverse", columns.reverse_weight))
        if label is not None
    }
    flag_types = T.NumericType | T.StringType | T.BooleanType | T.NullType
    for flag, label in (("--two-way", columns.two_way), ("--keep", columns.keep)):
        if label is not None and not isinstance(kind[label], flag_types):
            raise not_flags(kind[label].simpleString(), label, flag, name)
    if columns.two_way is not None:
        written["two_way"] = column[columns.two_way].cast("string")
    id_kinds = [kind[columns.src], kind[columns.dst]]
    id_kinds += [] if vertices is None else [vertices.schema["id"].dataType]
    id_type = common_id_type(id_kinds, name)
    ends = [column[columns.src].alias("src"), column[columns.dst].alias("dst")]
    cells = edges.select(*ends, *(value.alias(role) for role, value in written.items()))
    _refuse_bad_rows(cells, columns, options, name)

    forward, backward = _length_columns(written, cells.schema, options, name)
    rows = edges.select(
        column[columns.src].cast(id_type).alias("src"),
        column[columns.dst].cast(id_type).alias("dst"),
        (forward + 0.0).alias("weight"),  # turns -0.0 into 0.0
        *(column[old].alias(new) for old, new in columns.attributes.items()),
        *([] if backward is None else [backward.alias(BACKWARD)]),
    )
    if vertices is not None:
        vertices = _validate_vertices(vertices, rows, id_type, name)
    return Validated(rows, vertices, columns.weight is not None, columns)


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
    is_plain = isinstance(
        kind, T.NumericType | T.StringType | T.BooleanType | T.DayTimeIntervalType
    )
    return to_arrow_type(kind) if is_plain else pa.binary()


def _sample(edges: DataFrame, schema: pa.Schema) -> pa.Table:
    """The first rows, to judge columns by. Values of other than plain types are left out."""
    shown = (
        F.lit(None) if kind == pa.binary() else F.col(label)
        for label, kind in zip(edges.columns, schema.types, strict=True)
    )
    rows = edges.select(*shown).take(_SAMPLE_ROWS)
    arrays = [pa.array([row[i] for row in rows], kind) for i, kind in enumerate(schema.types)]
    return pa.Table.from_arrays(arrays, schema=schema)


def _weight_as_written(column: Column, kind: T.DataType, label: str, name: str) -> Column:
    if isinstance(kind, T.StringType | T.FloatType):
        return column
    if isinstance(kind, T.DayTimeIntervalType):
        column, kind = column.cast("interval second").cast("decimal(38,6)"), T.DecimalType()
    if isinstance(kind, T.DecimalType):
        return column.cast("string").cast("double")  # the direct cast can be an ulp off
    if isinstance(kind, T.NumericType | T.NullType):
        return column.cast("double")
    raise not_measures(label, kind.simpleString(), name)


def _lengths_of(
    cells: pa.RecordBatch, options: ReadOptions, name: str, locate: Locator = row_number
) -> Lengths:
    """The row rule, on a batch that may have the columns weight, reverse and two_way."""
    roles, parse = cells.schema.names, partial(parse_numbers, decimal=options.decimal)
    weight, reverse = (
        read_measures(cells[role], role, name, parse) if role in roles else None
        for role in ("weight", "reverse")
    )
    both_ways = "two_way" in roles and two_way_rows(cells["two_way"], options, name)
    return row_lengths(len(cells), weight, reverse, both_ways, options, locate)


def _length_columns(
    written: dict[str, Column], schema: T.StructType, options: ReadOptions, name: str
) -> tuple[Column, Column | None]:
    """Each row's lengths, forward and backward. Plain numbers need no trip through Python."""
    types = {role: _arrow_type(schema[role].dataType) for role in written}
    has_backward = bool(written.keys() - {"weight"})
    if not (has_backward or options.no_edge or options.strength or pa.string() in types.values()):
        return written.get("weight", F.lit(1.0)).cast("double"), None

    def lengths(*series: Any) -> Any:
        import pandas as pd

        arrays = [
            pa.array(s, t, from_pandas=True) for s, t in zip(series, types.values(), strict=True)
        ]
        whole = [a.combine_chunks() if isinstance(a, pa.ChunkedArray) else a for a in arrays]
        forward, backward, *_ = _lengths_of(pa.record_batch(whole, list(types)), options, name)
        return pd.DataFrame(
            {"forward": forward, "backward": forward if backward is None else backward}
        )

    lengths.__annotations__ = {}  # PySpark would take them for the kind of function
    both = F.pandas_udf(lengths, "forward double, backward double")(*written.values())  # type: ignore[call-overload]
    return both["forward"], both["backward"] if has_backward else None


def _refuse_bad_rows(rows: DataFrame, columns: Columns, options: ReadOptions, name: str) -> None:
    job = partial(_find_faults, columns, options, name)
    found = [pickle.loads(row.found) for row in rows.mapInArrow(job, "found binary").collect()]
    for finding in found:
        if isinstance(finding, InputError):
            raise finding
    refuse(name, (fault for faults, _ in found for fault in faults))
    refuse_mixed_units(name, (part for _, units in found for part in units))


def _find_faults(
    columns: Columns, options: ReadOptions, name: str, batches: Iterator[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    seen: set[str] = set()
    for batch in batches:
        try:
            faults, units = _faults_of(batch, columns, options, name)
        except InputError as error:
            yield pa.record_batch({"found": [pickle.dumps(error)]})
            continue
        if faults or not seen.issuperset(unit for part in units for unit in part):
            seen.update(*units)
            yield pa.record_batch({"found": [pickle.dumps((faults, units))]})


def _faults_of(
    batch: pa.RecordBatch, columns: Columns, options: ReadOptions, name: str
) -> tuple[list[Fault], list[Units]]:
    src, dst = batch["src"], batch["dst"]

    def locate(row: int) -> str:  # a distributed table has no row numbers
        return f"the row {src[row].as_py()!r} -> {dst[row].as_py()!r}"

    faults: list[Fault] = []
    for ids, label in ((src, columns.src), (dst, columns.dst)):
        faults += blank_id_faults(ids, label, locate)
        if not faults:
            usable_ids(ids, label, name)
    lengths = _lengths_of(batch, options, name, locate)
    return faults + lengths.faults, lengths.units


def _validate_vertices(
    vertices: DataFrame, rows: DataFrame, id_type: T.DataType, name: str
) -> DataFrame:
    as_loops = vertices.select("id", "id").toDF("src", "dst")
    _refuse_bad_rows(as_loops, Columns("id", "vertex id", None, {}), ReadOptions(), name)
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
