"""A delimited edge list, in one file or a folder of parts: read whole, or as a stream."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import Column, concatenate, text_array, to_arrow, to_numpy
from spanner_lib.io.gate.faults import Fault, Locator, faults_where, merged, refuse
from spanner_lib.io.gate.ids import typed_ids
from spanner_lib.io.gate.numerals import read_numbers
from spanner_lib.io.gate.validation import RawGraph, blank_id_faults, no_edges, weight_faults
from spanner_lib.io.source import Source
from spanner_lib.io.text import doubts
from spanner_lib.io.text.attributes import as_type, narrowest, types_that_fit
from spanner_lib.io.text.cells import Cells, map_cells
from spanner_lib.io.text.layout import Layout, Part, find_layout


class _Report(NamedTuple):
    """What must be known of every block before any of them can be given out."""

    rows: int
    faults: list[Fault]
    warnings: list[Fault]
    types: dict[str, set[pa.DataType]]


class _Piece(NamedTuple):
    """The edges of one block. Its attributes are still text."""

    src: Column
    dst: Column
    weight: Column | None
    attributes: dict[str, Column]
    report: _Report


def read(source: Source) -> RawGraph:
    layout = find_layout(source)
    pieces = list(_pieces(source, layout, source.text_ids))
    types = _conclude([piece.report for piece in pieces], layout, source)

    def joined(column_of: Callable[[_Piece], Column], kind: pa.DataType) -> Column:
        return concatenate([pa.nulls(0, kind), *(column_of(p).cast(kind) for p in pieces)])

    is_text = source.text_ids or any(piece.src.type == pa.string() for piece in pieces)
    id_type = pa.string() if is_text else pa.int64()
    attributes = {
        name: as_type(concatenate([text_array([]), *(p.attributes[name] for p in pieces)]), kind)
        for name, kind in types.items()
    }
    undirected = _undirected_rows(layout, attributes)
    return RawGraph(
        src=joined(lambda piece: piece.src, id_type),
        dst=joined(lambda piece: piece.dst, id_type),
        weight=joined(lambda piece: piece.weight, pa.float64()) if layout.columns.weight else None,
        description=layout.description,
        attributes=pa.table(attributes),
        undirected=undirected,
        columns=layout.columns,
    )


def stream(source: Source, layout: Layout) -> Iterator[pa.RecordBatch]:
    """The rows in batches. A first pass checks them all, and finds the attributes' types."""
    reports = [piece.report for piece in _pieces(source, layout, text_ids=True)]
    types = _conclude(reports, layout, source)
    if not any(report.rows for report in reports):
        raise no_edges(source.name)
    for src, dst, weight, attributes, report in _pieces(source, layout, text_ids=True):
        columns = {
            "src": src,
            "dst": dst,
            "weight": to_arrow(np.ones(report.rows)) if weight is None else weight,
            **{name: as_type(attributes[name], kind) for name, kind in types.items()},
        }
        table = pa.table(columns)
        yield from (batch for batch in table.to_batches() if len(batch))
        undirected = _undirected_rows(layout, attributes)
        if np.any(undirected) and not source.options.undirected:
            mirrored = to_arrow(undirected & to_numpy(pc.not_equal(src, dst)))
            back = pa.table(columns | {"src": dst, "dst": src}).filter(mirrored)
            yield from (batch for batch in back.to_batches() if len(batch))


def _undirected_rows(layout: Layout, attributes: dict[str, Column]) -> bool | NDArray[np.bool_]:
    if layout.undirected or layout.direction is None:
        return layout.undirected
    kinds = attributes[layout.columns.attributes[layout.direction]]
    matches = pc.match_substring_regex(kinds, "(?i)^undirected$")
    return to_numpy(pc.and_kleene(kinds.is_valid(), matches))


def _pieces(source: Source, layout: Layout, text_ids: bool) -> Iterator[_Piece]:
    for part in layout.parts:
        within = part.body.source.name.removeprefix(source.name).lstrip("/")
        place = f"{within} line" if within else "line"
        yield from map_cells(part.body, partial(_piece, layout, part, place, text_ids))


def _piece(layout: Layout, part: Part, place: str, text_ids: bool, cells: Cells) -> _Piece:
    def locate(row: int) -> str:
        return f"{place} {cells.line_of(row)}"

    columns, rows = layout.columns, len(cells.columns[0])
    texts = dict(zip(part.names, cells.columns, strict=True))
    for column, value in part.partition.items():
        texts[column] = pa.repeat(text_array([value or ""])[0], rows)
    src, dst = typed_ids([texts[columns.src], texts[columns.dst]], text_ids)
    faults = [
        *(_repeated_headers(part, cells, locate) if src.type == pa.string() else ()),
        *_stray_values([texts[column] for column in layout.unused], locate),
        *blank_id_faults(src, columns.src, locate),
        *blank_id_faults(dst, columns.dst, locate),
    ]
    weight = None
    if columns.weight is not None:
        written, delimiter = texts[columns.weight], part.body.dialect.delimiter
        name = part.body.source.name
        numbers = read_numbers(
            written, layout.decimal, delimiter, name, lambda row: f"line {cells.line_of(row)}"
        )
        faults += weight_faults(numbers, written, locate)
        weight = to_arrow(numbers)
    attributes = {output: texts[column] for column, output in columns.attributes.items()}
    types = {name: types_that_fit(column, layout.decimal) for name, column in attributes.items()}
    warnings: list[Fault] = []
    if layout.expects_integers and src.type == pa.string():
        warnings += doubts.words_among_integers(src, dst, locate)
    if rows < cells.block.lines:
        warnings += merged(doubts.edges_in_comments(part.body, cells.block, place))
    return _Piece(src, dst, weight, attributes, _Report(rows, faults, warnings, types))


def _repeated_headers(part: Part, cells: Cells, locate: Locator) -> Iterator[Fault]:
    if part.header is None or part.body.source.options.header:
        return
    same = np.ones(len(cells.columns[0]), bool)
    for column, name in zip(cells.columns, text_array(part.header), strict=True):
        same &= to_numpy(pc.equal(column, name))
        if not same.any():
            return
    fix = "Remove such rows, or give the files that were joined here as a folder."
    yield from faults_where(same, "the header again", locate, fix)


def _stray_values(unused: Iterable[Column], locate: Locator) -> Iterator[Fault]:
    for column in unused:
        filled = to_numpy(pc.binary_length(column)) > 0
        fix = "Remove the value, or name the column in a header."
        yield from faults_where(filled, "a value in an otherwise empty column", locate, fix)


def _conclude(reports: list[_Report], layout: Layout, source: Source) -> dict[str, pa.DataType]:
    """Refuse what any block found wrong, warn of doubts, and give each attribute its type."""
    refuse(source.name, (fault for report in reports for fault in report.faults))
    rows, declared = sum(report.rows for report in reports), layout.declared_edges
    if declared is not None and rows not in (declared, 2 * declared):
        raise InputError(
            f"{source.name}: its opening comment declares {declared:,} edges, but it has {rows:,}. "
            "If the file is not truncated, correct or remove that comment."
        )
    for warning in merged(warning for report in reports for warning in report.warnings):
        source.warn(str(warning))
    if layout.unheaded_rows:
        doubts.warn_of_counts(layout.unheaded_rows, rows, source)
    names = layout.columns.attributes.values()
    return {name: narrowest(report.types[name] for report in reports) for name in names}
