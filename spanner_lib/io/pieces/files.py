"""A file that any process can open, and that refuses to be read once it has been replaced."""

from __future__ import annotations

import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import TypeAlias

import pyarrow as pa
from pyarrow import fs

from spanner_lib.errors import InputError, SpannerError, changed
from spanner_lib.io.source import Source, damaged

Content: TypeAlias = pa.Buffer | None
"""A file's bytes, where Spark has handed them over. With ``None``, Arrow opens the file."""

ARROW_SCHEMES = {"s3": "s3", "s3a": "s3", "gs": "gs", "gcs": "gs", "hdfs": "hdfs"}
_CLOCK_SECONDS = 1.0  # S3 gives times in whole seconds, and Hadoop in milliseconds
_NETWORK_MARKS = ("AWS Error", "google::cloud", "HDFS")


class UnreachableError(SpannerError):
    """This process does not see the file that the driver has listed."""


@dataclass(frozen=True)
class StoredFile:
    address: str  # an absolute path, or a URI
    name: str  # for messages
    folders: tuple[str, ...]  # between the table and the file
    size: int
    modified: float  # in seconds
    stamp: object = None  # tells this content from any later one

    @property
    def is_local(self) -> bool:
        return self.address.startswith("/")

    def stamped(self, content: Content) -> StoredFile:
        """With the stamp that this way of reading it will find each time."""
        if content is not None:
            return replace(self, stamp=zlib.crc32(content))
        size, modified, tag = self._look()
        if size != self.size or abs(modified / 1e9 - self.modified) > _CLOCK_SECONDS:
            raise UnreachableError(f"An executor sees another file as {self.name}.")
        return replace(self, stamp=(size, modified, tag))

    def confirm(self, content: Content) -> None:
        """Raise unless this is still the file that was stamped."""
        if self.stamp is None:
            return
        if self.stamp != (self._look() if content is None else zlib.crc32(content)):
            raise changed(self.name)

    @contextmanager
    def open(self, content: Content) -> Iterator[pa.NativeFile]:
        """What goes wrong meanwhile is blamed on a change, if there was one, or on the file."""
        try:
            if content is not None:
                yield pa.BufferReader(content)
                return
            self.confirm(None)
            try:
                files, key = _connect(self.address)
                with files.open_input_file(key) as file:
                    yield file
            finally:
                self.confirm(None)
        except PermissionError as error:
            raise InputError(f"{self.name} may not be read. Check its permissions.") from error
        except (OSError, pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
            if any(mark in str(error) for mark in _NETWORK_MARKS):
                raise  # Spark tries the task again
            raise damaged(self.name, error) from error

    def _look(self) -> tuple[int, int, bytes | None]:
        """The size, the time in nanoseconds, and the ETag where the store has one."""
        try:
            if self.is_local:
                found = Path(self.address).stat()
                return found.st_size, found.st_mtime_ns, None
            files, key = _connect(self.address)
            entry = files.get_file_info(key)
            with files.open_input_file(key) as file:
                headers = {name.lower(): value for name, value in file.metadata().items()}
            return entry.size, entry.mtime_ns, headers.get("etag")
        except (OSError, pa.ArrowException) as error:
            if self.stamp is not None and not isinstance(error, FileNotFoundError):
                raise
            raise UnreachableError(
                f"{self.name} is gone, or an executor cannot reach it ({error}). Nothing was "
                "published. Run again once it is where every executor reads it."
            ) from error


def files_of(source: Source) -> list[StoredFile]:
    """The parts of a file or folder on this machine, as they are now."""
    files = []
    for part in source.parts:
        found, folders = part.path.stat(), part.path.relative_to(source.path).parts[:-1]
        described = part.name, folders, found.st_size, found.st_mtime
        files.append(StoredFile(os.fspath(part.path.absolute()), *described).stamped(None))
    return files


def _connect(address: str) -> tuple[fs.FileSystem, str]:
    if address.startswith("/"):
        return fs.LocalFileSystem(), address
    scheme, _, rest = address.partition("://")
    if scheme not in ARROW_SCHEMES:
        raise FileNotFoundError(f"Arrow does not read {address.partition(':')[0]}:")
    authority, _, path = rest.partition("/")
    files, root = _store(f"{ARROW_SCHEMES[scheme]}://{authority}/")
    return files, f"{root.rstrip('/')}/{path}"


@lru_cache(maxsize=8)
def _store(root: str) -> tuple[fs.FileSystem, str]:
    return fs.FileSystem.from_uri(root)
