"""GeoJSON, GeoPackage and Shapefile, which GDAL reads through pyogrio."""

from __future__ import annotations

import tempfile
import warnings
from itertools import combinations
from pathlib import Path
from typing import Any

import pyarrow as pa

from spanner_lib.errors import InputError
from spanner_lib.io.extras import optional
from spanner_lib.io.formats import geojson, geopackage, shapefile
from spanner_lib.io.formats.layers import Layer
from spanner_lib.io.formats.typed_table import no_ends, table_graph
from spanner_lib.io.gate.columns import attribute_names, names_both_ends
from spanner_lib.io.gate.point_columns import lists_points
from spanner_lib.io.gate.point_shapes import are_points
from spanner_lib.io.gate.points import Raw
from spanner_lib.io.gate.validation import no_edges
from spanner_lib.io.geometry import geometry_of, with_geometry, wkb_column
from spanner_lib.io.line_shapes import lines_of
from spanner_lib.io.source import Source

_BATCH_ROWS = 512
# To see whether two columns name the ends of the lines, only the first rows and columns are
# compared.
_COMPARED_ROWS = 20_000
_COMPARED_COLUMNS = 100


def recognises(file: Source) -> bool:
    return any(kind.recognises(file) for kind in (shapefile, geopackage, geojson))


def read(source: Source) -> Raw:
    rows, kind = _read_layer(source)
    if not len(rows):
        raise no_edges(source.name)
    options, fields = source.options, rows.drop_columns([*geometry_of(rows.schema)])
    is_named = options.src or options.dst or names_both_ends(fields.column_names)
    if not (is_named or lists_points(rows, options) or _has_lines(rows) or _may_hold_ends(fields)):
        raise no_ends(source.name, fields.column_names)
    return table_graph(rows, options, source.name, kind)


def table(source: Source) -> pa.Table:
    """A layer's fields, and then its geometry as WKB, which GeoParquet's metadata describes."""
    return _read_layer(source)[0]


def _read_layer(source: Source) -> tuple[pa.Table, str]:
    first = source.parts[0]
    if shapefile.recognises(first) or first.path.suffix.lower() == ".shp":
        kind, prepare = "a Shapefile", shapefile.prepare
    elif geopackage.recognises(first):
        kind, prepare = "a GeoPackage", geopackage.prepare
    else:
        kind, prepare = "GeoJSON", geojson.prepare
    pyogrio = optional("pyogrio", "geo", source.name, kind)
    pyproj = optional("pyproj", "geo", source.name, kind)
    errors = (
        pyogrio.errors.DataSourceError,
        pyogrio.errors.DataLayerError,
        pyproj.exceptions.CRSError,
    )
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # GDAL's remarks name the copy, not the input
        layer = prepare(source, Path(folder))
        try:
            rows, facts = _read_batches(pyogrio, layer, source)
            crs = layer.crs or facts["crs"]
            geometry = wkb_column(pyproj.CRS(crs) if crs else None)
        except (*errors, pa.ArrowInvalid, OSError, UnicodeError) as error:
            raise source.damaged(str(error).replace(f"{folder}/", "")[:300]) from error
    key = None
    if layer.settings.get("return_fids"):
        key, rows = (rows.field(0).name, rows[0]), rows.remove_column(0)
    fields = rows.schema.names
    if facts["geometry_type"] is None:
        return pa.table(rows.columns, fields), kind
    at = rows.schema.get_all_field_indices(facts["geometry_name"] or "wkb_geometry")[-1]
    shapes = pa.chunked_array([getattr(c, "storage", c) for c in rows[at].chunks], pa.binary())
    rows = rows.remove_column(at)
    if key and are_points(shapes):
        rows = rows.append_column(*key)
    names = [*attribute_names(rows.column_names, ["geometry"]).values(), "geometry"]
    return with_geometry(pa.table([*rows.columns, shapes], names), {"geometry": geometry}), kind


def _read_batches(pyogrio: Any, layer: Layer, source: Source) -> tuple[pa.Table, dict[str, Any]]:
    settings = {"batch_size": _BATCH_ROWS, "use_pyarrow": True, **layer.settings}
    with pyogrio.open_arrow(layer.address, **settings) as (facts, reader):
        batches, size, count = [], 0, 0
        for batch in reader:
            _require_valid_text(batch, source)
            count += len(batch)
            size += batch.nbytes + source.row_bytes * len(batch)
            source.hold("rows", size, f"its first {count:,} features")
            batches.append(batch)
        return pa.Table.from_batches(batches, reader.schema), facts


def _require_valid_text(batch: pa.RecordBatch, source: Source) -> None:
    for name, column in zip(batch.schema.names, batch.columns, strict=True):
        try:
            column.validate(full=True)
        except pa.ArrowInvalid as error:
            raise InputError(
                f"{source.name}: the text in column '{name}' is not UTF-8. For a Shapefile, "
                "restore its .cpg file, or pass --encoding, such as --encoding cp1252."
            ) from error


def _has_lines(rows: pa.Table) -> bool:
    """Whether most of the first geometries are lines."""
    shapes = [rows[name].slice(0, _BATCH_ROWS).drop_null() for name in geometry_of(rows.schema)]
    return any(2 * sum(map(bool, lines_of(each))) > len(each) for each in shapes)


def _may_hold_ends(fields: pa.Table) -> bool:
    """Whether two columns have a good part of their values in common, as the ends of lines do."""
    columns = [c for c in fields.columns[:_COMPARED_COLUMNS] if not pa.types.is_nested(c.type)]
    values = [
        set(column.slice(0, _COMPARED_ROWS).drop_null().to_pylist())
        for column in columns
        if not (pa.types.is_boolean(column.type) or pa.types.is_temporal(column.type))
    ]
    return any(4 * len(a & b) > max(len(a), len(b), 4) for a, b in combinations(values, 2))
