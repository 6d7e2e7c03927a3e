"""Gives a column of text the narrowest type that changes none of its values."""

from __future__ import annotations

from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc

from spanner_lib.io.arrays import Column, text_array
from spanner_lib.io.gate.ids import integers_if_spelled

_EMPTY, _NULL = text_array(["", None])
_LONG_INTEGER = r"^-?\d{16,}$"  # a float could round it


def types_that_fit(texts: Column, decimal: str | None) -> set[pa.DataType]:
    """The types that hold every cell of a block. ``007`` is no number, and a blank fits all."""
    filled = texts.filter(pc.not_equal(texts, _EMPTY))
    fitting = {pa.string()}
    if integers_if_spelled(filled).type == pa.int64():
        fitting.add(pa.int64())
    number = rf"^-?(0|[1-9]\d*)([{decimal or '.'}]\d+)?([eE][+-]?\d{{1,2}})?$"
    if _all_match(filled[:1], number) and _all_match(filled, number):
        long = pc.any(pc.match_substring_regex(filled, _LONG_INTEGER), min_count=0).as_py()
        fitting |= set() if long else {pa.float64()}
    return fitting


def narrowest(fitting: Iterable[set[pa.DataType]]) -> pa.DataType:
    """The type of a whole column, from those that fit each of its blocks."""
    common = {pa.int64(), pa.float64(), pa.string()}.intersection(*fitting)
    return next(kind for kind in (pa.int64(), pa.float64(), pa.string()) if kind in common)


def as_type(texts: Column, kind: pa.DataType) -> Column:
    """The cells in a type that fits them, with blanks as nulls."""
    if kind == pa.float64():
        texts = pc.replace_substring(texts, ",", ".")
    return pc.if_else(pc.equal(texts, _EMPTY), _NULL, texts).cast(kind)


def _all_match(texts: Column, pattern: str) -> bool:
    return pc.all(pc.match_substring_regex(texts, pattern), min_count=0).as_py()
