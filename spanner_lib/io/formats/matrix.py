"""A square matrix as delimited text, with or without labels."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import isqrt

import numpy as np
from numpy.typing import NDArray

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import Column, concatenate, text_array, to_arrow
from spanner_lib.io.formats.dense import admit_matrix, matrix_graph
from spanner_lib.io.gate.faults import Locator
from spanner_lib.io.gate.ids import typed_ids
from spanner_lib.io.gate.measures import read_measures
from spanner_lib.io.gate.numerals import proven_decimal, read_numbers
from spanner_lib.io.gate.validation import RawGraph, check_counts, no_edges
from spanner_lib.io.gate.weights import (
    Units,
    is_unreadable,
    no_edge_rows,
    refuse_mixed_units,
    units_of,
)
from spanner_lib.io.source import Source
from spanner_lib.io.text.cells import Body, Cells, map_cells
from spanner_lib.io.text.lines import lines
from spanner_lib.io.text.matrix_labels import match_labels
from spanner_lib.io.text.matrix_shape import MatrixShape, find_shape, is_matrix
from spanner_lib.io.text.sample import Sample, take_sample
from spanner_lib.io.text.triangle import Triangle, find_triangle, vertices_of


def recognises(file: Source) -> bool:
    sample = take_sample(file).without_units
    return find_triangle(sample, file.options) is not None or is_matrix(sample, file)


def read(source: Source) -> RawGraph:
    file = source.only_part("a matrix")
    sample = take_sample(file).without_units
    if not sample.rows:
        raise no_edges(file.name)
    if (triangle := find_triangle(sample, file.options)) is None:
        return _read_square(sample, file)
    if triangle.is_padded:  # if its blanks make it square, it is also an ordinary matrix
        with suppress(InputError):
            if file.options.undirected:
                return _read_triangle(triangle, file)
        with suppress(InputError):
            if file.options.format is not None or is_matrix(sample, file):
                return _read_square(sample, file, labels_may_differ=False)
    return _read_triangle(triangle, file)


def _read_triangle(triangle: Triangle, file: Source) -> RawGraph:
    side = "lower" if triangle.is_lower else "upper"
    if not file.options.undirected:
        raise InputError(
            f"{file.name} is the {side} triangle of a matrix, so it gives each pair one way only. "
            "Pass --undirected if the weights hold both ways, or give the whole matrix."
        )
    labels, rows, line_numbers = _triangle_rows(triangle, file)
    tips = [cells[-1 if triangle.is_lower else 0] for cells in rows]
    names, has_diagonal = vertices_of(triangle, labels, tips, file.name)
    size = len(rows) + (not has_diagonal)
    offset = int(not has_diagonal)
    src, dst = (
        np.tril_indices(size, -offset) if triangle.is_lower else np.triu_indices(size, offset)
    )

    def locate(cell: int) -> str:
        return f"line {line_numbers[src[cell] - src[0]]}"

    texts = text_array([cell for cells in rows for cell in cells])
    weights = np.full((size, size), np.nan)
    weights[src, dst], units = _weights(
        texts, file.options.decimal, triangle.dialect.delimiter, file, locate
    )
    refuse_mixed_units(file.name, [units])
    diagonal = "with" if has_diagonal else "without"
    return _graph(weights, names, file, f"the {side} triangle of ", f"{diagonal} its diagonal")


def _triangle_rows(
    triangle: Triangle, file: Source
) -> tuple[list[str], list[list[str]], list[int]]:
    """The row labels, and the values and the line of each row that has values."""
    labels, rows, line_numbers = [], [], []
    expected = None
    for number, text in lines(file):
        for row in triangle.dialect.split(text + "\n", number):
            if number < triangle.first_line or not any(row.cells):
                continue
            values = triangle.values(row)
            if expected not in (None, len(values)):
                raise InputError(
                    f"{file.name}, line {number}: this row of the triangle has {len(values):,} "
                    "values, which is not one more or less than the row above. Correct the row, "
                    "and write NA where there is no edge."
                )
            admit_matrix(len(values), file.name)
            expected = len(values) + (1 if triangle.is_lower else -1)
            if triangle.label_column is not None:
                labels += row.cells[triangle.label_column :][:1]
            if values:
                rows.append(values)
                line_numbers.append(number)
    if not triangle.is_lower and len(rows[-1]) > 1:
        raise file.damaged(f"the last row of the triangle has {len(rows[-1]):,} values")
    return labels, rows, line_numbers


def _graph(
    weights: NDArray[np.float64], labels: list[str] | None, file: Source, part: str, form: str
) -> RawGraph:
    """``part`` and ``form`` stand before and after the matrix in its description."""
    ids = typed_ids([text_array(labels)], file.text_ids)[0] if labels else None
    raw = matrix_graph(weights, ids, file.options, file.name)
    labelled = "labelled" if labels else "with vertices numbered from 0"
    return replace(raw, description=f"{part}{raw.description}, {form}, {labelled}")


def _read_square(sample: Sample, file: Source, labels_may_differ: bool = True) -> RawGraph:
    sample.require_two_columns(file.name)
    shape = find_shape(sample, file)
    check_counts(shape.size, shape.size * (shape.size - 1), file.name)
    admit_matrix(shape.size, file.name)
    decimal = file.options.decimal or proven_decimal(
        cell for cells in shape.values for cell in cells if "." in cell or "," in cell
    )
    # The data follows its header directly, so that a ragged first row is not passed over.
    first_line = shape.header_line + 1 if shape.header_line else shape.rows[0].line
    width = shape.size + shape.has_row_labels + (shape.spare_column is not None)
    body = Body(file, sample.dialect, first_line, width, not shape.has_row_labels)
    pieces, labels, units = [], [], []
    for rows, own, own_units in map_cells(body, partial(_parse_rows, body, shape, decimal)):
        pieces.append(rows)
        labels += own
        units.append(own_units)
        cells = shape.size * sum(map(len, pieces))
        admit_matrix(isqrt(cells), file.name)  # there may be more rows than columns
    refuse_mixed_units(file.name, units)
    weights = np.concatenate(pieces)
    if not (shape.labels and labels):
        return _graph(_square(weights, shape, file), labels or shape.labels, file, "", str(sample))
    labels, vertices = match_labels(labels, shape.labels, file, labels_may_differ)
    admit_matrix(len(labels), file.name)
    square = np.full((len(labels), len(labels)), np.nan)
    square[: len(weights), vertices] = weights
    return _graph(square, labels, file, "", str(sample))


def _parse_rows(
    body: Body, shape: MatrixShape, decimal: str | None, cells: Cells
) -> tuple[NDArray[np.float64], list[str], Units]:
    leading = body.width - shape.size
    columns, rows = cells.columns[leading:], len(cells.columns[0])
    texts = concatenate(columns).combine_chunks()

    def locate(cell: int) -> str:
        return f"{cells.locate(cell % rows)}, column {cell // rows + 1 + leading}"

    weights, units = _weights(texts, decimal, body.dialect.delimiter, body.source, locate)
    labels = cells.columns[int(shape.spare_column == 0)].to_pylist() if leading else []
    return weights.reshape(len(columns), rows).T, labels, units


def _weights(
    texts: Column, decimal: str | None, delimiter: str, file: Source, locate: Locator
) -> tuple[NDArray[np.float64], Units]:
    def parse(numerals: Column) -> NDArray[np.float64]:
        return read_numbers(numerals, decimal, delimiter, file.name, locate)

    measures = read_measures(texts, None, file.name, parse)
    unread = np.flatnonzero(np.isnan(measures.numbers))
    for cell in unread[is_unreadable(measures.numbers[unread], texts.take(to_arrow(unread)))]:
        text = texts[int(cell)].as_py()
        raise InputError(
            f"{file.name}, {locate(int(cell))}: the weight {text[:40]!r} is not a number. "
            "Correct it, leave the cell empty for no edge, or name the decimal mark with --decimal."
        )
    absent = no_edge_rows(measures, file.options) | np.isinf(measures.numbers)
    return measures.numbers, units_of(measures, absent, locate)


def _square(weights: NDArray[np.float64], shape: MatrixShape, file: Source) -> NDArray[np.float64]:
    """The matrix without the empty rows that a spreadsheet leaves in or below it."""
    rows, size = weights.shape
    if rows > size and not shape.has_row_labels:
        filled = np.count_nonzero(~np.isnan(weights), axis=1) > 0
        if filled.sum() == size:
            return weights[filled]
        if not filled[size:].any():
            return weights[:size]
    if rows != size:
        raise InputError(
            f"{file.name} reads as a matrix with {size:,} columns but {rows:,} rows, and so is not "
            "square. Check that it is not truncated; if it is an edge list, pass --format csv."
        )
    return weights
