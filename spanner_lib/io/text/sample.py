"""The first rows of a delimited file, split by the delimiter that explains them best."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

from spanner_lib.errors import InputError
from spanner_lib.io.gate.columns import names_both_ends
from spanner_lib.io.gate.numerals import is_nothing, looks_like_measure, looks_numeric
from spanner_lib.io.source import Source
from spanner_lib.io.text.lines import lines
from spanner_lib.io.text.markdown import Markdown, is_markdown
from spanner_lib.io.text.rows import SPACES, Dialect, Row

SAMPLE_ROWS = 500
TITLE_ROWS = 40  # a header is looked for this far down
_SAMPLE_CHARACTERS = 1 << 16  # ends a sample early, once it has twice the title rows

_DELIMITERS = ("\t", ";", ",", "|", SPACES)  # on equal evidence, the earlier wins
_DELIMITER_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": SPACES}
_EXCEL_HINT = re.compile(r'(?i)"?sep=(.)"?$')


@dataclass(frozen=True)
class Sample:
    """The opening lines of a file under one dialect."""

    lines: list[str]
    dialect: Dialect
    is_whole_file: bool
    hides_units: bool = False  # in the rows, a plain number stands in for each measure

    @property
    def first_line(self) -> int:
        """Where the rows can start: below Excel's ``sep=`` line, which is blank in ``lines``."""
        return 2 if self.lines[:1] == [""] else 1

    @cached_property
    def all_rows(self) -> list[Row]:
        rows = list(self.dialect.split("\n".join([*self.lines, ""])))
        if self.hides_units:
            return [row._replace(cells=[*map(_stand_in, row.cells)]) for row in rows]
        return rows

    @property
    def without_units(self) -> Sample:
        """The sample to judge a matrix's shape by.

        If most values have units, as ``5 km`` does, plain numbers stand in for them.
        """
        inner = (cell for row in self.rows[1 : 2 * TITLE_ROWS] for cell in row.cells[1:8])
        values = [cell for cell in inner if looks_like_measure(cell) and not is_nothing(cell)]
        has_units = 2 * sum(map(looks_numeric, values)) < len(values)
        return replace(self, hides_units=True) if has_units else self

    @cached_property
    def rows(self) -> list[Row]:
        """The rows that have a cell with something in it."""
        return [row for row in self.all_rows if any(row.cells)]

    @cached_property
    def lower_rows(self) -> list[Row]:
        """The rows that are too far down to be a title."""
        return self.rows[min(len(self.rows) // 2, TITLE_ROWS) :]

    @cached_property
    def width(self) -> int:
        """The usual number of cells in a row."""
        counts = Counter(len(row.cells) for row in self.rows)
        lower = {len(row.cells) for row in self.lower_rows}
        return max(lower, key=lambda width: (width > 1, counts[width], width), default=0)

    @cached_property
    def comments(self) -> list[tuple[int, str]]:
        """The comment lines above the first row, with their numbers."""
        above = self.lines[: self.rows[0].line - 1] if self.rows else self.lines
        numbered = enumerate(above, 1)
        return [(at, line.strip()) for at, line in numbered if self.dialect.comment.match(line)]

    def require_two_columns(self, name: str) -> None:
        """Refuse rows that the delimiter does not split."""
        if self.width < 2:
            line, cells, flaw = self.lower_rows[0]
            raise InputError(
                f"{name}, line {line}: {flaw or 'only one column'} ({cells[0][:60]!r}). An edge "
                "needs a source and a target: correct the file, or name its --delimiter or "
                "--format."
            )

    def __str__(self) -> str:
        if isinstance(self.dialect, Markdown):
            return "Markdown"
        names = {mark: name for name, mark in _DELIMITER_NAMES.items()}
        return f"{names.get(self.dialect.delimiter, repr(self.dialect.delimiter))}-separated"


def take_sample(source: Source, dialect: Dialect | None = None) -> Sample:
    """Sample a file, in the given dialect or else in the one that fits it."""
    head, is_whole_file = _first_lines(source)
    delimiter = _stated_delimiter(source)
    if head and (hint := _EXCEL_HINT.match(head[0])):
        head[0], delimiter = "", delimiter or hint[1]
    if dialect is None and delimiter in (None, "|") and is_markdown(head, source.name):
        dialect = Markdown()
    if dialect:
        return Sample(head, dialect, is_whole_file)
    samples = [
        Sample(head, Dialect(mark, id_marks=_id_marks(head, mark)), is_whole_file)
        for mark in ([delimiter] if delimiter else _DELIMITERS)
    ]
    usable = [sample for sample in samples if sample.width > 1]
    usable = [s for s in usable if not any(_explains(other, s) for other in usable)] or usable
    return max(usable, key=_evidence, default=samples[0])


def _stand_in(cell: str) -> str:
    """A plain number in place of a value with a unit. Other cells stay as they are.

    ``1e0`` has no decimal mark, which would count as evidence for that mark. Nor is it an integer,
    which could be taken for an id.
    """
    if looks_numeric(cell) or not looks_like_measure(cell):
        return cell
    return "0" if is_nothing(cell) else "1e0"


def _first_lines(source: Source) -> tuple[list[str], bool]:
    head: list[str] = []
    rows = characters = 0
    for _, line in lines(source):
        if rows >= SAMPLE_ROWS or (rows >= 2 * TITLE_ROWS and characters > _SAMPLE_CHARACTERS):
            return head, False
        head.append(line)
        if line.strip() and not re.match(r"\s*[#%](?!\w)", line):
            rows += 1
            characters += len(line)
    return head, True


def _stated_delimiter(source: Source) -> str | None:
    stated = source.options.delimiter
    if stated is None:
        return None
    delimiter = {**_DELIMITER_NAMES, r"\t": "\t"}.get(stated.lower(), stated)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
        raise InputError(
            f"--delimiter {stated!r} cannot separate cells. "
            f"Give one ASCII character, or one of {', '.join(_DELIMITER_NAMES)}."
        )
    return delimiter


def _id_marks(head: list[str], delimiter: str) -> str:
    """The comment marks that start a target's id, as in a graph of hashtags."""
    marks = set()
    for line in head:
        if ("#" in line or "%" in line) and not re.match(r"\s*[#%](?!\w)", line):
            cells = Dialect(delimiter).split_plain(line)
            if len(cells) > 1 and re.match(r"[#%]\w", cells[1]):
                marks.add(cells[1][0])
    return "".join(sorted(marks))


def _explains(sample: Sample, rival: Sample) -> bool:
    """Whether the rival's delimiter is only a decimal comma, or a tab among spaces."""
    cells = [cell for row in sample.lower_rows[:TITLE_ROWS] for cell in row.cells[:100]]
    if rival.dialect.delimiter == "," and sample is not rival:
        with_comma = [cell for cell in cells if "," in cell]
        return bool(with_comma) and all(c[-1] != "," and looks_numeric(c) for c in with_comma)
    if (rival.dialect.delimiter, sample.dialect.delimiter) == ("\t", SPACES):
        even = _evenness(sample) == 1
        return even and sample.width > rival.width and all(map(looks_numeric, cells))
    return False


def _evidence(sample: Sample) -> tuple[bool, bool, float]:
    """How well the sample's delimiter fits, as a key to sort by.

    The strongest sign is a header with the usual names. Next come sources that are also targets,
    and then rows of equal width.
    """
    rows = [row.cells for row in sample.rows if len(row.cells) == sample.width]
    has_header = any(names_both_ends(cells, exactly=True) for cells in rows[:TITLE_ROWS])
    ends_meet = bool({cells[0] for cells in rows} & {cells[1] for cells in rows} - {""})
    return has_header, ends_meet, _evenness(sample)


def _evenness(sample: Sample) -> float:
    return sum(len(row.cells) == sample.width for row in sample.lower_rows) / len(sample.lower_rows)
