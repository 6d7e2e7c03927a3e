"""Tells a row id from an end. Two ends share their values, and a row id never repeats."""

from __future__ import annotations

import re
from collections.abc import Sequence

import pyarrow as pa

from spanner_lib.io.gate.numerals import looks_numeric
from spanner_lib.io.gate.vocabulary import ROW_ID, words_of

_ROWS = 2000
_CONVINCING_ROWS = 50  # a column that counts 1, 2, 3 for this many rows does not do so by chance


def opens_with_row_id(sample: pa.Table, columns: Sequence[str]) -> bool:
    """Whether the first of these columns names the rows, and the next two hold the ends."""
    first, second, third = (_texts(sample[column].slice(0, _ROWS)) for column in columns[:3])
    if len(first) < 2 or len(set(first)) < len(first) or not _are_alike(second, third):
        return False
    shared, rival = _overlap(second, third), _overlap(first, second)
    if shared >= 0.5 and shared > rival:
        return True
    # The first rows of a sorted table show few sources, which may share little with the targets.
    if columns[0] != "column_1":
        stems = [words_of(re.sub(r"\d+", " ", column)) - {"id"} for column in columns[:3]]
        are_twins = bool(stems[1] & stems[2]) and not stems[0] & stems[1]
        return are_twins or (bool(stems[0]) and stems[0] <= ROW_ID)
    has_runs = second == sorted(second, key=lambda text: (len(text), text))
    is_varied = len(set(third)) > len(set(second))
    enough = len(first) >= _CONVINCING_ROWS and len(columns) > 3
    return enough and counts_rows(first) and has_runs and is_varied


def counts_rows(cells: list[str]) -> bool:
    """Whether the cells count up by one, from 0 or from 1."""
    return cells in ([str(row + start) for row in range(len(cells))] for start in (0, 1))


def _texts(column: pa.ChunkedArray) -> list[str]:
    return [str(value).removesuffix(".0") for value in column.to_pylist()]


def _are_alike(one: list[str], other: list[str]) -> bool:
    """Whether both columns hold integers, or both hold names."""
    cells = [*one, *other]
    are_integers = all(re.fullmatch(r"-?\d+", cell) for cell in cells)
    return are_integers or not any(all(map(looks_numeric, side)) for side in (one, other))


def _overlap(one: list[str], other: list[str]) -> float:
    return len({*one} & {*other}) / len({*one, *other})
