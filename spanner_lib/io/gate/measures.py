"""A column of weights as floats: numbers, numbers with a unit, or durations."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import Column, is_number, is_text, plain, to_arrow, to_floats, to_numpy
from spanner_lib.io.gate.numerals import CLOCK, IN_WORDS, WITH_ANY_UNIT, parse_numbers

Parser = Callable[[Column], NDArray[np.float64]]
"""Reads plain numerals, with NaN for any other text."""

TICKS_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
_SECONDS = {"day": 86400, "d": 86400, "h": 3600, "min": 60, "m": 60, "s": 1}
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
    if not pc.any(pc.match_substring_regex(written.filter(to_arrow(unread)), r"\d")).as_py():
        return Measures(written, numbers, {})  # only blanks and words, as on a matrix's diagonal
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
        numbers = numbers.copy()
        numbers[rows] = _in_seconds(parts, (86400, 3600, 60, 60, 1))
        units["s"] = np.append(units.get("s", rows[:0]), rows)

    is_left = np.isnan(numbers) & (to_floats(pc.binary_length(texts)) > 0)
    rows, parts = _matches(texts, is_left, IN_WORDS)
    if len(rows):
        return _with_words(Measures(written, numbers.copy(), units), rows, parts)
    return Measures(written, numbers, units)


def _with_words(measures: Measures, rows: NDArray[np.int64], parts: pa.StructArray) -> Measures:
    """Add the cells such as ``1 hour 12 mins``, and give all times their unit.

    It is the minute, unless a cell counts seconds. So these cells agree with another part of the
    input that holds only the likes of ``55 mins``, which is read as 55.
    """
    _, numbers, units = measures
    has_seconds = "s" in units or pc.max(pc.binary_length(parts.field("s"))).as_py()
    common = "s" if has_seconds else "min"
    numbers[rows] = _in_seconds(parts, (86400, 3600, 60, 1)) / _SECONDS[common]
    for unit in [unit for unit in units if unit in _SECONDS]:
        own = units.pop(unit)
        numbers[own] *= _SECONDS[unit] // _SECONDS[common]
        rows = np.append(rows, own)
    units[common] = rows
    return measures


def _in_seconds(parts: pa.StructArray, sizes: tuple[int, ...]) -> NDArray[np.float64]:
    """``sizes`` are the seconds that each part counts. An empty part is 0."""
    total = np.zeros(len(parts))
    for part, size in zip(parts.flatten(), sizes, strict=True):
        total += size * np.nan_to_num(parse_numbers(pc.replace_substring(part, ",", ".")))
    return total


def _matches(
    texts: Column, among: NDArray[np.bool_], pattern: str
) -> tuple[NDArray[np.int64], pa.StructArray]:
    """The rows that match, and their groups."""
    parts = pc.extract_regex(texts.filter(to_arrow(among)), pattern)
    if isinstance(parts, pa.ChunkedArray):
        parts = parts.combine_chunks()
    return np.flatnonzero(among)[to_numpy(parts.is_valid())], parts.drop_null()
