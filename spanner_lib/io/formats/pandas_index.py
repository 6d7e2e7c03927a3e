"""The index of a pandas table that was saved as Parquet, where it comes last or is only noted."""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from spanner_lib.io.arrays import to_arrow
from spanner_lib.io.gate.columns import names_both_ends
from spanner_lib.io.gate.point_signs import named_coordinates, named_id
from spanner_lib.options import ReadOptions

_UNNAMED = "__index_level_"
_COLUMN_OPTIONS = ("src", "dst", "weight", "reverse_weight", "keep", "cost", "id")


def index_first(schema: pa.Schema) -> pa.Schema:
    """The named levels of the index before the other columns, as in pandas."""
    first = [level for level in _stored_levels(schema) if not level.startswith(_UNNAMED)]
    fields = sorted(schema, key=lambda field: field.name not in first)
    return pa.schema(fields, schema.metadata)


def index_options(options: ReadOptions, schema: pa.Schema) -> ReadOptions:
    """The options for the columns of ``index_first``. A position still counts the stored ones.

    Two levels without names are the ends, if no more than a weight is beside them.
    """
    levels, names = _stored_levels(schema), schema.names
    if not levels:
        return options
    name_at = {str(at): name for at, name in enumerate(names, 1) if str(at) not in names}
    chosen: dict[str, Any] = {
        key: name_at.get(str(choice), choice)
        for key in _COLUMN_OPTIONS
        if (choice := getattr(options, key)) is not None
    }
    if (column := options.two_way_column) in name_at and options.two_way:
        chosen["two_way"] = str(options.two_way).replace(str(column), name_at[str(column)], 1)
    if options.points is not None:
        points = [name_at.get(c, c) for c in options.point_columns]
        return replace(options, points=points, id=chosen.get("id"))
    are_ends = len(levels) == 2 and all(level.startswith(_UNNAMED) for level in levels)
    if are_ends and len(names) < 4 and not {"src", "dst"} & chosen.keys():
        chosen |= {"src": levels[0], "dst": levels[1]}
    return replace(options, **chosen)


def noted_end(schema: pa.Schema, options: ReadOptions) -> dict[str, Any] | None:
    """An index of ends, or of the ids of places, that has no column because it is a range."""
    for level in _levels(schema):
        if isinstance(level, dict) and isinstance(name := level.get("name"), str):
            completes = names_both_ends([name, *schema.names]) and not names_both_ends(schema.names)
            has_places = options.points or named_coordinates(schema.names)
            if has_places and not (names_both_ends(schema.names) or options.for_edges):
                completes = completes or named_id([name, *schema.names]) == name
            named = options.src, options.dst, options.id
            if name not in schema.names and (completes or name in named):
                return level
    return None


def with_index(table: pa.Table, options: ReadOptions, *, any_range: bool = False) -> pa.Table:
    """The table with its index in front. With ``any_range``, each range that has a name counts."""
    if (schema := index_first(table.schema)).names != table.column_names:
        table = table.select(schema.names)
    ranges = [each for each in _levels(table.schema) if isinstance(each, dict) and each.get("name")]
    if level := next(iter(ranges), None) if any_range else noted_end(table.schema, options):
        with suppress(KeyError, TypeError, ValueError, OverflowError):
            bounds = level["start"], level["stop"], level["step"]
            if len(range(*bounds)) == len(table):
                return table.add_column(0, level["name"], to_arrow(np.arange(*bounds)))
    return table


def _levels(schema: pa.Schema) -> list[Any]:
    with suppress(KeyError, TypeError, ValueError, RecursionError):  # not from pandas
        if len(set(schema.names)) == len(schema):
            return list(json.loads(schema.metadata[b"pandas"])["index_columns"])
    return []


def _stored_levels(schema: pa.Schema) -> list[str]:
    return [level for level in _levels(schema) if level in schema.names]
