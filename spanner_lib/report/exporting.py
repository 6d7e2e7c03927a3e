"""An output's edges in one CSV or GraphML file, under the input's column names."""

from __future__ import annotations

import filecmp
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any
from xml.sax.saxutils import escape

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import take_rows
from spanner_lib.output.filesystem import FileSystem
from spanner_lib.output.manifest import Manifest
from spanner_lib.report.output_reading import Stored
from spanner_lib.report.plain_values import plain

# Text that already has apostrophes there gets one more, so that distinct ids stay distinct.
_FORMULA = r"^('*(?:[\t\r]|\s*[=+\-@]))"

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_ENTITIES = {'"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
_NUMBERS = {"inf": "Infinity", "-inf": "-Infinity", "nan": "NaN", "True": "true", "False": "false"}
_BATCH = 65_536


def export(
    files: FileSystem,
    output: str,
    target_files: FileSystem,
    target: str,
    *,
    bare_ids: bool = False,
    overwrite: bool = False,
) -> int:
    """Write CSV or GraphML, as the target's name says, and return the number of edges."""
    suffix = PurePosixPath(target).suffix.lower()
    if suffix not in (".csv", ".graphml"):
        raise InputError(f"Cannot export to {target}. Give a name that ends in .csv or .graphml.")
    stored = Stored(files, output)
    path = stored.target(target_files, target)
    if target_files.is_folder(path):
        raise InputError(f"{target} is a folder. Give the name of a file.")
    edges = _sorted(stored.table("edges"), ["src", "dst"])
    names = _input_names(edges.column_names, stored.manifest)
    edges = edges.select(list(names)).rename_columns(list(names.values()))
    vertices = _sorted(stored.table("vertices"), ["id"]) if suffix == ".graphml" else None
    with target_files.writing(path) as file:
        if vertices is None:
            _write_csv(edges, file, bare=bare_ids)
        else:
            _write_graphml(vertices, edges, file)
        if not overwrite and _holds_other_content(target_files, path, file):
            raise InputError(
                f"{target} exists, with other content. Choose another name, or pass --overwrite."
            )
    return len(edges)


def _holds_other_content(files: FileSystem, path: str, draft: Path) -> bool:
    if not files.exists(path):
        return False
    with files.reading(path) as existing:
        return not filecmp.cmp(existing, draft, shallow=False)


def _sorted(table: pa.Table, keys: list[str]) -> pa.Table:
    """Rows in the order of the keys, which become the first columns."""
    order = pc.sort_indices(table.select(keys), [(key, "ascending") for key in keys])
    columns = [*keys, *(c for c in table.column_names if c not in keys)]
    return take_rows(table.select(columns), order.cast(pa.int64()))


def _input_names(columns: list[str], manifest: Manifest) -> dict[str, str]:
    """The exported name of each column: first the input's columns, then those that build adds."""
    known = manifest["input"].get("columns")
    if not known:
        return {column: column for column in columns}
    attributes = {stored: own for own, stored in (known.get("attributes") or {}).items()}
    attributes = {stored: own for stored, own in attributes.items() if stored in columns}
    weight, strength = known.get("weight"), manifest["options"].get("strength")
    wanted = {end: end if known.get(end) is None else known[end] for end in ("src", "dst")}
    if weight is not None and not strength and weight not in attributes.values():
        wanted["weight"] = weight
    wanted |= attributes
    added = {column: column for column in columns if column not in wanted}
    if weight is None and not manifest["input"].get("weighted"):
        del added["weight"]  # every weight is 1
    elif strength:
        added["weight"] = "length"
    names: dict[str, str] = {}
    for column, name in (wanted | added).items():
        while name in names.values() or (
            column in added and name.lower() in map(str.lower, names.values())
        ):
            name = f"spanner_{name}"
        names[column] = name
    return names


def _write_csv(table: pa.Table, file: Path, *, bare: bool) -> None:
    """Unless it is ``bare``, a spreadsheet does not take its text for formulas."""
    columns, names = [plain(column) for column in table.columns], table.column_names
    if not bare:
        columns = [_guarded(c) if pa.types.is_large_string(c.type) else c for c in columns]
        names = _guarded(pa.chunked_array([names])).to_pylist()
    with file.open("wb") as stream:
        csv.write_csv(pa.table(columns, names=names), stream)


def _guarded(texts: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.replace_substring_regex(texts, _FORMULA, r"'\1")


def _write_graphml(vertices: pa.Table, edges: pa.Table, file: Path) -> None:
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
