"""What a geometry column's reference system means for distances on the ground."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spanner_lib.errors import InputError
from spanner_lib.io.extras import optional

Floats = NDArray[np.float64]

# Projections whose scale grows with the latitude. A transverse or oblique Mercator keeps its scale.
_STRETCHING = re.compile(
    r"(?i)^(popular visualisation )?(pseudo.)?mercator|cylindrical|equirectangular|plate.carr"
)
_DEGREES = ("EPSG:4326", "OGC:CRS84")


class Ground(NamedTuple):
    globe: bool  # distances are measured on the globe, and not in the plane
    crs: str | None = None  # of a plane, as pyproj takes it
    to_degrees: Callable[[Floats, Floats], tuple[Floats, Floats]] | None = None

    def placed(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The coordinates to measure by: longitude and latitude on the globe."""
        return self.to_degrees(x, y) if self.to_degrees else (x, y)


def ground_of(column: dict[str, Any], name: str) -> Ground:
    """``column`` is GeoParquet's description, in which no ``crs`` stands for degrees."""
    crs = column.get("crs", _DEGREES[1])
    if not crs or str(crs).upper() in _DEGREES:
        return Ground(bool(crs))
    if not isinstance(crs, dict):
        pyproj = optional("pyproj", "geo", name, "in a named reference system")
        try:
            crs = pyproj.CRS(crs).to_json_dict()
        except pyproj.exceptions.CRSError as error:
            raise _unknown(name, error) from error
    base = crs
    while inner := base.get("source_crs") or next(iter(base.get("components", ())), None):
        base = inner
    if base.get("type") == "GeographicCRS":
        units = [axis.get("unit") for axis in base.get("coordinate_system", {}).get("axis", [])]
        if all(map(_is_degree, units[:2])):
            return Ground(True)
    elif not _STRETCHING.search(base.get("conversion", {}).get("method", {}).get("name", "")):
        code = crs.get("id", {})
        is_coded = "authority" in code and "code" in code
        return Ground(False, f"{code['authority']}:{code['code']}" if is_coded else json.dumps(crs))
    return Ground(True, None, _to_degrees(crs, name))


def _is_degree(unit: Any) -> bool:
    if isinstance(unit, dict):
        return bool(np.isclose(unit.get("conversion_factor", 0), np.pi / 180))
    return unit in (None, "degree")


def _to_degrees(crs: Any, name: str) -> Callable[[Floats, Floats], tuple[Floats, Floats]]:
    pyproj = optional("pyproj", "geo", name, "in a reference system that distorts distances")
    try:
        transformer = pyproj.Transformer.from_crs(pyproj.CRS(crs), _DEGREES[1], always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise _unknown(name, error) from error

    def convert(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        longitudes, latitudes = transformer.transform(x.tolist(), y.tolist())
        return np.array(longitudes), np.array(latitudes)

    return convert


def _unknown(name: str, error: Exception) -> InputError:
    return InputError(
        f"{name}: its reference system has no known place on the globe ({str(error)[:200]}). "
        "Save it in longitude and latitude, or in a local projection."
    )
