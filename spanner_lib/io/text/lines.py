"""A text file as blocks of whole lines in UTF-8, whatever its encoding and its line ends."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spanner_lib.errors import InputError
from spanner_lib.io import memory
from spanner_lib.io.source import Source

BLOCK_BYTES = 1 << 21
MAX_LINE_BYTES = 1 << 24  # a row of the largest matrix takes about a fifteenth of this
MAX_IDLE_LINES = 100_000  # consecutive lines without data: blanks, comments or a header
_LONG_LINE = 1 << 12
_SPLIT_CELL_BYTES = 80  # a cell as a Python string in a list

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TAG = re.compile(rb"\s*[#%~]\w")  # may be an id, as in a graph of hashtags
_XML_DECLARATION = re.compile(rb"""<\?xml[^>]*encoding=["'](?!utf)([\w.-]+)""", re.IGNORECASE)
_UTF8_SEQUENCE = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")
# Other code pages, read as Windows-1252, show odd symbols or long runs of accented letters.
_NOT_WESTERN = re.compile(r"[^\x00-\x7fÀ-ÏÑ-Üßà-ïñ-ü€°²µ’–\xa0]|[À-ÿ]{3}")


class Block(NamedTuple):
    """Whole lines, each ended by a line feed."""

    data: bytes
    first_line: int
    lines: int

    def from_line(self, line: int) -> Block:
        """The block without its lines before ``line``."""
        skipped = min(max(line - self.first_line, 0), self.lines)
        data = self.data.split(b"\n", skipped)[-1]
        return Block(data, self.first_line + skipped, self.lines - skipped)


def admit_text(source: Source) -> None:
    """Refuse a file that is too large for memory, before a slow parser starts on it."""
    if source.memory_use is not None:
        for _ in blocks(source):
            pass


def blocks(source: Source, first_line: int = 1, *, markup: bool = False) -> Iterator[Block]:
    """The content of a file from a line on. ``markup`` may also be cut after a tag."""
    encoding = stated_encoding(source)
    known = "utf-8" if encoding else None
    line, size = source.lines_before + 1, 0
    for data in _whole_lines(_chunks(source, encoding), markup):
        if data is None:
            raise InputError(
                f"{source.name}, line {line}: the line is longer than the limit of "
                f"{MAX_LINE_BYTES >> 20} MiB. Check that the file holds a graph, and that its "
                "line ends were not lost."
            )
        if b"\0" in data:
            raise InputError(
                f"{source.name}, line {_line_at(data, data.index(0), line)}: a zero byte, so the "
                "file is damaged or is not text. Export it again, or name its --encoding."
            )
        if not data.isascii():
            known = known or _guess_encoding(data, line, source)
            data = _in_utf8(data, known, line, source)
        block = Block(data, line, int(np.count_nonzero(np.frombuffer(data, np.uint8) == 10)))
        line, size = line + block.lines, size + len(data)
        held = size if markup else size + source.row_bytes * (line - 1)
        source.hold("content", held, f"its first {size:,} bytes of text")
        if line > first_line or markup:
            yield block.from_line(first_line)


def lines(source: Source) -> Iterator[tuple[int, str]]:
    """Each line with its number. Memory is counted as if callers split and stored long lines."""
    held = last_content = 0
    for block in blocks(source):
        for number, line in enumerate(re.finditer(rb"(.*)\n", block.data), block.first_line):
            text = line[1]
            if text.lstrip()[:1] not in b"#%~":
                last_content = number
            elif number - last_content > MAX_IDLE_LINES and not _TAG.match(text):
                raise _no_data(source, last_content + 1)
            if len(text) > _LONG_LINE:
                held += 8 * len(text) + _SPLIT_CELL_BYTES * sum(map(text.count, b",;|\t "))
                memory.admit(source.name, held, f"up to line {number:,}")
            yield number, text.decode()


def header_lines(source: Source, skip: str = r"\s*$") -> Iterator[tuple[int, str]]:
    """The lines that do not match ``skip``, for a reader that stops where the data starts."""
    for number, text in lines(source):
        if number > MAX_IDLE_LINES:
            raise _no_data(source, 1)
        if not re.match(skip, text):
            yield number, text


def _no_data(source: Source, line: int) -> InputError:
    return InputError(
        f"{source.name}, line {line}: no edges or weights follow in {MAX_IDLE_LINES:,} lines. "
        "Check that the file holds a graph, and remove those lines."
    )


def opening(source: Source) -> str:
    """The first lines, roughly decoded: enough to recognise a format by its keywords."""
    text = source.head.decode(stated_encoding(source) or "utf-8", "replace")
    return text.lstrip("\ufeff").replace("\r", "\n")


def stated_encoding(source: Source) -> str | None:
    """The encoding given by a byte-order mark, the user, a declaration or the zero bytes."""
    if source.lines_before:  # only UTF-8 is read in parts
        return "utf-8"
    head = source.head
    if head.startswith(codecs.BOM_UTF8):
        return "utf-8"
    if marked := next((name for mark, name in _MARKS.items() if head.startswith(mark)), None):
        return marked
    declared = _XML_DECLARATION.match(head)
    if name := source.options.encoding or (declared and declared[1].decode()):
        try:
            "".encode(name)
        except LookupError:
            raise InputError(
                f"{source.name}: the encoding '{name}' is unknown. "
                "Give --encoding a name such as utf-8, cp1252 or shift_jis."
            ) from None
        return name
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 + 8 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _chunks(source: Source, encoding: str | None) -> Iterator[bytes]:
    """The content in pieces, turned into UTF-8 if its encoding is known to be another."""
    recode = encoding is not None and codecs.lookup(encoding).name != "utf-8"
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
    with source.open() as stream:
        try:
            while chunk := stream.read(BLOCK_BYTES):
                yield decoder.decode(chunk).encode() if recode else chunk
            decoder.decode(b"", final=True)
        except UnicodeError as error:
            raise InputError(
                f"{source.name} is truncated, or is not {encoding} text ({error}). "
                "Copy it again, or name its encoding with --encoding."
            ) from error


def _whole_lines(chunks: Iterator[bytes], markup: bool) -> Iterator[bytes | None]:
    """Ends with ``None`` on reaching a line that is too long to hold."""
    pending: list[bytes | memoryview] = []
    split_line_end = False
    for chunk in chunks:
        if split_line_end:
            chunk = chunk.removeprefix(b"\n")
        split_line_end = chunk.endswith(b"\r")
        if b"\r" in chunk:
            chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        mark = b">" if markup and b"\n" not in chunk else b"\n"
        end = chunk.rfind(mark) + 1
        if sum(map(len, pending)) + (chunk.find(mark) if end else len(chunk)) > MAX_LINE_BYTES:
            yield None
            return
        if end:
            yield b"".join([*pending, memoryview(chunk)[:end]])
            pending = []
        pending.append(chunk[end:])
    if rest := b"".join(pending).rstrip(b"\x1a"):  # DOS ends a file with Ctrl-Z
        yield rest + b"\n"


def _guess_encoding(data: bytes, line: int, source: Source) -> str:
    """UTF-8, unless the first block that is not ASCII reads only as Western European text."""
    try:
        data.decode()
    except UnicodeDecodeError as error:
        text = data.decode("cp1252", "replace")
        if not _UTF8_SEQUENCE.search(data) and not _NOT_WESTERN.search(text):
            start = max(text.rfind("\n", 0, error.start) + 1, error.start - 20)
            shown = text[start : error.start + 20].partition("\n")[0]
            source.warn(
                "encoding",
                f"not UTF-8, so read as Windows-1252: line {_line_at(data, error.start, line)} "
                f"has '{shown}'. If that is misspelt, name the code page with --encoding.",
            )
            return "cp1252"
    return "utf-8"


def _in_utf8(data: bytes, encoding: str, line: int, source: Source) -> bytes:
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        raise InputError(
            f"{source.name}, line {_line_at(data, error.start, line)}: the byte "
            f"0x{data[error.start]:02X} is not {encoding} text. Save the file as UTF-8, or name "
            "its encoding, such as --encoding cp1250."
        ) from error
    if "\ufeff" in text:  # files that were joined end to end have several byte-order marks
        return re.sub("(?m)^\ufeff+", "", text).encode()
    return data if encoding == "utf-8" else text.encode()


def _line_at(data: bytes, offset: int, first_line: int) -> int:
    return first_line + data.count(b"\n", 0, offset)
