"""The validation gate for a Spark table. Its rules are the local gate's own, run on executors."""

from __future__ import annotations

import logging
import pickle
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T
from pyspark.sql.pandas.types import to_arrow_type

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import is_number, is_text
from spanner_lib.io.gate.columns import (
    VERTEX_COLUMNS,
    Columns,
    attribute_names,
    choose_columns,
    distinct_names,
)
from spanner_lib.io.gate.costs import COST, check_costs
from spanner_lib.io.gate.faults import EXAMPLES, Fault, Locator, refusal, refuse, row_number
from spanner_lib.io.gate.ids import in_common_type, not_ids, usable_ids
from spanner_lib.io.gate.measures import TICKS_PER_SECOND, not_measures, read_measures
from spanner_lib.io.gate.numerals import parse_numbers
from spanner_lib.io.gate.row_meaning import (
    BACKWARD,
    Lengths,
    not_flags,
    require_weights,
    row_lengths,
    two_way_rows,
)
from spanner_lib.io.gate.shared_values import SAMPLE_ROWS
from spanner_lib.io.gate.validation import blank_id_faults
from spanner_lib.io.gate.weights import Units, refuse_mixed_units
from spanner_lib.options import ReadOptions
from spanner_lib.spark.carriers import carrier
from spanner_lib.spark.frames import quoted

log = logging.getLogger(__name__)


class Validated(NamedTuple):
    """Loops and parallel edges are still among the rows, and an infinite length is no edge."""

    rows: DataFrame  # src, dst, weight, the attributes, and COST and BACKWARD if rows have them
    vertices: DataFrame | None  # id and the attributes, if the input declares its vertices
    weighted: bool
    columns: Columns | None = None
    types: dict[str, pa.DataType] | None = None  # of the ends and attributes of a Parquet table


def validate_frames(
    edges: DataFrame,
    vertices: DataFrame | None,
    options: ReadOptions,
    name: str,
    types: pa.Schema | None = None,
) -> Validated:
    """``types`` are those of a Parquet table, whose values the frame carries."""
    carried = pa.schema([(field.name, _arrow_type(field.dataType)) for field in edges.schema])
    schema = carried if types is None else types
    edges = edges.toDF(*(f"c{i}" for i in range(len(schema))))  # names may differ only in case
    columns = choose_columns(schema, options, name, _sample(edges, carried))
    log.info("Reading %s as a Spark table; %s", name, columns)
    source = {
        label: _Source(label, F.col(field.name), field.dataType, own, types is not None)
        for label, field, own in zip(
            distinct_names(schema.names), edges.schema, schema.types, strict=True
        )
    }

    if columns.weight is None:
        require_weights(options, name)
    written = {
        role: _weight_as_written(source[label], name)
        for role, label in (("weight", columns.weight), ("reverse", columns.reverse_weight))
        if label is not None
    }
    for flag, label in (("--two-way", columns.two_way), ("--keep", columns.keep)):
        if label is not None and not source[label].is_like(pa.types.is_boolean, pa.types.is_null):
            raise not_flags(source[label].shown, label, flag, name)
    if columns.two_way is not None:
        written["two_way"] = source[columns.two_way].column.cast("string")
        _, equals, value = str(options.two_way).partition("=")
        options = replace(options, two_way=columns.two_way + equals + value)  # not by position
    src, dst = source[columns.src], source[columns.dst]
    ends = [src.column.alias("src"), dst.column.alias("dst")]
    costs = {}
    if (label := columns.separate_cost) is not None:
        costs["cost"] = _weight_as_written(source[label], name, "cost")
    cells = edges.select(*ends, *(value.alias(role) for role, value in (written | costs).items()))
    ids = [(edges, src), (edges, dst)]
    if vertices is not None:
        kind = vertices.schema["id"].dataType
        ids.append((vertices, _Source("id", F.col("id"), kind, _arrow_type(kind), False)))
    for _, each in ids:
        if not each.is_like(pa.types.is_null) and not each.is_bytes:
            raise not_ids(each.label, each.shown, name)
    _refuse_bad_rows(cells, columns, options, name)
    if vertices is not None:
        as_loops = vertices.select("id", "id").toDF("src", "dst")
        _refuse_bad_rows(as_loops, Columns("id", "vertex id", None, {}), ReadOptions(), name)

    id_type, id_columns = _common_ids(ids, name)
    forward, backward = _length_columns(written, cells.schema, options, name)
    rows = edges.select(
        id_columns[0].alias("src"),
        id_columns[1].alias("dst"),
        (forward + 0.0).alias("weight"),  # turns -0.0 into 0.0
        *(source[old].carried.alias(new) for old, new in columns.attributes.items()),
        *(_cost_column(cost, cells.schema, options, name).alias(COST) for cost in costs.values()),
        *([] if backward is None else [backward.alias(BACKWARD)]),
    )
    if vertices is not None:
        vertices = _validate_vertices(vertices, id_columns[2], rows, name)
    own = {"src": id_type, "dst": id_type}
    own |= {new: source[old].type for old, new in columns.attributes.items()}
    is_weighted = columns.weight is not None
    return Validated(rows, vertices, is_weighted, columns, None if types is None else own)


class _Source(NamedTuple):
    """A column of the input."""

    label: str
    column: Column
    carrier: T.DataType
    type: pa.DataType
    is_exact: bool  # if not, ``type`` is only enough to choose the weight by

    @property
    def shown(self) -> str:
        return str(self.values) if self.is_exact else self.carrier.simpleString()

    @property
    def carried(self) -> Column:
        """A partition's integers come as narrow as they fit."""
        return self.column.cast("long") if self.type == pa.int64() else self.column

    @property
    def is_bytes(self) -> bool:
        return isinstance(self.carrier, T.BinaryType)

    def is_like(self, *others: Callable[[pa.DataType], bool]) -> bool:
        """Whether it holds numbers, text, or one of the other kinds."""
        return any(test(self.values) for test in (is_number, is_text, *others))

    @property
    def values(self) -> pa.DataType:
        return self.type.value_type if pa.types.is_dictionary(self.type) else self.type


def _common_ids(
    sources: list[tuple[DataFrame, _Source]], name: str
) -> tuple[pa.DataType, list[Column]]:
    """The type that the local gate gives these id columns, and each of them cast to it."""
    is_settled = len({source.type for _, source in sources}) == 1
    samples = []
    for frame, source in sources:
        kind = source.values
        sample = pa.nulls(1, kind)  # of numbers, the extremes may decide
        if is_number(kind) and not (is_settled and pa.types.is_integer(kind)):
            extremes = frame.agg(F.min(source.column), F.max(source.column)).collect()[0]
            sample = pa.array(extremes, _arrow_type(source.carrier)).cast(kind).drop_null()
        elif pa.types.is_null(kind):
            sample = sample[:0]
        samples.append(usable_ids(sample, source.label, name))
    common = in_common_type(samples)[0].type
    columns = []
    for (_, source), sample in zip(sources, samples, strict=True):
        column = source.column.cast(carrier(sample.type))
        if is_number(sample.type) and not is_number(common):
            column = column.cast("string")
        columns.append(column.cast(carrier(common)))
    return common, columns


def _arrow_type(kind: T.DataType) -> pa.DataType:
    """Enough of a column's type to choose the weight by."""
    if isinstance(kind, T.StringType):
        return pa.string()
    is_plain = isinstance(kind, T.NumericType | T.BooleanType | T.DayTimeIntervalType | T.NullType)
    return to_arrow_type(kind) if is_plain else pa.binary()


def _sample(edges: DataFrame, schema: pa.Schema) -> pa.Table:
    """The first rows, to judge columns by. Values of other than plain types are left out."""
    shown = (
        F.lit(None) if kind == pa.binary() else F.col(label)
        for label, kind in zip(edges.columns, schema.types, strict=True)
    )
    rows = edges.select(*shown).take(SAMPLE_ROWS)
    arrays = [pa.array([row[i] for row in rows], kind) for i, kind in enumerate(schema.types)]
    return pa.Table.from_arrays(arrays, schema=schema)


def _weight_as_written(source: _Source, name: str, role: str = "weight") -> Column:
    column, kind = source.column, source.carrier
    if not source.is_like(pa.types.is_duration, pa.types.is_null):
        raise not_measures(source.label, source.shown, name, role)
    if isinstance(kind, T.StringType | T.FloatType):
        return column
    if isinstance(kind, T.DayTimeIntervalType):
        column, kind = column.cast("interval second").cast("decimal(38,6)"), T.DecimalType()
    elif pa.types.is_duration(source.type):
        return column.cast("double") / TICKS_PER_SECOND[source.type.unit]
    if isinstance(kind, T.DecimalType):
        return column.cast("string").cast("double")  # the direct cast can be an ulp off
    return column.cast("double")


def _lengths_of(
    cells: pa.RecordBatch, options: ReadOptions, name: str, locate: Locator = row_number
) -> Lengths:
    """The row rule, on a batch that may have the columns weight, reverse and two_way."""
    roles, parse = cells.schema.names, partial(parse_numbers, decimal=options.decimal)
    weight, reverse = (
        read_measures(cells[role], role, name, parse) if role in roles else None
        for role in ("weight", "reverse")
    )
    if "two_way" not in roles:
        return row_lengths(len(cells), weight, reverse, False, options, locate)
    both_ways, against = two_way_rows(cells["two_way"], str(options.two_way_column), options, name)
    return row_lengths(len(cells), weight, reverse, both_ways, options, locate, against=against)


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


def _cost_column(written: Column, schema: T.StructType, options: ReadOptions, name: str) -> Column:
    if not isinstance(schema["cost"].dataType, T.StringType):
        return written.cast("double")

    def costs(texts: Any) -> Any:
        import pandas as pd

        cells = pa.array(texts, pa.string(), from_pandas=True)
        parse = partial(parse_numbers, decimal=options.decimal)
        return pd.Series(read_measures(cells, "cost", name, parse).numbers)

    costs.__annotations__ = {}  # PySpark would take them for the kind of function
    return F.pandas_udf(costs, "double")(written)  # type: ignore[call-overload]


def _refuse_bad_rows(rows: DataFrame, columns: Columns, options: ReadOptions, name: str) -> None:
    job = partial(_find_faults, columns, options, name)
    found = [pickle.loads(row.found) for row in rows.mapInArrow(job, "found binary").collect()]
    for finding in found:
        if isinstance(finding, InputError):
            raise finding
    refuse(name, (fault for faults, _, _ in found for fault in faults))
    refuse_mixed_units(name, (part for _, units, _ in found for part in units))
    refuse_mixed_units(name, (cost_units for _, _, cost_units in found), "costs")


def _find_faults(
    columns: Columns, options: ReadOptions, name: str, batches: Iterator[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    seen: set[tuple[bool, str]] = set()
    for batch in batches:
        try:
            faults, units, cost_units = _faults_of(batch, columns, options, name)
        except InputError as error:
            yield pa.record_batch({"found": [pickle.dumps(error)]})
            continue
        met = {(False, unit) for part in units for unit in part} | {(True, u) for u in cost_units}
        if faults or not seen.issuperset(met):
            seen.update(met)
            yield pa.record_batch({"found": [pickle.dumps((faults, units, cost_units))]})


def _faults_of(
    batch: pa.RecordBatch, columns: Columns, options: ReadOptions, name: str
) -> tuple[list[Fault], list[Units], Units]:
    """The faults, the units of the weights, and those of the costs."""
    src, dst = batch["src"], batch["dst"]

    def locate(row: int) -> str:  # a distributed table has no row numbers
        return f"the row {src[row].as_py()!r} -> {dst[row].as_py()!r}"

    faults: list[Fault] = []
    for ids, label in ((src, columns.src), (dst, columns.dst)):
        faults += blank_id_faults(ids, label, locate)
        if not faults:
            usable_ids(ids, label, name)
    lengths = _lengths_of(batch, options, name, locate)
    costs = None
    if "cost" in batch.schema.names and not faults:
        parse = partial(parse_numbers, decimal=options.decimal)
        costs = read_measures(batch["cost"], columns.cost, name, parse, "cost")
    cost_faults, cost_units = check_costs(costs, (src, dst), lengths, locate)
    return faults + lengths.faults + cost_faults, lengths.units, cost_units


def _validate_vertices(vertices: DataFrame, ids: Column, rows: DataFrame, name: str) -> DataFrame:
    others = attribute_names(
        [column for column in vertices.columns if column != "id"], VERTEX_COLUMNS
    )
    attributes = (quoted(old).alias(new) for old, new in others.items())
    vertices = vertices.select(ids.alias("id"), *attributes)

    repeated = vertices.groupBy("id").count().where("count > 1").select("id")
    ends = rows.select(F.explode(F.array("src", "dst")).alias("id"))
    unlisted = ends.join(vertices, "id", "left_anti")
    for wrong, problem, fix in (
        (repeated, "the id of another vertex", "List each vertex once."),
        (unlisted, "an end that is not among the vertices", "Declare the missing vertices."),
    ):
        if examples := [repr(row.id) for row in wrong.take(EXAMPLES)]:
            raise refusal(name, problem, wrong.count(), examples, fix)
    return vertices
