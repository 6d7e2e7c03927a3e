"""Vertices and edges as a directed GraphML graph."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import pyarrow as pa

from spanner_lib.report.plain_values import plain

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_ENTITIES = {'"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
_NUMBERS = {"inf": "Infinity", "-inf": "-Infinity", "nan": "NaN", "True": "true", "False": "false"}
_BATCH = 65_536


def write_graphml(vertices: pa.Table, edges: pa.Table, file: Path) -> None:
    """The vertices open with their id, and the edges with their two ends."""
    ids = plain(vertices.column(0)).to_pylist()
    # Where an id needs a backslash escape, real backslashes are doubled, so no two ids merge.
    doubled = any(isinstance(vertex, str) and _NOT_XML.search(vertex) for vertex in ids)
    parts = (("node", ("id",), vertices), ("edge", ("source", "target"), edges))
    with file.open("w", encoding="utf-8", newline="\n") as stream:
        stream.write('<?xml version="1.0" encoding="UTF-8"?>\n')
        stream.write('<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n')
        for tag, ends, table in parts:
            stream.writelines(
                f'<key id="{tag[0]}{i}" for="{tag}" attr.name="{_xml(field.name) or "unnamed"}" '
                f'attr.type="{_type(field.type)}"/>\n'
                for i, field in enumerate(list(table.schema)[len(ends) :])
            )
        stream.write('<graph edgedefault="directed">\n')
        for tag, ends, table in parts:
            stream.writelines(_elements(tag, ends, table, doubled))
        stream.write("</graph>\n</graphml>\n")


def _elements(tag: str, ends: tuple[str, ...], table: pa.Table, doubled: bool) -> Iterator[str]:
    for start in range(0, len(table), _BATCH):
        columns = [plain(column).to_pylist() for column in table.slice(start, _BATCH).columns]
        for row in zip(*columns, strict=True):
            ids = (str(v).replace("\\", "\\\\") if doubled else str(v) for v in row[: len(ends)])
            head = " ".join(f'{end}="{_xml(v)}"' for end, v in zip(ends, ids, strict=True))
            data = "".join(
                f'<data key="{tag[0]}{i}">{_value(value)}</data>'
                for i, value in enumerate(row[len(ends) :])
                if value is not None
            )
            yield f"<{tag} {head}>{data}</{tag}>\n"


def _type(kind: pa.DataType) -> str:
    if pa.types.is_dictionary(kind):
        return _type(kind.value_type)
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return "double"
    if pa.types.is_integer(kind):
        return "long"
    return "boolean" if pa.types.is_boolean(kind) else "string"


def _value(value: Any) -> str:
    return _xml(value) if isinstance(value, str) else _NUMBERS.get(str(value), str(value))


def _xml(text: str) -> str:
    return escape(_NOT_XML.sub(lambda found: f"\\u{ord(found[0]):04x}", text), _ENTITIES)
