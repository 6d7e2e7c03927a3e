"""The validation gate for a list of places, of which any two can be linked."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from spanner_lib.errors import InputError
from spanner_lib.io import input_warnings
from spanner_lib.io.arrays import (
    is_number,
    is_text,
    plain,
    room_for_any,
    take,
    to_arrow,
    to_floats,
    with_room,
    without_views,
)
from spanner_lib.io.gate.columns import VERTEX_COLUMNS, attribute_names
from spanner_lib.io.gate.degrees import parse_degrees, with_plain_minus
from spanner_lib.io.gate.faults import Fault, Locator, faults_where, refuse, row_number
from spanner_lib.io.gate.ids import blank_ids, number_ids, usable_ids
from spanner_lib.io.gate.measures import Parser
from spanner_lib.io.gate.model import Coordinates, InputGraph
from spanner_lib.io.gate.numerals import parse_numbers
from spanner_lib.io.gate.validation import RawGraph, blank_id_faults, check_counts
from spanner_lib.options import ReadOptions

_PLANAR = "coordinate", 1e150  # up to this limit, the square of a difference is finite


@dataclass(frozen=True)
class RawPoints:
    """Places as a reader found them. Their coordinates may still be text."""

    table: pa.Table
    coordinates: Coordinates
    id: str | None  # without such a column, the rows are counted from 0
    description: str  # of what holds them, such as "a Parquet table"
    locate: Locator = row_number
    parse: Parser | None = None  # for coordinates in text, where the file has its own rules

    def __str__(self) -> str:
        x, y, globe, _ = self.coordinates
        where = f"on the globe, at longitude '{x}' and latitude '{y}'"
        where = where if globe else f"in the plane, at '{x}' and '{y}'"
        ids = "counted from 0" if self.id is None else f"named by '{self.id}'"
        return f"{self.description}; a list of points {where}, {ids}"


Raw = RawGraph | RawPoints


def validate_points(raw: RawPoints, options: ReadOptions, name: str) -> InputGraph:
    """Refuse bad rows, and sort the places by id. The graph lists no edges."""
    table, (x, y, globe, crs) = raw.table, raw.coordinates
    _refuse_options(table.column_names, options, name)
    if not len(table):
        raise InputError(f"{name} is empty: it holds no points. Check that it was written in full.")
    check_counts(len(table), 0, name)
    columns = {column: _numbers(raw, column, options, name) for column in (x, y)}
    limits = (("longitude", 360.0), ("latitude", 90.0)) if globe else (_PLANAR, _PLANAR)
    for column, (what, limit) in zip((x, y), limits, strict=True):
        refuse(name, _faults(raw, column, columns[column], what, limit))
    _warn_of_origin(raw, columns[x], columns[y], name)
    if options.id_among(table.column_names) is None:
        raw = _without_unfit_names(raw, name)
    ids, order = _sorted_ids(raw, name)
    others = [column for column in table.column_names if column not in (x, y, raw.id)]
    names = attribute_names([x, y, *others], VERTEX_COLUMNS)
    vertices = {"id": ids} | {names[c]: to_arrow(columns[c][order] + 0.0) for c in (x, y)}
    vertices |= {names[c]: take(without_views(table[c]), to_arrow(order)) for c in others}
    return InputGraph(
        pa.table(vertices),
        src=np.empty(0, np.int32),
        dst=np.empty(0, np.int32),
        weight=np.empty(0),
        attributes=pa.table({}),
        rows=np.empty(0, np.int64),
        dropped={"self_loop": 0, "parallel": 0},
        description=str(raw),
        points=Coordinates(names[x], names[y], globe, crs),
    )


def _refuse_options(names: list[str], options: ReadOptions, name: str) -> None:
    for flag in options.for_edges:
        raise InputError(f"{name} is a list of points, and {flag} is for edges. Leave it out.")
    lengths = {"length", "distance"}.difference(column.lower() for column in names)
    if options.cost is not None and str(options.cost).lower() not in ("weight", *lengths):
        raise InputError(
            f"{name} is a list of points, so a link has no column {options.cost!r} for --cost. "
            "Pass --cost weight, which is its length."
        )


def _numbers(raw: RawPoints, column: str, options: ReadOptions, name: str) -> NDArray[np.float64]:
    values = plain(raw.table[column])
    if is_text(values.type) and raw.coordinates.globe:
        return parse_degrees(values, "EW" if column == raw.coordinates.x else "NS")
    if is_text(values.type):
        values = with_plain_minus(values)
        return raw.parse(values) if raw.parse else parse_numbers(values, options.decimal)
    if is_number(values.type) or pa.types.is_null(values.type):
        return to_floats(values)
    raise InputError(
        f"{name}: column '{column}' holds {values.type} values, which are no coordinates. "
        "Name two columns of numbers with --points."
    )


def _faults(
    raw: RawPoints, column: str, numbers: NDArray[np.float64], what: str, limit: float
) -> Iterator[Fault]:
    def describe(row: int) -> str:
        value = raw.table[column][row].as_py()
        return f"{raw.locate(row)} ({'blank' if value in (None, '') else str(value)[:40]})"

    problem = f"a {what} in column '{column}' that is blank or not a finite number"
    yield from faults_where(
        ~np.isfinite(numbers), problem, describe, "Correct or remove such rows."
    )
    fix = "Give degrees, and check that the two columns are not swapped."
    fix = fix if raw.coordinates.globe else "Rescale the coordinates."
    problem = f"a {what} beyond {limit:g} in column '{column}'"
    yield from faults_where(np.abs(numbers) > limit, problem, describe, fix)


def _warn_of_origin(
    raw: RawPoints, x: NDArray[np.float64], y: NDArray[np.float64], name: str
) -> None:
    """Many programs write 0, 0 for a place whose position is unknown."""
    at_origin = (x == 0) & (y == 0)
    if not at_origin.any() or np.count_nonzero(~at_origin) < 3:
        return
    x, y = x[~at_origin], y[~at_origin]
    gap = np.hypot(x, y).min()
    spread = np.median(np.hypot(x - np.median(x), y - np.median(y)))
    # On the globe, 0, 0 is open sea. In the plane it is often a real place, such as a depot.
    if raw.coordinates.globe:
        is_far = gap > 1 and (gap > 2 * spread or np.count_nonzero(at_origin) > 1)
    else:
        is_far = gap > 10 * spread
    if is_far:
        problem = "the coordinates 0, 0, far from the other places"
        fix = "If that stands for an unknown position, correct or remove such rows."
        (fault,) = faults_where(at_origin, problem, raw.locate, fix)
        input_warnings.warn(name, "coordinates", str(fault))


def _without_unfit_names(raw: RawPoints, name: str) -> RawPoints:
    """A column that only seemed to hold ids gives way to row numbers, if it cannot serve."""
    if raw.id is None or raw.id.lower() == "id":
        return raw
    listed = plain(raw.table[raw.id])
    if not (is_text(listed.type) or is_number(listed.type)):
        return raw
    if len(blanks := np.flatnonzero(blank_ids(listed))):
        problem = f"is blank at {raw.locate(int(blanks[0]))}"
    else:
        _, (numbers,) = number_ids(with_room([usable_ids(listed, raw.id, name)]))
        if not len(repeats := np.flatnonzero(np.bincount(numbers)[numbers] > 1)):
            return raw
        row = int(np.flatnonzero(numbers == numbers[repeats[0]])[1])
        problem = f"repeats {listed[row].as_py()!r} at {raw.locate(row)}"
    input_warnings.warn(
        name,
        "ids",
        f"column '{raw.id}' {problem}, so the ids of the places are their rows, counted from 0. "
        "To keep ids of your own, name a column that tells the places apart with --id.",
    )
    return replace(raw, id=None)


def _sorted_ids(raw: RawPoints, name: str) -> tuple[pa.Array, NDArray[np.int64]]:
    """The ids in order, and the row of each."""
    rows = np.arange(len(raw.table))
    if raw.id is None:
        return to_arrow(rows), rows
    listed = raw.table[raw.id]
    refuse(name, blank_id_faults(listed, raw.id, raw.locate))
    ids, (numbers,) = number_ids(with_room([usable_ids(listed, raw.id, name)]))
    first = np.full(len(ids), len(rows))
    np.minimum.at(first, numbers, rows)
    repeated = faults_where(
        first[numbers] != rows,
        f"the id of an earlier point in column '{raw.id}'",
        lambda row: f"{raw.locate(row)} ({listed[row]})",
        "List each point once, or name a column that tells them apart with --id.",
    )
    refuse(name, repeated)
    return room_for_any(ids), first
