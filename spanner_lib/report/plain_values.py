"""Any Arrow column as one that a text file can hold: booleans, numbers or text."""

from __future__ import annotations

import json
import math
from typing import Any

import pyarrow as pa

from spanner_lib.io.arrays import concatenate


def plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Bytes become hexadecimal, nested values JSON, and times their usual text."""
    kind, types = column.type, pa.types
    if types.is_dictionary(kind):
        return plain(column.cast(kind.value_type))
    if types.is_float16(kind):
        return column.cast(pa.float32())
    numbers = (types.is_boolean, types.is_integer, types.is_floating, types.is_decimal)
    if any(test(kind) for test in numbers):
        return column
    if types.is_duration(kind):
        counts = column.cast(pa.int64()).to_pylist()
        texts = [None if count is None else f"{count} {kind.unit}" for count in counts]
    elif types.is_string(kind) or types.is_timestamp(kind) or types.is_time(kind):
        return column.cast(pa.large_string())
    else:
        texts = [None if value is None else text(value) for value in column.to_pylist()]
    return pa.chunked_array([texts], pa.large_string())


def texts_of(ids: pa.Array | pa.ChunkedArray) -> list[str]:
    return [str(value) for value in plain(concatenate([ids])).to_pylist()]


def text(value: Any) -> str:
    if isinstance(value, list | tuple | dict):
        return json.dumps(finite(value), ensure_ascii=False, default=text)
    return value.hex() if isinstance(value, bytes) else str(value)


def finite(value: Any) -> Any:
    """JSON has no NaN and no infinity."""
    if isinstance(value, dict):
        return {key: finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def amount(value: float) -> str:
    """A number for a reader: whole if it is large, and else to four digits.

    >>> amount(1234567.8), amount(59.9612), amount(0.25), amount(3)
    ('1,234,568', '59.96', '0.25', '3')
    """
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:,.4g}"


def share(value: float) -> str:
    """A percentage that says "all" or "none" only if that is so.

    >>> share(0.99999), share(1), share(0.25), share(1e-6)
    ('99.9%', '100%', '25.0%', '0.1%')
    """
    if value <= 0 or value >= 1 - 1e-12:
        return f"{value:.0%}"
    return f"{min(max(value, 0.001), 0.999):.1%}"
