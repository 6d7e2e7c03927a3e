"""Where routing services put the cells of their matrices."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from spanner_lib.errors import InputError
from spanner_lib.io.formats.json_tables import all_are
from spanner_lib.io.formats.network import fault_at
from spanner_lib.io.source import Source

Rows = list[list[Any]]
Place = str | tuple[float, float]  # a name, or a longitude and a latitude; "" if it is unknown

_MEASURES = {"durations": "duration", "distances": "distance", "costs": "cost"}
_GRAPHHOPPER = {"times": "duration", "weights": "weight"}
_INDICES = (
    ("originIndex", "destinationIndex"),
    ("origin_index", "destination_index"),
    ("startIndex", "destinationIndex"),
)
_WRAPPERS = ("resourceSets", "resources", "response", "properties", "solution")


@dataclass(frozen=True)
class Reply:
    """The rows of each measure, with ``None`` for a failed element, and the places if known."""

    measures: dict[str, Rows]
    origins: list[Place] = field(default_factory=list)
    destinations: list[Place] = field(default_factory=list)
    has_names: bool = False  # if not, the places are coordinates, and the ids count from 0
    may_differ: bool = True  # whether the columns can be other places than the rows
    estimates: int = 0  # cells for which the service found no route, and gave a guess


def reply_in(document: Any, file: Source) -> Reply | None:
    reply = None
    if all_are(dict, document):
        reply = _google_routes(document, file) or _indexed({"cells": document}, file)
    elif isinstance(document, dict):
        reply = _in_object(document, file)
    if reply and not reply.measures:
        raise InputError(
            f"{file.name} is a reply with no durations or distances. Request it again."
        )
    return reply


def _in_object(document: dict[str, Any], file: Source) -> Reply | None:
    if "origin_addresses" in document:
        return _google(document, file)
    if "sources_to_targets" in document:
        return _valhalla(document, file)
    is_osrm = document.get("code") == "Ok" and document.keys() & {"waypoints", "tracepoints"}
    if (measures := _measures(document)) or is_osrm:  # or Mapbox, openrouteservice, GraphHopper
        guessed = document.get("fallback_speed_cells")
        estimates = (
            sum(c[:1] != c[1:] for c in guessed) if guessed and all_are(list, guessed) else 0
        )
        sides = (_locations(document.get(side)) for side in ("sources", "destinations"))
        return Reply(measures, next(sides), next(sides), estimates=estimates)
    if reply := _here(document.get("matrix", document), file) or _indexed(document, file):
        return reply
    for key in _WRAPPERS:
        inner = document.get(key)
        inner = inner[0] if isinstance(inner, list) and len(inner) == 1 else inner
        if isinstance(inner, dict) and (reply := _in_object(inner, file)) and reply.measures:
            return reply
    return _vroom(document) or _named_matrices(document)


def _measures(holder: Any, prefix: str = "") -> dict[str, Rows]:
    keys = [key for key in _MEASURES if isinstance(holder, dict) and all_are(list, holder.get(key))]
    found = {prefix + _MEASURES[key]: holder[key] for key in keys}
    for key, name in _GRAPHHOPPER.items():
        # Other files use these keys too, for time windows or loads. Their shape tells them apart.
        if isinstance(holder, dict) and all_are(list, holder.get(key)):
            shapes = {(len(holder[k]), len(holder[k][0])) for k in (key, *keys)}
            if len(shapes) == 1 and (keys or key == "times" or "info" in holder):
                found.setdefault(prefix + name, holder[key])
    return found


def _locations(places: Any) -> list[Place]:
    if all_are(list, places) and len(places) == 1 and all_are(dict, places[0]):  # older Valhalla
        places = places[0]
    return [*map(_location, places)] if isinstance(places, list) else []


def _location(place: Any) -> Place:
    """openrouteservice gives null for a place that it cannot find."""
    if not isinstance(place, dict):
        return "" if place is None else str(place)
    named = [place.get("lon", place.get("longitude")), place.get("lat", place.get("latitude"))]
    match place.get("location") or named:
        case [int() | float() as x, int() | float() as y] if abs(x) <= 360 and abs(y) <= 360:
            return float(x), float(y)
    return str(place.get("location") or "")


def _here(matrix: Any, file: Source) -> Reply | None:
    """HERE lays the rows end to end. A cell with an error code holds no usable value."""
    if not isinstance(matrix, dict) or "numOrigins" not in matrix:
        return None
    height, width = matrix["numOrigins"], matrix.get("numDestinations")
    if not (type(height) is type(width) is int and height > 0 and width > 0):
        raise file.damaged("numOrigins and numDestinations are not both counts")
    names = {"travelTimes": "duration", "distances": "distance", "errorCodes": "errors"}
    flat = {name: matrix[key] for key, name in names.items() if matrix.get(key)}
    if not all(isinstance(cells, list) and len(cells) == height * width for cells in flat.values()):
        raise file.damaged(f"its cells do not fill a {height:,} × {width:,} matrix")
    errors, measures = flat.pop("errors", None), {}
    for name, cells in flat.items():
        kept = [None if errors and errors[at] else cell for at, cell in enumerate(cells)]
        measures[name] = [kept[at : at + width] for at in range(0, len(kept), width)]
    return Reply(measures)


def _indexed(holder: dict[str, Any], file: Source) -> Reply | None:
    """Cells that are objects, as from TomTom, Azure, Bing and older HERE. Each number is a measure.

    Records that fill no rectangle are left to be read as a list of edges.
    """
    if file.options.src is not None or not (found := _cells_in(holder)):
        return None
    ends, cells = found
    if not all(type(end) is int and end >= 0 for pair in ends for end in pair):
        return None
    height, width = (max(side) + 1 for side in zip(*ends, strict=True))
    if not height * width == len(set(ends)) == len(ends):
        return None
    numbers = [{} if _has_failed(cell) else _numbers_in(cell) for cell in cells]
    keys = dict.fromkeys(key for cell in numbers for key in cell)
    measures = {key: _arranged(ends, [cell.get(key) for cell in numbers], file) for key in keys}
    sides = (_locations(holder.get(side)) for side in ("origins", "destinations"))
    return Reply(measures, next(sides), next(sides)) if measures else None


def _cells_in(holder: dict[str, Any]) -> tuple[list[tuple[Any, Any]], list[dict[str, Any]]] | None:
    """The row and column of each cell, and the cells."""
    grid = holder.get("matrix")
    if grid and all_are(list, grid) and all(all_are(dict, row) for row in grid):
        ends = [(i, j) for i, row in enumerate(grid) for j in range(len(row))]
        return ends, [cell for row in grid for cell in row]
    for cells in (value for value in holder.values() if all_are(dict, value)):
        for row, column in _INDICES:
            if all(row in cell and column in cell for cell in cells):
                return [(cell[row], cell[column]) for cell in cells], cells
    return None


def _has_failed(cell: dict[str, Any]) -> bool:
    has_error = any(cell.get(key) for key in ("hasError", "detailedError", "error"))
    is_unreached = cell.get("travelDistance") == -1 or cell.get("travelDuration") == -1  # Bing
    is_refused = cell.get("statusCode", 200) != 200 or cell.get("status") == "failed"
    return has_error or is_unreached or is_refused


def _numbers_in(cell: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in cell.items():
        if isinstance(value, dict):
            found |= _numbers_in(value, f"{prefix}{key}.")
        elif type(value) in (int, float) and not re.search(r"(?i)(index|code|status)$", key):
            found[prefix + key] = value
    return found


def _vroom(document: dict[str, Any]) -> Reply | None:
    profiles = document.get("matrices")
    if not isinstance(profiles, dict):
        return None
    measures: dict[str, Rows] = {}
    for profile, holder in profiles.items():
        measures |= _measures(holder, f"{profile}." if len(profiles) > 1 else "")
    return Reply(measures, may_differ=False)


def _named_matrices(document: dict[str, Any]) -> Reply | None:
    """Under keys such as ``matrix`` or ``time_matrix``, perhaps beside one list of names."""
    keys = [key for key in document if "matrix" in key.lower() and all_are(list, document[key])]
    if not keys:
        return None
    size = len(document[keys[0]])
    labels = [value for value in document.values() if all_are(str, value) and len(value) == size]
    names: list[Place] = labels[0] if len(labels) == 1 else []
    return Reply({key: document[key] for key in keys}, names, names, True, may_differ=False)


def _valhalla(document: dict[str, Any], file: Source) -> Reply:
    body = document["sources_to_targets"]
    measures = _measures(body)
    body = [body] if all_are(dict, body) else body
    if all_are(list, body):
        elements = _objects([element for row in body for element in row], file)
        ends = [(element.get("from_index"), element.get("to_index")) for element in elements]
        for key, name in (("time", "duration"), ("distance", "distance")):
            if any(key in element for element in elements):
                measures[name] = _arranged(ends, [e.get(key) for e in elements], file)
    return Reply(measures, _locations(document.get("sources")), _locations(document.get("targets")))


def _google(document: dict[str, Any], file: Source) -> Reply:
    """The Distance Matrix API."""
    rows = document.get("rows")
    if not all_are(dict, rows) or not all_are(
        list, grid := [r.get("elements") for r in document["rows"]]
    ):
        raise file.damaged(f"a reply with no rows, and the status {document.get('status')}")
    elements = _objects([element for row in grid for element in row], file)

    def value(element: dict[str, Any], key: str) -> Any:
        found = element.get(key) if element.get("status", "OK") == "OK" else None
        return found.get("value", found) if isinstance(found, dict) else found

    keys = [
        k for k in ("duration", "distance", "duration_in_traffic") if any(k in e for e in elements)
    ]
    measures = {key: [[value(element, key) for element in row] for row in grid] for key in keys}
    sides = (_locations(document.get(f"{side}_addresses")) for side in ("origin", "destination"))
    return Reply(measures, next(sides), next(sides), has_names=True)


def _google_routes(elements: list[dict[str, Any]], file: Source) -> Reply | None:
    """``computeRouteMatrix`` lists elements in any order, and leaves out each field that is 0."""
    keys = list(dict.fromkeys(key for element in elements for key in element))
    if {"origin_index", "destination_index"} & {*keys} and {"condition", "distance_meters"} & {
        *keys
    }:
        # Google's Python client can write snake_case.
        camel = {key: re.sub("_(.)", lambda letter: letter[1].upper(), key) for key in keys}
        elements = [{camel[key]: cell for key, cell in element.items()} for element in elements]
        keys = list(camel.values())
    is_google = {"condition", "duration", "distanceMeters", "staticDuration"} & {*keys}
    if not (is_google and {"originIndex", "destinationIndex"} & {*keys}):
        return None

    def value(element: dict[str, Any], key: str) -> Any:
        status = element.get("status")
        has_failed = isinstance(status, dict) and status.get("code")
        is_empty = not element.keys() & {"condition", "duration", "distanceMeters", key}
        # The client writes the condition as a number: 1 if a route exists, 0 if it was not asked.
        if has_failed or is_empty or element.get("condition", 1) not in ("ROUTE_EXISTS", 0, 1):
            return None
        found = element.get(key, 0)
        return found.removesuffix("s") if isinstance(found, str) else found

    ends = [(e.get("originIndex", 0), e.get("destinationIndex", 0)) for e in elements]
    names = {
        "duration": "duration",
        "distanceMeters": "distance",
        "staticDuration": "static_duration",
    }
    keys = [key for key in names if key in keys]
    return Reply({names[k]: _arranged(ends, [value(e, k) for e in elements], file) for k in keys})


def _objects(elements: list[Any], file: Source) -> list[dict[str, Any]]:
    for index, element in enumerate(elements):
        if not isinstance(element, dict):
            raise fault_at(file, f"element {index + 1}", "expected an object")
    return elements


def _arranged(ends: Sequence[tuple[Any, Any]], values: list[Any], file: Source) -> Rows:
    """Values that carry their own row and column, which must fill a rectangle."""
    cells: dict[tuple[int, int], Any] = {}
    for index, (pair, value) in enumerate(zip(ends, values, strict=True)):
        if not all(type(end) is int and end >= 0 for end in pair) or pair in cells:
            raise fault_at(file, f"element {index + 1}", f"the indices {pair} are bad or repeated")
        cells[pair] = value
    height, width = (max(side) + 1 for side in zip(*cells, strict=True))
    if height * width != len(cells):
        raise file.damaged(f"{len(cells):,} elements for a {height:,} × {width:,} matrix")
    return [[cells[row, column] for column in range(width)] for row in range(height)]
