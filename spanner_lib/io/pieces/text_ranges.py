"""Cuts a text file into ranges of whole lines, which tasks can parse by themselves."""

from __future__ import annotations

import codecs
import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate, islice
from typing import IO, Any, NamedTuple

import pyarrow as pa

from spanner_lib.io.pieces.files import Content, StoredFile
from spanner_lib.io.pieces.parts import Span, Spread, same
from spanner_lib.io.source import Source
from spanner_lib.io.text.cells import Body
from spanner_lib.io.text.lines import MAX_LINE_BYTES, stated_encoding

RANGE_BYTES = 32 << 20
_STEP_BYTES = 1 << 16


class Range(NamedTuple):
    file: StoredFile
    start: int
    stop: int
    lines_before: int


def whole(file: StoredFile) -> Range:
    return Range(file, 0, file.size, 0)


@dataclass(frozen=True)
class TextRange(Source):
    """A range as the text readers take it. Its warnings are kept for the driver to give."""

    lines: Any = None
    content: Content = None
    warnings: list[tuple[str, str, str]] = field(default_factory=list)

    @classmethod
    def of(cls, file: Source, lines: Range, content: Content) -> TextRange:
        same_file = file.path, file.name, file.options, file.text_ids
        return cls(*same_file, lines_before=lines.lines_before, lines=lines, content=content)

    @contextmanager
    def open_stored(self) -> Iterator[Any]:
        file, start, stop, _ = self.lines
        with file.open(self.content) as opened:
            yield io.BufferedReader(opened.get_stream(start, stop - start))

    def warn(self, code: str, message: str) -> None:
        self.warnings.append((self.name, code, message))


def split_lines(
    bodies: Sequence[Body], files: Sequence[StoredFile], spread: Spread
) -> list[list[Range]]:
    """Each file's ranges. Only plain UTF-8 is cut, since any other text is read by its start."""
    starts = [
        range(0, file.size if file.size > RANGE_BYTES and _is_plain(body) else 0, RANGE_BYTES)
        for body, file in zip(bodies, files, strict=True)
    ]
    spans = [
        Span(partial(_count, file, start, start + own.step), file)
        for file, own in zip(files, starts, strict=True)
        for start in own
    ]
    counted, ranges = iter(spread.over(spans).gather("counting lines", same)), []
    for file, own in zip(files, starts, strict=True):
        found = [*islice(counted, len(own))]
        if not found or None in found:
            ranges.append([whole(file)])
            continue
        before = accumulate((lines for *_, lines in found), initial=0)
        cuts = zip(found, before, strict=False)
        ranges.append([Range(file, a, b, lines) for (a, b, _), lines in cuts if a < b])
    return ranges


def _is_plain(body: Body) -> bool:
    encoding = codecs.lookup(stated_encoding(body.source) or "utf-8").name
    return encoding == "utf-8" and not body.source.is_compressed


def _count(
    file: StoredFile, start: int, stop: int, content: Content
) -> list[Callable[[], tuple[int, int, int] | None]]:
    def count() -> tuple[int, int, int] | None:
        """The range once both its ends are moved to the next line, and its number of lines."""
        with file.open(content) as opened:
            first, last = (_next_line(opened, min(at, file.size)) for at in (start, stop))
            if first is None or last is None:
                return None
            data = opened.read_at(last - first, first)
        if not (data.isascii() or _is_utf8(data)) or b"\0" in data:
            return None
        lone_returns = data.count(b"\r") - data.count(b"\r\n") if b"\r" in data else 0
        return first, last, data.count(b"\n") + lone_returns

    return [count]


def _next_line(file: pa.NativeFile | IO[bytes], position: int) -> int | None:
    """Where the first line after this position starts. ``None`` if no line feed is near."""
    if not position:
        return 0
    file.seek(position)
    for skipped in range(0, MAX_LINE_BYTES, _STEP_BYTES):
        data = file.read(_STEP_BYTES)
        if b"\n" in data or len(data) < _STEP_BYTES:
            return position + skipped + (data.find(b"\n") + 1 or len(data))
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True
