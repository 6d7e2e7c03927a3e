"""A program that turns one sheet of a workbook into comma-separated text.

calamine allocates the whole rectangle between a sheet's outermost cells, and ends the process if
it cannot. So this runs in a process of its own, with capped memory, and imports nothing of ours.

The argument is a JSON request, and the input is the workbook. The output is a line of JSON, and
then the text, whose lines are the sheet's rows from the first on.
"""

from __future__ import annotations

import io
import json
import os
import re
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, time, timedelta
from typing import Any
from xml.etree import ElementTree

_PROGRAM_BYTES = 32 << 20
_ODS_ERROR = re.compile(rb'office:string-value="" calcext:value-type="error"')
_ODS_DURATION = re.compile(
    rb"""office:time-value=["'](-?)P(?:0+Y)?(?:0+M)?(?:(\d{1,8})D)?"""
    rb"""(?:T(?:(\d{1,9})H)?(?:(\d{1,9})M)?(?:(\d{1,12}(?:\.\d+)?)S)?)?["']"""
)
_NEEDS_QUOTES = re.compile(r'[,"]|^[#%]')


def main() -> None:
    request = json.loads(sys.argv[1])
    sys.path[:] = request["path"]
    import python_calamine

    _cap_memory(request["memory"])
    try:
        data = _with_cells_as_text(sys.stdin.buffer.read())
        answer, text = _convert(python_calamine.load_workbook(io.BytesIO(data)), data, request)
    except MemoryError:
        sys.exit("memory allocation failed")
    except python_calamine.PasswordError:
        answer, text = {"is_locked": True}, b""
    sys.stdout.buffer.writelines([json.dumps(answer).encode(), b"\n", text])


def _cap_memory(allowed: int | None) -> None:
    with suppress(ImportError, OSError, ValueError):  # not every system has these limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        if allowed is None:
            allowed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
        resource.setrlimit(resource.RLIMIT_DATA, (allowed + _PROGRAM_BYTES,) * 2)


def _convert(book: Any, data: bytes, request: dict[str, Any]) -> tuple[dict[str, Any], bytes]:
    """There is text only if exactly one sheet is ``chosen``."""
    chosen = _choose(book, request["sheet"], request["columns"])
    answer = {"sheets": book.sheet_names, "chosen": chosen}
    if len(chosen) != 1:
        return answer, b""
    sheet = book.get_sheet_by_name(chosen[0])
    rows, (top, left) = sheet.to_python(), sheet.start or (0, 0)
    for row, column, error in _failed_cells(data, chosen[0]):
        if 0 <= row - top < len(rows) and 0 <= column - left < len(rows[0]):
            rows[row - top][column - left] = error
    margin = _margin(rows)
    has_fractions = any(isinstance(cell, float) and cell % 1 for row in rows for cell in row)
    lines = (",".join(_text(cell, request["decimal"]) for cell in row[margin:]) for row in rows)
    text = "\n" * top + "\n".join(lines) + "\n"
    return answer | {"left": left + margin, "has_fractions": has_fractions}, text.encode()


def _choose(book: Any, wanted: str | None, columns: int) -> list[str]:
    """The named sheet, or the visible ones with data. A note beside a table is no data."""
    if wanted is not None:
        alike = [name for name in book.sheet_names if name.casefold() == wanted.casefold()]
        return [wanted] if wanted in alike else alike
    names = [
        sheet.name
        for sheet in book.sheets_metadata
        if str(sheet.visible).endswith(".Visible") and str(sheet.typ).endswith(".WorkSheet")
    ]
    if len(names) == 1:
        return names
    sizes = {s.name: (s.height, s.width) for s in map(book.get_sheet_by_name, names)}
    tables = [name for name, (height, width) in sizes.items() if height > 1 and width >= columns]
    return tables or [name for name, (height, _) in sizes.items() if height]


def _margin(rows: list[list[Any]]) -> int:
    """The columns to the left of the table, which hold at most a title."""
    for least in (3, 2):
        top = next((at for at, row in enumerate(rows) if len(row) - row.count("") >= least), None)
        if top is not None:
            table = rows[top:]
            return next(at for at in range(len(table[0])) if any(row[at] != "" for row in table))
    return 0


def _text(cell: object, decimal: str | None) -> str:
    if isinstance(cell, float):
        is_whole = cell.is_integer() and abs(cell) < 2**63
        text = str(int(cell)) if is_whole else repr(cell).replace(".", decimal or ".")
    elif isinstance(cell, timedelta):
        minutes, rest = divmod(abs(cell), timedelta(minutes=1))
        text = f"{'-' * (cell.days < 0)}{minutes // 60}:{minutes % 60:02}:{str(rest)[5:]}"
    elif isinstance(cell, date | time):
        text = cell.isoformat()
    else:
        text = str(cell).lower() if isinstance(cell, bool) else str(cell)
        text = " ".join(text.strip().splitlines())
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _with_cells_as_text(data: bytes) -> bytes:
    """Rewrite the OpenDocument cells that calamine misreads: errors, and durations over a day."""
    if b"opendocument" not in data[:100]:
        return data
    archive, copy = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    content, errors = _ODS_ERROR.subn(b"", archive.read("content.xml"))
    content, durations = _ODS_DURATION.subn(_as_clock, content)
    if not (errors or durations):
        return data
    with zipfile.ZipFile(copy, "w") as mended:
        for name in archive.namelist():
            mended.writestr(name, content if name == "content.xml" else archive.read(name))
    return copy.getvalue()


def _as_clock(duration: re.Match[bytes]) -> bytes:
    days, hours, minutes, seconds = (float(part or 0) for part in duration.groups()[1:])
    text = _text(timedelta(days, seconds, minutes=minutes, hours=hours), None)
    padding = b"0" * (text.index(":") == 1)
    return b'office:string-value="%s"' % (duration[1] + padding + text.encode())


def _failed_cells(data: bytes, sheet: str) -> Iterator[tuple[int, int, str]]:
    """The errors and uncomputed formulas of an xlsx sheet, which calamine gives as empty cells."""
    if not data.startswith(b"PK"):
        return
    archive = zipfile.ZipFile(io.BytesIO(data))
    if "xl/workbook.xml" not in archive.namelist():
        return
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    entry = next(e for e in book.iterfind(".//{*}sheet") if e.get("name") == sheet)
    key = next(value for name, value in entry.items() if name.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
    content = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    if not re.search(rb"""t=["']e["']|[<:]f[ >]""", content):
        return
    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        if element.tag.endswith("}c") and (at := re.match(r"([A-Z]+)(\d+)", element.get("r", ""))):
            kind, value = element.get("t"), element.findtext("{*}v")
            is_uncomputed = element.find("{*}f") is not None and not value and kind != "str"
            if kind == "e" or is_uncomputed:
                column = sum((ord(letter) - 64) * 26**i for i, letter in enumerate(at[1][::-1]))
                yield int(at[2]) - 1, column - 1, value or f"={element.findtext('{*}f')}"
        elif element.tag.endswith("}row"):
            element.clear()


if __name__ == "__main__":
    main()
