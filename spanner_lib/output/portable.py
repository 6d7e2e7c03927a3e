"""Gives each column a type that Spark 3.5 and 4, pandas, Polars and DuckDB all read from Parquet.

A type that they all read is left alone. The new type follows from the old one, whatever the values
are, so every night's table has the same types.
"""

from __future__ import annotations

import logging
import re
import uuid
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from spanner_lib.nesting import converted, is_list, with_children

log = logging.getLogger(__name__)

SPARKS_SCHEMA = b"org.apache.spark.sql.parquet.row.metadata"

_MOST_DIGITS = 38  # of a decimal, in Spark, Polars and DuckDB
_ODD_OFFSET = re.compile(r"[+-]\d\d:?(?!00)\d\d")  # Polars takes only whole hours
_STAND_INS = {
    pa.float16(): pa.float32(),
    pa.string_view(): pa.large_string(),
    pa.binary_view(): pa.large_binary(),
    pa.binary(0): pa.binary(),
}


def portable(table: pa.Table) -> pa.Table:
    """The table as it is stored. Logs a warning for each column whose timestamps lose digits."""
    schema, cut = portable_schema(table.schema), set[str]()
    columns = [
        converted(column, field.type, partial(_plain_values, field.name, cut))
        for column, field in zip(table.columns, schema, strict=True)
    ]
    return pa.Table.from_arrays(columns, schema=schema)


def portable_schema(schema: pa.Schema) -> pa.Schema:
    return pa.schema(
        [field.with_type(_portable_type(field.type)) for field in schema], _lasting_notes(schema)
    )


def _lasting_notes(schema: pa.Schema) -> dict[bytes, bytes] | None:
    """The schema's metadata that is still true of the stored table.

    That is GeoParquet's description of the geometry, and the note that gives Spark its types.
    """
    notes = schema.metadata or {}
    return {key: notes[key] for key in (b"geo", SPARKS_SCHEMA) if key in notes} or None


def _portable_type(kind: pa.DataType) -> pa.DataType:
    types = pa.types
    if kind == pa.uuid() or types.is_time(kind) or types.is_null(kind):
        return pa.string()
    if isinstance(kind, pa.BaseExtensionType):
        storage = _portable_type(kind.storage_type)
        return kind if storage == kind.storage_type else storage
    if types.is_dictionary(kind):
        values = _portable_type(kind.value_type)
        return kind if values == kind.value_type and not types.is_nested(values) else values
    if types.is_run_end_encoded(kind):
        return _portable_type(kind.value_type)
    if types.is_timestamp(kind):
        zone = "UTC" if _ODD_OFFSET.fullmatch(kind.tz or "") else kind.tz
        return pa.timestamp("us" if kind.unit == "ns" else kind.unit, zone)
    if types.is_decimal(kind):
        return _portable_decimal(kind)
    if types.is_struct(kind):
        return _with_distinct_names(with_children(kind, _inner_type))
    if is_list(kind) and not (types.is_list(kind) or types.is_large_list(kind)):
        return pa.large_list(kind.value_field.with_type(_inner_type(kind.value_type)))
    return with_children(kind, _inner_type) if kind.num_fields else _STAND_INS.get(kind, kind)


def _inner_type(kind: pa.DataType) -> pa.DataType:
    """pandas reads narrow decimals, and bytes of a fixed size, only as columns of their own."""
    kind = _portable_type(kind)
    values = getattr(kind, "storage_type", kind)
    values = values.value_type if pa.types.is_dictionary(values) else values
    if pa.types.is_decimal(values) and values.bit_width < 128:
        return pa.decimal128(values.precision, values.scale)
    return pa.binary() if pa.types.is_fixed_size_binary(values) else kind


def _portable_decimal(kind: pa.DataType) -> pa.DataType:
    """Parquet wants a scale from 0 to the precision. Too many digits are kept as text."""
    scale = max(kind.scale, 0)
    precision = max(kind.precision - kind.scale, 0) + scale
    if precision > _MOST_DIGITS:
        return pa.string()
    is_usable = (precision, scale) == (kind.precision, kind.scale)
    return kind if is_usable else pa.decimal128(precision, scale)


def _with_distinct_names(kind: pa.StructType) -> pa.StructType:
    """Spark does not tell ``a`` from ``A``."""
    fields: dict[str, pa.Field] = {}
    for field in kind:
        name = field.name
        while name.lower() in fields:
            name = f"input_{name}"
        fields[name.lower()] = field.with_name(name)
    return pa.struct(fields.values())


def _plain_values(column: str, cut: set[str], values: pa.Array, kind: pa.DataType) -> pa.Array:
    """Values that hold no others, as this type. ``cut`` names the columns that have lost digits."""
    if values.type == pa.uuid():
        raw = values.storage.to_pylist()
        return pa.array([each and str(uuid.UUID(bytes=each)) for each in raw], kind)
    if pa.types.is_timestamp(values.type) and values.type.unit == "ns":
        exact = values.cast(pa.timestamp("ns"))
        values = pc.floor_temporal(exact, unit="microsecond")
        if column not in cut and not values.equals(exact):
            cut.add(column)
            log.warning(
                "The timestamps in column '%s' are cut to microseconds, because Spark reads no "
                "finer ones. To keep the nanoseconds, give that column as integers.",
                column,
            )
    return values.cast(kind)
