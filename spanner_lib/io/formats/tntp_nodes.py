"""A TNTP ``_node`` file: a header, and a line for each node that may end in a semicolon."""

from __future__ import annotations

import re

import pyarrow as pa

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import text_array
from spanner_lib.io.gate.columns import distinct_names
from spanner_lib.io.gate.numerals import looks_numeric
from spanner_lib.io.source import Source
from spanner_lib.io.text.records import Records, content_lines, opening_lines
from spanner_lib.io.text.table import PlainTable

_HEADER = re.compile(r"(?i)~?\s*node\s+x\s+y\s*;?")
_MOST_REMARKS = 10  # lines above the header
_NAME = re.compile(r"(?i)\.tntp(\.(gz|bz2|xz|zst))?$")
_STANDARD = ("node", "x", "y")


def recognises(file: Source) -> bool:
    """By the usual header, or else by the name, unless the file was saved with other delimiters."""
    if (header := header_of(file)) and header.endswith(";"):
        return True
    rows = [_cells(text) for text in opening_lines(file) if not text.startswith(("~", "<"))]
    is_spaced = any(cells[1:] and all(map(looks_numeric, cells)) for cells in rows)
    return is_spaced and _NAME.search(file.path.name) is not None


def header_of(file: Source) -> str | None:
    texts = [text for text in opening_lines(file) if not text.startswith("<")]
    return next(filter(_HEADER.fullmatch, texts[:_MOST_REMARKS]), None)


def read(file: Source) -> PlainTable:
    records, names = Records(file), list(_STANDARD)
    for line, text in content_lines(file):
        if text.startswith("<") or not (cells := _cells(text)):
            continue
        if not records.lines and not any(map(looks_numeric, cells)):
            is_remark = text.startswith("~") and not cells[0].lower().startswith("node")
            names = names if is_remark else distinct_names(cells)
        elif not text.startswith("~"):
            if len(cells) != len(names):
                raise InputError(
                    f"{file.name}, line {line}: expected {len(names)} fields but found "
                    f"{len(cells)} ({text[:60]!r}). Complete or remove the node, and check that "
                    "the file is not truncated."
                )
            records.add(line, dict(zip(names, cells, strict=True)))
    table = pa.table({name: text_array(cells) for name, cells in records.columns.items()})
    return PlainTable(table, True, lambda row: f"line {records.lines[row]}", is_text=True)


def _cells(text: str) -> list[str]:
    return text.strip("~; \t").split()
