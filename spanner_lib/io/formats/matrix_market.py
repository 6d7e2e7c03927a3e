"""Matrix Market, sparse or dense. In a sparse file every stored entry is an edge, 0 included."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import to_arrow
from spanner_lib.io.formats.dense import check_square, matrix_graph
from spanner_lib.io.gate.validation import RawGraph
from spanner_lib.io.source import Source
from spanner_lib.io.text.cells import Body
from spanner_lib.io.text.lines import blocks, header_lines, opening
from spanner_lib.io.text.numbered import Declaration, read_edges
from spanner_lib.io.text.packed import read_packed
from spanner_lib.io.text.rows import SPACES, Dialect

_BANNER = re.compile(
    r"(?i)\s*%+\s*MatrixMarket\s+matrix\s+(coordinate|array)\s+"
    r"(real|double|integer|unsigned-integer|pattern|complex)\s+"
    r"(general|symmetric|skew-symmetric|hermitian)\s*$"
)
_WIDTHS = {"pattern": 2, "complex": 4}


def recognises(file: Source) -> bool:
    return re.search(r"(?im)^[ \t]*%+\s*MatrixMarket\s+(matrix|vector)", opening(file)) is not None


def read(source: Source) -> RawGraph:
    file = source.only_part("a Matrix Market matrix")
    storage, field, symmetry = _banner(file)
    sparse, undirected = storage == "coordinate", symmetry != "general"
    has_no_weights = field == "complex" or symmetry == "skew-symmetric"
    if has_no_weights and not (sparse and file.options.unweighted):
        raise InputError(
            f"{file.name} is a {field} {symmetry} matrix, whose entries cannot all be weights. "
            "Store it in coordinate form and pass --unweighted to use its pattern."
        )
    line, counts = _sizes(file, 3 if sparse else 2)
    check_square(tuple(counts[:2]), file.name)
    description = f"a Matrix Market matrix ({storage} {field} {symmetry})"
    if sparse:
        weighted = field != "pattern"
        declared = Declaration(line, counts[0], counts[2], weighted, undirected, description)
        return read_edges(Body(file, Dialect(SPACES), line + 1, _WIDTHS.get(field, 3)), declared)
    size = counts[0]
    layout = "UPPER_DIAG_ROW" if undirected else "FULL_MATRIX"
    weights = read_packed(blocks(file, line + 1), size, layout, file).T  # stored by columns
    raw = matrix_graph(weights, to_arrow(np.arange(1, size + 1)), file.options, file.name)
    return replace(raw, description=description)


def _banner(file: Source) -> list[str]:
    line, text = next(header_lines(file, skip=r"\s*(#|$)"), (1, ""))
    if banner := _BANNER.match(text):
        return [word.lower() for word in banner.groups()]
    raise InputError(
        f"{file.name}, line {line}: expected a banner such as '%%MatrixMarket matrix coordinate "
        f"real general' but found {text[:60]!r}. Correct the line, or name another --format."
    )


def _sizes(file: Source, count: int) -> tuple[int, list[int]]:
    for line, text in header_lines(file, skip=r"\s*([%#]|$)"):
        words = text.split()
        if len(words) == count and all(re.fullmatch(r"[0-9]{1,30}", word) for word in words):
            return line, [int(word) for word in words]
        raise InputError(
            f"{file.name}, line {line}: expected the {count} sizes of the matrix but found "
            f"{text[:60]!r}. Correct the line."
        )
    raise file.damaged("it ends before the sizes of the matrix")
