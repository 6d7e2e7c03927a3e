"""GeoJSON: a collection of features, or a sequence of them."""

from __future__ import annotations

import json
import re
from collections import defaultdict
from pathlib import Path
from types import NoneType
from typing import Any

from spanner_lib.errors import InputError
from spanner_lib.io.formats.layers import Layer
from spanner_lib.io.source import Source

_VALUE_BYTES = 80  # of a parsed number, list or object
_GAP = re.compile(r"[\s\x1e]*")
_CRS_NAME = re.compile(
    r"(?i)(?:urn:ogc:def:crs:|https?://www\.opengis\.net/def/crs/)?"
    r"(EPSG|OGC|ESRI)(?:[:/][\d.]*)?[:/](\w+)"
)
_DEPTHS = {
    "Point": 1,
    "MultiPoint": 2,
    "LineString": 2,
    "MultiLineString": 3,
    "Polygon": 3,
    "MultiPolygon": 4,
}


def recognises(file: Source) -> bool:
    head = file.head
    if not re.match(rb"(\xef\xbb\xbf)?[\s\x1e]*\{", head):
        return False
    marks = rb'"type"\s*:\s*"Feature(Collection)?"', rb'"features"\s*:\s*\[|"geometry"\s*:'
    return all(re.search(mark, head) for mark in marks)


def prepare(source: Source, folder: Path) -> Layer:
    """The copy has only the members that hold rows. GDAL would follow a link in a ``crs``."""
    file = source.only_part("GeoJSON")
    try:
        documents = _documents(file)
        first = documents[0] if len(documents) == 1 and isinstance(documents[0], dict) else {}
        listed = first.get("features", documents)
        if not isinstance(listed, list):
            raise ValueError("its features are not a list")
        features = [_feature(feature, number) for number, feature in enumerate(listed, 1)]
        _keep_numbers(listed, features)
        keys = {key for feature in features for key in feature["properties"]}
        what = f"{len(features):,} features with {len(keys):,} properties"
        file.hold("cells", 8 * len(features) * len(keys), what)
        _spell_mixed([feature["properties"] for feature in features])
        text = json.dumps({"type": "FeatureCollection", "features": features})
    except RecursionError:
        raise file.damaged("its values are nested too deeply") from None
    except InputError:
        raise
    except ValueError as error:
        raise file.damaged(error) from error
    (folder / "layer.geojson").write_text(text)
    crs = _crs(first.get("crs"), file.name)
    return Layer(f"GeoJSON:{folder}/layer.geojson", {"DATE_AS_STRING": "YES"}, crs)


def _documents(file: Source) -> list[Any]:
    with file.open() as stream:
        content = file.read_all(stream)
    values = sum(map(content.count, (b",", b"[", b"{", b":")))
    file.hold("values", 3 * len(content) + _VALUE_BYTES * values, f"its {len(content):,} bytes")
    text, decoder = content.decode("utf-8-sig"), json.JSONDecoder()
    documents, at = [], 0
    while (gap := _GAP.match(text, at)) and gap.end() < len(text):
        document, at = decoder.raw_decode(text, gap.end())
        documents.append(document)
    return documents


def _feature(feature: Any, number: int) -> dict[str, Any]:
    if not isinstance(feature, dict) or feature.get("type") != "Feature":
        raise ValueError(f"feature {number} is not a GeoJSON Feature")
    properties, shape = feature.get("properties") or {}, feature.get("geometry")
    if not isinstance(properties, dict):
        raise ValueError(f"the properties of feature {number} are not an object")
    own_id = {"id": feature["id"]} if isinstance(feature.get("id"), str) else {}
    geometry = None if shape is None else _geometry(shape, number)
    return {"type": "Feature", **own_id, "properties": properties, "geometry": geometry}


def _keep_numbers(listed: list[Any], features: list[dict[str, Any]]) -> None:
    """Make the places' own numbers a property, since GDAL keeps an id only if it is text."""
    ids = [feature.get("id") for feature in listed]
    if not all(type(each) in (int, float, str) for each in ids) or len(set(ids)) < len(ids):
        return
    are_places = all((each["geometry"] or {}).get("type") == "Point" for each in features)
    is_taken = any(key.lower() == "id" for each in features for key in each["properties"])
    if are_places and not is_taken and not all(isinstance(each, str) for each in ids):
        for feature, own in zip(features, ids, strict=True):
            feature.pop("id", None)
            if isinstance(own, float):
                own = int(own) if own.is_integer() else str(own)
            feature["properties"]["id"] = own


def _spell_mixed(rows: list[dict[str, Any]]) -> None:
    """Turn into text each property that no one type holds. GDAL would round, or take true for 1."""
    kinds: dict[str, set[type]] = defaultdict(set)
    for row in rows:
        for key, value in row.items():
            is_huge = type(value) is int and abs(value) >= 2**63
            kinds[key].update((int, str) if is_huge else (type(value),))
    mixed = {key for key, found in kinds.items() if len(found - {NoneType}) > 1}
    mixed -= {key for key in mixed if kinds[key] <= {int, float, NoneType}}
    for row in rows:
        for key in mixed & row.keys():
            if not isinstance(row[key], str | None):
                row[key] = json.dumps(row[key], ensure_ascii=False)


def _geometry(shape: Any, number: int) -> dict[str, Any]:
    """GDAL would read a faulty geometry as none."""
    kind = str(shape.get("type")) if isinstance(shape, dict) else None
    if kind == "GeometryCollection" and isinstance(parts := shape.get("geometries"), list):
        return {"type": kind, "geometries": [_geometry(part, number) for part in parts]}
    if kind in _DEPTHS:
        places = shape.get("coordinates")
        if places == [] or _are_places(places, _DEPTHS[kind]):
            return {"type": kind, "coordinates": places}
    raise ValueError(f"the geometry of feature {number} is not valid")


def _are_places(places: Any, depth: int) -> bool:
    if not isinstance(places, list):
        return False
    if depth == 1:
        return len(places) > 1 and all(type(value) in (int, float) for value in places)
    return all(_are_places(each, depth - 1) for each in places)


def _crs(member: Any, name: str) -> str:
    """Today's GeoJSON is always in WGS 84. That of 2008 may name another system, or link to one."""
    if member is None:
        return "EPSG:4326"
    properties = member.get("properties") if isinstance(member, dict) else None
    if isinstance(properties, dict):
        spelled = properties.get("name") or f"{member.get('type')}:{properties.get('code')}"
        if found := _CRS_NAME.fullmatch(str(spelled)):
            code = f"{found[1]}:{found[2]}".upper()
            return "EPSG:4326" if code == "OGC:CRS84" else code  # as GeoPandas reads it
    raise InputError(
        f"{name}: its crs is a link or has no known name, and links are not followed. "
        "Name the reference system, as in urn:ogc:def:crs:EPSG::3857."
    )
