"""Where OSRM, openrouteservice, Valhalla, VROOM and Google put the cells of their matrices."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from spanner_lib.errors import InputError
from spanner_lib.io.formats.json_tables import all_are
from spanner_lib.io.formats.network import fault_at
from spanner_lib.io.source import Source

Rows = list[list[Any]]

_MEASURES = {"durations": "duration", "distances": "distance", "costs": "cost"}


@dataclass(frozen=True)
class Reply:
    """The rows of each measure, with ``None`` for a failed element, and the places if known."""

    measures: dict[str, Rows]
    origins: list[str] = field(default_factory=list)
    destinations: list[str] = field(default_factory=list)
    has_names: bool = False  # if not, the places are coordinates, and the ids count from 0
    may_differ: bool = True  # whether the columns can be other places than the rows


def reply_in(document: Any, file: Source) -> Reply | None:
    if all_are(dict, document):
        reply = _google_routes(document, file)
    elif not isinstance(document, dict):
        return None
    elif "origin_addresses" in document:
        reply = _google(document, file)
    elif "sources_to_targets" in document:
        reply = _valhalla(document, file)
    elif measures := _measures(document):  # OSRM and openrouteservice
        reply = Reply(
            measures, _locations(document.get("sources")), _locations(document.get("destinations"))
        )
    else:
        reply = _vroom(document) or _named_matrices(document)
    if reply and not reply.measures:
        raise InputError(
            f"{file.name} is a reply with no durations or distances. Request it again."
        )
    return reply


def _measures(holder: Any, prefix: str = "") -> dict[str, Rows]:
    keys = [key for key in _MEASURES if isinstance(holder, dict) and all_are(list, holder.get(key))]
    return {prefix + _MEASURES[key]: holder[key] for key in keys}


def _locations(places: Any) -> list[str]:
    """openrouteservice gives null for a place that it cannot find."""
    if all_are(list, places) and len(places) == 1:  # older versions of Valhalla
        places = places[0]
    if not isinstance(places, list):
        return []
    return [
        str(place.get("location") or [place.get("lon"), place.get("lat")])
        if isinstance(place, dict)
        else ("" if place is None else str(place))
        for place in places
    ]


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
    names = labels[0] if len(labels) == 1 else []
    return Reply({key: document[key] for key in keys}, names, names, True, may_differ=False)


def _valhalla(document: dict[str, Any], file: Source) -> Reply:
    body = document["sources_to_targets"]
    measures = _measures(body)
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
    if not any("originIndex" in e or "destinationIndex" in e for e in elements):
        return None

    def value(element: dict[str, Any], key: str) -> Any:
        status = element.get("status")
        has_failed = isinstance(status, dict) and status.get("code")
        is_empty = not element.keys() & {"condition", "duration", "distanceMeters"}
        if has_failed or is_empty or element.get("condition", "ROUTE_EXISTS") != "ROUTE_EXISTS":
            return None
        found = element.get(key, 0)
        return found.removesuffix("s") if isinstance(found, str) else found

    ends = [(e.get("originIndex", 0), e.get("destinationIndex", 0)) for e in elements]
    names = {
        "duration": "duration",
        "distanceMeters": "distance",
        "staticDuration": "static_duration",
    }
    keys = [key for key in names if any(key in element for element in elements)]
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
