"""Edges gathered line by line, for formats whose lines are not rows of delimited cells."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import pyarrow as pa

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import Column, text_array
from spanner_lib.io.gate.columns import GraphFormat, choose_columns
from spanner_lib.io.gate.ids import typed_ids
from spanner_lib.io.gate.numerals import mostly_numeric, proven_decimal
from spanner_lib.io.gate.validation import RawGraph, no_edges
from spanner_lib.io.memory import admit
from spanner_lib.io.source import Source
from spanner_lib.io.text.attributes import as_type, narrowest, types_that_fit
from spanner_lib.io.text.lines import lines, opening
from spanner_lib.io.text.sample import SAMPLE_ROWS

_CELL_BYTES = 160  # a Python string in a list, and its copies on the way to Arrow
_CHECK_BYTES = 1 << 20


def content_lines(file: Source) -> Iterator[tuple[int, str]]:
    """The trimmed lines that are neither empty nor comments, with their numbers."""
    return ((at, text) for at, line in lines(file) if _is_content(text := line.strip()))


def opening_lines(file: Source, count: int = 50) -> list[str]:
    """The first such lines, roughly decoded and cut short: enough to recognise a format."""
    texts = (line.strip() for line in opening(file).split("\n"))
    return [text[:1000] for text in texts if _is_content(text)][:count]


def _is_content(text: str) -> bool:
    return bool(text) and not text.startswith(("#", "%", "//"))


class Records:
    """Columns of text that grow by a row at a time. A cell that a row lacks is empty."""

    def __init__(self, file: Source) -> None:
        self.file = file
        self.columns: dict[str, list[str]] = {}
        self.lines: list[int] = []
        self._characters = self._admitted = 0

    def add(self, line: int, cells: Mapping[str, str]) -> None:
        rows = len(self.lines)
        new = [name for name in cells if name not in self.columns]
        self._characters += sum(map(len, cells.values()))
        width = len(self.columns) + len(new) + 1
        needed = (rows + 1) * width * _CELL_BYTES + 4 * self._characters
        if needed > self._admitted + _CHECK_BYTES:
            admit(self.file.name, needed, f"its first {rows + 1:,} edges")
            self._admitted = needed
        for name in new:
            self.columns[name] = [""] * rows
        for name, column in self.columns.items():
            column.append(cells.get(name, ""))
        self.lines.append(line)

    def graph(self, description: str, ends: tuple[str, str] | None = None) -> RawGraph:
        """The edges. ``ends`` names their columns, where the format leaves no choice."""
        file, options, line_numbers = self.file, self.file.options, self.lines
        if not line_numbers:
            raise no_edges(file.name)
        if ends:
            if options.src is not None or options.dst is not None:
                raise InputError(f"{file.name} is {description}. Leave out --src and --dst.")
            options = replace(options, src=ends[0], dst=ends[1])
        texts = {name: text_array(cells) for name, cells in self.columns.items()}
        typed = {n: as_type(c, narrowest([types_that_fit(c, None)])) for n, c in texts.items()}
        kinds = {
            name: pa.float64() if mostly_numeric(cells) else typed[name].type
            for name, cells in self.columns.items()
        }
        sample = pa.table(typed).slice(0, SAMPLE_ROWS)
        graph_format = GraphFormat() if ends else None
        columns = choose_columns(pa.schema(kinds), options, file.name, sample, graph_format)
        typed[columns.src], typed[columns.dst] = typed_ids(
            [texts[columns.src], texts[columns.dst]], file.text_ids
        )

        def numerals(column: str) -> Column:
            cells = self.columns[column]
            marked = (cell for cell in cells if "," in cell)
            if options.decimal is not None:
                return texts[column]
            if proven_decimal(marked) == "," and not any("." in cell for cell in cells):
                return text_array([cell.replace(",", ".") for cell in cells])
            return typed[column]

        cost = None if columns.separate_cost is None else numerals(columns.separate_cost)
        if columns.weight is not None:
            typed[columns.weight] = numerals(columns.weight)
        raw = RawGraph.from_table(pa.table(typed), columns, description)
        return replace(raw, cost=cost, locate=lambda row: f"line {line_numbers[row]}")
