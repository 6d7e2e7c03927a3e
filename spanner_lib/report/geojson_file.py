"""Edges as GeoJSON lines, in longitude and latitude as RFC 7946 asks, one feature to a line."""

from __future__ import annotations

import json
import logging
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from spanner_lib.actions.shape import Network
from spanner_lib.io.extras import optional
from spanner_lib.report.locating import Geography
from spanner_lib.report.placement import Places
from spanner_lib.report.plain_values import finite, plain
from spanner_lib.report.routes import Segments, cut_at_date_line, routes

log = logging.getLogger(__name__)

_BATCH = 8192


def write_geojson(
    network: Network, geography: Geography, properties: pa.Table, output: str, file: Path
) -> None:
    """``properties`` has a row for each of the network's edges."""
    to_wgs84 = _transformer(geography.crs, output) if geography.crs else None
    if not (to_wgs84 or geography.globe):
        log.info(
            "The coordinates have no known place on the globe, so they are written as they are. "
            "A map may take them for longitudes and latitudes."
        )
    written = unplaced = 0
    with file.open("w", encoding="utf-8", newline="\n") as stream:
        stream.write('{"type": "FeatureCollection", "features": [')
        for line, row in _rows(network, geography, properties, to_wgs84):
            feature = {"type": "Feature", "properties": finite(row), "geometry": line}
            stream.write(",\n" if written else "\n")
            stream.write(json.dumps(feature, ensure_ascii=False, default=float))
            written, unplaced = written + 1, unplaced + (line is None)
        stream.write("\n]}\n")
    if unplaced:
        log.warning("Edges with no known place have no geometry: %s", f"{unplaced:,}")


def _rows(
    network: Network,
    geography: Geography,
    properties: pa.Table,
    to_wgs84: Callable[[Places], Places] | None,
) -> Iterator[tuple[dict[str, Any] | None, dict[str, Any]]]:
    for first in range(0, len(properties), _BATCH):
        batch = properties.slice(first, _BATCH)
        segments = routes(network, geography, np.arange(first, first + len(batch)))
        if to_wgs84:
            segments = Segments(to_wgs84(segments.start), to_wgs84(segments.end), segments.edge)
            segments = segments.only(np.isfinite(segments.start) & np.isfinite(segments.end))
        lines = _lines(cut_at_date_line(segments) if to_wgs84 or geography.globe else segments)
        rows = pa.table([plain(column) for column in batch.columns], batch.column_names)
        for edge, row in enumerate(rows.to_pylist(), first):
            yield lines.get(edge), row


def _lines(segments: Segments) -> dict[int, dict[str, Any]]:
    parts_of: dict[int, list[list[tuple[float, float]]]] = {}
    for start, end, edge in zip(*(column.tolist() for column in segments), strict=True):
        parts = parts_of.setdefault(edge, [])
        if not parts or parts[-1][-1] != (start.real, start.imag):
            parts.append([(start.real, start.imag)])
        parts[-1].append((end.real, end.imag))
    return {
        edge: {"type": "MultiLineString", "coordinates": parts}
        if len(parts) > 1
        else {"type": "LineString", "coordinates": parts[0]}
        for edge, parts in parts_of.items()
    }


def _transformer(crs: Any, output: str) -> Callable[[Places], Places] | None:
    """``None`` for a system that is not tied to the globe, such as a site's own grid."""
    pyproj = optional("pyproj", "geo", output, "in another reference system than GeoJSON's")
    with suppress(pyproj.exceptions.ProjError):
        transformer = pyproj.Transformer.from_crs(crs, "OGC:CRS84", always_xy=True)

        def transform(at: Places) -> Places:
            axes = transformer.transform(at.real.tolist(), at.imag.tolist())
            return np.round(np.column_stack(axes), 8).view(complex).ravel()

        return transform
    return None
