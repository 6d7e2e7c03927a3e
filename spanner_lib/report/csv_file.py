"""A table as CSV, whose text a spreadsheet does not take for formulas."""

from __future__ import annotations

from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from spanner_lib.report.plain_values import plain

# Text that a spreadsheet would run as a formula. It gets an apostrophe in front. If it has some
# there already it gets one more, so that distinct ids stay distinct.
_FORMULA = r"^('*(?:[\t\r]|\s*[=+\-@]))"


def write_csv(table: pa.Table, file: Path, *, bare: bool) -> None:
    columns, names = [plain(column) for column in table.columns], table.column_names
    if not bare:
        columns = [guarded(c) if pa.types.is_large_string(c.type) else c for c in columns]
        names = guarded(pa.chunked_array([names])).to_pylist()
    with file.open("wb") as stream:
        csv.write_csv(pa.table(columns, names=names), stream)


def guarded(texts: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.replace_substring_regex(texts, _FORMULA, r"'\1")
