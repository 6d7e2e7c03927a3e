"""The types of a Parquet file's columns, including those that Arrow would misread."""

from __future__ import annotations

import json
from contextlib import suppress
from importlib import import_module
from typing import Any

import pyarrow as pa

from spanner_lib.io.geometry import geo_metadata, geometry_of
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
    stored = pa.schema(fields, metadata.metadata)
    if not geometry_of(stored) and (geo := geo_metadata(_typed_geometry(metadata))):
        return stored.with_metadata({**(metadata.metadata or {}), b"geo": geo["geo"]})
    return stored


def _typed_geometry(metadata: Any) -> dict[str, dict[str, Any]]:
    """The columns of Parquet's own types GEOMETRY and GEOGRAPHY, as GeoParquet describes them."""
    geometry = {}
    for column in metadata.schema:
        if column.physical_type != "BYTE_ARRAY" or column.path != column.name:
            continue
        if not (spelled := str(column.logical_type)).startswith(("Geometry(", "Geography(")):
            continue
        about: dict[str, Any] = {"encoding": "WKB"}
        crs = spelled.partition("(crs=")[2][:-1]
        if spelled.startswith("Geography"):
            crs, about["edges"] = crs.rpartition(", algorithm=")[0], "spherical"
        if crs not in ("", "OGC:CRS84"):
            about["crs"] = _projjson(crs, metadata.metadata or {})
        geometry[column.name] = about
    return geometry


def _projjson(crs: str, footer: dict[bytes, bytes]) -> Any:
    """Parquet gives ``srid:N``, ``projjson:KEY`` for a key of the footer, or the system itself."""
    kind, _, key = crs.partition(":")
    if kind == "projjson":
        crs = footer.get(key.encode(), crs.encode()).decode(errors="replace")
    elif kind == "srid":
        if key == "0":  # unknown
            return None
        crs = f"EPSG:{key}"
    with suppress(ValueError, RecursionError):
        return json.loads(crs)
    with suppress(ImportError, RuntimeError):  # whoever needs the system then says what is wrong
        return import_module("pyproj").CRS(crs).to_json_dict()
    return crs
