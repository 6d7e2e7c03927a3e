"""A matrix, or one triangle of a symmetric one, as a run of numbers that wraps over lines."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import text_array, to_arrow, to_numpy
from spanner_lib.io.gate.numerals import parse_numbers
from spanner_lib.io.gate.validation import check_counts
from spanner_lib.io.source import Source
from spanner_lib.io.text.lines import Block

# TSPLIB's names. A triangle by columns is the opposite triangle by rows.
_TRIANGLES = {
    "UPPER_ROW": (np.triu, 1),
    "LOWER_COL": (np.triu, 1),
    "LOWER_ROW": (np.tril, -1),
    "UPPER_COL": (np.tril, -1),
    "UPPER_DIAG_ROW": (np.triu, 0),
    "LOWER_DIAG_COL": (np.triu, 0),
    "LOWER_DIAG_ROW": (np.tril, 0),
    "UPPER_DIAG_COL": (np.tril, 0),
}
LAYOUTS = ("FULL_MATRIX", *_TRIANGLES)
_CELL_BYTES = 16  # a number, and its copy in the whole matrix


def read_packed(
    blocks: Iterable[Block], size: int, layout: str, file: Source
) -> NDArray[np.float64]:
    """The whole matrix. It is allocated only once the file has proved to fill it."""
    check_counts(size, size * (size - 1), file.name)
    file.hold("cells", _CELL_BYTES * size * size, f"a {size:,} × {size:,} matrix")
    pieces, count = [np.empty(0)], 0
    for block in blocks:
        pieces.append(_numbers(block, file))
        count += len(pieces[-1])
        file.hold("cells", _CELL_BYTES * count, f"its first {count:,} weights")
    numbers = np.concatenate(pieces)
    del pieces
    expected = size * size
    if layout in _TRIANGLES:
        expected = size * (size - 1) // 2 + (size if "DIAG" in layout else 0)
    if len(numbers) != expected:
        raise InputError(
            f"{file.name}: its header declares {size:,} vertices, which need {expected:,} weights, "
            f"but {len(numbers):,} follow. If the file is not truncated, correct the header."
        )
    if layout not in _TRIANGLES:
        return numbers.reshape(size, size)
    triangle, offset = _TRIANGLES[layout]
    stored = triangle(np.ones((size, size), bool), offset)
    weights = np.zeros((size, size))
    weights[stored] = weights.T[stored] = numbers
    return weights


def _numbers(block: Block, file: Source) -> NDArray[np.float64]:
    text = block.data.decode()
    if "%" in text or "#" in text:
        text = re.sub(r"(?m)^[ \t]*[%#].*", "", text)
    words = pc.utf8_split_whitespace(text_array([text])).values
    words = words.filter(to_arrow(to_numpy(pc.binary_length(words)) > 0))
    numbers = parse_numbers(words, file.options.decimal)
    for index in np.flatnonzero(np.isnan(numbers)):
        if (word := words[int(index)].as_py()).lower() != "nan":
            ends = np.cumsum([len(line.split()) for line in text.split("\n")])
            line = block.first_line + int(np.searchsorted(ends, index, side="right"))
            raise InputError(
                f"{file.name}, line {line}: the weight {word[:40]!r} is not a number. "
                "Correct it, or name the decimal mark with --decimal."
            )
    return numbers
