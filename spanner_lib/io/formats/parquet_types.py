"""The types of a Parquet file's columns, including two of Spark's that Arrow would misread."""

from __future__ import annotations

import json
from contextlib import suppress
from typing import Any

import pyarrow as pa

from spanner_lib.nesting import with_children

_SPARKS_SCHEMA = b"org.apache.spark.sql.parquet.row.metadata"
_DAY_TIME = tuple(f"interval {unit}" for unit in ("day", "hour", "minute", "second"))


def stored_schema(metadata: Any) -> pa.Schema:
    """Spark's INT96 timestamps are instants, and may lie beyond the range of nanoseconds.

    Its intervals are bare microseconds, which only its own schema in the footer tells.
    """
    schema = metadata.schema.to_arrow_schema()
    is_int96 = [column.physical_type == "INT96" for column in metadata.schema]
    leaves = iter(is_int96)

    def with_instants(kind: pa.DataType) -> pa.DataType:
        if kind.num_fields:
            return with_children(kind, with_instants)
        is_instant = next(leaves, False) and pa.types.is_timestamp(kind)
        return pa.timestamp("us", kind.tz or "UTC") if is_instant else kind

    fields = [f.with_type(with_instants(f.type)) if any(is_int96) else f for f in schema]
    intervals = set()
    with suppress(KeyError, TypeError, ValueError):  # the file is not from Spark
        sparks = json.loads(metadata.metadata[_SPARKS_SCHEMA])["fields"]
        intervals = {f["name"] for f in sparks if str(f["type"]).startswith(_DAY_TIME)}
    fields = [
        f.with_type(pa.duration("us")) if f.name in intervals and f.type == pa.int64() else f
        for f in fields
    ]
    return pa.schema(fields, metadata.metadata)
