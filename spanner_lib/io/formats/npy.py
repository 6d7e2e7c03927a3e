"""A square matrix that ``numpy.save`` wrote."""

from __future__ import annotations

from io import BytesIO
from tokenize import TokenError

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


def read(source: Source) -> RawGraph:
    file = source.only_part("a matrix")
    with file.open() as stream:
        try:
            header = BytesIO(file.head)  # so that no declared length is trusted
            if npy_format.read_magic(header) == (1, 0):
                shape, by_columns, kind = npy_format.read_array_header_1_0(header)
            else:
                shape, by_columns, kind = npy_format.read_array_header_2_0(header)
        except (ValueError, SyntaxError, TokenError) as error:
            raise file.damaged(error) from error
        check_square(shape, file.name)
        check_counts(shape[0], shape[0] * (shape[0] - 1), file.name)
        if kind.kind not in "biuf":
            raise InputError(f"{file.name} holds {kind} values. Save them as real numbers.")
        cell_bytes = kind.itemsize + (0 if kind == np.float64 else 8) + _MASK_BYTES
        what = f"a {shape[0]:,} × {shape[1]:,} matrix"
        memory.admit(file.name, cell_bytes * shape[0] * shape[1], what)
        stream.read(header.tell())
        data = file.read_all(stream)  # grows with the content, whatever the header claims
    expected = shape[0] * shape[1] * kind.itemsize
    if len(data) != expected or shape[0] < 0:
        raise file.damaged(f"its header declares {expected:,} bytes, and {len(data):,} follow")
    array = np.frombuffer(data, kind).reshape(shape, order="F" if by_columns else "C")
    return array_graph(array, file.options, file.name)
