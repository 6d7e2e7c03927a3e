"""Finds where a result's vertices and edges are. A place is x + iy, or NaN if it is unknown."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from spanner_lib.actions.shape import Network
from spanner_lib.core.search.graph import Floats
from spanner_lib.graphs.matching import places
from spanner_lib.io.arrays import Column, is_number, is_text, plain, to_floats
from spanner_lib.io.gate.degrees import parse_degrees, with_plain_minus
from spanner_lib.io.geometry import LINE_ENCODINGS, geometry_of
from spanner_lib.io.line_shapes import lines_of
from spanner_lib.output.manifest import Manifest, Points
from spanner_lib.report.placement import Places

_DEGREES = [(x, y) for x in ("lon", "lng", "long", "longitude") for y in ("lat", "latitude")]
_AXES = {"x", "y", *(name for pair in _DEGREES for name in pair)}
_OF_OSMNX = {"street_count", "osmid"}  # its x and y are degrees, unless it has projected them
_NESTED = "graphics"  # where GML keeps x and y
_WGS84 = ("EPSG:4326", "OGC:CRS84")


class Geography(NamedTuple):
    places: Places  # of the network's vertices
    globe: bool  # x is the longitude and y the latitude, in degrees
    crs: Any = None  # the reference system, for pyproj, if it is known and is not WGS 84
    lines: list[list[Places]] | None = None  # the parts of each edge's own line
    column: str | None = None  # the column that they come from
    is_to_scale: bool = True  # if not, the places are made up from the distances along the edges


def locating_columns(schema: pa.Schema, manifest: Manifest) -> list[str]:
    """The columns of the vertices that may say where they are."""
    if points := manifest["input"].get("points"):
        return [points["x"], points["y"]]
    usual = [name for name in schema.names if name.lower() in {*_AXES, *_OF_OSMNX, _NESTED}]
    joined = _of_vertex_table(manifest)
    return list(dict.fromkeys([*usual, *([joined["x"], joined["y"]] if joined else [])]))


def _of_vertex_table(manifest: Manifest) -> Points | None:
    record = manifest["input"].get("vertex_table")
    return record["coordinates"] if record else None


def line_columns(schema: pa.Schema) -> list[str]:
    """The edges' primary geometry, if they have one."""
    columns = geometry_of(schema).items()
    return [name for name, column in columns if column.get("encoding") in LINE_ENCODINGS][:1]


def locate(
    network: Network, edges: pa.Table, vertices: pa.Table, manifest: Manifest
) -> Geography | None:
    """From the list of points, or else the edges' geometry, or else the vertices' attributes."""
    points = manifest["input"].get("points")
    if not points and (found := _from_lines(network, edges)):
        return found
    rows = places(network.ids, vertices["id"])
    if points and {points["x"], points["y"]} <= set(vertices.column_names):
        x, y = (to_floats(vertices[name])[rows] for name in (points["x"], points["y"]))
        return Geography(x + 1j * y, points["globe"], None if points["globe"] else points["crs"])
    if joined := _of_vertex_table(manifest):
        x, y = (
            _numbers(vertices[name], sides if joined["globe"] else None)[rows]
            for name, sides in ((joined["x"], "EW"), (joined["y"], "NS"))
        )
        if len(known := (x + 1j * y)[np.isfinite(x + y)]):
            return Geography(x + 1j * y, joined["globe"] and _are_degrees(known), joined["crs"])
    columns = dict(_axes(vertices.select(locating_columns(vertices.schema, manifest))))
    for x_name, y_name in [*_DEGREES, ("x", "y")]:
        if x_name in columns and y_name in columns:
            at = columns[x_name][rows] + 1j * columns[y_name][rows]
            known = at[np.isfinite(at)]
            if len(known) and (known != known[0]).any():
                says_degrees = x_name != "x" or bool(_OF_OSMNX & set(vertices.column_names))
                return Geography(at, says_degrees and _are_degrees(known))
    return None


def _are_degrees(at: Places) -> bool:
    return not ((np.abs(at.real) > 360) | (np.abs(at.imag) > 90)).any()


def _axes(attributes: pa.Table) -> Iterator[tuple[str, Floats]]:
    for name, column in zip(attributes.column_names, map(plain, attributes.columns), strict=True):
        if name.lower() == _NESTED:
            records = column.to_pylist()
            for axis in "xy":
                yield axis, np.array([_number(_field(record, axis)) for record in records])
        elif is_number(column.type) or is_text(column.type):
            yield name.lower(), _numbers(column)


def _numbers(column: Column, sides: str | None = None) -> Floats:
    """With ``sides``, such as "EW", text may be in degrees, minutes and seconds."""
    column = plain(column)
    if is_number(column.type):
        values = to_floats(column)
    elif sides and is_text(column.type):
        values = parse_degrees(column, sides)
    else:
        cells = with_plain_minus(column) if is_text(column.type) else column
        values = np.array([_number(cell) for cell in cells.to_pylist()])
    return np.where(np.isfinite(values), values, np.nan)


def _field(record: Any, name: str) -> Any:
    with suppress(AttributeError, ValueError, RecursionError):
        return (json.loads(record) if isinstance(record, str) else record).get(name)
    return None


def _number(value: Any) -> float:
    with suppress(TypeError, ValueError, OverflowError):
        if np.isfinite(number := float(value)):
            return number
    return np.nan


def _from_lines(network: Network, edges: pa.Table) -> Geography | None:
    name = next(iter(line_columns(edges.schema)), None)
    if name is None:
        return None
    lines = lines_of(edges[name])
    if not any(lines):
        return None
    at = _meeting_places(network, lines)
    crs = geometry_of(edges.schema)[name].get("crs", _WGS84[1])  # GeoParquet's default
    is_geographic = isinstance(crs, dict) and crs.get("type") == "GeographicCRS"
    is_wgs84 = _code(crs) in _WGS84
    globe = (is_geographic or is_wgs84) and _are_degrees(at)
    return Geography(at, globe, None if is_wgs84 else crs, lines, name)


def _code(crs: Any) -> Any:
    with suppress(KeyError, TypeError):
        return "{authority}:{code}".format_map(crs["id"])
    return crs


def _meeting_places(network: Network, lines: list[list[Places]]) -> Places:
    """A vertex is where its lines meet, since a line may be stored from either of its ends."""
    drawn = np.flatnonzero([bool(parts) for parts in lines])
    tips = np.array([(lines[edge][0][0], lines[edge][-1][-1]) for edge in drawn])
    ends = np.column_stack([network.src[drawn], network.dst[drawn]])
    own, near, far = ends.ravel(), tips.ravel(), tips[:, ::-1].ravel()
    vertices, first, own = np.unique(own, return_index=True, return_inverse=True)

    def misses(guess: Places) -> np.ndarray:
        return np.bincount(own, np.minimum(abs(guess[own] - near), abs(guess[own] - far)))

    usual, turned, neighbour = near[first], far[first], own[first ^ 1]
    gain = misses(usual) - misses(turned)
    guess = np.where(gain > 0, turned, usual)
    # A dead end is at the tip that its neighbour is not at.
    is_taken = (gain == 0) & (abs(usual - guess[neighbour]) < abs(turned - guess[neighbour]))
    found = np.full(len(network.ids), complex(np.nan, np.nan))
    found[vertices] = np.where(is_taken, turned, guess)
    return found
