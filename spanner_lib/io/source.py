"""A local file or a folder of parts, and the bytes of each file once decompressed."""

from __future__ import annotations

import bz2
import gzip
import lzma
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import IO, Any
from urllib.parse import unquote

import pyarrow as pa

from spanner_lib.errors import InputError
from spanner_lib.io import input_warnings, memory
from spanner_lib.io.table_formats import matches_on_disk, needs_connector, table_format
from spanner_lib.options import ReadOptions

HEAD_BYTES = 1 << 16
_READ_BYTES = 1 << 22
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"

_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"\x28\xb5\x2f\xfd": lambda file: pa.CompressedInputStream(file, "zstd"),
}


@dataclass(frozen=True)
class Source:
    """A path, the name that messages give it, and how it is to be read."""

    path: Path
    name: str
    options: ReadOptions
    text_ids: bool = False
    # ``None`` if the input is streamed, and so is never held whole.
    memory_use: memory.MemoryUse | None = field(default=None, compare=False)
    lines_before: int = field(default=0, kw_only=True)  # if the content is only a part of the file
    _warned: set[str] = field(default_factory=set, init=False, repr=False, compare=False)

    @cached_property
    def parts(self) -> list[Source]:
        """The file itself, or the data files of a folder in name order."""
        if self.path.is_file():
            return [self]
        if not self.path.exists():
            raise InputError(f"{self.name} does not exist. Check the path.")
        if not self.path.is_dir():
            raise InputError(f"{self.name} is a pipe or a device. Save its content to a file.")
        if kind := table_format(str(self.path.resolve()), self.name, matches_on_disk):
            raise needs_connector(self.name, kind)
        parts = [
            replace(self, path=file, name=f"{self.name}/{file.relative_to(self.path)}")
            for file in self._files_in(self.path)
        ]
        if not parts:
            raise InputError(f"{self.name} is a folder with no data files. Check the path.")
        return parts

    @cached_property
    def head(self) -> bytes:
        """The first bytes of the content."""
        with self.open() as stream:
            return stream.read(HEAD_BYTES)

    @property
    def is_compressed(self) -> bool:
        with self.open_stored() as file:
            return _decompressor(file.read(16)) is not None

    @property
    def row_bytes(self) -> int:
        """The memory that reading takes for each row."""
        return memory.ROW_BYTES * (2 if self.options.undirected else 1)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The content of a file. Its first bytes tell whether it is compressed, not its name."""
        try:
            with self.open_stored() as file:
                decompress = _decompressor(file.peek(16))
                with decompress(file) if decompress else file as stream:
                    yield stream
        except PermissionError as error:
            raise InputError(f"{self.name} may not be read. Check its permissions.") from error
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            raise self.damaged(error) from error

    def open_stored(self) -> AbstractContextManager[Any]:
        """The bytes of a file as they are stored."""
        return self.path.open("rb")

    def hold(self, share: str, count: int, what: str) -> None:
        """Record that one use of memory (``share``) now takes ``count`` bytes for this file.

        Refuses the input if all its uses together exceed the limit.
        """
        if self.memory_use is not None:
            self.memory_use.raise_to((self.path, share), count)
            memory.admit(self.name, self.memory_use.total, what)

    def read_all(self, stream: IO[bytes]) -> bytearray:
        """The rest of the open file, as long as it fits in memory."""
        data = bytearray()
        while chunk := stream.read(_READ_BYTES):
            size = len(data) + len(chunk)
            self.hold("content", size + 2 * len(chunk), f"its first {size:,} bytes")
            data += chunk
        return data

    def only_part(self, kind: str) -> Source:
        """The one file of a format that cannot be split into parts."""
        if len(self.parts) > 1:
            raise InputError(
                f"{self.name} holds {len(self.parts)} files, but {kind} is one file. Give its path."
            )
        return self.parts[0]

    def partition_of(self, part: Source) -> dict[str, str | None]:
        """The columns and values in the names of the ``column=value`` folders above a part."""
        return partition_values(part.path.relative_to(self.path).parts[:-1])

    def warn(self, code: str, message: str) -> None:
        """Warn about the file, once however often the file is passed over."""
        if message not in self._warned:
            self._warned.add(message)
            input_warnings.warn(self.name, code, message)

    def damaged(self, cause: object) -> InputError:
        return damaged(self.name, cause)

    def _files_in(self, folder: Path) -> Iterator[Path]:
        """Enters only ``column=value`` folders."""
        for entry in sorted(folder.iterdir()):
            if is_hidden(entry.name):
                continue
            if not entry.is_dir():
                yield entry
            elif "=" in entry.name:
                yield from self._files_in(entry)
            else:
                raise not_a_partition(self.name, entry.name)


def damaged(name: str, cause: object) -> InputError:
    """The error for a file whose content stops short or makes no sense."""
    return InputError(
        f"{name} is truncated or damaged ({str(cause).strip()}). Copy or export it again."
    )


def is_hidden(name: str) -> bool:
    """Markers and checksums are no part of a table, as in Spark."""
    return name.startswith(".") or (name.startswith("_") and "=" not in name)


def partition_values(folders: Iterable[str]) -> dict[str, str | None]:
    pairs = (map(unquote, folder.split("=", 1)) for folder in folders)
    return {column: None if value == _NULL_PARTITION else value for column, value in pairs}


def not_a_partition(name: str, folder: str) -> InputError:
    return InputError(
        f"{name} holds the folder '{folder}', which is not a partition. "
        "Give the file or the folder that holds only the edges."
    )


def _decompressor(magic: bytes) -> Callable[[IO[bytes]], Any] | None:
    return next((use for mark, use in _DECOMPRESSORS.items() if re.match(mark, magic)), None)
