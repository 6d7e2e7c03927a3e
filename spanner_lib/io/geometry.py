"""Which columns of a table hold geometry, and in what reference system, as GeoParquet says it."""

from __future__ import annotations

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import pyarrow as pa

Geometry = dict[str, dict[str, Any]]
"""Each geometry column's ``encoding`` and ``crs``, by name. The primary column comes first."""

# The other keys, such as the bounding box, need not hold for a part of the rows.
_LASTING = ("encoding", "crs", "edges", "orientation", "epoch")

LINE_ENCODINGS = ("WKB", "linestring", "multilinestring")  # those that can hold lines


def wkb_column(crs: Any) -> dict[str, Any]:
    """A column of well-known binary, in a reference system of pyproj's, or in an unknown one."""
    return {"encoding": "WKB", "crs": None if crs is None else crs.to_json_dict()}


def geometry_of(schema: pa.Schema) -> Geometry:
    """Empty if the schema does not say, or makes no sense."""
    with suppress(AttributeError, KeyError, TypeError, ValueError, RecursionError):
        geo = json.loads(schema.metadata[b"geo"])
        names = sorted(geo["columns"], key=lambda name: name != geo.get("primary_column"))
        return {
            name: {key: value for key, value in geo["columns"][name].items() if key in _LASTING}
            for name in names
            if name in schema.names
        }
    return {}


def renamed(geometry: Geometry, names: Mapping[str, str]) -> Geometry:
    """Under new names, without the columns that get none."""
    return {names[old]: column for old, column in geometry.items() if old in names}


def geo_metadata(geometry: Geometry) -> dict[str, str] | None:
    if not geometry:
        return None
    columns = {name: {**column, "geometry_types": []} for name, column in geometry.items()}
    geo = {"version": "1.1.0", "primary_column": next(iter(columns)), "columns": columns}
    return {"geo": json.dumps(geo)}


def with_geometry(table: pa.Table, geometry: Geometry) -> pa.Table:
    return table.replace_schema_metadata(geo_metadata(geometry)) if geometry else table
