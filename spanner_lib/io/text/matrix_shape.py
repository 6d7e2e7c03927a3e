"""Tells a square matrix from an edge list, and finds its labels, from the first rows of a file."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from spanner_lib.errors import InputError
from spanner_lib.io.gate.columns import names_both_ends
from spanner_lib.io.gate.numerals import is_missing, is_nothing, looks_numeric, mostly_numeric
from spanner_lib.io.gate.row_ids import counts_rows
from spanner_lib.io.gate.validation import no_edges
from spanner_lib.io.source import Source
from spanner_lib.io.text.rows import Row
from spanner_lib.io.text.sample import TITLE_ROWS, Sample

_WIDEST_EDGE_LIST = 8  # columns: a wider file of numbers without a header is taken for a matrix
_R_RESERVED = re.findall(r"\w+", "if else repeat while function for in next break TRUE FALSE NULL")
_R_RESERVED += ["NA", "Inf", "NaN"]


class MatrixShape(NamedTuple):
    """One way to see a file as a matrix."""

    labels: list[str] | None  # of the columns, without the corner cell
    has_row_labels: bool
    rows: list[Row]  # the sampled rows below the header
    header_line: int = 0  # the last, if the header spans several
    spare_column: int | None = None  # of two columns of labels, the one that ``rows`` lack

    @property
    def values(self) -> list[list[str]]:
        return [row.cells[self.has_row_labels :] for row in self.rows]

    @property
    def size(self) -> int:
        """The number of columns of values, less one that a trailing delimiter leaves."""
        if self.labels is not None:
            return len(self.labels)
        values = self.values
        trailing = len(values[0]) != len(values) and not any(any(c[-1:]) for c in values)
        return len(values[0]) - trailing

    @property
    def diagonal(self) -> list[str]:
        return [cells[index] for index, cells in enumerate(self.values) if index < len(cells)]

    @property
    def has_empty_diagonal(self) -> bool:
        return all(map(is_nothing, self.diagonal))


def is_matrix(sample: Sample, source: Source) -> bool:
    """Whether a file is a matrix, whole or damaged. One that could be either is refused."""
    if source.options.names_columns or sample.width < 2:
        return False
    if _twice_labelled(sample, source):
        return True
    if _has_edge_header(sample):
        return False
    _refuse_stray_labels(sample, source)
    shape = find_shape(sample, source)
    if not _has_numbers(shape):
        return False
    size, rows = shape.size, len(shape.rows)
    is_square = sample.is_whole_file and size == rows
    if shape.labels is not None and shape.has_row_labels and _shares_labels(shape):
        # In an edge list, the first column of would-be values holds the targets.
        return 2 * sum(is_word(cells[0]) for cells in shape.values) < rows
    if any(is_word(cell) for cell in shape.diagonal):
        return False
    if shape.labels is not None or shape.has_row_labels:
        is_cut = 3 <= rows < size
        return size > 1 and shape.has_empty_diagonal and (is_square or is_cut)
    if size > _WIDEST_EDGE_LIST:
        return True
    if is_square:
        return _small_square_is_matrix(shape, source)
    return size > 3 and 3 <= rows <= size + 1 and shape.has_empty_diagonal


def find_shape(sample: Sample, source: Source) -> MatrixShape:
    """Whether the matrix has a header, and a column of labels."""
    if shape := _twice_labelled(sample, source):
        return shape
    rows, wanted = _table_rows(sample), source.options.header
    first_column = [row.cells[0] for row in rows[1:] if any(row.cells)]
    plain = MatrixShape(None, bool(first_column) and all(map(is_word, first_column)), rows)
    if wanted is False or len(rows) < 2:
        return plain
    headed = list(_headed_shapes(rows, sample))
    for shape in headed:
        if shape.has_row_labels and _has_labels_twice(shape, rows[0], sample, source):
            return shape
    top = rows[0].cells
    is_first_row = plain.size == len(rows) > 3 and mostly_numeric(top)  # despite a bad cell
    has_words = any(map(is_word, top[1:])) and not is_first_row
    if wanted or has_words or _numbers_the_columns(headed[-1], sample):
        return headed[0] if plain.has_row_labels or not top[0] else headed[-1]
    return plain


def folded(label: str) -> str:
    """A label without its letter case, and with its accents composed."""
    return unicodedata.normalize("NFC", label.casefold())


def r_name(label: str) -> str:
    """A label as R's ``make.names`` spells it at the head of a column.

    >>> r_name("St. Ives"), r_name("3 Oaks")
    ('St..Ives', 'X3.Oaks')
    """
    prefix = "" if re.match(r"[^\W\d_]|\.(?!\d)", label) else "X"
    return prefix + re.sub(r"[^\w.]", ".", label) + "." * (label in _R_RESERVED)


def r_names(labels: list[str]) -> list[str]:
    """The same for all labels. Those that become alike are numbered, the unchanged ones first."""
    names = [r_name(label) for label in labels]
    seen: Counter[str] = Counter()
    for index in sorted(range(len(names)), key=lambda i: names[i] != labels[i]):
        name = names[index]
        names[index] += f".{seen[name]}" if seen[name] else ""
        seen[name] += 1
    return names


def _twice_labelled(sample: Sample, source: Source) -> MatrixShape | None:
    """The matrix, if row numbers or other names stand beside the labels of its rows."""
    rows = _table_rows(sample)
    if len(rows) < 3 or sample.width < 4:
        return None
    top, *body = rows
    corner = 2 - (sample.width - len(top.cells))
    if source.options.header is not False and not looks_numeric(top.cells[corner - 1]):
        headings = _without_last_blanks(top.cells[corner:])
        for spare in (1, 0):
            cells = [row.cells[spare] for row in body]
            counts = not spare and len(set(cells)) == len(cells) and all(map(str.isdecimal, cells))
            shape = MatrixShape(headings, True, _without(body, spare), top.last_line, spare)
            is_spare = counts or are_names(cells)
            has_words = any(is_word(values[0]) for values in shape.values)
            if is_spare and not has_words and _shares_labels(shape):
                return shape
    if source.options.header or len(top.cells) < sample.width:
        return None
    return _unheaded_twice_labelled(rows, sample)


def _unheaded_twice_labelled(rows: list[Row], sample: Sample) -> MatrixShape | None:
    """With no header to match, the labels are the first column that never repeats."""
    for spare in (1, 0):
        labels = [row.cells[1 - spare] for row in rows]
        shape = MatrixShape(None, True, _without(rows, spare), spare_column=spare)
        fits = shape.size == len(rows) if sample.is_whole_file else shape.size >= len(rows)
        is_named = are_names([row.cells[1] for row in rows]) and len(set(labels)) == len(labels)
        if fits and is_named and shape.has_empty_diagonal and _has_numbers(shape):
            return shape
    return None


def _without(rows: list[Row], column: int) -> list[Row]:
    return [row._replace(cells=row.cells[:column] + row.cells[column + 1 :]) for row in rows]


def _without_last_blanks(cells: list[str]) -> list[str]:
    return cells[: max((at + 1 for at, cell in enumerate(cells) if cell), default=1)]


def _has_numbers(shape: MatrixShape) -> bool:
    return mostly_numeric([cell for cells in shape.values[:10] for cell in cells[:10]] or ["0"])


def are_names(cells: list[str]) -> bool:
    """Whether a column holds words, and perhaps blanks, but no number."""
    return 2 * sum(map(is_word, cells)) > len(cells) and not any(map(looks_numeric, cells))


def _refuse_stray_labels(sample: Sample, source: Source) -> None:
    """Labels with no rows, or row labels in a later column, would pass for an edge list."""
    top, *rows = _table_rows(sample)
    if not rows and not top.cells[0] and all(map(is_word, top.cells[1:])):
        raise no_edges(source.name)
    if len(rows) < 2 or (sample.is_whole_file and len(rows) != sample.width - 1):
        return
    labels = set(top.cells)
    for index, label in enumerate(rows[0].cells[1:], 1):
        if label in labels and is_word(label):
            column = {row.cells[index] for row in rows}
            if len(column) == len(rows) and column <= labels - {top.cells[index]}:
                raise InputError(
                    f"{source.name} reads as a matrix with its row labels in column {index + 1}. "
                    "Move them to the first column; if it is an edge list, pass --format csv."
                )


def _has_edge_header(sample: Sample) -> bool:
    """The usual names, unless they label the rows too: vertices may be called ``u`` and ``v``."""
    rows = _table_rows(sample)
    if not rows or not names_both_ends(rows[0].cells, exactly=True):
        return False
    return len(rows) < 3 or not _shares_labels(next(_headed_shapes(rows, sample)))


def _table_rows(sample: Sample) -> list[Row]:
    """The rows below any title. Empty ones count only where the matrix needs them."""
    rows = sample.rows
    for index, row in enumerate(rows):
        is_title = is_word(row.cells[0]) and not any(row.cells[1:])
        if index < TITLE_ROWS and _is_above_labels(row, rows[index + 1 :]):
            continue
        is_short_header = len(row.cells) == sample.width - 1 and (
            index + 1 < len(rows) and rows[index + 1].cells[0] in row.cells
        )
        if is_short_header or (len(row.cells) == sample.width and not is_title):
            rows = [row, *(r for r in rows[index + 1 :] if len(r.cells) == sample.width)]
            break
    with_empty = [row for row in sample.all_rows if len(row.cells) == sample.width]
    return with_empty if len(rows) < len(with_empty) == sample.width else rows


def _is_above_labels(row: Row, below: list[Row]) -> bool:
    """Whether a row is a heading such as ``From,To,,,`` that spans the labels under it."""
    if len(below) < 3 or all(row.cells[1:]) or any(map(looks_numeric, row.cells)):
        return False
    (corner, *labels), rows = below[0].cells, [r.cells for r in below[1:]]
    starts = {cells[0] for cells in rows}
    if looks_numeric(corner) or len(starts) < len(rows) or not starts <= set(labels):
        return False
    return not any(map(is_word, rows[0][1:]))


def _headed_shapes(rows: list[Row], sample: Sample) -> Iterator[MatrixShape]:
    """The shapes that take the first row as labels: with row labels, then without."""
    top = _without_last_blanks(rows[0].cells)
    has_corner = len(rows[0].cells) == sample.width
    yield MatrixShape(top[has_corner:], True, rows[1:], rows[0].last_line)
    if has_corner:
        yield MatrixShape(top, False, rows[1:], rows[0].last_line)


def _shares_labels(shape: MatrixShape) -> bool:
    """Whether most rows start with the label of a column, or most columns label a row."""
    starts = [row.cells[0] for row in shape.rows if any(row.cells)]
    labels = set(map(folded, shape.labels or []))
    shared = sum(folded(s) in labels or folded(r_name(s)) in labels for s in set(starts))
    is_tall = len(set(starts)) == len(starts) and shared > max(2, len(labels) / 2)
    return 2 * shared > len(starts) or is_tall


def _has_labels_twice(shape: MatrixShape, top: Row, sample: Sample, source: Source) -> bool:
    """Labels that are numbers can also be the first row and column of a symmetric matrix."""
    labels = shape.labels or []
    corner = top.cells[0] if len(top.cells) == sample.width else "none given"
    if not _shares_labels(shape):
        return False
    if source.options.header or is_word(corner) or any(map(is_word, labels)):
        return True
    if corner or not all(labels) or len(set(labels)) < len(labels):
        return False
    if not all(re.fullmatch(r"-?\d+", label) for label in labels):
        return all(shape.diagonal)  # the corner alone is empty, so it is not on the diagonal
    if any(shape.diagonal) or labels == [str(index) for index in range(len(labels))]:
        return True
    if [r.cells[0] for r in shape.rows] != labels[: len(shape.rows)]:
        return False
    raise InputError(
        f"{source.name}, line {top.line}: the first row and column of the matrix may be labels or "
        "weights. Pass --header if they are labels, or --no-header."
    )


def _numbers_the_columns(shape: MatrixShape, sample: Sample) -> bool:
    """pandas heads a matrix with 0, 1, 2 and so on, which gives it one row too many."""
    counts = shape.labels == [str(index) for index in range(shape.size)]
    if not counts or shape.size < 3:
        return False
    if sample.is_whole_file:
        return len(shape.rows) == shape.size and (shape.size > 3 or shape.has_empty_diagonal)
    return shape.size > _WIDEST_EDGE_LIST and shape.has_empty_diagonal


def _small_square_is_matrix(shape: MatrixShape, source: Source) -> bool:
    """A few rows of as many numbers: only the diagonal and the would-be ids can tell."""
    ids = [cell for cells in shape.values for cell in cells[:2]]
    could_be_edges = all(re.fullmatch(r"-?\d+", cell) for cell in ids)
    if shape.values == [["0", "1"], ["1", "0"]]:
        return False  # both readings give the same graph
    if (shape.has_empty_diagonal and not could_be_edges) or (
        shape.size > 3 and (shape.has_empty_diagonal or not could_be_edges)
    ):
        return True
    if shape.size > 3 or shape.has_empty_diagonal or not (could_be_edges or "" in ids):
        is_numbered = counts_rows([cells[0] for cells in shape.values])
        raise InputError(
            f"{source.name} has {shape.size} rows of {shape.size} numbers, so it may be a matrix "
            "or an edge list. Say which with --format matrix or --format csv."
            + (" If its first column numbers the rows, pass --src 2 --dst 3." * is_numbered)
        )
    source.warn("matrix", "its rows were read as edges. If it is a matrix, pass --format matrix.")
    return False


def is_word(cell: str) -> bool:
    return not looks_numeric(cell) and not is_missing(cell)
