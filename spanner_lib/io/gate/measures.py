"""A column of weights as floats: numbers, numbers with a unit, or durations in seconds."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import Column, is_number, is_text, plain, to_arrow, to_floats, to_numpy
from spanner_lib.io.gate.numerals import CLOCK, WITH_ANY_UNIT, parse_numbers

Parser = Callable[[Column], NDArray[np.float64]]
"""Reads plain numerals, with NaN for any other text."""

TICKS_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
_SPELLINGS = {
    "s": "sec secs second seconds",
    "ms": "msec msecs",
    "us": "µs μs",
    "min": "mins minute minutes",
    "h": "hr hrs hour hours",
    "day": "days",
    "week": "weeks",
    "m": "meter meters metre metres",
    "km": "kms kilometer kilometers kilometre kilometres",
    "mi": "mile miles",
    "ft": "foot feet",
    "yd": "yds yard yards",
    "hop": "hops",
}
_SYMBOLS = {word: symbol for symbol, words in _SPELLINGS.items() for word in words.split()}


class Measures(NamedTuple):
    written: Column  # the cells as they stand in the input, for messages
    numbers: NDArray[np.float64]  # NaN where a cell is blank or unreadable
    units: dict[str, NDArray[np.int64]]  # the rows that name each unit


def read_measures(
    column: Column, label: str | None, name: str, parse: Parser, role: str = "weight"
) -> Measures:
    """``label`` names the column, ``name`` the input, and ``role`` what the column holds."""
    written = plain(column)
    if is_text(written.type):
        return _from_text(written, parse)
    if pa.types.is_decimal(written.type):
        numbers = parse_numbers(written.cast(pa.string()))  # the direct cast can be an ulp off
    elif pa.types.is_duration(written.type):
        numbers = to_floats(written.cast(pa.int64())) / TICKS_PER_SECOND[written.type.unit]
    elif is_number(written.type) or pa.types.is_null(written.type):
        numbers = to_floats(written)
    else:
        raise not_measures(label, str(written.type), name, role)
    return Measures(written, numbers, {})


def not_measures(label: str | None, kind: str, name: str, role: str = "weight") -> InputError:
    otherwise = {
        "weight": ", name another column with --weight, or pass --unweighted",
        "cost": ", or name another column with --cost",
    }
    return InputError(
        f"{name}: the {role} column '{label}' holds {kind} values. "
        f"Convert it to numbers{otherwise.get(role, '')}."
    )


def _from_text(written: Column, parse: Parser) -> Measures:
    numbers = parse(written)
    if not (unread := np.isnan(numbers)).any():
        return Measures(written, numbers, {})
    texts = pc.utf8_trim_whitespace(written)
    units: dict[str, NDArray[np.int64]] = {}

    rows, parts = _matches(texts, unread, WITH_ANY_UNIT)
    if len(rows):
        numbers = parse(pc.replace_substring_regex(texts, WITH_ANY_UNIT, r"\1")).copy()
        spelled = pc.dictionary_encode(parts.field("unit"))
        codes = to_numpy(spelled.indices)
        for code, spelling in enumerate(spelled.dictionary.to_pylist()):
            unit = spelling.lower() if len(spelling) > 1 else spelling  # 5M is not 5m
            unit = _SYMBOLS.get(unit, unit)
            units[unit] = np.append(units.get(unit, rows[:0]), rows[codes == code])

    rows, parts = _matches(texts, unread, CLOCK)
    if len(rows):
        days, hours, minutes, seconds = (
            np.nan_to_num(parse_numbers(pc.replace_substring(part, ",", ".")))
            for part in parts.flatten()
        )
        numbers = numbers.copy()
        numbers[rows] = ((days * 24 + hours) * 60 + minutes) * 60 + seconds
        units["s"] = np.append(units.get("s", rows[:0]), rows)
    return Measures(written, numbers, units)


def _matches(
    texts: Column, among: NDArray[np.bool_], pattern: str
) -> tuple[NDArray[np.int64], pa.StructArray]:
    """The rows that match, and their groups."""
    parts = pc.extract_regex(texts.filter(to_arrow(among)), pattern)
    if isinstance(parts, pa.ChunkedArray):
        parts = parts.combine_chunks()
    return np.flatnonzero(among)[to_numpy(parts.is_valid())], parts.drop_null()
