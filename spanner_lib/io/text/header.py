"""Tells the title and the header of an edge list from its data.

A row that could be an edge is never skipped: if it is not one, it is refused later, by its line.
"""

from __future__ import annotations

import re
from functools import cached_property
from typing import NamedTuple

from spanner_lib.io.gate.columns import distinct_names, is_column_word, names_both_ends
from spanner_lib.io.gate.numerals import (
    is_missing,
    looks_like_measure,
    looks_numeric,
    mostly_numeric,
)
from spanner_lib.io.source import Source
from spanner_lib.io.text.markdown import Markdown
from spanner_lib.io.text.rows import SPACES, Dialect, Row
from spanner_lib.io.text.sample import TITLE_ROWS, Sample


class Heading(NamedTuple):
    """The header's cells, if there is one, and the line after which the data starts."""

    cells: list[str] | None
    last_line: int


class _DataBelow:
    """The rows of the usual width below a row. They are taken to be data, to judge that row by."""

    def __init__(self, sample: Sample, row: Row) -> None:
        below = (other.cells for other in sample.rows if other.line > row.line)
        self.rows = [cells for cells in below if len(cells) == sample.width]

    @cached_property
    def numeric(self) -> list[int]:
        """The columns of numbers. Units are allowed from the third on, as ``2m`` may be an id."""
        columns = enumerate(zip(*self.rows, strict=True))
        return [i for i, cells in columns if mostly_numeric(cells, units=i > 1)]

    def knows_an_end_of(self, cells: list[str]) -> bool:
        ends = set(cells[:2]) - {""}
        return any(not ends.isdisjoint(row[:2]) for row in self.rows if row != cells)

    def has_numbers_like(self, cells: list[str]) -> bool:
        return any(looks_like_measure(cells[i]) for i in self.numeric if i < len(cells))

    def lacks_numbers_in(self, cells: list[str]) -> bool:
        """Whether the row has words, and no number, where the data has numbers."""
        words = [i for i in self.numeric if i < len(cells) and not is_missing(cells[i])]
        return bool(words) and not self.has_numbers_like(cells)


def find_heading(sample: Sample, source: Source, *, warns: bool = True) -> Heading:
    """The header, among the titles and comments that open the file. Warnings speak of edges."""
    wanted = source.options.header
    if wanted is None and isinstance(sample.dialect, Markdown):
        wanted = True
    rows = sample.rows
    first = next((i for i in range(len(rows[:TITLE_ROWS])) if not _is_title(sample, i)), 0)
    title = rows[first - 1].cells if first else []
    unheaded = Heading(None, rows[first - 1].last_line if first else 0)
    if wanted is False:
        return unheaded
    for row in rows[: first + 1]:
        if _names_the_columns(row, sample, source):
            return Heading(_aligned(row.cells, sample), row.last_line)
    for row in reversed(rows[:first]):
        if len(row.cells) == sample.width and _is_full(row, sample):
            return Heading(row.cells, row.last_line)
    if commented := _commented_header(sample):
        return commented
    row, data = rows[first], _DataBelow(sample, rows[first])
    if wanted or _has_column_words(row.cells, data):
        return Heading(row.cells, row.last_line)
    if not warns:
        return unheaded
    if _could_be_names(row.cells, data):
        source.warn(
            "header",
            f"line {row.line} ({', '.join(row.cells[:3])}) was read as an edge. "
            "Pass --header if it names the columns, or --no-header if it does not.",
        )
    if len(title) > 1 and all(title[:2]) and not any(title[2:]):  # perhaps an edge with no weight
        source.warn(
            "title",
            f"line {rows[first - 1].line} ({', '.join(title[:2])}) was skipped as a title. "
            "If it is an edge, complete it.",
        )
    return unheaded


def column_names(heading: Heading, width: int) -> list[str]:
    """A name for each column, also for those that the file leaves unnamed."""
    if heading.cells is None:
        return [f"column_{position}" for position in range(1, width + 1)]
    return distinct_names(
        [
            cell.strip() or ("unnamed" if position == 1 else f"column_{position}")
            for position, cell in enumerate(heading.cells, 1)
        ]
    )


def _is_full(row: Row, sample: Sample) -> bool:
    """Whether a row has the cells of a header, and not those of a title padded with delimiters."""
    filled = sum(map(bool, row.cells))
    used = max(sum(map(bool, other.cells)) for other in sample.lower_rows)
    return filled >= max(2, used - (not row.cells[0]))


def _is_title(sample: Sample, index: int) -> bool:
    """Whether a row is no edge: a title, or a header over columns of numbers."""
    row = sample.rows[index]
    data = _DataBelow(sample, row)
    if not data.rows or data.knows_an_end_of(row.cells):
        return False
    if len(row.cells) == 1:  # a row with a bad quote comes as one cell, and may be an edge
        return not (row.flaw and len(sample.dialect.split_plain(row.cells[0])) == sample.width)
    if len(row.cells) == sample.width and _is_full(row, sample):
        return data.lacks_numbers_in(row.cells) or _is_above_names(sample, index)
    if _is_above_names(sample, index):
        return True
    return not data.has_numbers_like(row.cells) and not all(map(looks_numeric, row.cells[:2]))


def _is_above_names(sample: Sample, index: int) -> bool:
    """Whether the usual names follow soon, as the first header of the file."""
    for row in sample.rows[index + 1 : TITLE_ROWS]:
        if len(row.cells) == sample.width and names_both_ends(row.cells, exactly=True):
            data = _DataBelow(sample, row)
            return not data.has_numbers_like(row.cells) and not data.knows_an_end_of(row.cells)
    return False


def _names_the_columns(row: Row, sample: Sample, source: Source) -> bool:
    """Whether a row has the usual names or those of the options. Ids may be called so too."""
    cells, options = row.cells, source.options
    if len(cells) < 2 or (sample.dialect.delimiter == SPACES and len(cells) > sample.width + 1):
        return False
    data = _DataBelow(sample, row)
    chosen = [str(c).lower() for c in (options.src, options.dst, options.weight) if c is not None]
    chosen = [choice for choice in chosen if not choice.isdecimal()]
    if chosen and set(chosen) <= {cell.lower() for cell in cells}:
        return True
    if not names_both_ends(cells, exactly=True):
        return False
    if len(cells) != sample.width:  # unless a better one follows, it shows the rows to be ragged
        return not any(names_both_ends(below, exactly=True) for below in data.rows[:TITLE_ROWS])
    return data.lacks_numbers_in(cells) or not data.knows_an_end_of(cells)


def _aligned(cells: list[str], sample: Sample) -> list[str]:
    """A header without its trailing delimiters, or with a cell for R's unnamed row numbers."""
    numbers = [row.cells[0] for row in sample.rows if len(row.cells) == len(cells) + 1]
    counts_rows = len(numbers) > 1 and numbers == [str(n + 1) for n in range(len(numbers))]
    if counts_rows and sample.width == len(cells) + 1 and sample.lines[-1].startswith('"'):
        return ["", *cells]
    while len(cells) > sample.width and not cells[-1]:
        cells = cells[:-1]
    return cells


def _commented_header(sample: Sample) -> Heading | None:
    """A comment such as ``# FromNodeId ToNodeId`` that fits the rows below it."""
    for line, comment in reversed(sample.comments):
        for dialect in (sample.dialect, Dialect(","), Dialect(SPACES)):
            for text in (comment.lstrip("#% \t"), comment):
                cells = [cell.strip('"') for cell in dialect.split_plain(text)]
                is_prose = dialect.delimiter == SPACES and not all(map(is_column_word, cells[:2]))
                fits = len(cells) == sample.width and not is_prose
                if fits and names_both_ends(cells, exactly=True):
                    return Heading(cells, line)
    return None


def _has_column_words(cells: list[str], data: _DataBelow) -> bool:
    """Whether a row that could pass for an edge is a header, to judge by words like ``node_1``."""
    if any(map(looks_numeric, cells)):
        return False
    if data.lacks_numbers_in(cells):
        return any(is_column_word(cells[i]) for i in data.numeric if i < len(cells))
    is_named = all(map(is_column_word, cells[:2])) or names_both_ends(cells)
    return is_named and not data.knows_an_end_of(cells)


def _could_be_names(cells: list[str], data: _DataBelow) -> bool:
    if cells[:3] == ["0", "1", "2"]:  # as pandas heads columns that have no names
        return True
    if not data.rows or data.knows_an_end_of(cells) or any(map(looks_numeric, cells[:2])):
        return False
    has_digits = [bool(re.search(r"\d", "".join(row[:2]))) for row in (cells, data.rows[0])]
    return has_digits == [False, True] or not (has_digits[0] or data.has_numbers_like(cells))
