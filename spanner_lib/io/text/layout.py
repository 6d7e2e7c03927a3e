"""Works out, from the first rows of each part, how a delimited edge list is to be read."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import NamedTuple

import pyarrow as pa

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import text_array
from spanner_lib.io.gate.columns import Columns, choose_columns, names_both_ends
from spanner_lib.io.gate.numerals import mostly_numeric, proven_decimal
from spanner_lib.io.gate.validation import no_edges
from spanner_lib.io.source import Source
from spanner_lib.io.text.cells import Body
from spanner_lib.io.text.header import Heading, column_names, find_heading
from spanner_lib.io.text.rows import Row
from spanner_lib.io.text.sample import SAMPLE_ROWS, TITLE_ROWS, Sample, take_sample
from spanner_lib.io.text.text_warnings import mostly_integers, warn_of_numerals

# Seconds or milliseconds since 1970, for dates from 1989 to 2033.
_MAY_BE_A_TIME_OF_DAY = re.compile(r"\d+:\d\d|\d+ ?[^\W\d]+ ?\d+.*")  # 08:30, or 8h 30m
_UNIX_TIME = re.compile(r"([6-9]\d{8}|1\d{9})(\d{3})?([.,]\d+)?")
# The comments with which the SNAP and KONECT collections open their files.
_UNDIRECTED = re.compile(r"(?i)#\s*undirected graph\b|%\s*sym\b")
_BIPARTITE = re.compile(r"%\s*bip\b")
_EDGE_COUNT = re.compile(
    r"(?im)^#\s*nodes:\s*\d+\s+edges:\s*(\d{1,30})|^%\s*a?sym\b.*\n%\s*(\d{1,30})\s+\d+\s+\d+\s*$"
)


class Part(NamedTuple):
    """One file: its data, its columns in its own order, and those that its folders give it."""

    body: Body
    names: list[str]
    header: list[str] | None
    partition: dict[str, str | None]


@dataclass(frozen=True)
class EdgeListLayout:
    parts: list[Part]
    columns: Columns
    unused: list[str]  # columns with no name and no value, left by a trailing delimiter
    decimal: str | None
    undirected: bool
    direction: str | None  # Gephi's column that calls each row Directed or Undirected
    declared_edges: int | None
    expects_integers: bool  # as ids, to judge by the first rows
    unheaded_rows: list[Row]  # the first rows, if no header was found and none was ruled out
    description: str


def find_layout(source: Source) -> EdgeListLayout:
    """The first part sets the delimiter and the columns, and the other parts must agree."""
    samples = ((file, take_sample(file)) for file in source.parts)
    first, sample = next(((f, sample) for f, sample in samples if sample.rows), (None, None))
    if first is None or sample is None:
        raise no_edges(source.name)
    sample.require_two_columns(first.name)
    heading = find_heading(sample, first)
    parts, values = _parts(source, first, sample, heading)
    named = {cell.strip() for cell in heading.cells or []}
    unused = [c for c in parts[0].names[2:] if c not in named and not any(values[c])]
    values = {column: cells for column, cells in values.items() if column not in unused}
    columns = _choose_columns(values, heading, source)
    ids = [*values[columns.src], *values[columns.dst]]
    if not (expects_integers := mostly_integers(ids)):
        warn_of_numerals(ids, source, are_guessed=columns.are_ends_guessed or not heading.cells)
    comments = "\n".join(comment for _, comment in sample.comments)
    if _BIPARTITE.match(comments):
        raise InputError(
            f"{source.name} declares a bipartite graph, whose two sides share their numbers. "
            "Give the sides different ids, and remove that comment."
        )
    count = _EDGE_COUNT.search(comments)
    undirected = any(_UNDIRECTED.match(comment) for _, comment in sample.comments)
    header = "no header" if heading.cells is None else f"its header on line {heading.last_line}"
    if heading.cells is None and heading.last_line:
        header += f" and a title down to line {heading.last_line}"
    description = f"{'an undirected' if undirected else 'a'} {sample} edge list with {header}"
    if direction := _direction_column(values, columns):
        description += f", in both directions where '{direction}' says Undirected"
    is_unheaded = heading == (None, 0) and source.options.header is None
    return EdgeListLayout(
        parts=parts,
        columns=columns,
        unused=unused,
        decimal=source.options.decimal or _decimal(values, columns),
        undirected=undirected,
        direction=direction,
        declared_edges=int(count[1] or count[2]) if count else None,
        expects_integers=expects_integers,
        unheaded_rows=sample.rows if is_unheaded else [],
        description=f"{description}; {columns}",
    )


def _parts(
    source: Source, first: Source, sample: Sample, heading: Heading
) -> tuple[list[Part], dict[str, list[str]]]:
    """Each part, and a sample of each column from the first of them."""
    names = column_names(heading, sample.width)
    folders = [column for column in source.partition_of(first) if column not in names]
    values: dict[str, list[str]] = {column: [] for column in [*names, *folders]}
    parts = []
    for file in source.parts[source.parts.index(first) :]:
        own = sample if file is first else take_sample(file, sample.dialect)
        start = heading if file is first else _later_heading(own, heading, file)
        order = names if start.cells is None else column_names(start, len(names))
        partition = {column: source.partition_of(file).get(column) for column in folders}
        body = Body(file, sample.dialect, max(start.last_line + 1, own.first_line), len(names))
        parts.append(Part(body, order, heading.cells and (start.cells or heading.cells), partition))
        rows = [
            r.cells for r in own.rows if r.line > start.last_line and len(r.cells) >= len(names)
        ]
        for cells in rows[: max(SAMPLE_ROWS - len(values[names[0]]), 0)]:
            for column, cell in [*zip(order, cells, strict=False), *partition.items()]:
                values[column].append(cell or "")
    return parts, values


def _later_heading(sample: Sample, first: Heading, file: Source) -> Heading:
    """A later part repeats the header, in any order, or has none."""
    for row in sample.rows[:TITLE_ROWS]:
        if first.cells and sorted(row.cells) == sorted(first.cells):
            if row is sample.rows[0] or find_heading(sample, file).last_line == row.last_line:
                return Heading(row.cells, row.last_line)
            break
    if sample.width > 1 and file.options.header is not False:
        cells, line = find_heading(sample, file)
        if cells and first.cells and sorted(cells) == sorted(first.cells):
            return Heading(cells, line)
        if cells and names_both_ends(cells):
            raise InputError(
                f"{file.name}, line {line}: the header differs from that of the first part. "
                "Give all parts the same columns, and keep other files out of the folder."
            )
    return Heading(None, 0)


def _choose_columns(values: dict[str, list[str]], heading: Heading, source: Source) -> Columns:
    kinds = {
        column: pa.float64() if mostly_numeric(cells, units=True) or not any(cells) else pa.string()
        for column, cells in values.items()
    }
    others = list(values)[2:]
    clocks = [c for c in others if any(map(_MAY_BE_A_TIME_OF_DAY.fullmatch, values[c][:100]))]
    if any(kinds[c] == pa.float64() and any(values[c]) for c in others if c not in clocks):
        kinds |= dict.fromkeys(clocks, pa.string())
    times = [c for c in others if values[c] and all(map(_UNIX_TIME.fullmatch, values[c]))]
    if heading.cells is None and any(kinds[c] == pa.float64() for c in others if c not in times):
        kinds |= dict.fromkeys(times, pa.timestamp("s"))
    sample = pa.table({column: text_array(cells) for column, cells in values.items()})
    columns = choose_columns(pa.schema(kinds), source.options, source.name, sample)
    if columns.weight in times and source.options.weight is None:
        source.warn(
            "weight", f"the weights in {columns.weight} look like times. If so, pass --unweighted."
        )
    return columns


def _direction_column(values: dict[str, list[str]], columns: Columns) -> str | None:
    for column in columns.attributes:
        kinds = {cell.lower() for cell in values[column] if cell}
        if column.lower() == "type" and kinds and kinds <= {"directed", "undirected"}:
            return column
    return None


def _decimal(values: dict[str, list[str]], columns: Columns) -> str | None:
    """The mark that the weights prove, or else the other numbers if no weight has any mark."""
    weights = values[columns.weight] if columns.weight else []
    if any("." in cell or "," in cell for cell in weights):
        return proven_decimal(weights)
    others = (values[column] for column in columns.attributes if mostly_numeric(values[column]))
    return None if weights else proven_decimal(cell for cells in others for cell in cells)
