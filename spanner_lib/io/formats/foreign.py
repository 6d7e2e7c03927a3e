"""Formats that have no reader. They are refused by name, so that none passes for an edge list."""

from __future__ import annotations

import re

from spanner_lib.errors import InputError
from spanner_lib.io.source import Source
from spanner_lib.io.text.lines import opening

SPARK_FORMATS = ("orc", "avro", "delta", "iceberg", "xml")

_SPARK_MARKS = {"orc": rb"ORC[\x00-\x1f]", "avro": rb"Obj\x01"}
_BINARY_MARKS = {
    "an Office document": rb"\xd0\xcf\x11\xe0",
    "an Arrow IPC file": rb"ARROW1\x00",
    "a tar archive": rb"(?s).{257}ustar",
    "an HDF5 file": rb"\x89HDF",
    "an SQLite database": rb"SQLite format 3\x00",
    "a pickle": rb"\x80[\x02-\x05]",
}
_TEXT_MARKS = {
    "XML or HTML, but not GraphML or GEXF": r"(?i)\s*<(\?xml|!doctype|html)\b",
    "a Graphviz file": r"(?i)\s*(strict\s+)?(di)?graph\b[^\n,;]*\s*\{",
    "a nested list": r"\s*\[\s*\(",
    "a Git LFS pointer, not the file itself": r"version https://git-lfs",
}


def refuse_foreign(file: Source) -> None:
    """Raise if a file shows the mark of a format that has no reader."""
    text = opening(file)
    for name, mark in _SPARK_MARKS.items():
        if re.match(mark, file.head) or re.match(mark, text.encode()):
            raise needs_spark(file.name, name)
    kinds = [kind for kind, mark in _BINARY_MARKS.items() if re.match(mark, file.head)]
    kinds += [kind for kind, mark in _TEXT_MARKS.items() if re.match(mark, text)]
    if kinds:
        raise InputError(
            f"{file.name} is {kinds[0]}, which is not read. "
            "Extract or export the graph as CSV, Parquet or GraphML."
        )


def needs_spark(name: str, kind: str) -> InputError:
    return InputError(
        f"{name}: only Spark reads {kind.upper()} here. Pass --engine spark --format {kind}."
    )
