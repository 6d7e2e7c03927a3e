"""A delimited list of places, in one file or a folder of parts."""

from __future__ import annotations

from dataclasses import replace

import pyarrow as pa

from spanner_lib.io.arrays import text_array
from spanner_lib.io.gate.ids import typed_ids
from spanner_lib.io.gate.numerals import looks_numeric
from spanner_lib.io.gate.point_columns import lists_points, table_points
from spanner_lib.io.gate.point_signs import named_coordinates
from spanner_lib.io.gate.points import RawPoints
from spanner_lib.io.gate.validation import no_edges
from spanner_lib.io.source import Source
from spanner_lib.io.text.attributes import as_type, narrowest, types_that_fit
from spanner_lib.io.text.header import Heading, column_names, find_heading
from spanner_lib.io.text.sample import TITLE_ROWS, Sample, take_sample
from spanner_lib.io.text.table import delimited_table

_SEARCHED_CELLS = 200  # a longer line belongs to a matrix


def recognises(file: Source) -> bool:
    if file.options.points is not None or file.options.for_edges:
        return file.options.points is not None
    sample = take_sample(file)
    if (heading := _heading(sample, file)) is None:
        return False
    names = column_names(heading, sample.width)
    rows = [r.cells for r in sample.rows if r.line > heading.last_line]
    rows = [cells for cells in rows if len(cells) >= len(names)]
    head = {name: text_array([cells[at] for cells in rows]) for at, name in enumerate(names)}
    return lists_points(pa.table(head), file.options)


def _heading(sample: Sample, file: Source) -> Heading | None:
    """The header, if it names coordinates. Above cells such as 44.2N, only those names show it."""
    rows = [r for r in sample.rows[:TITLE_ROWS] if named_coordinates(r.cells[:_SEARCHED_CELLS])]
    if not rows or file.options.header is False:
        return None
    heading = find_heading(sample, file, warns=False)
    if heading.cells and named_coordinates(heading.cells):
        return heading
    for row in rows:
        may_be_edge = {"x", "y"} <= {*map(str.lower, row.cells)} or any(
            map(looks_numeric, row.cells)
        )
        if len(row.cells) == sample.width and not may_be_edge:
            return Heading(row.cells, row.last_line)
    return None


def read(source: Source) -> RawPoints:
    options = source.options
    named = [column.lower() for column in options.point_columns if not column.isdecimal()]
    if options.points is None:
        first = source.parts[0]
        heading = _heading(take_sample(first), first)
        named = [*map(str.lower, named_coordinates((heading and heading.cells) or []) or ())]
    table, has_header, locate, parse, _ = delimited_table(source, named)
    if not table.num_columns:
        raise no_edges(source.name)
    description = f"delimited text with {'a' if has_header else 'no'} header"
    raw = table_points(table, options, source.name, description)
    columns = {name: raw.table[name] for name in raw.table.column_names}
    for name, texts in columns.items():
        if name == raw.id:
            (columns[name],) = typed_ids([texts], source.text_ids)
        elif name not in raw.coordinates[:2]:
            columns[name] = as_type(texts, narrowest([types_that_fit(texts, options.decimal)]))
    return replace(raw, table=pa.table(columns), locate=locate, parse=parse)
