"""Which Spark type carries each Arrow type of a Parquet file, and the way back.

Spark has no unsigned integers, durations with a unit or nanoseconds. It reads their bare values,
and the Arrow types travel beside the frame.
"""

from __future__ import annotations

from collections.abc import Mapping

import pyarrow as pa
from pyspark.sql import types as T

_PLAIN: dict[pa.DataType, T.DataType] = {
    pa.bool_(): T.BooleanType(),
    pa.int8(): T.ByteType(),
    pa.int16(): T.ShortType(),
    pa.int32(): T.IntegerType(),
    pa.int64(): T.LongType(),
    pa.float32(): T.FloatType(),
    pa.float64(): T.DoubleType(),
    pa.string(): T.StringType(),
    pa.binary(): T.BinaryType(),
    pa.date32(): T.DateType(),
    pa.timestamp("us"): T.TimestampNTZType(),
}
_WIDENED: dict[pa.DataType, T.DataType] = {
    pa.uint8(): T.ShortType(),
    pa.uint16(): T.IntegerType(),
    pa.uint32(): T.LongType(),
    pa.uint64(): T.DecimalType(20, 0),
    pa.large_string(): T.StringType(),
    pa.large_binary(): T.BinaryType(),
}


class NotForSparkError(Exception):
    """Spark would not read this table as Arrow does. The argument says why."""


def spark_type(kind: pa.DataType) -> T.DataType:
    if (found := _PLAIN.get(kind) or _WIDENED.get(kind)) is not None:
        return found
    if pa.types.is_dictionary(kind):
        return spark_type(kind.value_type)
    if pa.types.is_decimal128(kind):
        return T.DecimalType(kind.precision, kind.scale)
    if pa.types.is_fixed_size_binary(kind):
        return T.BinaryType()
    if pa.types.is_duration(kind) or (pa.types.is_timestamp(kind) and kind.unit == "ns"):
        return T.LongType()
    if pa.types.is_timestamp(kind):
        return T.TimestampType() if kind.tz else T.TimestampNTZType()
    if pa.types.is_map(kind):
        return T.MapType(spark_type(kind.key_type), spark_type(kind.item_type))
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        return T.ArrayType(spark_type(kind.value_type))
    if pa.types.is_struct(kind) and len({f.name.lower() for f in kind}) == kind.num_fields:
        return T.StructType([T.StructField(field.name, spark_type(field.type)) for field in kind])
    raise NotForSparkError(f"Spark has no type for {kind}")


def restored(table: pa.Table, types: Mapping[str, pa.DataType]) -> pa.Table:
    """The rows that Spark has carried, with these columns in their own types again."""
    columns = {name: table[name] for name in table.column_names}
    for name in columns.keys() & types.keys():
        is_blank = pa.types.is_null(types[name])
        columns[name] = pa.nulls(len(table)) if is_blank else columns[name].cast(types[name])
    return pa.table(columns)
