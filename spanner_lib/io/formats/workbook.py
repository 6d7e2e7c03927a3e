"""A sheet of an Excel or OpenDocument workbook, read by the rules for delimited text."""

from __future__ import annotations

import csv
import io
import json
import re
import subprocess
import sys
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import IO, Any

import pyarrow as pa

from spanner_lib.errors import InputError, TooLargeError
from spanner_lib.io import memory
from spanner_lib.io.extras import optional
from spanner_lib.io.formats import edge_list, matrix, point_list, sheet_text
from spanner_lib.io.gate.points import Raw
from spanner_lib.io.gate.validation import no_edges
from spanner_lib.io.source import Source
from spanner_lib.io.text.cells import Body
from spanner_lib.io.text.header import Heading, column_names, find_heading
from spanner_lib.io.text.sample import TITLE_ROWS, take_sample
from spanner_lib.io.text.table import PlainTable, text_columns

_ZIP = b"PK\x03\x04"  # the first bytes of an xlsx or ods file
_XLS = b"\xd0\xcf\x11\xe0"  # the first bytes of an xls file
_ODS = b"application/vnd.oasis.opendocument.spreadsheet"
_PLACE = re.compile(r"\bline (\d+)(?:, column (\d+)|(?= \((.*?)\)))?")


@dataclass(frozen=True)
class _Sheet(Source):
    """A sheet as comma-separated text. Each line is the row of the same number."""

    text: bytes = field(default=b"", repr=False)
    left: int = 0  # the columns of the sheet before the first of the text

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        yield io.BytesIO(self.text)

    @contextmanager
    def naming_cells(self) -> Iterator[None]:
        """Make refusals speak of the sheet's cells and rows, and not of lines."""
        try:
            yield
        except InputError as error:
            error.args = (_PLACE.sub(self._place, str(error)),)
            raise

    def _place(self, place: re.Match[str]) -> str:
        row, column, value = place.groups()
        if value is not None:
            line = next(islice(io.BytesIO(self.text), int(row) - 1, None), b"").decode()
            with suppress(csv.Error):
                cells = [cell[:40] or "blank" for cell in next(csv.reader([line]), [])]
                column = cells.index(value) + 1 if cells.count(value) == 1 else None
        return f"cell {_letters(self.left + int(column))}{row}" if column else f"row {row}"


def recognises(file: Source) -> bool:
    if not file.head.startswith(_ZIP):
        return file.head.startswith(_XLS)
    if _ODS in file.head[:100] or file.path.suffix.lower() in (".xlsx", ".xlsm", ".xlsb", ".ods"):
        return True
    with file.open() as stream, suppress(zipfile.BadZipFile, OSError, ValueError):
        return any(name.startswith("xl/workbook.") for name in zipfile.ZipFile(stream).namelist())
    return False


def read(source: Source) -> Raw:
    sheet = _open_sheet(source, columns=2)
    with sheet.naming_cells():
        wanted = (source.options.format or "").lower()
        if wanted != "matrix" and point_list.recognises(sheet):
            points = point_list.read(sheet)
            return replace(
                points,
                description=sheet.name.removeprefix(f"{source.name}, "),
                locate=lambda row: points.locate(row).replace("line", "row"),
            )
        is_matrix = wanted == "matrix" or (wanted != "csv" and matrix.recognises(sheet))
        raw = matrix.read(sheet) if is_matrix else edge_list.read(sheet)
    content = re.sub(",? comma-separated", "", raw.description).replace(" line ", " row ")
    content = content.replace("a edge", "an edge")
    return replace(raw, description=f"{sheet.name.removeprefix(f'{source.name}, ')}: {content}")


def table(source: Source, known_names: Collection[str]) -> PlainTable:
    """The sheet as columns of text. Without a header, they are ``column_1`` and so on.

    A row with one of the lower-case ``known_names`` is the header.
    """
    sheet = _open_sheet(source, columns=1)
    with sheet.naming_cells():
        sample = take_sample(sheet)
        named = (
            Heading(row.cells, row.line)
            for row in sample.rows[:TITLE_ROWS]
            if any(cell.lower() in known_names for cell in row.cells)
        )
        heading = next(named, None)
        if heading is None and sample.width > 1:
            heading = find_heading(sample, sheet, warns=False)
        heading = heading or Heading(None, 0)
        names = column_names(heading, sample.width)
        body = Body(sheet, sample.dialect, heading.last_line + 1, len(names))
        columns, line = text_columns(body, len(names))
    rows, has_header = pa.table(columns, names=names), heading.cells is not None
    return PlainTable(rows, has_header, lambda row: line(row).replace("line", "row"), is_text=True)


def _open_sheet(source: Source, columns: int) -> _Sheet:
    """A sheet holds data if it has several rows, and at least so many ``columns``."""
    file = source.only_part("a workbook")
    answer, text = _convert(file, columns)
    if answer.get("is_locked"):
        raise InputError(f"{file.name} is protected by a password. Save a copy without one.")
    chosen, wanted = answer["chosen"], file.options.sheet
    if wanted is not None and len(chosen) != 1:
        names = ", ".join(map(repr, answer["sheets"]))
        raise InputError(f"{file.name} has no sheet {wanted!r}. Give --sheet one of {names}.")
    others = [name for name in chosen if not file.options.holds_vertices(name)]
    if len(chosen) > 1 and len(others) == 1:
        return _open_sheet(replace(file, options=replace(file.options, sheet=others[0])), columns)
    if len(chosen) > 1:
        names = ", ".join(map(repr, chosen))
        raise InputError(f"{file.name} has data on the sheets {names}. Choose one with --sheet.")
    if not chosen:
        raise no_edges(file.name)
    file.hold("sheet", len(text), f"the sheet {chosen[0]!r}")
    decimal = file.options.decimal or ("." if answer["has_fractions"] else None)
    options = replace(file.options, delimiter=",", encoding="utf-8", decimal=decimal, sheet=None)
    name = f"{file.name}, sheet {chosen[0]!r}"
    return _Sheet(file.path, name, options, file.text_ids, file.memory_use, text, answer["left"])


def _convert(file: Source, columns: int) -> tuple[dict[str, Any], bytes]:
    """The output of ``sheet_text``."""
    optional("python_calamine", None, file.name, "a workbook")
    with file.open() as stream:
        data = file.read_all(stream)
    if data.startswith(_ZIP):
        try:
            entries = zipfile.ZipFile(io.BytesIO(data)).infolist()
        except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
            raise file.damaged(error) from error
        size = sum(entry.file_size for entry in entries)
        needed = max(size, _sheet_bytes(entries, file.options.sheet is not None))
        memory.admit(file.name, needed, f"its {size:,} unpacked bytes")
    request = {
        "path": [*map(str, sys.path)],
        "memory": memory.allowance(),
        "sheet": file.options.sheet,
        "columns": columns,
        "decimal": file.options.decimal,
    }
    command = [sys.executable, "-I", "-S", sheet_text.__file__, json.dumps(request)]
    done = subprocess.run(command, input=data, capture_output=True, check=False)
    complaint = done.stderr.decode(errors="replace").strip()
    if re.search("memory allocation|MemoryError|capacity overflow|Cell limit", complaint):
        raise TooLargeError(
            f"{file.name}: a sheet needs more memory than the limit. Delete any stray cell far "
            "from the table, save the sheet as CSV, or raise --max-memory."
        )
    if done.returncode:
        raise file.damaged(complaint.rpartition("\n")[2].split(": ", 1)[-1][:200])
    answer, _, text = done.stdout.partition(b"\n")
    return json.loads(answer), text


def _sheet_bytes(entries: list[zipfile.ZipInfo], is_named: bool) -> int:
    """About the least memory that reading a sheet takes, so that a refusal need not wait for it.

    The XML is held beside its cells. OpenDocument spends more XML on each cell than Excel.
    """
    sizes = {entry.filename: entry.file_size for entry in entries}
    sheets = [size for name, size in sizes.items() if re.fullmatch(r"xl/worksheets/[^/]+", name)]
    if not sheets:
        return 2 * sizes.get("content.xml", 0)
    return 3 * (min(sheets) if is_named else max(sheets))


def _letters(column: int) -> str:
    """A column's name in a spreadsheet.

    >>> _letters(1), _letters(28)
    ('A', 'AB')
    """
    before, last = divmod(column - 1, 26)
    return (_letters(before) if before else "") + chr(ord("A") + last)
