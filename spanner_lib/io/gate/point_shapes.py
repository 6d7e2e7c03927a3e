"""The coordinates in a column of point geometries."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from spanner_lib.io.arrays import Column, chunks_of, concatenate, plain, to_arrow, to_numpy
from spanner_lib.io.gate.faults import faults_where, refuse, row_number
from spanner_lib.io.ground import Floats, Ground

_POINT_BYTES = 21  # of well-known binary: the byte order, the type, x and y
_POINT_TYPES = (1, 1001, 2001, 3001, 0x80000001)  # alone, or with a height or a measure


def are_points(shapes: Column) -> bool:
    """Whether most of the geometries that are there are single points."""
    _, _, is_point = _decoded(shapes)
    return 2 * int(is_point.sum()) > len(shapes) - shapes.null_count


def coordinates_of(shapes: Column, ground: Ground, name: str) -> tuple[pa.Array, pa.Array]:
    x, y, is_point = _decoded(shapes)
    problem, fix = "a geometry that is blank or not a point", "Correct or remove such rows."
    refuse(name, faults_where(~is_point, problem, row_number, fix))
    x, y = ground.placed(x, y)
    return to_arrow(x), to_arrow(y)


def coordinates_or_nan(shapes: Column, ground: Ground) -> tuple[Floats, Floats]:
    return ground.placed(*_decoded(shapes)[:2])


def _decoded(shapes: Column) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.bool_]]:
    """x, y and which rows are points, from well-known binary or GeoArrow's pairs."""
    shapes = concatenate([getattr(chunk, "storage", chunk) for chunk in chunks_of(plain(shapes))])
    places, is_point = np.full((len(shapes), 2), np.nan), np.zeros(len(shapes), bool)
    if pa.types.is_struct(shapes.type) and {"x", "y"} <= {field.name for field in shapes.type}:
        is_point = to_numpy(shapes.is_valid())
        for at, axis in enumerate("xy"):
            places[:, at] = to_numpy(pc.struct_field(shapes, axis).fill_null(np.nan))
    elif shapes.type in (pa.binary(), pa.large_binary()):
        sizes = pc.binary_length(shapes)
        lengths = to_numpy(sizes.fill_null(0) if sizes.null_count else sizes)
        rows = np.flatnonzero(lengths >= _POINT_BYTES)
        heads = pc.binary_slice(shapes.take(to_arrow(rows)), 0, _POINT_BYTES)
        data = (
            heads.cast(pa.binary(_POINT_BYTES)).combine_chunks().buffers()[1] if len(rows) else b""
        )
        for mark, order in enumerate("><"):
            layout = [("order", "u1"), ("type", f"{order}u4"), ("place", f"{order}f8", 2)]
            found = np.frombuffer(data, np.dtype(layout), len(rows))
            fits = (found["order"] == mark) & np.isin(found["type"], _POINT_TYPES)
            places[rows[fits]], is_point[rows[fits]] = found["place"][fits], True
    return places[:, 0], places[:, 1], is_point
