"""The validation gate for a list of places, of which any two can be linked."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from spanner_lib.errors import InputError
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
from spanner_lib.io.gate.faults import Fault, Locator, faults_where, refuse, row_number
from spanner_lib.io.gate.ids import number_ids, usable_ids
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
    if is_text(values.type):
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
        "List each point once, or add a column id that tells them apart.",
    )
    refuse(name, repeated)
    return room_for_any(ids), first
