"""Joins the table of ``--vertices`` to the vertices of a graph."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanner_lib.core.search.graph import Ints, Labels
from spanner_lib.graphs.id_column import choose_ids, with_header
from spanner_lib.graphs.matching import places
from spanner_lib.io import input_warnings
from spanner_lib.io.arrays import (
    Column,
    is_text,
    plain,
    room_for_any,
    take,
    take_rows,
    to_arrow,
    with_room,
    without_views,
)
from spanner_lib.io.gate.columns import VERTEX_COLUMNS, attribute_names
from spanner_lib.io.gate.faults import EXAMPLES, faults_where, refuse
from spanner_lib.io.gate.ids import in_common_type, integers_if_spelled, number_ids
from spanner_lib.io.gate.model import Coordinates, InputGraph
from spanner_lib.io.gate.point_signs import is_latitude, is_longitude, named_coordinates
from spanner_lib.io.gate.validation import check_counts
from spanner_lib.io.text.attributes import as_type, narrowest, types_that_fit
from spanner_lib.io.vertex_table import VertexTable

_NAMES = ("name", "label", "title", r"\w+name", "name(en)?", "city|town|site|station|place")


class Joined(NamedTuple):
    """What a join has made. Columns have the names that they have in the output."""

    vertices: pa.Table  # those of the graph and those of the table, sorted by id
    id: str  # the table's own name for its ids
    columns: list[str]
    name: str | None  # the column that names the vertices
    coordinates: Coordinates | None
    lacking: int  # the graph's vertices that have no row
    added: int  # the rows that are no vertex of the graph


class Join:
    """A table that waits for its graph. ``joined`` says what the latest one made of it."""

    def __init__(self, table: VertexTable, id: str | int | None) -> None:
        self.table, self._id = table, id
        self.joined: Joined | None = None

    def to_graph(self, graph: InputGraph) -> InputGraph:
        """A list of places gains no vertex here, since one without a position cannot be linked."""
        vertices, number = self.to_vertices(graph.vertices, are_places=graph.points is not None)
        if graph.points is not None:
            own = to_arrow(np.sort(number))
            return replace(graph, vertices=take_rows(vertices, own))
        src, dst = number[graph.src], number[graph.dst]
        is_in_order = np.all(number[1:] > number[:-1])  # not so where integers have become text
        order = slice(None) if is_in_order else np.lexsort((dst, src))
        labels = None
        if graph.labels:
            known = dict(zip(number.tolist(), graph.labels, strict=True))
            labels = [known.get(at, id) for at, id in enumerate(vertices["id"].to_pylist())]
        return replace(
            graph,
            vertices=vertices,
            src=src[order],
            dst=dst[order],
            weight=graph.weight[order],
            rows=graph.rows[order],
            edge_data={name: column[order] for name, column in graph.edge_data.items()},
            labels=labels,
        )

    def to_vertices(self, own: pa.Table, *, are_places: bool = False) -> tuple[pa.Table, Labels]:
        """The joined table, and the new number of each of the graph's own vertices."""
        table = with_header(self.table, own["id"], self._id)
        label, listed = choose_ids(table, own["id"], self._id, may_lack=are_places)
        both = with_room(in_common_type([own["id"], _in_type_of(listed, own["id"].type)]))
        ids, (number, row_numbers) = number_ids(both)
        check_counts(len(ids), 0, table.name)
        _refuse_repeats(table, label, listed, row_numbers)

        rows, others = table.rows, [c for c in table.rows.table.column_names if c != label]
        names = attribute_names(others, {*VERTEX_COLUMNS, *own.column_names})
        added = {
            new: _typed(rows.table[old], old) if rows.is_text else without_views(rows.table[old])
            for old, new in names.items()
        }
        columns = {"id": room_for_any(ids)}
        columns |= {c: _spread(own[c], number, len(ids)) for c in own.column_names[1:]}
        columns |= {c: _spread(column, row_numbers, len(ids)) for c, column in added.items()}
        vertices = pa.table(columns)

        lacking = np.flatnonzero(places(own["id"], listed) == len(listed))
        self.joined = Joined(
            vertices,
            label,
            [*added],
            _name_column(vertices, names, own.column_names[1:]),
            _coordinates(table, names),
            len(lacking),
            len(ids) - len(own),
        )
        if len(lacking) and table.id is None:
            _warn_of_lacking(table.name, own["id"], lacking, self.joined)
        return vertices, number


def _in_type_of(listed: Column, kind: pa.DataType) -> Column:
    """The table's ids in the graph's type, where that changes none of them."""
    if pa.types.is_integer(kind) and is_text(listed.type):
        listed = integers_if_spelled(listed)
    are_alike = pa.types.is_integer(kind) and pa.types.is_integer(listed.type)
    are_alike = are_alike or (is_text(kind) and is_text(listed.type))
    try:
        return listed.cast(kind) if are_alike else listed
    except pa.ArrowInvalid:
        return listed


def _refuse_repeats(table: VertexTable, label: str, listed: Column, numbers: Labels) -> None:
    rows, locate = np.arange(len(numbers)), table.rows.locate
    first = np.full(numbers.max(initial=0) + 1, len(rows))
    np.minimum.at(first, numbers, rows)
    repeated = faults_where(
        first[numbers] != rows,
        f"the id of an earlier row in column '{label}'",
        lambda row: f"{locate(row)} ({listed[row]}, as on {locate(int(first[numbers[row]]))})",
        "List each vertex once, or name a column that tells them apart with --id.",
    )
    refuse(table.name, repeated)


def _typed(texts: Column, name: str) -> Column:
    """In a coordinate, a comma can only be the decimal mark."""
    is_coordinate = is_latitude(name) or is_longitude(name) or name.lower() in ("x", "y")
    fitting = types_that_fit(texts, None) | types_that_fit(texts, "," if is_coordinate else None)
    return as_type(texts, narrowest([fitting]))


def _spread(column: Column, numbers: Labels, count: int) -> Column:
    """A column of ``count`` cells, with these values at their numbers and null elsewhere."""
    rows = np.full(count, len(numbers))
    rows[numbers] = np.arange(len(numbers))
    if len(numbers) < count:
        column = plain(column)
        chunks = column.chunks if isinstance(column, pa.ChunkedArray) else [column]
        column = pa.chunked_array([*chunks, pa.nulls(1, column.type)])
    return take(column, to_arrow(rows))


def _name_column(vertices: pa.Table, names: dict[str, str], own: list[str]) -> str | None:
    """A column of text that is called like a name, and mostly tells the vertices apart."""
    for pattern in _NAMES:
        for old, new in [*names.items(), *zip(own, own, strict=True)]:
            is_called = re.fullmatch(pattern, re.sub(r"[\W_]", "", old).lower())
            if is_called and is_text((values := plain(vertices[new])).type):
                filled = len(values) - values.null_count
                if pattern == "name" or 2 * pc.count_distinct(values).as_py() > filled:
                    return new
    return None


def _coordinates(table: VertexTable, names: dict[str, str]) -> Coordinates | None:
    found = table.coordinates
    if found is None and (pair := named_coordinates([*names])):
        found = Coordinates(*pair, is_longitude(pair[0]) and is_latitude(pair[1]))
    if found is None or not {found.x, found.y} <= names.keys():
        return None
    return found._replace(x=names[found.x], y=names[found.y])


def _warn_of_lacking(name: str, ids: Column, lacking: Ints, joined: Joined) -> None:
    shown = ", ".join(map(repr, ids.take(to_arrow(lacking[:EXAMPLES])).to_pylist()))
    which = "such as" if len(lacking) > EXAMPLES else "namely"
    strangers = f" The graph in turn lacks {joined.added:,} of its ids." if joined.added else ""
    input_warnings.warn(
        name,
        "vertices",
        f"its column '{joined.id}' lacks {len(lacking):,} of the graph's {len(ids):,} vertices, "
        f"{which} {shown}, whose columns are then null.{strangers} Add their rows, or name another "
        "column with --id.",
    )
