"""The digest of files' content, taken a block at a time so that any number of tasks share it."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import islice

from spanner_lib.io.pieces.files import Content, StoredFile
from spanner_lib.io.pieces.parts import Span, Spread, same

BLOCK_BYTES = 64 << 20  # part of the output format: another size gives other fingerprints
_READ_BYTES = 4 << 20


def file_digests(files: Sequence[StoredFile], spread: Spread, *, whole: bool = False) -> list[str]:
    """The SHA-256 of a file of one block, and of a longer file that of its blocks' digests.

    With ``whole`` each file is one block, as it was before version 0.4.
    """
    starts = [range(0, f.size or 1, (f.size or 1) if whole else BLOCK_BYTES) for f in files]
    spans = [
        Span(partial(_block, file, start, min(own.step, file.size - start)), file)
        for file, own in zip(files, starts, strict=True)
        for start in own
    ]
    found = iter(spread.over(spans).gather("fingerprint", same))
    blocks = ([*islice(found, len(own))] for own in starts)
    return [(own[0] if len(own) == 1 else _digest(own)).hex() for own in blocks]


def table_digest(files: Sequence[StoredFile], digests: Iterable[str], more: str = "") -> str:
    """The folders count, because they may be partitions. The files' names do not."""
    lines = (f"{'/'.join(f.folders) or '.'}/{d}\n" for f, d in zip(files, digests, strict=True))
    return hashlib.sha256(os.fsencode("".join(lines) + more)).hexdigest()


def _block(file: StoredFile, start: int, size: int, content: Content) -> list[Callable[[], bytes]]:
    def digest() -> bytes:
        with file.open(content) as opened:
            opened.seek(start)
            steps = range(0, size, _READ_BYTES)
            return _digest(opened.read_buffer(min(_READ_BYTES, size - done)) for done in steps)

    return [digest]


def _digest(buffers: Iterable[bytes]) -> bytes:
    digest = hashlib.sha256()
    for buffer in buffers:
        digest.update(buffer)
    return digest.digest()
