"""Numbers written as text, with a decimal point or a decimal comma."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import Column, to_arrow, to_numpy
from spanner_lib.io.gate.faults import Locator

MISSING_PATTERN = r"(?i)^(|-|–|—|na|n/a|#n/a|nan|null|none|∞)$"

UNPROVEN_MARK = "may have a decimal mark or a thousands separator"

_NUMBER = r"(?i)^[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity|nan)$"
_SPACERS = "'’ \u00a0\u202f"  # these group digits and are never a decimal mark
_NUMERALS = {
    mark: re.compile(
        rf"(?ai)[+-]?(((\d+|[1-9]\d{{0,2}}([{other}{_SPACERS}]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)"
        r"(e[+-]?\d+)?|inf|infinity|nan)"
    )
    for mark, other in (".,", ",.")
}
# Only a known unit marks a column as measures, so that ids such as 12a or 3rd do not.
_UNITS = (
    "ns|us|µs|μs|ms|msecs?|s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|days?|weeks?|"
    "mm|cm|m|km|kms|(?:kilo)?met(?:er|re)s?|mi|miles?|ft|feet|yds?|yards?|nm|nmi|"
    "kg|kwh|hops?|%|[kmgt]?bps|[kmgt]?bit/s|[kmgt]i?b(?:/s)?|km/h|kph|mph|eur|usd|gbp|chf|€|£|[$]"
)
_AMOUNT = rf"(?i)^(?P<number>[+-]?[\d.,](?:[\d.,{_SPACERS}]*\d)?(?:e[+-]?\d+)?)" "[ \u00a0\u202f]*"
_WITH_UNIT = re.compile(f"{_AMOUNT}(?P<unit>{_UNITS})$")
WITH_ANY_UNIT = _AMOUNT + "(?P<unit>[a-df-zµμ%€£$]|[a-zµμ][a-z/]{1,15})$"
CLOCK = (
    r"^(?:(?:(?P<days>\d{1,9}) days?,? )?(?P<hours>\d{1,9}):(?P<minutes>[0-5]\d)"
    r"|(?P<only_minutes>\d{1,9})):(?P<seconds>[0-5]\d(?:[.,]\d+)?)$"
)
IN_WORDS = (  # 1 hour 12 mins, or 1h12m
    r"(?i)^(?:(?P<day>\d{1,9}) ?d(?:ays?)?,? ?)?(?:(?P<h>\d{1,9}) ?h(?:ou)?r?s?,? ?)?"
    r"(?:(?P<min>\d{1,9}) ?m(?:in(?:ute)?s?)?,? ?)?"
    r"(?:(?P<s>\d{1,9}(?:[.,]\d+)?) ?s(?:ec(?:ond)?s?)?)?$"
)
_DURATION = re.compile(rf"(?i){CLOCK}|(?=\d+\D+\d+ ?[a-z]){IN_WORDS.removeprefix('(?i)')}")
_SMALLEST = np.finfo(np.float64).smallest_subnormal


def looks_numeric(text: str) -> bool:
    """Whether a cell is a number under some convention for decimal and grouping marks."""
    return text.isdecimal() or any(numeral.fullmatch(text) for numeral in _NUMERALS.values())


def looks_like_measure(text: str) -> bool:
    """Whether a cell is a number, a number with a unit, or a duration such as ``00:12:30``."""
    return looks_numeric(_without_unit(text)) or _DURATION.match(text) is not None


def is_missing(text: str) -> bool:
    """Whether a cell is empty, or holds a usual sign for a missing number."""
    return re.fullmatch(MISSING_PATTERN, text) is not None


def is_nothing(text: str) -> bool:
    """Whether a cell is missing, infinite or 0 in any unit, as on the diagonal of a matrix."""
    return is_missing(text) or (looks_like_measure(text) and not re.match("[^eE]*[1-9]", text))


def mostly_numeric(texts: Sequence[str], *, units: bool = False) -> bool:
    """Whether a column is meant to hold numbers, though some cells may be blank or wrong."""
    filled = [text for text in texts[:100] if not is_missing(text)]
    is_number = looks_like_measure if units else looks_numeric
    return bool(filled) and 2 * sum(map(is_number, filled)) >= len(filled)


def proven_decimal(texts: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that is a number with one mark and not with the other."""
    for text in map(_without_unit, texts):
        marks = [mark for mark, numeral in _NUMERALS.items() if numeral.fullmatch(text)]
        if len(marks) == 1:
            return marks[0]
    return None


def read_numbers(
    texts: Column, decimal: str | None, delimiter: str, name: str, locate: Locator
) -> NDArray[np.float64]:
    """Cells as floats. If no decimal mark is known yet, the cells must prove theirs.

    ``1,234`` alone proves nothing, and nor does ``1.234`` in a file with semicolons, which comes
    from a country that groups digits with points.
    """
    if decimal is None and delimiter != ";":
        with suppress(pa.ArrowInvalid):
            return _cast(texts)
    if decimal is None:
        rows = np.flatnonzero(to_numpy(pc.match_substring_regex(texts, "[.,]")))
        marked = texts.take(to_arrow(rows)).to_pylist()
        decimal = proven_decimal(marked)
        for row, text in zip(rows, [] if decimal else marked, strict=False):
            if ("," in text or delimiter == ";") and looks_numeric(text):
                raise InputError(
                    f"{name}, {locate(int(row))}: the number {text} {UNPROVEN_MARK}. "
                    "Name the decimal mark: --decimal , or --decimal ."
                )
    return parse_numbers(texts, decimal)


def parse_numbers(texts: Column, decimal: str | None = None) -> NDArray[np.float64]:
    """Text as floats, with NaN for whatever is no number.

    Once the decimal mark is known, the other mark may group the digits in threes.
    """
    if not texts.null_count:
        with suppress(pa.ArrowInvalid):
            return _cast(_with_point(texts, decimal))
    texts = _with_plain_marks(pc.utf8_trim_whitespace(texts), decimal)
    valid = to_numpy(pc.and_kleene(texts.is_valid(), pc.match_substring_regex(texts, _NUMBER)))
    numbers = np.full(len(texts), np.nan)
    numbers[valid] = _cast(texts.filter(to_arrow(valid)))
    return numbers


def _without_unit(text: str) -> str:
    match = _WITH_UNIT.match(text) if len(text) < 64 and not text[-1:].isdigit() else None
    return match["number"] if match else text


def _with_plain_marks(texts: Column, decimal: str | None) -> Column:
    """Numerals without grouping and with a decimal point. Misplaced marks stay unreadable."""
    grouping = f"[{_SPACERS}{ {'.': ',', ',': '.', None: ''}[decimal] }]"
    fraction = rf"([{decimal or '.'}]\d*)?"
    grouped = pc.match_substring_regex(
        texts, rf"^[+-]?[1-9]\d{{0,2}}({grouping}\d{{3}})+{fraction}$"
    )
    if pc.any(grouped).as_py():
        texts = pc.if_else(grouped, pc.replace_substring_regex(texts, grouping, ""), texts)
    return _with_point(texts, decimal)


def _with_point(texts: Column, decimal: str | None) -> Column:
    if decimal != ",":
        return texts
    return pc.replace_substring(pc.replace_substring(texts, ".", "?"), ",", ".")


def _cast(texts: Column) -> NDArray[np.float64]:
    """Cast to floats, keeping a number such as 1e-400 from passing for an exact zero."""
    numbers = to_numpy(texts.cast(pa.float64()))
    zeros = np.flatnonzero(numbers == 0)
    if len(zeros):
        tiny = to_numpy(pc.match_substring_regex(texts.take(to_arrow(zeros)), "^[^eE]*[1-9]"))
        numbers = numbers.copy()
        numbers[zeros[tiny]] = np.copysign(_SMALLEST, numbers[zeros[tiny]])
    return numbers
