"""Vertices and edges as a directed GraphML graph."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import pyarrow as pa
import pyarrow.compute as pc

from spanner_lib.report.plain_values import plain

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_ENTITIES = {'"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
_NUMBERS = {"inf": "Infinity", "-inf": "-Infinity", "nan": "NaN", "True": "true", "False": "false"}
_BATCH = 65_536


def write_graphml(
    vertices: pa.Table,
    edges: pa.Table,
    weight: pa.Array | None,
    file: Path,
    labels: pa.ChunkedArray | None = None,
) -> None:
    """The vertices open with their id, and the edges with their two ends.

    Gephi takes labels and weights from the keys whose id or name is ``label`` or ``weight``. So the
    id stands in for a missing label, and ``weight`` is added if it is given.
    """
    ids = plain(vertices.column(0)).to_pylist()
    # Where an id needs a backslash escape, real backslashes are doubled, so no two ids merge.
    doubled = any(isinstance(vertex, str) and _NOT_XML.search(vertex) for vertex in ids)
    node_keys, edge_keys = _keys("n", vertices, 1), _keys("e", edges, 2)
    if "label" not in vertices.column_names:
        texts = plain(vertices.column(0)).cast(pa.large_string())
        labels = texts if labels is None else pc.coalesce(labels.cast(texts.type), texts)
        vertices, node_keys = vertices.append_column("label", labels), [*node_keys, "label"]
    if weight is not None:
        name = "weight"
        while name in edges.column_names[2:]:  # the input's column of that name is something else
            name = f"spanner_{name}"
        edges, edge_keys = edges.append_column(name, weight), [*edge_keys, "weight"]
    parts = (
        ("node", ("id",), node_keys, vertices),
        ("edge", ("source", "target"), edge_keys, edges),
    )
    with file.open("w", encoding="utf-8", newline="\n") as stream:
        stream.write('<?xml version="1.0" encoding="UTF-8"?>\n')
        stream.write('<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n')
        for tag, ends, keys, table in parts:
            stream.writelines(
                f'<key id="{key}" for="{tag}" attr.name="{_xml(field.name) or "unnamed"}" '
                f'attr.type="{_type(field.type)}"/>\n'
                for key, field in zip(keys, list(table.schema)[len(ends) :], strict=True)
            )
        stream.write('<graph edgedefault="directed">\n')
        for tag, ends, keys, table in parts:
            stream.writelines(_elements(tag, ends, keys, table, doubled))
        stream.write("</graph>\n</graphml>\n")


def _keys(prefix: str, table: pa.Table, ends: int) -> list[str]:
    return [f"{prefix}{i}" for i in range(table.num_columns - ends)]


def _elements(
    tag: str, ends: tuple[str, ...], keys: list[str], table: pa.Table, doubled: bool
) -> Iterator[str]:
    for start in range(0, len(table), _BATCH):
        columns = [plain(column).to_pylist() for column in table.slice(start, _BATCH).columns]
        for row in zip(*columns, strict=True):
            ids = (str(v).replace("\\", "\\\\") if doubled else str(v) for v in row[: len(ends)])
            head = " ".join(f'{end}="{_xml(v)}"' for end, v in zip(ends, ids, strict=True))
            data = "".join(
                f'<data key="{key}">{_value(value)}</data>'
                for key, value in zip(keys, row[len(ends) :], strict=True)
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
