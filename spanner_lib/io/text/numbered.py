"""What DIMACS and Matrix Market share: declared counts, and vertices numbered from 1."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from spanner_lib.errors import InputError
from spanner_lib.io import memory
from spanner_lib.io.arrays import Column, to_arrow, to_numpy
from spanner_lib.io.gate.faults import Fault, faults_where, refuse
from spanner_lib.io.gate.ids import integers_if_spelled
from spanner_lib.io.gate.measures import Measures
from spanner_lib.io.gate.numerals import parse_numbers
from spanner_lib.io.gate.validation import RawGraph, check_declared_counts
from spanner_lib.io.gate.weights import weight_faults
from spanner_lib.io.text.cells import Body, Cells, map_cells


class Declaration(NamedTuple):
    """What a file's header says of the lines below it."""

    line: int
    vertices: int
    edges: int
    weighted: bool
    undirected: bool
    description: str
    tag: str | None = None  # the letter that starts each edge's line


class _Piece(NamedTuple):
    ends: NDArray[np.int64]
    weight: NDArray[np.float64]
    faults: list[Fault]


def read_edges(body: Body, declared: Declaration) -> RawGraph:
    """Lines of an optional tag, two vertex numbers and an optional weight."""
    name = body.source.name
    check_declared_counts(declared.vertices, declared.edges, f"{name}, line {declared.line},")
    mirrors = 2 if declared.undirected else 1
    memory.admit_graph(f"{name}, line {declared.line}", declared.vertices, mirrors * declared.edges)
    pieces = [_Piece(np.empty((2, 0), np.int64), np.empty(0), [])]
    pieces += map_cells(body, partial(_piece, body, declared))
    refuse(name, (fault for piece in pieces for fault in piece.faults))
    src, dst = np.concatenate([piece.ends for piece in pieces], axis=1)
    if len(src) != declared.edges:
        raise InputError(
            f"{name}: line {declared.line} declares {declared.edges:,} edges, but {len(src):,} "
            "follow. If the file is not truncated, correct the count."
        )
    weight = np.concatenate([piece.weight for piece in pieces])
    return RawGraph(
        src=to_arrow(src),
        dst=to_arrow(dst),
        weight=to_arrow(weight) if declared.weighted and len(weight) == len(src) else None,
        description=declared.description,
        vertices=pa.table({"id": to_arrow(np.arange(1, declared.vertices + 1))}),
        undirected=declared.undirected,
    )


def _piece(body: Body, declared: Declaration, cells: Cells) -> _Piece:
    options, columns = body.source.options, cells.columns
    faults: list[Fault] = []
    if declared.tag:
        tagged = to_numpy(pc.match_substring_regex(columns[0], f"(?i)^{declared.tag}$"))
        problem = f"a first field other than '{declared.tag}'"
        faults += faults_where(~tagged, problem, cells.locate, "Correct or remove such lines.")
        columns = columns[1:]
    ends = np.stack([_vertex_numbers(column) for column in columns[:2]])
    faults += faults_where(
        (ends.min(axis=0) < 1) | (ends.max(axis=0) > declared.vertices),
        f"a vertex that is not a number from 1 to {declared.vertices:,}",
        lambda row: f"{cells.locate(row)} ({columns[0][row]} -> {columns[1][row]})",
        f"Correct such lines, or the count on line {declared.line}.",
    )
    weight = np.empty(0)
    if declared.weighted and not options.unweighted:
        weight = parse_numbers(columns[2], options.decimal)
        faults += weight_faults(Measures(columns[2], weight, {}), cells.locate, options)
    return _Piece(ends, weight, faults)


def _vertex_numbers(texts: Column) -> NDArray[np.int64]:
    """The cells as integers. Any other cell becomes 0, which is refused as out of range."""
    if (integers := integers_if_spelled(texts)).type == pa.int64():
        return to_numpy(integers)
    valid = pc.match_substring_regex(texts, r"^\d{1,18}$")
    numbers = np.zeros(len(texts), np.int64)
    numbers[to_numpy(valid)] = to_numpy(texts.filter(valid).cast(pa.int64()))
    return numbers
