"""Delimited text as its columns, with no meaning given to them."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Callable, Collection, Iterator
from functools import partial
from itertools import accumulate
from typing import NamedTuple

import pyarrow as pa

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import concatenate, text_array
from spanner_lib.io.gate.faults import Locator, row_number
from spanner_lib.io.gate.measures import Parser
from spanner_lib.io.gate.numerals import looks_numeric, parse_numbers, read_numbers
from spanner_lib.io.gate.vocabulary import FILLER, words_of
from spanner_lib.io.source import Source
from spanner_lib.io.text.cells import Body, map_cells
from spanner_lib.io.text.header import Heading, column_names, find_heading
from spanner_lib.io.text.rows import SPACES, Dialect
from spanner_lib.io.text.sample import TITLE_ROWS, Sample, take_sample
from spanner_lib.io.text.text_warnings import mostly_integers


class PlainTable(NamedTuple):
    """The cells of a text file stay text, and an empty one is an empty string."""

    table: pa.Table
    has_header: bool = True  # if not, the columns are column_1, column_2 and so on
    locate: Locator = row_number
    parse: Parser = parse_numbers  # for a column of text, by the file's decimal mark
    is_text: bool = False  # from a text file or a sheet, so that its columns have no types yet


class _Part(NamedTuple):
    table: pa.Table
    has_header: bool
    locate: Locator
    delimiter: str


def delimited_table(source: Source, known_names: Collection[str]) -> PlainTable:
    """A line with one of ``known_names``, in any case, is a header."""
    parts = [p for file in source.parts if (p := _text_table(file, source, known_names))]
    if not parts:
        return PlainTable(pa.table({}))
    if any(part.table.column_names != parts[0].table.column_names for part in parts):
        raise InputError(f"{source.name}: its parts differ in their columns. Give them the same.")
    locate = _across([len(part.table) for part in parts], [part.locate for part in parts])
    table = pa.concat_tables(part.table for part in parts)
    marks = source.options.decimal, parts[0].delimiter
    return PlainTable(
        _without_unused(table),
        parts[0].has_header,
        locate,
        lambda texts: read_numbers(texts, *marks, source.name, locate),
        is_text=True,
    )


def delimited_blocks(source: Source, known_names: Collection[str]) -> Iterator[PlainTable]:
    """The same rows block by block, for text that need not fit in memory."""
    for file in source.parts:
        if (found := _body_of(file, known_names)) is not None:
            body, names, has_header = found
            within = file.name.removeprefix(source.name).lstrip("/")
            for cells in map_cells(body, lambda cells: cells):
                locate = partial(_line_in, within, cells.locate)
                yield PlainTable(pa.table(cells.columns, names), has_header, locate, is_text=True)


def _text_table(file: Source, whole: Source, known_names: Collection[str]) -> _Part | None:
    if (found := _body_of(file, known_names)) is None:
        return None
    body, names, has_header = found
    columns, line = text_columns(body, len(names))
    locate = partial(_line_in, file.name.removeprefix(whole.name).lstrip("/"), line)
    return _Part(pa.table(columns, names), has_header, locate, body.dialect.delimiter)


def _line_in(part: str, line: Locator, row: int) -> str:
    return f"{part} {line(row)}".lstrip()


def _body_of(file: Source, known_names: Collection[str]) -> tuple[Body, list[str], bool] | None:
    """A file's rows, the names of its columns, and whether a header gave them."""
    sample = take_sample(file)
    if not sample.rows:
        return None
    if file.options.delimiter is None and _is_one_column(sample, known_names):
        sample = take_sample(file, Dialect("\t"))
    heading = _heading(sample, file, known_names)
    names = column_names(heading, sample.width)
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise InputError(f"{file.name} has several columns named '{repeated}'. Rename them.")
    body = Body(file, sample.dialect, max(heading.last_line + 1, sample.first_line), len(names))
    return body, names, heading.cells is not None


def text_columns(body: Body, width: int) -> tuple[list[pa.ChunkedArray], Locator]:
    """The cells, and on which line each row is."""
    blocks = list(map_cells(body, lambda cells: cells))
    columns = [
        concatenate([text_array([]), *(block.columns[at] for block in blocks)])
        for at in range(width)
    ]
    return columns, _across([len(b.columns[0]) for b in blocks], [b.locate for b in blocks])


def _across(sizes: list[int], locators: list[Callable[[int], str]]) -> Locator:
    """Locates a row of pieces that were joined."""
    starts = [0, *accumulate(sizes)]

    def locate(row: int) -> str:
        piece = bisect_right(starts, row) - 1
        return locators[piece](row - starts[piece])

    return locate


def _is_one_column(sample: Sample, known_names: Collection[str]) -> bool:
    """Whether what seems to be a delimiter is only a part of names such as ``New York``."""
    first = sample.rows[0].cells
    if len(first) == 1 and first[0].lower() in known_names:
        return True
    if sample.dialect.delimiter != SPACES:
        return False
    lone = [row.cells[0] for row in sample.rows if len(row.cells) == 1]
    is_numeric = all(looks_numeric(cell) for row in sample.lower_rows for cell in row.cells)
    return bool(lone) and (sample.width == 1 or not is_numeric or _knows(lone, known_names))


def _knows(cells: list[str], known_names: Collection[str]) -> bool:
    return any(cell.strip().lower() in known_names for cell in cells)


def _heading(sample: Sample, file: Source, known_names: Collection[str]) -> Heading:
    """Without a header, no line is skipped as a title, because it may be a row."""
    if file.options.header is False:
        return Heading(None, 0)
    rows = sample.rows
    for row in rows[:TITLE_ROWS]:
        if len(row.cells) == sample.width and _knows(row.cells, known_names):
            return Heading(row.cells, row.last_line)
        if sample.width > 1 and len(row.cells) == sample.width and all(row.cells):
            break
    if sample.width > 1:
        heading = find_heading(sample, file, warns=False)
        return heading if heading.cells else Heading(None, 0)
    first, heading = rows[0].cells[0], Heading(rows[0].cells, rows[0].last_line)
    if file.options.header:
        return heading
    if not re.search(r"\d", first):
        if "id" in (words := words_of(first)) or (words and words <= FILLER | {"name"}):
            return heading
        if len(rows) > 1 and mostly_integers([row.cells[0] for row in rows[1:]]):
            file.warn(
                "header",
                f"line {rows[0].line} ({first[:40]}) was read as a header. If it is one, call "
                "the column id. If not, add a line above it that says id.",
            )
            return heading
    return Heading(None, 0)


def _without_unused(table: pa.Table) -> pa.Table:
    """Without the last columns that have no name and no value, as trailing delimiters leave."""
    while (last := table.num_columns) > 2 and table.column_names[-1] == f"column_{last}":
        if any(table[last - 1].unique().to_pylist()):
            break
        table = table.remove_column(last - 1)
    return table
