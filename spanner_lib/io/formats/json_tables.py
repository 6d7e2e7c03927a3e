"""The tables that JSON holds: records, rows, and each orient of pandas' ``to_json``."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

import pyarrow as pa

from spanner_lib.io.arrays import Column
from spanner_lib.io.formats.network import as_text, column_of, columns_of, fault_at
from spanner_lib.io.gate.columns import names_both_ends
from spanner_lib.io.gate.faults import Locator, row_number
from spanner_lib.io.gate.point_signs import named_coordinates
from spanner_lib.io.source import Source


def table_in(document: Any, file: Source, locate: Locator = row_number) -> pa.Table | None:
    """``None`` for a document of another shape."""
    if isinstance(document, list):
        return _of_array(document, file, locate)
    if not isinstance(document, dict):
        return None
    if isinstance(document.get("columns"), list) and all_are(list, document.get("data")):
        return _of_split(document, file)
    values = list(document.values())
    if all_are(dict, values):
        return _of_objects(document, file)
    if all_are(list, values) and _names_columns(document, file):
        if all(as_text(cell) in document for column in values for cell in column):
            return None  # the neighbours of vertices with names such as u and v
        for key, column in document.items():
            if len(column) != len(values[0]):
                problem = f"expected {len(values[0]):,} values but found {len(column):,}"
                raise fault_at(file, f"key {key!r}", problem)
        return pa.table({key: column_of(column) for key, column in document.items()})
    arrays = [value for value in values if all_are(dict, value)]
    if len(arrays) == 1:  # records under a key such as "data", beside notes about them
        return _of_array(arrays[0], file, locate)
    is_record = not any(isinstance(value, list | dict) for value in values)
    return (
        _of_array([document], file, locate) if is_record or _names_columns(document, file) else None
    )


def all_are(kind: type, values: Any) -> bool:
    """Whether ``values`` is an array that holds something, and only that kind."""
    return isinstance(values, list) and bool(values) and all(isinstance(v, kind) for v in values)


def _of_array(items: list[Any], file: Source, locate: Locator) -> pa.Table:
    if not any(isinstance(item, list | dict) for item in items):
        return pa.table({"id": column_of(items)})
    kind, word = (list, "an array") if isinstance(items[0], list) else (dict, "an object")
    for row, item in enumerate(items):
        if not isinstance(item, kind):
            raise fault_at(file, locate(row), f"expected {word}, but found {str(item)[:40]}")
    if kind is dict:
        return pa.table(columns_of([*map(_flat, items)], file, "records"))
    if has_header(items):
        return _of_rows(items[0], items[1:], file, lambda row: locate(row + 1))
    return _of_rows([f"column_{at + 1}" for at in range(len(items[0]))], items, file, locate)


def has_header(rows: Any) -> bool:
    """Whether the first of some arrays names the columns of the others."""
    if not (all_are(list, rows) and all_are(str, rows[0])):
        return False
    is_text_below = any(all_are(str, row) for row in rows[1:])
    return names_both_ends(rows[0]) or (len(rows) > 1 and not is_text_below)


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    """The keys of an object within a record become columns too, such as ``distance.value``."""
    flat = {}
    for key, value in record.items():
        inner = value if isinstance(value, dict) else {"": value}
        flat.update({f"{key}.{name}" if name else key: cell for name, cell in inner.items()})
    return flat


def _of_rows(
    names: Sequence[Any], rows: list[list[Any]], file: Source, locate: Locator
) -> pa.Table:
    for index, row in enumerate(rows):
        if len(row) != len(names):
            problem = f"expected {len(names):,} values but found {len(row):,}"
            raise fault_at(file, locate(index), problem)
    columns: list[tuple[str, Column]] = []
    for at, name in enumerate(names):
        cells = [row[at] for row in rows]
        if all_are(dict, cells):  # as in NetworkX's edges(data=True)
            columns += columns_of(cells, file, "rows").items()
        else:
            columns.append((as_text(name) or "", column_of(cells)))
    return pa.table([column for _, column in columns], [name for name, _ in columns])


def _of_split(document: dict[str, Any], file: Source) -> pa.Table:
    """The index is kept where it labels the rows of a matrix, or holds the ends of edges."""
    table, index = (
        _of_rows(document["columns"], document["data"], file, row_number),
        document.get("index"),
    )
    if isinstance(index, list) and len(index) == len(table):
        if sorted(map(str, index)) == sorted(table.column_names):
            return table.add_column(0, "", column_of(index))
        if all_are(list, index) and {len(ends) for ends in index} == {2}:
            for at, name in enumerate(("src", "dst")):
                table = table.add_column(at, name, column_of([ends[at] for ends in index]))
    return table


def _of_objects(document: dict[str, dict[str, Any]], file: Source) -> pa.Table | None:
    """Columns by row, or rows by column. Where both levels name vertices, it is no table."""
    inner = dict.fromkeys(key for value in document.values() for key in value)
    if not inner or not inner.keys().isdisjoint(document):
        return None
    if _names_columns(document, file) or (_numbers_rows(inner) and not _numbers_rows(document)):
        file.hold("cells", 48 * len(inner) * len(document), f"{len(inner):,} rows")
        columns = {name: [cells.get(row) for row in inner] for name, cells in document.items()}
        return pa.table({name: column_of(cells) for name, cells in columns.items()})
    if _names_columns(inner, file) or (_numbers_rows(document) and not _numbers_rows(inner)):
        return _of_array(list(document.values()), file, row_number)
    return None


def keyed_table(document: dict[str, dict[str, Any]], file: Source) -> pa.Table:
    """Records under their ids, or columns of cells under them. The ids are the column ``key``."""
    inner = dict.fromkeys(key for value in document.values() for key in value)
    is_by_column = _numbers_rows(inner) or "name" in document or _names_columns(document, file)
    if inner and is_by_column:
        file.hold("cells", 48 * len(inner) * len(document), f"{len(inner):,} rows")
        document = {row: {c: cells.get(row) for c, cells in document.items()} for row in inner}
    table = _of_array(list(document.values()), file, row_number) if inner else pa.table({})
    keys = list(document)
    if is_by_column and "id" in table.column_names:
        return table  # the keys only number the rows
    return pa.table([*table.columns, column_of(keys)], [*table.column_names, "key"])


def _names_columns(keys: Collection[str], file: Source) -> bool:
    chosen = file.options.point_columns
    if chosen and set(chosen) <= set(keys):
        return True
    if (pair := named_coordinates(list(keys))) and pair != ("x", "y"):  # these may be vertices
        return True
    return file.options.src in keys or "id" in keys or names_both_ends(list(keys))


def _numbers_rows(keys: Collection[str]) -> bool:
    return all(key.isdecimal() for key in keys)
