"""JSON and JSON Lines: finds which of the known shapes a file has."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import pyarrow as pa

from spanner_lib.errors import InputError
from spanner_lib.io.formats.json_documents import documents
from spanner_lib.io.formats.json_errors import refuse_error
from spanner_lib.io.formats.json_matrices import reply_graph, rows_graph
from spanner_lib.io.formats.json_networks import nested, node_link
from spanner_lib.io.formats.json_replies import reply_in
from spanner_lib.io.formats.json_tables import all_are, has_header, keyed_table, table_in
from spanner_lib.io.formats.typed_table import table_graph
from spanner_lib.io.gate.faults import Locator, row_number
from spanner_lib.io.gate.points import Raw
from spanner_lib.io.gate.validation import RawGraph, no_edges
from spanner_lib.io.source import Source
from spanner_lib.io.text.lines import opening

# Comments and Markdown's fences are not JSON, but such a file must not pass for an edge list.
_MARK = re.compile(
    r"""\s*(//.*\n\s*|```\w*\n\s*|/\*[^*]*\*/\s*)*
    (\{\s*["'}] | \{[ \t]*\n | \[[ \t]*\n | \[\s*["\[\]{]
    | \[[-+\d.,eEnul \t]*(\][ \t]*\n|\]?\Z))""",
    re.VERBOSE,
)


def recognises(file: Source) -> bool:
    return _MARK.match(opening(file)) is not None


def read(source: Source) -> Raw:
    with _within_depth(source):
        document, locate = _content(source)
        if not document:
            raise no_edges(source.name)
        refuse_error(document, source)
        if reply := reply_in(document, source):
            return reply_graph(reply, source)
        is_object = isinstance(document, dict)
        if raw := node_link(document, source) if is_object else rows_graph(document, source):
            return raw
        if is_object and (key := _key_of_rows(document)):
            document, is_object = document[key], False
            if raw := rows_graph(document, source):
                return raw
        if (found := table_in(document, source, locate)) is not None:
            listed = table_graph(found, source.options, source.name, "a table in JSON")
            skipped = int(has_header(document))
            if isinstance(listed, RawGraph) and listed.columns is None:
                return listed
            return replace(listed, locate=lambda row: locate(row + skipped))
        if is_object and (raw := nested(document, source)):
            return raw
    raise _unknown_shape(source, "a graph", "records, rows, node-link or a nested object")


def table(source: Source) -> pa.Table:
    """Records or rows as columns. An array of plain values is the column ``id``."""
    with _within_depth(source):
        document, locate = _content(source)
        if (found := table_in(document, source, locate)) is None:
            raise _unknown_shape(source, "a table", "an array of records")
    return found


def vertex_table(source: Source) -> pa.Table:
    """As ``table``, but the keys of an object of objects may be ids, and so are kept."""
    with _within_depth(source):
        document, _ = _content(source)
        if isinstance(document, dict) and all_are(dict, list(document.values())):
            return keyed_table(document, source)
    return table(source)


def _content(source: Source) -> tuple[Any, Locator]:
    """The one document, or else an array of the records in all lines and parts."""
    items: list[Any] = []
    places: list[tuple[str, str, int]] = []
    for part in source.parts:
        found = list(documents(part))
        if part is source and len(found) == 1:
            return found[0][1], row_number
        within, unit = part.name.removeprefix(source.name).lstrip("/"), "line"
        if len(found) == 1 and isinstance(found[0][1], list):
            found, unit = list(enumerate(found[0][1], 1)), "row"
        partition = source.partition_of(part)
        items += (item | partition if isinstance(item, dict) else item for _, item in found)
        places += ((within, unit, number) for number, _ in found)
    return items, lambda row: " ".join(map(str, places[row])).lstrip()


def _key_of_rows(document: dict[str, Any]) -> str | None:
    """The key of an object's only array, as in ``{"edges": [["a", "b"]]}``, if it holds arrays."""
    keys = [key for key, value in document.items() if isinstance(value, list)]
    return keys[0] if len(keys) == 1 and all_are(list, document[keys[0]]) else None


@contextmanager
def _within_depth(source: Source) -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise InputError(
            f"{source.name}: its JSON is nested too deeply. Check that the file holds a graph."
        ) from None


def _unknown_shape(source: Source, what: str, shapes: str) -> InputError:
    return InputError(
        f"{source.name} is JSON, but not {what} in a known shape. Save it as {shapes}."
    )
