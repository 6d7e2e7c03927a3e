"""What in a table's names and first rows suggests places, and what suggests edges."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import pyarrow as pa

from spanner_lib.io import input_warnings
from spanner_lib.io.arrays import is_number, is_text, plain
from spanner_lib.io.gate.degrees import MINUS
from spanner_lib.io.gate.numerals import is_missing, looks_numeric, mostly_numeric
from spanner_lib.io.gate.vocabulary import WEIGHT, are_twins, names_a_measure, words_of

HEAD_ROWS = 1000

_LONGITUDE = frozenset({"longitude", "lon", "lng", "long"})
_LATITUDE = frozenset({"latitude", "lat"})
_PLANAR = (("x", "y"), ("easting", "northing"), ("xcoord", "ycoord"))
_PLACE = "(node|vertex|point|place|site|stop|station|town|city|location|sensor|substation)"
_ID_NAMES = ("id", f"{_PLACE}(id|code)", "name", f"{_PLACE}name")


def is_longitude(column: str) -> bool:
    words = words_of(column)
    return bool(words & _LONGITUDE) and "name" not in words


def is_latitude(column: str) -> bool:
    return bool(words_of(column) & _LATITUDE)


def named_coordinates(names: Sequence[str]) -> tuple[str, str] | None:
    """The one pair of columns that are named as coordinates, with x or the longitude first.

    >>> named_coordinates(["stop_lat", "stop_lon"]), named_coordinates(["id", "X", "Y"])
    (('stop_lon', 'stop_lat'), ('X', 'Y'))
    """
    found = [([*filter(is_longitude, names)], [*filter(is_latitude, names)])]
    found += [(_called(x, names), _called(y, names)) for x, y in _PLANAR]
    return next(((x[0], y[0]) for x, y in found if len(x) == len(y) == 1 and x != y), None)


def named_id(names: Sequence[str]) -> str | None:
    """The column that names each place. A first one such as ``town`` or ``osm_id`` may do so."""
    usual = [column for pattern in _ID_NAMES for column in _called(pattern, names)]
    numbered = [column for column in names[:1] if "id" in words_of(column)]
    return next(iter([*_called("id", names), *numbered, *usual, *_called(_PLACE, names[:1])]), None)


def holds_numbers(head: pa.Table, column: str) -> bool:
    return mostly_numeric([re.sub(MINUS, "-", cell) for cell in cells_of(head, column)])


def are_coordinates(head: pa.Table, pair: tuple[str, str]) -> bool:
    """Whether columns with such names are meant as coordinates, be their cells readable or not.

    A name such as ``long_haul`` needs a digit below it. Columns x and y may name vertices, and
    so they need numbers.
    """
    if _called("x", pair):
        return all(holds_numbers(head, column) for column in pair)
    return all(
        words_of(column) <= _LONGITUDE | _LATITUDE
        or words_of(column) & {"longitude", "latitude", "easting", "northing"}
        or any(re.search(r"\d", cell) for cell in cells_of(head, column))
        for column in pair
    )


def has_ends(head: pa.Table, others: Sequence[str]) -> bool:
    """Whether two of the first of these columns share their values, as the ends of edges do."""
    own_id = _called("id|name", others)
    able = [c for c in others[:4] if c not in own_id and not names_a_measure(c)]
    cells = {column: cells_of(head, column) for column in able}
    for one, other in combinations((c for c in able if not _has_fractions(cells[c])), 2):
        rows = {row for row in zip(cells[one], cells[other], strict=True) if all(row)}
        if 2 * sum(a != b for a, b in rows) > len(head):
            share = _share(cells[one], cells[other])
            if share >= 1 / 3 or (are_twins(one, other) and (share or len(head) >= HEAD_ROWS)):
                return True
    return False


def may_be_ends(head: pa.Table, x: str, y: str) -> bool:
    """Whether columns called x and y hold whole numbers that could as well name vertices."""
    xs, ys = cells_of(head, x), cells_of(head, y)
    if (x.lower(), y.lower()) != ("x", "y") or not all(map(str.isdecimal, xs + ys)):
        return False
    if names_a_weight(head.column_names):
        return True
    has_loops = any(a == b for a, b in zip(xs, ys, strict=True))
    return _share(xs, ys) >= 0.5 and not (has_loops and named_id(head.column_names))


def names_a_weight(names: Sequence[str]) -> bool:
    return any(words_of(column) & WEIGHT for column in names)


def warn_if_points(sample: pa.Table, name: str) -> None:
    """For a table that is read as edges, although no flag and no name says where they end."""
    names, head = sample.column_names, sample.slice(0, HEAD_ROWS)
    if names_a_weight(names):
        return
    pair = named_coordinates(names)
    if pair is None and len(names) in (2, 3) and _is_shaped_like_points(head):
        pair = names[-2], names[-1]
    if pair is None or not all(holds_numbers(head, column) for column in pair):
        return
    named = [column for column in names[:4] if not column.startswith("column_")]
    if not any(are_twins(*two) for two in combinations(named, 2)):
        x, y = (names.index(column) + 1 for column in pair)
        input_warnings.warn(
            name,
            "points",
            f"its rows were read as edges, but may be places with the coordinates '{pair[0]}' and "
            f"'{pair[1]}'. If so, pass --points {x},{y}. If not, pass --src and --dst.",
        )


def cells_of(head: pa.Table, column: str) -> list[str]:
    """Numbers and text as text, and anything else as blank."""
    values = plain(head[column])
    if not (is_number(values.type) or is_text(values.type)):
        return [""] * len(values)
    return [*map(_spelled, values.to_pylist())]


def _is_shaped_like_points(head: pa.Table) -> bool:
    """Two columns of numbers that are no ids, perhaps after one that names each row."""
    *first, xs, _ = (cells_of(head, column) for column in head.column_names)
    if not first:
        return _has_fractions(xs)
    ids = first[0]
    if len(set(ids)) < len(ids) or len(ids) < 4:
        return False
    is_whole = len(ids) < HEAD_ROWS // 2
    counts_rows = ids in ([str(row + start) for row in range(len(ids))] for start in (0, 1))
    are_strangers = len(set(xs)) > 3 and 2 * len(set(xs) & set(ids)) < len(set(xs))
    return _has_fractions(xs) or (are_strangers and (is_whole or counts_rows))


def _spelled(value: Any) -> str:
    return "" if value is None else str(value).removesuffix(".0")


def _has_fractions(cells: Sequence[str]) -> bool:
    found = [c for c in cells[:100] if looks_numeric(c) and re.search(r"[.,]\d*[1-9]", c)]
    return 3 * len(found) > len(cells[:100])


def _share(one: Sequence[str], other: Sequence[str]) -> float:
    a, b = ({cell for cell in set(cells) if not is_missing(cell)} for cells in (one, other))
    return len(a & b) / max(len(a), len(b), 1)


def _called(pattern: str, names: Sequence[str]) -> list[str]:
    return [c for c in names if re.fullmatch(pattern, re.sub(r"[\W_]", "", c).lower())]
