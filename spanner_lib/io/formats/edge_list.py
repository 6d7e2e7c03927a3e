"""A delimited edge list, in one file or a folder of parts."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import Column, concatenate, text_array, to_arrow, to_numpy
from spanner_lib.io.gate.costs import check_costs
from spanner_lib.io.gate.faults import Fault, Locator, faults_where, merged, refuse
from spanner_lib.io.gate.ids import typed_ids
from spanner_lib.io.gate.measures import Measures, read_measures
from spanner_lib.io.gate.numerals import read_numbers
from spanner_lib.io.gate.row_meaning import (
    Lengths,
    row_lengths,
    two_way_rows,
)
from spanner_lib.io.gate.validation import RawGraph, blank_id_faults
from spanner_lib.io.gate.weights import Units, refuse_mixed_units
from spanner_lib.io.source import Source
from spanner_lib.io.text import text_warnings
from spanner_lib.io.text.attributes import as_type, narrowest, types_that_fit
from spanner_lib.io.text.cells import Cells, map_cells
from spanner_lib.io.text.layout import EdgeListLayout, Part, find_layout


class Report(NamedTuple):
    """What one block adds to the checks and the column types, which need all blocks."""

    rows: int
    faults: list[Fault]
    units: list[Units]
    cost_units: Units
    warnings: dict[str, list[Fault]]  # by code
    types: dict[str, set[pa.DataType]]


class Rows(NamedTuple):
    """The edges of one block. Its attributes are still text."""

    src: Column
    dst: Column
    numbers: list[Column | None]  # the weights as written, the reverse weights and the costs
    lengths: Lengths | None  # only for a stream
    attributes: dict[str, Column]
    report: Report


def read(source: Source) -> RawGraph:
    layout = find_layout(source)
    pieces: list[Rows] = []
    for part in layout.parts:
        pieces += map_cells(
            part.body, partial(rows_of, layout, part, place_of(part, source), False)
        )
    types = conclude([piece.report for piece in pieces], layout, source)

    def joined(columns: Iterable[Column], kind: pa.DataType) -> Column:
        return concatenate([pa.nulls(0, kind), *(column.cast(kind) for column in columns)])

    is_text = source.text_ids or any(piece.src.type == pa.string() for piece in pieces)
    id_type = pa.string() if is_text else pa.int64()
    attributes = {
        name: as_type(concatenate([text_array([]), *(p.attributes[name] for p in pieces)]), kind)
        for name, kind in types.items()
    }
    own = layout.columns
    weight, reverse, cost = (
        None if name is None else joined((p.numbers[at] for p in pieces), pa.float64())
        for at, name in enumerate((own.weight, own.reverse_weight, own.separate_cost))
    )
    return RawGraph(
        src=joined((piece.src for piece in pieces), id_type),
        dst=joined((piece.dst for piece in pieces), id_type),
        weight=weight,
        description=layout.description,
        attributes=pa.table(attributes),
        undirected=_undirected_rows(layout, attributes),
        columns=layout.columns,
        reverse_weight=reverse,
        cost=cost,
    )


def _undirected_rows(
    layout: EdgeListLayout, attributes: dict[str, Column]
) -> bool | NDArray[np.bool_]:
    if layout.undirected or layout.direction is None:
        return layout.undirected
    kinds = attributes[layout.columns.attributes[layout.direction]]
    matches = pc.match_substring_regex(kinds, "(?i)^undirected$")
    return to_numpy(pc.and_kleene(kinds.is_valid(), matches))


def place_of(part: Part, source: Source) -> str:
    """What a message says before the number of one of the part's lines."""
    within = part.body.source.name.removeprefix(source.name).lstrip("/")
    return f"{within} line" if within else "line"


def rows_of(layout: EdgeListLayout, part: Part, place: str, streamed: bool, cells: Cells) -> Rows:
    def locate(row: int) -> str:
        return f"{place} {cells.line_of(row)}"

    columns, rows = layout.columns, len(cells.columns[0])
    texts = dict(zip(part.names, cells.columns, strict=True))
    for column, value in part.partition.items():
        texts[column] = pa.repeat(text_array([value or ""])[0], rows)
    file = part.body.source
    src, dst = typed_ids([texts[columns.src], texts[columns.dst]], file.text_ids)
    checks = (
        _repeated_headers(part, cells, locate) if src.type == pa.string() else (),
        _stray_values([texts[column] for column in layout.unused], locate),
        blank_id_faults(src, columns.src, locate),
        blank_id_faults(dst, columns.dst, locate),
    )
    faults = [f._replace(rank=rank) for rank, own in enumerate(checks, -len(checks)) for f in own]

    def parse(numerals: Column) -> NDArray[np.float64]:
        delimiter = part.body.dialect.delimiter
        return read_numbers(numerals, layout.decimal, delimiter, file.name, cells.locate)

    def measures(column: str | None) -> Measures | None:
        return None if column is None else read_measures(texts[column], column, file.name, parse)

    weight, reverse = measures(columns.weight), measures(columns.reverse_weight)
    attributes = {output: texts[column] for column, output in columns.attributes.items()}
    both_ways, against = _undirected_rows(layout, attributes), None
    if columns.two_way is not None:
        label = columns.two_way
        picked, against = two_way_rows(texts[label], label, file.options, file.name)
        both_ways = both_ways | picked
    lengths = row_lengths(rows, weight, reverse, both_ways, file.options, locate, against=against)
    cost = measures(columns.separate_cost)
    cost_faults, cost_units = check_costs(cost, (src, dst), lengths, locate)
    faults += lengths.faults + cost_faults
    types = {name: types_that_fit(column, layout.decimal) for name, column in attributes.items()}
    warnings: dict[str, list[Fault]] = {"ids": [], "comment": []}
    if layout.expects_integers and src.type == pa.string():
        warnings["ids"] += text_warnings.words_among_integers(src, dst, locate)
    if rows < cells.block.lines:
        warnings["comment"] += merged(
            text_warnings.edges_in_comments(part.body, cells.block, place)
        )
    report = Report(rows, faults, lengths.units, cost_units, warnings, types)
    numbers = [to_arrow(found.numbers) if found else None for found in (weight, reverse, cost)]
    return Rows(src, dst, numbers, lengths if streamed else None, attributes, report)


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


def conclude(
    reports: list[Report], layout: EdgeListLayout, source: Source
) -> dict[str, pa.DataType]:
    """Refuse what any block found wrong, give the warnings, and give each attribute its type."""
    refuse(source.name, (fault for report in reports for fault in report.faults))
    refuse_mixed_units(source.name, (units for report in reports for units in report.units))
    refuse_mixed_units(source.name, (report.cost_units for report in reports), "costs")
    rows, declared = sum(report.rows for report in reports), layout.declared_edges
    if declared is not None and rows not in (declared, 2 * declared):
        raise InputError(
            f"{source.name}: its opening comment declares {declared:,} edges, but it has {rows:,}. "
            "If the file is not truncated, correct or remove that comment."
        )
    for code in ("ids", "comment"):
        for warning in merged(warning for report in reports for warning in report.warnings[code]):
            source.warn(code, str(warning))
    if layout.unheaded_rows:
        text_warnings.warn_of_counts(layout.unheaded_rows, rows, source)
    names = layout.columns.attributes.values()
    return {name: narrowest(report.types[name] for report in reports) for name in names}
