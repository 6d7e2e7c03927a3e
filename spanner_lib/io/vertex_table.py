"""The table that ``--vertices`` names, as it was read: a row for each vertex."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import is_number, is_text, large, plain, take, to_arrow
from spanner_lib.io.formats import delta, json_file, objects, tntp, tntp_nodes, tntp_trips
from spanner_lib.io.formats.pandas_index import with_index
from spanner_lib.io.formats.python_values import as_column, is_a
from spanner_lib.io.formats.registry import FORMATS, marked_format
from spanner_lib.io.gate.columns import distinct_names
from spanner_lib.io.gate.model import Coordinates
from spanner_lib.io.gate.point_shapes import are_points, coordinates_or_nan
from spanner_lib.io.gate.validation import with_attributes
from spanner_lib.io.gate.vocabulary import words_of
from spanner_lib.io.geometry import geometry_of
from spanner_lib.io.ground import ground_of
from spanner_lib.io.plain_table import read_plain_table
from spanner_lib.io.source import Source
from spanner_lib.io.text.table import PlainTable
from spanner_lib.options import ReadOptions

_HEADER_WORDS = ("id", "name", "lat", "latitude")


@dataclass(frozen=True, eq=False)
class VertexTable:
    rows: PlainTable
    name: str  # what messages call it
    id: str | None = None  # the column of ids, where that is known without the graph
    sheet: str | None = None  # if it is a sheet or a layer of the input
    coordinates: Coordinates | None = None  # the columns that were made from its geometry
    recorded_digest: str | None = None  # of the table that an output took its columns from

    @cached_property
    def digest(self) -> str:
        """A SHA-256 of the content, whatever the order of the rows."""
        if self.recorded_digest is not None:
            return self.recorded_digest
        table = self.rows.table
        table = pa.table([large(plain(column)) for column in table.columns], table.column_names)
        keys = [f.name for f in table.schema if is_number(f.type) or is_text(f.type)]
        if keys := [key for key in keys if table[key].type != pa.float16()]:  # Arrow sorts no such
            order = pc.sort_indices(table, [(key, "ascending") for key in keys]).cast(pa.int64())
            table = pa.table([take(column, order) for column in table.columns], table.column_names)
        digest = hashlib.sha256(repr(self.coordinates).encode())
        sink = SimpleNamespace(write=digest.update, closed=False)
        with pa.ipc.new_stream(pa.PythonFile(sink, "w"), table.schema) as writer:
            writer.write_table(table.combine_chunks())
        return digest.hexdigest()


def vertices_in_file(source: Source) -> VertexTable:
    if (source.path / "_delta_log").is_dir():
        rows = PlainTable(delta.table_of(delta.newest_version(source)))
        return _of_rows(rows, source.name, source.options)
    file = source.parts[0]
    if (tntp.recognises(file) or tntp_trips.recognises(file)) and not tntp_nodes.header_of(file):
        raise InputError(
            f"{source.name} is a TNTP file of links or trips. Give the one whose name ends in "
            "_node.tntp."
        )
    if len(source.parts) == 1 and tntp_nodes.recognises(file):
        return _of_rows(tntp_nodes.read(file), source.name, source.options)
    if marked_format(file) is FORMATS["json"]:
        return _of_rows(PlainTable(json_file.vertex_table(source)), source.name, source.options)
    named = () if source.options.id is None else (str(source.options.id).lower(),)
    known = (*_HEADER_WORDS, *(name for name in named if not name.isdecimal()))
    return _of_rows(read_plain_table(source, known), source.name, source.options)


def vertices_in_object(given: Any, name: str, options: ReadOptions) -> VertexTable:
    if (table := objects.as_table(given, name)) is None:
        kind = type(given).__name__
        raise InputError(f"--vertices takes a path, the name of a sheet, or a table, not a {kind}.")
    if is_a(given, "pandas", "DataFrame") and _index_may_be_ids(given):
        table = table.append_column("index", as_column(given.index.tolist()))
    return _of_rows(PlainTable(table), name, options)


def _index_may_be_ids(frame: Any) -> bool:
    """For a pandas index without a name. One of integers may only be left from other rows."""
    index = frame.index
    if index.names != [None] or index.inferred_type != "integer":
        return index.names == [None] and index.inferred_type == "string"
    has_ids = any("id" in words_of(str(column)) for column in frame.columns)
    return not has_ids and index.tolist() != [*range(len(index))]


def _of_rows(rows: PlainTable, name: str, options: ReadOptions) -> VertexTable:
    if not len(rows.table):
        raise InputError(f"{name} is empty: it lists no vertex.")
    table = with_index(rows.table, ReadOptions(), any_range=True)
    geometry = geometry_of(table.schema)
    table = pa.table(table.columns, distinct_names(table.column_names))
    coordinates = None
    if geometry and are_points(table[shapes := next(iter(geometry))]):
        ground = ground_of(geometry[shapes], name)
        x, y = ("longitude", "latitude") if ground.globe else ("x", "y")
        axes = zip((x, y), coordinates_or_nan(table[shapes], ground), strict=True)
        placed = {axis: _nan_as_null(to_arrow(values)) for axis, values in axes}
        fields = {column: table[column] for column in table.column_names if column != shapes}
        table = with_attributes(placed, fields)
        table = table.select([*table.column_names[2:], x, y])
        coordinates = Coordinates(x, y, ground.globe, ground.crs)
    return VertexTable(rows._replace(table=table), name, None, options.sheet, coordinates)


def _nan_as_null(numbers: pa.Array) -> pa.Array:
    return pc.if_else(pc.is_finite(numbers), numbers, pa.nulls(len(numbers), numbers.type))
