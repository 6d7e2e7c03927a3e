"""Decides whether a table lists places, and which columns hold their coordinates and ids."""

from __future__ import annotations

import pyarrow as pa

from spanner_lib.errors import InputError
from spanner_lib.io import input_warnings
from spanner_lib.io.arrays import is_text
from spanner_lib.io.gate import point_signs as signs
from spanner_lib.io.gate.columns import (
    attribute_names,
    distinct_names,
    find_column,
    names_both_ends,
)
from spanner_lib.io.gate.model import Coordinates
from spanner_lib.io.gate.point_shapes import are_points, coordinates_of
from spanner_lib.io.gate.points import RawPoints
from spanner_lib.io.geometry import geometry_of
from spanner_lib.io.ground import ground_of
from spanner_lib.options import ReadOptions


def may_list_points(schema: pa.Schema, options: ReadOptions) -> bool:
    """False where the options and the names rule it out, so that no row need be looked at."""
    if options.points is not None:
        return True
    if options.for_edges or options.format == "matrix" or names_both_ends(schema.names):
        return False
    return bool(geometry_of(schema) or signs.named_coordinates(schema.names))


def lists_points(table: pa.Table, options: ReadOptions) -> bool:
    """Whether the rows are places. Only the first ``HEAD_ROWS`` count."""
    if options.points is not None or not may_list_points(table.schema, options):
        return options.points is not None
    geometry = geometry_of(table.schema)
    head = table.slice(0, signs.HEAD_ROWS).rename_columns(distinct_names(table.column_names))
    names = [column for column in head.column_names if column not in geometry]
    pair = signs.named_coordinates(names)
    if geometry:
        if not are_points(head[next(iter(geometry))]):
            return False
    elif pair is None or not signs.are_coordinates(head, pair) or _is_matrix(head, pair):
        return False
    elif not options.says_places and signs.may_be_ends(head, *pair):
        return signs.named_id(names) is not None and not signs.names_a_weight(names)
    others = [column for column in names if column not in (pair or ())]
    return options.says_places or not signs.has_ends(head, others)


def table_points(table: pa.Table, options: ReadOptions, name: str, description: str) -> RawPoints:
    """The places of a table for which ``lists_points`` holds."""
    geometry, names = geometry_of(table.schema), distinct_names(table.column_names)
    whole = table.rename_columns(names)
    table = whole.drop_columns([*geometry]).replace_schema_metadata()
    given_id = find_column(options.id_among(table.column_names), "--id", table.column_names, name)
    if geometry and options.points is None:
        shapes, about = next(iter(geometry.items()))
        globe, crs, _ = ground = ground_of(about, name)
        x, y = ("longitude", "latitude") if globe else ("x", "y")
        xs, ys = coordinates_of(whole[shapes], ground, name)
        own_id, others = signs.named_id(table.column_names), table.column_names
        renamed = attribute_names(others, (x, y))
        own_id = own_id if given_id is None else renamed[given_id]
        columns = {x: xs, y: ys} | {renamed[column]: table[column] for column in others}
        return RawPoints(pa.table(columns), Coordinates(x, y, globe, crs), own_id, description)
    x, y = _chosen(table.column_names, options, name)
    if signs.is_latitude(x) and signs.is_longitude(y):
        x, y = y, x
    others = [column for column in table.column_names if column not in (x, y)]
    own_id = signs.named_id(others) or _only_names(table, others)
    if others == names[:1] and others[0] in ("column_1", "unnamed", "0"):
        own_id = others[0]
    if given_id in (x, y):
        raise InputError(f"{name}: --id names '{given_id}', which is a coordinate. Name another.")
    if given_id is not None:
        own_id = given_id
    elif options.points is None and signs.may_be_ends(table.slice(0, signs.HEAD_ROWS), x, y):
        input_warnings.warn(
            name,
            "points",
            f"its rows were read as places, but '{x}' and '{y}' may be the ends of edges. "
            f"If so, pass --src {x} --dst {y}. If not, pass --points {x},{y}.",
        )
    globe = signs.is_longitude(x) and signs.is_latitude(y)
    return RawPoints(table, Coordinates(x, y, globe), own_id, description)


def _only_names(table: pa.Table, others: list[str]) -> str | None:
    """The first column, if it is text that tells every row from the others."""
    if not others or others[0] != table.column_names[0] or not is_text(table[0].type):
        return None
    head = table.slice(0, signs.HEAD_ROWS)
    is_distinct = len(set(table[0].unique().to_pylist()) - {None, ""}) == len(table)
    return others[0] if is_distinct and not signs.holds_numbers(head, others[0]) else None


def _chosen(names: list[str], options: ReadOptions, name: str) -> tuple[str, str]:
    if options.points is None:
        pair = signs.named_coordinates(names)
        assert pair is not None
        return pair
    x, y = (str(find_column(c, "--points", names, name)) for c in options.point_columns)
    if x == y:
        raise InputError(f"{name}: --points must name two different columns, not '{x}' twice.")
    return x, y


def _is_matrix(head: pa.Table, pair: tuple[str, str]) -> bool:
    """Whether x and y are only two of the vertices that label a matrix."""
    names = head.column_names
    if len(names) > len(head) + 2:
        return False
    if any(set(pair) <= set(signs.cells_of(head, names[at])) for at in (0, -1)):
        return True
    diagonal = (signs.cells_of(head, column)[at] for at, column in enumerate(names))
    return len(names) == len(head) > 2 and all(cell in ("", "0") for cell in diagonal)
