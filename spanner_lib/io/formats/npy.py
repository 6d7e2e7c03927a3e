"""A square matrix that ``numpy.save`` wrote."""

from __future__ import annotations

from io import BytesIO
from tokenize import TokenError
from typing import NamedTuple

import numpy as np
from numpy.lib import format as npy_format

from spanner_lib.errors import InputError
from spanner_lib.io import memory
from spanner_lib.io.formats.dense import array_graph, check_square
from spanner_lib.io.gate.validation import RawGraph, check_counts
from spanner_lib.io.source import Source

_MASK_BYTES = 3  # for each cell, to tell which are edges


def recognises(file: Source) -> bool:
    return file.head.startswith(b"\x93NUMPY")


class Header(NamedTuple):
    size: int
    kind: np.dtype
    by_columns: bool
    offset: int  # of the cells

    def require_bytes(self, count: int, file: Source) -> None:
        expected = self.size**2 * self.kind.itemsize
        if count != expected or self.size < 0:
            raise file.damaged(f"its header declares {expected:,} bytes, and {count:,} follow")


def read_header(file: Source) -> Header:
    try:
        header = BytesIO(file.head)  # so that no declared length is trusted
        if npy_format.read_magic(header) == (1, 0):
            shape, by_columns, kind = npy_format.read_array_header_1_0(header)
        else:
            shape, by_columns, kind = npy_format.read_array_header_2_0(header)
    except (ValueError, SyntaxError, TokenError) as error:
        raise file.damaged(error) from error
    check_square(shape, file.name)
    if kind.kind not in "biuf":
        raise InputError(f"{file.name} holds {kind} values. Save them as real numbers.")
    return Header(shape[0], kind, by_columns, header.tell())


def read(source: Source) -> RawGraph:
    file = source.only_part("a matrix")
    n, kind, by_columns, offset = header = read_header(file)
    check_counts(n, n * (n - 1), file.name)
    cell_bytes = kind.itemsize + (0 if kind == np.float64 else 8) + _MASK_BYTES
    memory.admit(file.name, cell_bytes * n * n, f"a {n:,} × {n:,} matrix")
    with file.open() as stream:
        stream.read(offset)
        data = file.read_all(stream)  # grows with the content, whatever the header claims
    header.require_bytes(len(data), file)
    array = np.frombuffer(data, kind).reshape((n, n), order="F" if by_columns else "C")
    return array_graph(array, file.options, file.name)
