"""A layer of lines with no columns for their ends: lines meet where their ends coincide."""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from spanner_lib.errors import InputError
from spanner_lib.io import input_warnings
from spanner_lib.io.arrays import is_number, is_text, plain, take, to_arrow, to_floats
from spanner_lib.io.gate.columns import (
    attribute_names,
    choose_columns,
    distinct_names,
    names_both_ends,
)
from spanner_lib.io.gate.ends import only
from spanner_lib.io.gate.faults import faults_where, refuse, row_number
from spanner_lib.io.gate.validation import RawGraph
from spanner_lib.io.gate.vocabulary import (
    NEVER_WEIGHT,
    STRENGTH,
    WEIGHT,
    are_twins,
    names_reverse_weight,
    words_of,
)
from spanner_lib.io.geometry import LINE_ENCODINGS, geometry_of, renamed, with_geometry
from spanner_lib.io.ground import Floats, Ground, ground_of
from spanner_lib.io.line_shapes import Places, as_wkb, lines_of
from spanner_lib.options import ReadOptions

_EARTH_RADIUS = 6371.0088  # kilometres, as between places
_ROUNDING = 1e-11  # ends coincide if they differ by this share of the largest coordinate
# To see whether two columns name the ends of the lines, only the first rows and columns are
# compared.
_COMPARED_ROWS = 1000
_COMPARED_COLUMNS = 100
_LIMITS = {"limit", "max", "maximum", "restriction"}  # weight_limit is that of a vehicle
# A few stray lines beside one main piece are usual. The lines count as badly joined if they form at
# least this many pieces, and the largest has less than this share.
_MANY_PIECES = 3
_MAIN_SHARE = 0.8


def is_line_network(table: pa.Table, options: ReadOptions) -> bool:
    """Whether the rows are lines whose ends no column names. Only the first rows count."""
    geometry = geometry_of(table.schema)
    if not geometry or options.src is not None or options.dst is not None:
        return False
    head = table.slice(0, _COMPARED_ROWS).rename_columns(distinct_names(table.column_names))
    fields = {
        name: plain(head[name])
        for name in head.column_names
        if name not in geometry
        and (is_number(kind := plain(head[name]).type) or is_text(kind) or kind == pa.null())
    }
    shapes = next(iter(geometry))
    if names_both_ends([*fields], exactly=True) or shapes not in head.column_names:
        return False
    if geometry[shapes].get("encoding") not in LINE_ENCODINGS:
        return False
    lines = lines_of(head[shapes])
    if 2 * sum(map(bool, lines)) <= len(head) - head[shapes].null_count:
        return False
    cells = {name: fields[name].to_pylist() for name in [*fields][:_COMPARED_COLUMNS]}
    values = {name: set(column) - {None} for name, column in cells.items()}
    cells = {name: column for name, column in cells.items() if values[name]}
    for a, b in combinations(cells, 2):
        is_named = names_both_ends([a, b])
        if is_named or values[a] & values[b]:
            agreeing, compared = _agreement(cells[a], cells[b], lines)
            needed = 0.5 if is_named or are_twins(a, b) else 0.9
            if (is_named or compared > 1) and agreeing >= needed * compared:
                return False
    return True


def _agreement(src: list[Any], dst: list[Any], lines: list[list[Places]]) -> tuple[int, int]:
    """Test whether two columns name the ends of the lines.

    If they do, lines that have a value in common end near each other. Returns how many comparisons
    bore that out, and how many were made.
    """
    seen: dict[Any, tuple[complex, complex]] = {}
    agreeing = compared = 0
    for one, other, parts in zip(src, dst, lines, strict=True):
        if not parts or one is None or other is None:
            continue
        tips = complex(parts[0][0]), complex(parts[-1][-1])
        if one == other and tips[0] != tips[1]:
            compared += 1
            continue
        for value in {one, other}:
            if value in seen:
                gap = min(abs(a - b) for a in tips for b in seen[value])
                agreeing += gap <= 0.05 * abs(tips[0] - tips[1])
                compared += 1
            seen.setdefault(value, tips)
        if compared > 20 + 2 * agreeing:
            break
    return agreeing, compared


def line_network(table: pa.Table, options: ReadOptions, name: str, description: str) -> RawGraph:
    """Each part of a line is an edge. Vertices are numbered by x, and then by y."""
    geometry = geometry_of(table.schema)
    table = table.rename_columns(distinct_names(table.column_names))
    shapes, about = next(iter(geometry.items()))
    lines, ground = lines_of(table[shapes]), ground_of(about, name)
    counts = np.array([len(parts) for parts in lines])
    problem = "a geometry that is blank or not a line"
    refuse(name, faults_where(counts == 0, problem, row_number, "Correct or remove such rows."))
    parts, rows = [part for each in lines for part in each], np.repeat(range(len(lines)), counts)
    drawn, lengths = _lengths(parts, ground, name)
    places, ends = _junctions(np.array([(part[0], part[-1]) for part in parts]))
    _warn_of_pieces(ends, len(places), name)

    if options.weight is None and not options.unweighted:
        misleading = np.bincount(rows, drawn).astype(float) if ground.globe else None
        options = replace(options, weight=_weight_column(table, misleading, options, name))
    if len(parts) > len(lines):
        table = pa.table([take(c, to_arrow(rows)) for c in table.columns], table.column_names)
        at = table.column_names.index(shapes)
        table = table.set_column(at, shapes, pa.array([*map(as_wkb, parts)], pa.binary()))
        geometry[shapes] = about | {"encoding": "WKB"}
    added = {"src": ends[:, 0], "dst": ends[:, 1], "length": lengths}
    names = attribute_names([*added], table.column_names)
    if options.weight is None and not options.unweighted:
        options = replace(options, weight=names["length"])
    if names["length"] not in (options.weight, options.cost):
        del added["length"]
    for column, values in added.items():
        table = table.append_column(names[column], to_arrow(np.ascontiguousarray(values)))
    columns = choose_columns(
        table.schema, replace(options, src=names["src"], dst=names["dst"]), name
    )
    if len(parts) > len(lines):
        sums = {columns.weight, columns.reverse_weight, columns.cost} - {None, names["length"]}
        sums -= {columns.weight} if options.strength else set()
        table = _shared_out(table, sorted(map(str, sums)), lengths, rows, name)
    raw = RawGraph.from_table(table, columns, f"{description} of lines that meet at their ends")
    axes = ("longitude", "latitude") if ground.globe else ("x", "y")
    vertices = np.arange(len(places)), *ground.placed(places.real.copy(), places.imag.copy())
    return replace(
        raw,
        attributes=with_geometry(raw.attributes, renamed(geometry, columns.attributes)),
        vertices=pa.table([*map(to_arrow, vertices)], ["id", *axes]),
        locate=lambda part: row_number(int(rows[part])),
    )


def _lengths(parts: list[Places], ground: Ground, name: str) -> tuple[Floats, Floats]:
    """Each part's length in its own coordinates, and on the ground."""
    points = np.concatenate(parts)
    owner = np.repeat(range(len(parts)), [len(part) for part in parts])
    steps = drawn = np.abs(np.diff(points))
    if ground.globe:
        x, y = np.radians(ground.placed(points.real, points.imag))
        if not ((np.abs(x) <= 2 * np.pi) & (np.abs(y) <= np.pi / 2)).all():
            raise InputError(
                f"{name}: its lines reach beyond the longitudes and latitudes of the globe. "
                "Save it with the reference system that its coordinates are in."
            )
        across = np.cos(y[:-1]) * np.cos(y[1:]) * np.sin(np.diff(x) / 2) ** 2
        haversine = np.minimum(np.sin(np.diff(y) / 2) ** 2 + across, 1)
        steps = 2 * _EARTH_RADIUS * np.arcsin(np.sqrt(haversine))

    def summed(values: Floats) -> Floats:
        within = owner[1:] == owner[:-1]
        return np.bincount(owner[1:][within], values[within]).astype(float)

    return summed(drawn), summed(steps)


def _junctions(tips: Places) -> tuple[Places, NDArray[np.int64]]:
    """The distinct places in order, and which of them each tip is at."""
    from scipy.spatial import KDTree

    places, found = np.unique(tips.ravel(), return_inverse=True)
    plane = np.column_stack([places.real, places.imag])
    near = KDTree(plane).query_pairs(_ROUNDING * abs(plane).max(), np.inf, output_type="ndarray")
    groups = _components(near, len(places))
    first = np.unique(groups, return_index=True)[1]
    kept, numbers = np.unique(first[groups], return_inverse=True)
    return places[kept], numbers[found].reshape(-1, 2)


def _components(pairs: NDArray[np.int64], count: int) -> NDArray[np.int32]:
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    links = coo_matrix((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), (count, count))
    return np.asarray(connected_components(links, directed=False)[1])


def _warn_of_pieces(ends: NDArray[np.int64], count: int, name: str) -> None:
    sizes = np.bincount(_components(ends, count))
    none_meet = len(sizes) == len(ends) > 1
    if none_meet or (len(sizes) >= _MANY_PIECES and sizes.max() < _MAIN_SHARE * count):
        input_warnings.warn(
            name,
            "pieces",
            f"its lines fall into {len(sizes):,} pieces, and the largest has {sizes.max():,} of "
            f"the {count:,} vertices. Lines meet only where their ends coincide. Split them where "
            "they cross and snap their ends, or name columns for the ends with --src and --dst.",
        )


def _weight_column(
    table: pa.Table, misleading: Floats | None, options: ReadOptions, name: str
) -> str | None:
    """The column named as a weight, unless it only repeats lengths in degrees or on the map."""
    spoken_for = {str(c).lower() for c in (options.cost, options.reverse_weight, options.keep)}
    named = []
    for column in table.column_names:
        words, values = words_of(column), plain(table[column])
        if not words & (WEIGHT - {"w"}) or words & (NEVER_WEIGHT | STRENGTH | _LIMITS | {"h"}):
            continue
        if column.lower() in spoken_for or names_reverse_weight(column):
            continue
        if values.null_count == len(values):
            continue
        if is_number(values.type):
            if misleading is None or not np.allclose(to_floats(values), misleading, 1e-4, 0):
                named.append(column)
        elif is_text(values.type) or pa.types.is_duration(values.type):
            named.append(column)
    exact = [column for column in named if words_of(column) == {"weight"}]
    return only(exact or named, "weight", "--weight", name)


def _shared_out(
    table: pa.Table, columns: list[str], lengths: Floats, rows: NDArray[np.int64], name: str
) -> pa.Table:
    """The parts of a line share its weight and its cost, in proportion to their lengths."""
    whole = np.bincount(rows, lengths)[rows]
    shares = np.divide(lengths, whole, out=1 / np.bincount(rows)[rows], where=whole > 0)
    for column in columns:
        if not is_number((values := plain(table[column])).type):
            raise InputError(
                f"{name}: column '{column}' holds no plain numbers, so the parts of a line cannot "
                "share it. Convert it to numbers, or give each part a row of its own."
            )
        at = table.column_names.index(column)
        table = table.set_column(at, column, to_arrow(to_floats(values) * shares))
    return table
