"""A table in Markdown: cells between bars, under a header and a rule of dashes."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from spanner_lib.errors import InputError
from spanner_lib.io.text.rows import PADDING, Dialect, Row

_BAR = re.compile(r"(?<!\\)\|")
_DASHES = re.compile(r":?-+:?")
_MARKED = re.compile(r"(\*{1,3}|_{1,3}|`)(.+)\1|\[([^\]]+)\]\([^)]*\)")
_ESCAPED = re.compile(r"\\([!-/:-@\[-`{-~])")
_LONGEST_MARKED = 1000  # characters


@dataclass(frozen=True)
class Markdown(Dialect):
    """Lines without a bar are the prose around the table, and are no rows."""

    delimiter: str = "|"
    comment_marks: str = "#"

    def split(self, text: str, first_line: int = 1) -> Iterator[Row]:
        for line, content in enumerate(text.split("\n"), first_line):
            if "|" in content and not self.comment.match(content) and not _is_rule(content):
                yield Row(line, self.split_plain(content))

    def split_plain(self, content: str) -> list[str]:
        return [_plain_text(cell) for cell in _cells(content)]


def is_markdown(lines: list[str], name: str) -> bool:
    """Whether the opening lines of a file hold a table. Several are refused."""
    rules = [at for at in range(1, len(lines)) if "|" in lines[at - 1] and _is_rule(lines[at])]
    if len(rules) > 1:
        raise InputError(
            f"{name}, line {rules[1]}: a second Markdown table starts. Keep one table in the file."
        )
    return bool(rules)


def _cells(content: str) -> list[str]:
    cells = [cell.strip(PADDING) for cell in _BAR.split(content)]
    return cells[not cells[0] : len(cells) - (not cells[-1])]


def _is_rule(content: str) -> bool:
    """A row of single dashes is no rule: in a matrix, each is a missing edge."""
    if "|" not in content or not any(mark in content for mark in ("--", ":-", "-:", "|-|-|")):
        return False
    is_bare_row = content.startswith("-|")
    return not is_bare_row and all(map(_DASHES.fullmatch, _cells(content)))


def _plain_text(cell: str) -> str:
    """A cell without its emphasis, link and escapes."""
    while len(cell) < _LONGEST_MARKED and (marked := _MARKED.fullmatch(cell)):
        cell = marked[2] or marked[3]
        if marked[1] == "`":
            return cell.replace("\\|", "|")
    return _ESCAPED.sub(r"\1", cell).replace("&nbsp;", " ").strip(PADDING)
