"""What a square matrix of weights means, wherever it came from."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from spanner_lib.errors import InputError
from spanner_lib.io import notices
from spanner_lib.io.arrays import Column, take, to_arrow
from spanner_lib.io.gate.validation import RawGraph, check_counts
from spanner_lib.io.memory import admit
from spanner_lib.options import ReadOptions

_CELL_BYTES = 100  # a cell becomes an edge, which is copied as it is validated


def admit_matrix(size: int, name: str) -> None:
    """Refuse a matrix that would not fit in the memory allowed."""
    admit(name, _CELL_BYTES * size * size, f"a {size:,} × {size:,} matrix")


def array_graph(array: NDArray, options: ReadOptions, name: str) -> RawGraph:
    """A NumPy matrix. A masked cell is no edge, and nor is ``False``."""
    check_square(array.shape, name)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} holds {array.dtype} values. Convert them to real numbers.")
    check_counts(len(array), len(array) * (len(array) - 1), name)
    admit_matrix(len(array), name)
    weights = np.asarray(np.ma.filled(array.astype(np.float64, copy=False), np.nan))
    if array.dtype.kind == "b":
        options = replace(options, zeros="absent")
    raw = matrix_graph(weights, None, options, name)
    return replace(raw, weight=None) if array.dtype.kind == "b" else raw


def check_square(shape: tuple[int, ...], name: str) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(
            f"{name} has the shape {shape}, but a matrix of weights is square. "
            "If it lists edges, give it as a table with the columns src, dst and weight."
        )


def matrix_graph(
    weights: NDArray[np.float64], ids: Column | None, options: ReadOptions, name: str
) -> RawGraph:
    """Row ``i``, column ``j`` is the edge from ``ids[i]`` to ``ids[j]``. Ids default to 0, 1, 2.

    NaN and infinity are no edge. The diagonal is ignored, since it often holds a sentinel.
    """
    ids = to_arrow(np.arange(len(weights))) if ids is None else ids
    present = ~np.isnan(weights) & (weights != np.inf)
    np.fill_diagonal(present, False)
    zeros = present & (weights == 0)
    if options.zeros == "absent":
        present &= ~zeros
    is_settled = options.zeros is not None or options.strength or 0 in options.no_edge
    cells = len(weights) * (len(weights) - 1)
    if side := _only_triangle(present if options.zeros == "edge" else present & ~zeros):
        if options.undirected:  # zeros that pad the other triangle would undercut every weight
            present = np.tril(present) if side == "lower" else np.triu(present)
            zeros &= present
            cells //= 2
        else:
            notices.warn(
                name,
                f"only the {side} triangle of the matrix has weights, and they were read one way. "
                "Pass --undirected if they hold both ways.",
            )
    if not is_settled and zeros.any():
        _question_zeros(int(zeros.sum()), weights[present], cells, options, name)
    src, dst = np.nonzero(present)
    return RawGraph(
        src=take(ids, to_arrow(src)),
        dst=take(ids, to_arrow(dst)),
        weight=to_arrow(weights[present]),
        description=f"a {len(ids):,} × {len(ids):,} matrix",
        vertices=pa.table({"id": ids}),
        locate=lambda edge: f"the cell from {ids[int(src[edge])]} to {ids[int(dst[edge])]}",
    )


def _only_triangle(filled: NDArray[np.bool_]) -> str | None:
    """The side of the diagonal that is mostly filled, if the other side is empty."""
    size, total = len(filled), np.count_nonzero(filled)
    if size < 3 or not size * (size - 1) < 4 * total <= 2 * size * (size - 1):
        return None
    below = np.count_nonzero(np.tril(filled))
    return "lower" if below == total else None if below else "upper"


def _question_zeros(
    zeros: int, weights: NDArray[np.float64], cells: int, options: ReadOptions, name: str
) -> None:
    choice = (
        "Pass --no-edge 0 (or --zeros absent) if 0 means no edge, "
        "or --zeros edge if it is a weight."
    )
    if 2 * zeros > cells:
        raise InputError(f"{name}: {zeros:,} of {cells:,} cells off the diagonal are 0. {choice}")
    if options.unweighted or 20 * zeros > cells or np.all((weights == 0) | (weights == 1)):
        notices.warn(name, f"each 0 off the diagonal was read as an edge. {choice}")
