"""Any table that we read, as its columns, with no meaning given to them."""

from __future__ import annotations

from collections.abc import Collection

from spanner_lib.errors import InputError
from spanner_lib.io.formats import workbook
from spanner_lib.io.formats.foreign import refuse_foreign
from spanner_lib.io.formats.registry import marked_format, unpacked
from spanner_lib.io.source import Source
from spanner_lib.io.text.table import PlainTable, delimited_table


def read_plain_table(source: Source, known_names: Collection[str] = ()) -> PlainTable:
    """In delimited text, a line with one of ``known_names``, in any case, is a header."""
    with unpacked(source) as file:
        if first := next((part for part in file.parts if part.head), None):
            kind = marked_format(first)
            if kind and kind.name == "excel":
                return workbook.table(file, known_names or ("id",))
            if kind and kind.table:
                return PlainTable(kind.table(file))
            if kind and kind.name in ("gexf", "gml", "graphml", "pajek"):
                raise InputError(f"{file.name} is a graph, not a table. Give CSV or Parquet.")
            refuse_foreign(first)
        return delimited_table(file, known_names)
