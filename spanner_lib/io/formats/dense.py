"""What a square matrix of weights means, wherever it came from."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from spanner_lib.errors import InputError
from spanner_lib.io import notices
from spanner_lib.io.arrays import Column, to_arrow
from spanner_lib.io.gate.validation import RawGraph, check_counts
from spanner_lib.options import ReadOptions


def array_graph(array: NDArray, options: ReadOptions, name: str) -> RawGraph:
    """A NumPy matrix. A masked cell is no edge, and nor is ``False``."""
    check_square(array.shape, name)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} holds {array.dtype} values. Convert them to real numbers.")
    check_counts(len(array), len(array) * (len(array) - 1), name)
    weights = np.asarray(np.ma.filled(array.astype(np.float64, copy=False), np.nan))
    if array.dtype.kind == "b":
        options = replace(options, zeros="absent")
    raw = matrix_graph(weights, to_arrow(np.arange(len(array))), options, name)
    return replace(raw, weight=None) if array.dtype.kind == "b" else raw


def check_square(shape: tuple[int, ...], name: str) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(
            f"{name} has the shape {shape}, but a matrix of weights is square. "
            "If it lists edges, give it as a table with the columns src, dst and weight."
        )


def matrix_graph(
    weights: NDArray[np.float64], ids: Column, options: ReadOptions, name: str
) -> RawGraph:
    """Row ``i``, column ``j`` is the edge from ``ids[i]`` to ``ids[j]``.

    NaN and infinity are no edge. The diagonal is ignored, since it often holds a sentinel.
    """
    present = ~np.isnan(weights) & (weights != np.inf)
    np.fill_diagonal(present, False)
    zeros = present & (weights == 0)
    if options.zeros == "absent":
        present &= ~zeros
    elif options.zeros is None and zeros.any():
        _question_zeros(int(zeros.sum()), weights[present], len(weights), options, name)
    src, dst = np.nonzero(present)
    return RawGraph(
        src=ids.take(to_arrow(src)),
        dst=ids.take(to_arrow(dst)),
        weight=to_arrow(weights[present]),
        description=f"a {len(ids):,} × {len(ids):,} matrix",
        vertices=pa.table({"id": ids}),
        locate=lambda edge: f"the cell from {ids[int(src[edge])]} to {ids[int(dst[edge])]}",
    )


def _question_zeros(
    zeros: int, weights: NDArray[np.float64], size: int, options: ReadOptions, name: str
) -> None:
    cells = size * (size - 1)
    choice = "Pass --zeros absent if 0 means no edge, or --zeros edge if it is a weight."
    if 2 * zeros > cells:
        raise InputError(f"{name}: {zeros:,} of {cells:,} cells off the diagonal are 0. {choice}")
    if options.unweighted or 20 * zeros > cells or np.all((weights == 0) | (weights == 1)):
        notices.warn(name, f"each 0 off the diagonal was read as an edge. {choice}")
