"""Lines from well-known binary (WKB) or GeoParquet's native lists, without their heights."""

from __future__ import annotations

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spanner_lib.io.arrays import Column, chunks_of, plain

Places = NDArray[np.complex128]  # x + iy

_LINE, _MULTI_LINE = 2, 5  # the type codes of LineString and MultiLineString in WKB
_HAS_Z, _HAS_M, _HAS_SRID = 1 << 31, 1 << 30, 1 << 29  # as PostGIS marks them


def lines_of(shapes: Column) -> list[list[Places]]:
    """The parts of each row's line."""
    chunks = (getattr(chunk, "storage", chunk) for chunk in chunks_of(plain(shapes)))
    return [parts_of(shape) for chunk in chunks for shape in chunk.to_pylist()]


def as_wkb(part: Places) -> bytes:
    return struct.pack("<BII", 1, _LINE, len(part)) + part.astype("<c16").tobytes()


def parts_of(data: bytes | list[Any] | None) -> list[Places]:
    """The parts of a line. Any other shape has none, and nor has a damaged one."""
    try:
        parts = _native(data) if isinstance(data, list) else _read(data or b"", 0, may_nest=True)[0]
    except (LookupError, TypeError, ValueError, struct.error):
        return []
    return [part for part in parts if len(part) > 1 and np.isfinite(part).all()]


def _native(shape: list[Any]) -> list[Places]:
    """A line is a list of points, and one of several parts is a list of such lists."""
    parts = [shape] if isinstance(shape[0], dict) else shape
    return [np.array([complex(point["x"], point["y"]) for point in part]) for part in parts]


def _read(data: bytes, at: int, *, may_nest: bool) -> tuple[list[Places], int]:
    order = "<" if data[at] else ">"
    (code,) = struct.unpack_from(f"{order}I", data, at + 1)
    at += 9 if code & _HAS_SRID else 5
    (count,) = struct.unpack_from(f"{order}I", data, at)
    at += 4
    thousands, kind = divmod(code & 0xFFFF, 1000)
    if kind == _LINE:
        axes = (2, 3, 3, 4)[thousands] + bool(code & _HAS_Z) + bool(code & _HAS_M)
        values = np.frombuffer(data, f"{order}f8", count * axes, at).reshape(-1, axes)
        return [values[:, :2].astype(float).view(complex).ravel()], at + values.nbytes
    if kind != _MULTI_LINE or not may_nest:
        raise ValueError("not a line")
    parts = []
    for _ in range(count):
        part, at = _read(data, at, may_nest=False)
        parts += part
    return parts, at
