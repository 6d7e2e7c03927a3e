"""A zip archive that holds one graph, which is unpacked and then read as any other file."""

from __future__ import annotations

import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import NoReturn

from spanner_lib.errors import InputError, TooLargeError
from spanner_lib.io import memory
from spanner_lib.io.source import Source

_NO_DATA = re.compile(
    r"(?i)(^|/)(__MACOSX/|\.[^./]|_[^/=]*$|(thumbs\.db|desktop\.ini)$"
    r"|(read[ _-]?me|licen[cs]e|copying|notice|citation|changelog)(?![a-z])[^/]*$)"
    r"|\.(pdf|html?|docx?|png|jpe?g|bib)$"
)
_PART = re.compile(r"(.*/)?part[-.]\d[^/]*")
_SHOWN = 8


def recognises(file: Source) -> bool:
    return file.head.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def refuse_nested(source: Source) -> NoReturn:
    raise InputError(
        f"{source.name} holds a zip archive, or is not one itself. Give the graph's own file."
    )


@contextmanager
def unpacked(source: Source) -> Iterator[Source]:
    """The graph in a temporary folder. No member's name decides where anything is written."""
    file = source.only_part("a zip archive")
    with tempfile.TemporaryDirectory(prefix="spanner-", ignore_cleanup_errors=True) as folder:
        try:
            with zipfile.ZipFile(file.path) as archive:
                members = _members(archive, file)
                _admit(members, file, folder)
                for index, member in enumerate(members):
                    suffixes = re.sub(r"[^\w.]", "", member.filename.rpartition("/")[2])[-40:]
                    path = Path(folder, f"{index:06}-{suffixes}")
                    with archive.open(member) as packed, path.open("wb") as copy:
                        shutil.copyfileobj(packed, copy)
        except InputError:
            raise
        except (
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            OSError,
            ValueError,
            RuntimeError,
        ) as error:
            raise file.damaged(error) from error
        inner = PurePosixPath(members[0].filename)
        if len(members) > 1:
            path, inner = Path(folder), inner.parent
        options = file.options
        if (options.format or "").lower() == "zip":
            options = replace(options, format=None)
        yield replace(file, path=path, name=f"{file.name}/{inner}", options=options)


def _members(archive: zipfile.ZipFile, file: Source) -> list[zipfile.ZipInfo]:
    """The one file of data, or the parts of one table."""
    members = [
        member
        for member in archive.infolist()
        if not member.filename.endswith("/") and not _NO_DATA.search(member.filename)
    ]
    names = sorted(member.filename for member in members)
    if not names:
        raise InputError(f"{file.name} is a zip archive with no data file. Check the path.")
    folders = {PurePosixPath(name).parent for name in names}
    if len(names) > 1 and not (len(folders) == 1 and all(map(_PART.fullmatch, names))):
        shown = ", ".join(map(repr, names[:_SHOWN])) + (" and more" if names[_SHOWN:] else "")
        raise InputError(
            f"{file.name} is a zip archive of {len(names):,} files: {shown}. "
            "Extract the one that holds the graph."
        )
    return sorted(members, key=lambda member: member.filename)


def _admit(members: list[zipfile.ZipInfo], file: Source, folder: str) -> None:
    """``zipfile`` stops at a member's declared size, but only for these two methods."""
    for member in members:
        is_plain = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        if member.flag_bits & 1 or not is_plain:
            how = "encrypted" if member.flag_bits & 1 else "packed by another method than Deflate"
            raise InputError(f"{file.name}: {member.filename!r} is {how}. Extract it first.")
    size = sum(member.file_size for member in members)
    memory.admit(file.name, size, f"its {size:,} unpacked bytes")
    if size > shutil.disk_usage(folder).free:
        raise TooLargeError(
            f"{file.name} unpacks to {size:,} bytes, more than is free in {Path(folder).parent}. "
            "Extract it elsewhere, or set TMPDIR."
        )
