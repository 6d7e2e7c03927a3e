"""Delimited text as columns of strings, block by block, on several threads.

Arrow's CSV reader parses each block that it would read by the rules in ``rows``. Those rules take
the other blocks, and find the line of whatever is refused.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple, TypeVar

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import Column, text_array
from spanner_lib.io.source import Source
from spanner_lib.io.text.lines import Block, blocks
from spanner_lib.io.text.markdown import Markdown
from spanner_lib.io.text.rows import OPEN_QUOTE, PADDING, SPACES, Dialect, Row
from spanner_lib.io.threads import map_ahead

MAX_QUOTED_BYTES = 1 << 24
_CELL_BYTES = 12  # beyond its text: an offset, and the number that it becomes

Result = TypeVar("Result")


@dataclass(frozen=True)
class Body:
    """The lines of a file that hold its data, in rows of ``width`` cells."""

    source: Source
    dialect: Dialect
    first_line: int
    width: int
    keeps_empty_rows: bool = False  # in a matrix, ",," is a vertex that no edge leaves


class Cells(NamedTuple):
    """The rows of one block. An empty cell is an empty string."""

    columns: list[Column]
    line_of: Callable[[int], int]
    block: Block

    def locate(self, row: int) -> str:
        return f"line {self.line_of(row)}"


def map_cells(body: Body, convert: Callable[[Cells], Result]) -> Iterator[Result]:
    """``convert`` of each block, in order, with only a few blocks in memory at a time."""
    return map_ahead(lambda parse: convert(parse()), parsers(body))


def parsers(body: Body) -> Iterator[Callable[[], Cells]]:
    """A job for each block. A row whose quote is still open at the end joins the next block."""
    rest, open_row = None, None
    # Counts only the cells after the third of each row. ``Source.row_bytes`` covers the others.
    cells = 0
    for block in blocks(body.source, body.first_line):
        lines = block.first_line + block.lines - body.first_line
        cells = min(lines * max(body.width - 3, 0), cells + len(block.data))
        body.source.hold("cells", _CELL_BYTES * cells, f"{lines:,} rows of {body.width:,} cells")
        if isinstance(body.dialect, Markdown):
            yield partial(_from_rows, _rows(block, body), block, body)
            continue
        if rest:
            block = Block(rest.data + block.data, rest.first_line, rest.lines + block.lines)
        rest, open_row = None, None
        data = _without_comments(block.data, body.dialect)
        if b'"' not in data or _has_tidy_quotes(data, body.dialect.delimiter):
            yield partial(_parse, data, block, body)
            continue
        rows = _rows(block, body)
        if open_row := next((row for row in rows if row.flaw == OPEN_QUOTE), None):
            rest = block.from_line(open_row.line)
            rows = rows[: rows.index(open_row)]
        yield partial(_from_rows, rows, block, body)
        if rest and len(rest.data) > MAX_QUOTED_BYTES:
            break
    if open_row:
        yield partial(_from_rows, [open_row], block, body)


def _without_comments(data: bytes, dialect: Dialect) -> bytes:
    if any(mark in data for mark in dialect.comment_marks.encode()):
        return dialect.comment.sub("", data.decode()).encode()
    return data


def _has_tidy_quotes(data: bytes, delimiter: str) -> bool:
    """Whether each quoted cell stays on its line, and no cell is padded."""
    stop = rf"\x{{{ord(delimiter):x}}}"
    edge, inner = rf'[^"\n \t\xa0{stop}]', rf"[^\n\t{stop}]"
    cell = rf'("([^"\n]|"")*"|{edge}({inner}*{edge})?)' + ("" if delimiter == SPACES else "?")
    pattern = rf"\A(({cell}({stop}{cell})*)?\n)*\z"
    return pc.match_substring_regex(text_array([data.decode()]), pattern)[0].as_py()


def _parse(data: bytes, block: Block, body: Body) -> Cells:
    columns = _by_arrow(data, body)
    if columns is None and body.dialect.delimiter == SPACES and b'"' not in data:
        columns = _by_arrow(_single_spaced(data), body)
    if columns is None:
        return _from_rows(_rows(block, body), block, body)
    if len(columns[0]) == block.lines:
        return Cells(columns, lambda row: block.first_line + row, block)
    rows = cache(partial(_rows, block, body))
    return Cells(columns, lambda row: rows()[row].line, block)


def _by_arrow(data: bytes, body: Body) -> list[Column] | None:
    """The columns, or ``None`` if a row is ragged, empty or unevenly spaced."""
    delimiter, quoted = body.dialect.delimiter, b'"' in data
    if delimiter == SPACES and b"\t" in data and not quoted:
        data = data.replace(b"\t", b" ")
    names = [str(index) for index in range(body.width)]
    try:
        columns = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            csv.ParseOptions(delimiter=delimiter, quote_char='"' if quoted else False),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        ).columns
    except pa.ArrowInvalid:
        return None
    if delimiter == SPACES:
        return None if any(map(_has_empty_cell, columns)) else columns
    if not quoted and any(pad in data for pad in b" \t\xa0" if pad != ord(delimiter)):
        columns = [pc.utf8_trim(column, PADDING) for column in columns]
    return None if not body.keeps_empty_rows and all(map(_has_empty_cell, columns)) else columns


def _has_empty_cell(column: Column) -> bool:
    return pc.min(pc.binary_length(column)).as_py() == 0


def _single_spaced(data: bytes) -> bytes:
    data = data.replace(b"\t", b" ")
    while b"  " in data:
        data = data.replace(b"  ", b" ")
    return data.replace(b" \n", b"\n").replace(b"\n ", b"\n").removeprefix(b" ")


def _rows(block: Block, body: Body) -> list[Row]:
    return [
        row
        for row in body.dialect.split(block.data.decode(), block.first_line)
        if any(row.cells) or (body.keeps_empty_rows and len(row.cells) == body.width)
    ]


def _from_rows(rows: list[Row], block: Block, body: Body) -> Cells:
    """Refuses a malformed row. Empty cells past the last column are only a trailing delimiter."""
    for line, cells, flaw in rows:
        if flaw:
            raise InputError(
                f"{body.source.name}, line {line}: {flaw}. Close each quoted cell, "
                "and double the quotes inside it."
            )
        if len(cells) < body.width or any(cells[body.width :]):
            shown = body.dialect.delimiter.join(cells)
            raise InputError(
                f"{body.source.name}, line {line}: expected {body.width} fields but found "
                f"{len(cells)} ({shown[:60]!r}). Complete or remove the row, quote any cell "
                "that holds the delimiter, and check that the file is not truncated."
            )
    columns = [text_array([row.cells[index] for row in rows]) for index in range(body.width)]
    return Cells(columns, lambda row: rows[row].line, block)
