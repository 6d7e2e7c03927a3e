"""A square matrix as delimited text, with or without labels."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import concatenate, text_array, to_arrow, to_numpy
from spanner_lib.io.formats.dense import matrix_graph
from spanner_lib.io.gate.ids import typed_ids
from spanner_lib.io.gate.numerals import MISSING_PATTERN, proven_decimal, read_numbers
from spanner_lib.io.gate.validation import RawGraph, check_counts, no_edges
from spanner_lib.io.source import Source
from spanner_lib.io.text.cells import Body, Cells, map_cells
from spanner_lib.io.text.matrix_shape import Shape, find_shape, folded, is_matrix
from spanner_lib.io.text.sample import take_sample


class _Rows(NamedTuple):
    weights: NDArray[np.float64]
    labels: list[str]


def recognises(file: Source) -> bool:
    return is_matrix(take_sample(file), file)


def read(source: Source) -> RawGraph:
    file = source.only_part("a matrix")
    sample = take_sample(file)
    if not sample.rows:
        raise no_edges(file.name)
    sample.require_two_columns(file.name)
    shape = find_shape(sample, file)
    check_counts(shape.size, shape.size * (shape.size - 1), file.name)
    decimal = file.options.decimal or proven_decimal(
        cell for cells in shape.values for cell in cells if "." in cell or "," in cell
    )
    # The data follows its header directly, so that a ragged first row is not passed over.
    first_line = shape.header_line + 1 if shape.header_line else shape.rows[0].line
    width = shape.size + shape.has_row_labels
    body = Body(file, sample.dialect, first_line, width, not shape.has_row_labels)
    blocks = list(map_cells(body, partial(_parse_rows, body, shape.has_row_labels, decimal)))
    weights = np.concatenate([block.weights for block in blocks])
    labels = [label for block in blocks for label in block.labels]
    if shape.labels and len(labels) >= shape.size:
        weights = weights[:, _column_order(labels, shape.labels, file)]
    weights = _square(weights, shape, file)
    if names := labels or shape.labels:
        (ids,) = typed_ids([text_array(names)], source.text_ids)
    else:
        ids = to_arrow(np.arange(len(weights)))
    raw = matrix_graph(weights, ids, file.options, file.name)
    labelled = "labelled" if names else "with vertices numbered from 0"
    return replace(raw, description=f"{raw.description}, {sample}, {labelled}")


def _parse_rows(body: Body, has_labels: bool, decimal: str | None, cells: Cells) -> _Rows:
    columns, rows = cells.columns[has_labels:], len(cells.columns[0])
    texts = concatenate(columns).combine_chunks()

    def locate(cell: int) -> str:
        return f"line {cells.line_of(cell % rows)}, column {cell // rows + 1 + has_labels}"

    name = body.source.name
    weights = read_numbers(texts, decimal, body.dialect.delimiter, name, locate)
    unread = np.flatnonzero(np.isnan(weights))
    missing = to_numpy(pc.match_substring_regex(texts.take(to_arrow(unread)), MISSING_PATTERN))
    if not missing.all():
        cell = int(unread[~missing][0])
        raise InputError(
            f"{name}, {locate(cell)}: the weight {texts[cell].as_py()[:40]!r} is not a number. "
            "Correct it, leave the cell empty for no edge, or name the decimal mark with --decimal."
        )
    labels = cells.columns[0].to_pylist() if has_labels else []
    return _Rows(weights.reshape(len(columns), rows).T, labels)


def _square(weights: NDArray[np.float64], shape: Shape, file: Source) -> NDArray[np.float64]:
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


def _column_order(rows: list[str], columns: list[str], file: Source) -> list[int]:
    """The column of each row's vertex. R puts a V or an X before the numbers that head columns."""
    if [re.sub(r"^[VX](?=\d+$)", "", label) for label in columns] == rows:
        return list(range(len(rows)))
    key = folded if len(set(map(folded, columns))) == len(columns) else str
    position = {key(label): index for index, label in enumerate(columns)}
    on_both = position.keys() & set(map(key, rows))
    if odd := sorted(label for label in [*rows, *columns] if key(label) not in on_both):
        raise InputError(
            f"{file.name}: the label {odd[0]!r} is not on both a row and a column of the matrix. "
            "Give both the same labels, and remove any totals or units; if the file is an edge "
            "list, pass --format csv."
        )
    if len(on_both) < len(rows):
        repeated = Counter(map(key, rows)).most_common(1)[0][0]
        label = next(label for label in rows if key(label) == repeated)
        raise InputError(
            f"{file.name}: several rows of the matrix have the label {label!r}. "
            "Give each vertex one row; if the file is an edge list, pass --format csv."
        )
    return [position[key(label)] for label in rows]
