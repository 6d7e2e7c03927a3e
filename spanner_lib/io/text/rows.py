"""The rules that split delimited text into rows of cells, in plain Python.

They serve samples, untidy blocks and line numbers. ``cells`` gives the bulk of a file to Arrow.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

SPACES = " "  # as a delimiter: any run of spaces and tabs
PADDING = " \t\xa0"
OPEN_QUOTE = "a quote that is never closed"
STRAY_QUOTE = "text after a closing quote"

_QUOTED = r'"([^"]*(?:""[^"]*)*)"(?!")'
_ESCAPED = r'"([^"\\]*(?:\\.[^"\\]*)*)"'


class Row(NamedTuple):
    line: int
    cells: list[str]
    flaw: str | None = None

    @property
    def last_line(self) -> int:
        """Below ``line`` if a quoted cell spans lines, as a wrapped heading does."""
        return self.line + sum(cell.count("\n") for cell in self.cells)


@dataclass(frozen=True)
class Dialect:
    """What separates cells, and what starts a comment."""

    delimiter: str
    comment_marks: str = "#%"
    id_marks: str = ""  # comment marks that also start ids: a comment needs a space after them

    @cached_property
    def comment(self) -> re.Pattern[str]:
        """Matches a whole line that is a comment."""
        starts = [
            re.escape(mark) + (r"(?!\w)" if mark in self.id_marks else "")
            for mark in self.comment_marks
        ]
        indent = "[ \t]*" if self.delimiter == SPACES else " *"
        return re.compile(rf"(?m)^{indent}(?:{'|'.join(starts)}).*")

    @cached_property
    def _cell(self) -> re.Pattern[str]:
        """A cell with its ending. A quote inside quotes is doubled or, from Spark, escaped."""
        if self.delimiter == SPACES:
            stops, padding, ending = " \t", _whole_run(" \t"), r"[ \t]*\n|[ \t]"
        else:
            stops = re.escape(self.delimiter)
            padding = _whole_run(PADDING.replace(self.delimiter, ""))
            ending = rf"{padding}[{stops}\n]"
        bare = _whole_run(rf"^{stops}\n")
        return re.compile(rf'{padding}(?:{_QUOTED}|{_ESCAPED}|(?!")({bare}))(?:{ending})')

    def split(self, text: str, first_line: int = 1) -> Iterator[Row]:
        """The rows of whole lines of text. Comments and lines of white space are no rows."""
        start, line = 0, first_line
        while start < len(text):
            end = text.index("\n", start) + 1
            content = text[start : end - 1]
            if self.comment.match(content):
                pass
            elif '"' in content:
                row, end = self._quoted_row(text, start, line)
                yield row
            elif (cells := self.split_plain(content)) not in ([], [""]):
                yield Row(line, cells)
            line += text.count("\n", start, end)
            start = end

    def split_plain(self, content: str) -> list[str]:
        """The cells of one line that has no quotes."""
        if self.delimiter == SPACES:
            return [cell for cell in content.replace("\t", " ").split(" ") if cell]
        return [cell.strip(PADDING) for cell in content.split(self.delimiter)]

    def _quoted_row(self, text: str, start: int, line: int) -> tuple[Row, int]:
        cells, position = [], start
        while cell := self._cell.match(text, position):
            doubled, escaped, bare = cell.groups()
            if doubled is not None:
                cells.append(doubled.replace('""', '"'))
            elif escaped is not None:
                cells.append(re.sub(r'\\(["\\])', r"\1", escaped))
            else:
                cells.append(bare if self.delimiter == SPACES else bare.rstrip(PADDING))
            position = cell.end()
            if text[position - 1] == "\n":
                return Row(line, cells), position
        closed = re.compile(f'[^"]*(?={_QUOTED}){_ESCAPED}').match(text, position)
        end = text.index("\n", start)
        return Row(line, [text[start:end]], STRAY_QUOTE if closed else OPEN_QUOTE), end + 1


def _whole_run(characters: str) -> str:
    """A pattern that gives no character back. Python 3.10 has no possessive quantifier."""
    return f"[{characters}]*(?![{characters}])"
