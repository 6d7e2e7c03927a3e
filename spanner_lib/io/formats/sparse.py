"""Sparse matrices. Every stored entry is an edge, and repeated entries are parallel edges."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from spanner_lib.errors import InputError
from spanner_lib.io import memory
from spanner_lib.io.arrays import Column, take, to_arrow
from spanner_lib.io.formats.dense import check_square
from spanner_lib.io.gate.validation import RawGraph, check_declared_counts
from spanner_lib.options import ReadOptions


def scipy_graph(matrix: Any, options: ReadOptions, name: str) -> RawGraph:
    check_square(matrix.shape, name)
    check_declared_counts(matrix.shape[0], matrix.nnz, name)
    memory.admit_graph(name, matrix.shape[0], matrix.nnz)
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"{name} holds {matrix.dtype} values. Convert them to real numbers.")
    entries = matrix.tocoo()
    if matrix.format == "bsr" and options.zeros is None and not entries.data.all():
        raise InputError(
            f"{name} pads its blocks with zeros. Pass --zeros absent, or --zeros edge to keep them."
        )
    ids = to_arrow(np.arange(matrix.shape[0]))
    return entries_graph(entries.row, entries.col, entries.data, ids, options)


def entries_graph(
    src: NDArray, dst: NDArray, values: NDArray, ids: Column, options: ReadOptions
) -> RawGraph:
    """``src`` and ``dst`` are positions in ``ids``. Booleans say only where the edges are."""
    is_pattern = values.dtype.kind == "b"
    if is_pattern or options.zeros == "absent":
        src, dst, values = (each[values != 0] for each in (src, dst, values))
    return RawGraph(
        src=take(ids, to_arrow(src)),
        dst=take(ids, to_arrow(dst)),
        weight=None if is_pattern else to_arrow(values.astype(np.float64)),
        description="a sparse matrix",
        vertices=pa.table({"id": ids}),
        locate=lambda entry: f"the entry [{ids[int(src[entry])]}, {ids[int(dst[entry])]}]",
    )
