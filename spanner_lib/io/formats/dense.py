"""What a square matrix of weights means, wherever it came from."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from spanner_lib.errors import InputError
from spanner_lib.io import input_warnings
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
    whole = Band(weights, 0, False)
    side = judge_cells(whole.counts(), len(weights), options, name)
    src, dst, weight = whole.edges(side, options)
    return RawGraph(
        src=take(ids, to_arrow(src)),
        dst=take(ids, to_arrow(dst)),
        weight=to_arrow(weight),
        description=f"a {len(ids):,} × {len(ids):,} matrix",
        vertices=pa.table({"id": ids}),
        locate=lambda edge: f"the cell from {ids[int(src[edge])]} to {ids[int(dst[edge])]}",
    )


class Band(NamedTuple):
    """Consecutive rows of a matrix, or with ``by_columns``, consecutive columns laid flat."""

    cells: NDArray[np.float64]
    first: int
    by_columns: bool

    def counts(self) -> NDArray[np.int64]:
        """Below the diagonal and above it: the cells that hold 0, 1, and another weight."""
        zeros, ones = self.cells == 0, self.cells == 1
        kinds = zeros, ones, (self.cells < np.inf) & ~zeros & ~ones
        sides = self._side("lower"), self._side("upper")
        return np.array([[np.count_nonzero(kind & side) for kind in kinds] for side in sides])

    def edges(self, side: str | None, options: ReadOptions) -> tuple[NDArray, NDArray, NDArray]:
        present = self.cells < np.inf
        if options.zeros == "absent":
            present &= self.cells != 0
        if side is not None:
            present &= self._side(side)
        lines = np.arange(len(self.cells))
        present[lines, lines + self.first] = False
        near, far = np.nonzero(present)
        near += self.first
        return (
            (far, near, self.cells[present])
            if self.by_columns
            else (near, far, self.cells[present])
        )

    def _side(self, side: str) -> NDArray[np.bool_]:
        height, width = self.cells.shape
        if (side == "lower") != self.by_columns:
            return np.tri(height, width, self.first - 1, np.bool_)
        return ~np.tri(height, width, self.first, np.bool_)


def judge_cells(
    counts: NDArray[np.int64], size: int, options: ReadOptions, name: str
) -> str | None:
    """Question a matrix by its ``Band.counts``. Returns the side to read, if it is only one."""
    cells, side = size * (size - 1), None
    below, above = counts[:, 0 if options.zeros == "edge" else 1 :].sum(axis=1).tolist()
    if size >= 3 and cells < 4 * (below + above) <= 2 * cells and not (below and above):
        filled = "lower" if below else "upper"
        if options.undirected:  # zeros that pad the other triangle would undercut every weight
            side, counts, cells = filled, counts[:1] if below else counts[1:], cells // 2
        else:
            input_warnings.warn(
                name,
                "undirected",
                f"only the {filled} triangle of the matrix has weights, and they were read one "
                "way. Pass --undirected if they hold both ways.",
            )
    zeros, _, others = counts.sum(axis=0).tolist()
    if not zeros or options.zeros is not None or options.strength or 0 in options.no_edge:
        return side
    choice = (
        "Pass --no-edge 0 (or --zeros absent) if 0 means no edge, "
        "or --zeros edge if it is a weight."
    )
    if 2 * zeros > cells:
        raise InputError(f"{name}: {zeros:,} of {cells:,} cells off the diagonal are 0. {choice}")
    if options.unweighted or 20 * zeros > cells or not others:
        input_warnings.warn(name, "zeros", f"each 0 off the diagonal was read as an edge. {choice}")
    return side
