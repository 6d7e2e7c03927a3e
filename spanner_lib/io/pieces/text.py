"""Delimited text in pieces. It is parsed once, into a copy that is far faster to read again."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

import pyarrow as pa

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import concatenate, to_arrow
from spanner_lib.io.formats import edge_list
from spanner_lib.io.gate.columns import Columns
from spanner_lib.io.gate.costs import COST
from spanner_lib.io.gate.numerals import UNPROVEN_MARK
from spanner_lib.io.gate.row_meaning import BACKWARD, require_weights
from spanner_lib.io.gate.validation import no_edges
from spanner_lib.io.pieces.files import Content, StoredFile
from spanner_lib.io.pieces.parts import Held, Parts, Span, Spread
from spanner_lib.io.pieces.stream import Piece, Stream, packed, unpacked, with_ruling_attributes
from spanner_lib.io.pieces.text_ranges import Range, TextRange, split_lines, whole
from spanner_lib.io.source import Source
from spanner_lib.io.text.attributes import as_type
from spanner_lib.io.text.cells import Cells, parsers
from spanner_lib.io.text.layout import EdgeListLayout, Part, find_layout
from spanner_lib.io.text.rows import OPEN_QUOTE
from spanner_lib.options import ReadOptions
from spanner_lib.options.reading import MISSING

BLOCKS_PER_PIECE = 8
# Faults that may be due only to where the file was cut into ranges. A cut can fall within a quoted
# cell, or separate a number such as 1,234 from the cells that show what its comma means.
_CAUSED_BY_CUTS = OPEN_QUOTE, UNPROVEN_MARK

_Warnings = list[tuple[str, str, str]]  # the file's name, the warning's code, and its text
_Note = tuple[list[edge_list.Report], bool, _Warnings]  # the flag says that the ids are text


def stream(source: Source, files: Sequence[StoredFile], spread: Spread) -> Stream:
    """``files`` are the source's parts, as the tasks reach them."""
    layout = find_layout(source)
    if layout.columns.weight is None:
        require_weights(source.options, source.name)
    files = files[len(files) - len(layout.parts) :]  # the first ones may have no rows
    ranges = unsplit = [[whole(file)] for file in files]
    if spread.splits_files:
        ranges = split_lines([part.body for part in layout.parts], files, spread)
    try:
        notes, held = _parse(source, layout, ranges, spread)
    except InputError as error:
        if ranges == unsplit or not any(cause in str(error) for cause in _CAUSED_BY_CUTS):
            raise
        notes, held = _parse(source, layout, unsplit, spread)

    parts = {part.body.source.name: part.body.source for part in layout.parts}
    for *_, warnings in notes:
        for name, code, message in warnings:
            parts[name].warn(code, message)
    reports = [report for own, *_ in notes for report in own]
    types = edge_list.conclude(reports, layout, source)
    if not any(report.rows for report in reports):
        raise no_edges(source.name)

    own, names = layout.columns, [*types]
    keep, cost = (own.attributes.get(column or "") for column in (own.keep, own.separate_cost))
    columns = Columns("src", "dst", "weight", {name: name for name in names}, keep=keep, cost=cost)
    ids = pa.string() if any(is_text for _, is_text, _ in notes) else pa.int64()

    def pieces(with_attributes: bool) -> Parts:
        chosen = columns if with_attributes else with_ruling_attributes(columns)
        return held.mapped(partial(_piece, chosen, ids, types))

    options = ReadOptions(no_edge=[MISSING], undirected=source.options.undirected)
    return Stream(pieces, options, layout.description, own, names, own.weight is not None)


def _parse(
    source: Source, layout: EdgeListLayout, ranges: Sequence[Sequence[Range]], spread: Spread
) -> tuple[list[_Note], Parts]:
    rules, spans = replace(layout, parts=[], unheaded_rows=[]), []
    for part, own in zip(layout.parts, ranges, strict=True):
        file, place = part.body.source, edge_list.place_of(part, source)
        bare = part._replace(body=replace(part.body, source=replace(file)))  # without its sample
        spans += [Span(partial(_blocks, rules, bare, place, each), each.file) for each in own]
    notes, held = spread.over(spans).hold("parsing", partial(_as_table, source.options.undirected))
    return [note.value for note in notes], held


def _blocks(
    layout: EdgeListLayout, part: Part, place: str, lines: Range, content: Content
) -> Iterator[Callable[[], tuple[list[edge_list.Rows], _Warnings]]]:
    text = TextRange.of(part.body.source, lines, content)
    part = part._replace(body=replace(part.body, source=text))

    def parse(jobs: list[Callable[[], Cells]]) -> tuple[list[edge_list.Rows], _Warnings]:
        rows = [edge_list.rows_of(layout, part, place, True, job()) for job in jobs]
        return rows, [*text.warnings]

    waiting = parsers(part.body)
    while jobs := [*islice(waiting, BLOCKS_PER_PIECE)]:
        yield partial(parse, jobs)


def _as_table(
    undirected: bool, parsed: tuple[list[edge_list.Rows], _Warnings]
) -> tuple[_Note, pa.Buffer]:
    """Whether all ids are integers shows only at the last row, and so do the attributes' types."""
    blocks, warnings = parsed
    is_text = any(rows.src.type != pa.int64() for rows in blocks)
    tables = []
    for rows in blocks:
        assert rows.lengths is not None
        forward, backward, *_ = rows.lengths
        src, dst = (end.cast(pa.string()) if is_text else end for end in (rows.src, rows.dst))
        columns = {"src": src, "dst": dst, "weight": to_arrow(forward), **rows.attributes}
        if (costs := rows.numbers[-1]) is not None:
            columns[COST] = costs
        if backward is not None and not undirected:
            columns[BACKWARD] = to_arrow(backward)
        tables.append(pa.table(columns))
    note = [rows.report for rows in blocks], is_text, warnings
    return note, packed(pa.concat_tables(tables))


def _piece(columns: Columns, ids: pa.DataType, types: dict[str, pa.DataType], held: Held) -> Piece:
    table = unpacked(held.value)
    typed = {name: table[name].cast(ids) for name in ("src", "dst")} | {"weight": table["weight"]}
    typed |= {name: as_type(concatenate([table[name]]), types[name]) for name in columns.attributes}
    span, raw = Piece.of(held.span, pa.table(typed), columns, 0)
    cost, backward = (table[c] if c in table.column_names else None for c in (COST, BACKWARD))
    return Piece(span, replace(raw, cost=cost, reverse_weight=backward))
