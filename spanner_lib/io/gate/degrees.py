"""Coordinates written as text: with any minus sign, a hemisphere, or minutes and seconds."""

from __future__ import annotations

import math
import re

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from spanner_lib.io.arrays import Column, to_arrow
from spanner_lib.io.gate.numerals import parse_numbers

MINUS = "[\u2212\u2010-\u2013\ufe63\uff0d]"  # the Unicode minus, and dashes typed in its place

_PART = r"\d+(?:\.\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW]?) ?(?P<sign>[+-]?)(?P<degrees>{_PART})"
    rf"(?:(?: ?[°º˚:] ?| )(?P<minutes>{_PART})"
    rf"(?:(?: ?['′’:] ?| )(?P<seconds>{_PART}) ?(?:[\"″”]|['′’]{{2}})?| ?['′’])?"
    r"| ?[°º˚])? ?(?P<after>[NSEW]?)"
)


def with_plain_minus(texts: Column) -> Column:
    return pc.replace_substring_regex(texts, MINUS, "-")


def parse_degrees(texts: Column, hemispheres: str) -> NDArray[np.float64]:
    """Angles as floats, with NaN for whatever is none. ``hemispheres`` is ``NS`` or ``EW``.

    No angle reaches a thousand, so a point or a comma can only be the decimal mark.
    """
    texts = pc.replace_substring(with_plain_minus(texts), ",", ".")
    degrees = parse_numbers(texts).copy()
    rows = np.flatnonzero(np.isnan(degrees))
    others = texts.take(to_arrow(rows)).to_pylist()
    degrees[rows] = [_angle(text or "", hemispheres) for text in others]
    return degrees


def _angle(text: str, hemispheres: str) -> float:
    """A letter of the other axis is no angle, and nor is a sign together with a letter.

    >>> _angle("33°30' S", "NS"), _angle("33.5E", "NS"), _angle("-33.5S", "NS")
    (-33.5, nan, nan)
    """
    if not (found := _ANGLE.fullmatch(" ".join(text.upper().split()))):
        return math.nan
    side = found["before"] + found["sign"] + found["after"]
    *whole, last = (part for part in found.group("degrees", "minutes", "seconds") if part)
    parts = [*map(float, whole), float(last)]
    is_sexagesimal = all(map(str.isdecimal, whole)) and all(part < 60 for part in parts[1:])
    if side not in ("", "+", "-", *hemispheres) or not is_sexagesimal:
        return math.nan
    size = sum(part / 60**at for at, part in enumerate(parts))
    return -size if side in ("-", hemispheres[1]) else size
