"""One triangle of a symmetric matrix: rows that grow or shrink by a cell each."""

from __future__ import annotations

from itertools import pairwise, product
from typing import NamedTuple

from spanner_lib.errors import InputError
from spanner_lib.io.gate.columns import names_both_ends
from spanner_lib.io.gate.numerals import is_nothing, looks_numeric
from spanner_lib.io.text.matrix_shape import are_names, folded, is_word, r_name
from spanner_lib.io.text.rows import SPACES, Dialect, Row
from spanner_lib.io.text.sample import Sample
from spanner_lib.options import ReadOptions

_LINES = 50  # so many lines are enough to see the shape
_HEADING_ROWS = 5


class Triangle(NamedTuple):
    dialect: Dialect
    first_line: int
    header: list[str]
    label_column: int | None
    leading: int  # the columns before the values
    is_lower: bool
    is_padded: bool
    keeps_blanks: bool  # a blank at the end of a row is a missing weight, and not padding

    def values(self, row: Row) -> list[str]:
        cells = row.cells[self.leading :]
        if self.keeps_blanks:
            return cells
        filled = [index for index, cell in enumerate(cells) if cell]
        return cells[0 if self.is_lower else filled[0] : filled[-1] + 1] if filled else []


def find_triangle(sample: Sample, options: ReadOptions) -> Triangle | None:
    """Other delimiters are tried too: the sample's was chosen for giving rows of one width."""
    if options.names_columns:
        return None
    others = ["\t", ";", ",", SPACES] if options.delimiter is None else []
    others = [mark for mark in others if mark != sample.dialect.delimiter]
    is_whole = sample.is_whole_file and len(sample.lines) <= _LINES
    for dialect in [sample.dialect, *map(Dialect, others)]:
        head = Sample(sample.lines[:_LINES], dialect, is_whole).without_units
        for start in range(min(_HEADING_ROWS, len(head.rows) - 1)):
            if triangle := _starting_at(start, head):
                return triangle
            first, *rest = head.rows[start].cells
            if looks_numeric(first) and any(map(looks_numeric, rest)):
                break  # a row of numbers is no heading
    return None


def _starting_at(start: int, head: Sample) -> Triangle | None:
    rows = head.rows[start:]
    above = head.rows[start - 1].cells if start else []
    header = above if sum(map(bool, above)) > 1 else []
    has_two = len(rows) > 2 and all(len(row.cells) > 1 for row in rows)
    has_two = has_two and are_names([row.cells[1] for row in rows])
    columns = [[row.cells[index] for row in rows] for index in range(1 + has_two)]
    starts = max(columns, key=lambda c: (len(set(c) & set(header)), len(set(c)) == len(c)))
    shared = len(set(starts) & set(header) - {""})
    is_headed = shared >= max(len(rows) - 1, 1) and not looks_numeric(header[0])
    is_named = is_headed or has_two or all(map(is_word, starts))
    labelled = len(set(starts)) == len(starts) and is_named
    label_column, leading = (columns.index(starts), len(columns)) if labelled else (None, 0)
    if len(rows) < 3 and not (labelled and is_headed and not header[0]):
        return None
    if names_both_ends(header, exactly=True) and not is_headed:
        return None
    is_padded = len({len(row.cells) for row in rows}) == 1
    for keeps_blanks, is_lower in product((False, True), repeat=2):
        triangle = Triangle(
            head.dialect,
            rows[0].line,
            header,
            label_column,
            leading,
            is_lower,
            is_padded,
            keeps_blanks,
        )
        values = [triangle.values(row) for row in rows]
        counts = [len(cells) for cells in values][:: 1 if is_lower else -1]
        has_tip = counts[0] <= 1 or not (is_lower or head.is_whole_file)
        if has_tip and all(b == a + 1 for a, b in pairwise(counts)):
            cells = [cell for row in values for cell in row[:_LINES]]
            could_be_edges = (
                leading == 2 and len(rows) < 5 and not (is_headed or any(map(is_nothing, cells)))
            )
            if not could_be_edges and 10 * sum(map(is_word, cells)) < len(cells):
                return triangle
    return None


def vertices_of(
    triangle: Triangle, labels: list[str], tips: list[str], name: str
) -> tuple[list[str], bool]:
    """The labels of all vertices, if any, and whether the rows include the diagonal.

    ``tips`` are the cells that would be on the diagonal: one for each row that has values.
    """
    header = [cell for cell in triangle.header if cell]
    is_diagonal = all(map(is_nothing, tips))
    is_diagonal |= len(tips) > 2 and len(set(tips)) == 1
    if not labels:
        if not header or len(header) == len(tips) + 1:
            return header, is_diagonal and not header
        if len(header) == len(tips) and is_diagonal:
            return header, True
    else:
        names, has_diagonal = labels, len(labels) == len(tips)
        if has_diagonal and not is_diagonal and not _same(header, labels):
            # A row with no values is left out, and only the header has its label.
            has_diagonal = False
            if not triangle.is_lower:
                names = [*labels, *header[-1:]]
            elif header:
                first = len(labels) + _same(header[-1:], labels[-1:])
                names = [*header[-first:][:1], *labels]
        columns = (names, names[:-1] if triangle.is_lower else names[1:])
        fits = not header or any(_same(header[-len(c) :], c) for c in columns)
        if fits and len(set(names)) == len(names) == len(tips) + (not has_diagonal):
            return names, has_diagonal
    raise InputError(
        f"{name} reads as a triangle of a matrix, but its labels do not fit its {len(tips):,} rows "
        "of values. Give the rows and columns the same labels in the same order, check that it "
        "is not truncated, and pass --undirected."
    )


def _same(columns: list[str], rows: list[str]) -> bool:
    pairs = zip(columns, rows, strict=False)
    alike = all(folded(column) == folded(row) or column == r_name(row) for column, row in pairs)
    return alike and len(columns) == len(rows)
