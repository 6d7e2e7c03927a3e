"""A DataFrame's columns on their way to Arrow, and a result's columns on their way back."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pyarrow as pa
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import types as T

from spanner_lib.errors import InputError
from spanner_lib.output.portable import SPARKS_SCHEMA, portable_schema
from spanner_lib.spark.arrow_types import NotForSparkError, spark_type
from spanner_lib.spark.frames import quoted, to_frame

Kinds = Mapping[str, T.DataType]

_MONTHS = T.YearMonthIntervalType(T.YearMonthIntervalType.MONTH)


def for_arrow(column: Column, field: T.StructField) -> Column:
    """Intervals of years and months travel as numbers of months, and calendar intervals as text."""
    for name in {kind.typeName() for kind in _leaves(field.dataType)} & {"geometry", "geography"}:
        raise InputError(
            f"The column '{field.name}' has Spark's {name.upper()} type, which cannot be carried "
            "into the result. Convert it with st_asbinary, or drop it."
        )
    for kind in _casts(field.dataType)[1:]:
        column = column.cast(kind)
    return column


def as_frames(
    spark: SparkSession, tables: Sequence[pa.Table], own: Sequence[Kinds] = ({}, {})
) -> tuple[Any, ...]:
    """The tables as DataFrames. ``own`` gives the Spark types that some columns came with.

    If any other column has a type that Spark lacks, all the tables are returned as they are.
    """
    try:
        schemas = [_kinds(table.schema, kinds) for table, kinds in zip(tables, own, strict=True)]
    except NotForSparkError:
        return tuple(tables)
    return tuple(_as_frame(spark, *each) for each in zip(tables, schemas, strict=True))


def with_sparks_types(table: pa.Table, own: Kinds) -> pa.Table:
    """With the note by which Spark reads the types that Parquet lacks, if there are any."""
    noted = {name: _with_leaves(k, _as_stored) for name, k in own.items() if _needs_note(k)}
    if not noted:
        return table
    schema = _struct(_kinds(portable_schema(table.schema), noted))
    return table.replace_schema_metadata({SPARKS_SCHEMA: json.dumps(schema.jsonValue())})


def _as_frame(spark: SparkSession, table: pa.Table, kinds: Kinds) -> DataFrame:
    plain = {f"c{at}": _casts(kind)[-1] for at, kind in enumerate(kinds.values())}
    frame, columns = to_frame(spark, table.rename_columns([*plain]), _struct(plain)), []
    for label, (name, own) in zip(plain, kinds.items(), strict=True):
        column = quoted(label)
        for kind in reversed(_casts(own)[:-1]):
            column = column.cast(kind)
        columns.append(column.alias(name))
    return frame.select(columns)


def _kinds(schema: pa.Schema, own: Kinds) -> dict[str, T.DataType]:
    return {
        f.name: own.get(f.name) or (T.StringType() if f.type == pa.null() else spark_type(f.type))
        for f in schema
    }


def _struct(kinds: Kinds) -> T.StructType:
    return T.StructType([T.StructField(*each) for each in kinds.items()])


def _casts(kind: T.DataType) -> list[T.DataType]:
    """The type itself, and each that it is cast to on its way to Arrow."""
    steps: tuple[Callable[[Any], Any], ...] = (
        lambda leaf: _MONTHS if isinstance(leaf, T.YearMonthIntervalType) else _as_stored(leaf),
        lambda leaf: T.IntegerType() if isinstance(leaf, T.YearMonthIntervalType) else leaf,
    )
    kinds = [kind]
    for step in steps:
        kinds += [cast] if (cast := _with_leaves(kinds[-1], step)) != kinds[-1] else []
    return kinds


def _as_stored(leaf: T.DataType) -> T.DataType:
    return T.StringType() if leaf.typeName() == "interval" else leaf


def _needs_note(kind: T.DataType) -> bool:
    special = T.DayTimeIntervalType | T.YearMonthIntervalType | T.UserDefinedType
    return any(isinstance(leaf, special) or leaf.typeName() == "variant" for leaf in _leaves(kind))


def _leaves(kind: T.DataType) -> list[T.DataType]:
    found: list[T.DataType] = []

    def note(leaf: T.DataType) -> T.DataType:
        found.append(leaf)
        return leaf

    _with_leaves(kind, note)
    return found


def _with_leaves(kind: T.DataType, change: Callable[[T.DataType], T.DataType]) -> T.DataType:
    if isinstance(kind, T.ArrayType):
        return T.ArrayType(_with_leaves(kind.elementType, change), kind.containsNull)
    if isinstance(kind, T.MapType):
        key, value = (_with_leaves(each, change) for each in (kind.keyType, kind.valueType))
        return T.MapType(key, value, kind.valueContainsNull)
    if isinstance(kind, T.StructType):
        fields = ((f.name, _with_leaves(f.dataType, change), f.nullable, f.metadata) for f in kind)
        return T.StructType([T.StructField(*field) for field in fields])
    return change(kind)
