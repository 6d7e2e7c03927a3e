"""The file operations that publishing needs, and their local form."""

from __future__ import annotations

import ctypes
import fcntl
import os
import re
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Protocol
from urllib.parse import unquote, urlsplit

from spanner_lib.errors import BusyError

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2  # Linux's constants for renameat2


def is_remote(path: str) -> bool:
    return bool(re.match(r"(?!file:)[a-z][a-z0-9+.-]+:/", path, re.IGNORECASE))


def scheme_of(path: str) -> str:
    return path.partition(":")[0].lower() if is_remote(path) else ""


def local_path(path: str) -> Path:
    """A path without a scheme, or a ``file:`` address, is on the driver's own disks."""
    return Path(unquote(urlsplit(path).path) if path.startswith("file:/") else path).expanduser()


class FileSystem(Protocol):
    """Paths are strings whose parts are joined by ``/``. Failures raise ``OSError``."""

    moves_folders: bool  # in one step, which an object store cannot

    def resolve(self, path: str) -> str:
        """The one absolute name of a path. The other methods take only such names."""

    def address(self, path: str) -> str:
        """The path as Spark takes it."""

    def exists(self, path: str) -> bool: ...

    def is_folder(self, path: str) -> bool: ...

    def sizes(self, folder: str) -> dict[str, int]:
        """The entries of a folder, with their sizes in bytes."""

    def make_folder(self, path: str) -> None: ...

    def remove(self, path: str) -> None:
        """Remove a file or a whole folder, if it exists."""

    def rename(self, source: str, target: str) -> None:
        """Move to a name that is free. Only where ``moves_folders`` is that one step."""

    def exchange(self, first: str, second: str) -> bool:
        """Swap two folders in one step, or return False where that cannot be done."""

    def reading(self, path: str) -> AbstractContextManager[Path]:
        """A local file or folder with this content."""

    def writing(self, path: str) -> AbstractContextManager[Path]:
        """A local file to fill. It then appears under the path, whole."""

    def lock(self, path: str) -> AbstractContextManager[Callable[[], None]]:
        """Hold a lock file, or raise ``BusyError``. Yields a check that it is still held."""


def read_bytes(files: FileSystem, path: str) -> bytes:
    with files.reading(path) as file:
        return file.read_bytes()


class LocalFileSystem:
    moves_folders = True

    def resolve(self, path: str) -> str:
        return str(local_path(path).resolve())

    def address(self, path: str) -> str:
        return f"file://{path}"  # Hadoop takes no percent escapes

    def exists(self, path: str) -> bool:
        return os.path.lexists(path)

    def is_folder(self, path: str) -> bool:
        return Path(path).is_dir()

    def sizes(self, folder: str) -> dict[str, int]:
        return {entry.name: entry.lstat().st_size for entry in Path(folder).iterdir()}

    def make_folder(self, path: str) -> None:
        Path(path).mkdir(parents=True, exist_ok=True)

    def remove(self, path: str) -> None:
        if self.is_folder(path) and not Path(path).is_symlink():
            shutil.rmtree(path)
        else:
            Path(path).unlink(missing_ok=True)

    def rename(self, source: str, target: str) -> None:
        Path(source).rename(target)
        _flush(Path(target).parent)

    def exchange(self, first: str, second: str) -> bool:
        swap = getattr(ctypes.CDLL(None), "renameat2", None)  # only Linux has it
        names = _AT_FDCWD, os.fsencode(first), _AT_FDCWD, os.fsencode(second)
        if swap is None or swap(*names, _RENAME_EXCHANGE) != 0:
            return False
        _flush(Path(second).parent)
        return True

    @contextmanager
    def reading(self, path: str) -> Iterator[Path]:
        yield Path(path)

    @contextmanager
    def writing(self, path: str) -> Iterator[Path]:
        target = Path(path)
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{uuid.uuid4().hex}.part")
        try:
            yield draft
            _flush(draft)
            draft.replace(target)
            _flush(target.parent)
        finally:
            draft.unlink(missing_ok=True)

    @contextmanager
    def lock(self, path: str) -> Iterator[Callable[[], None]]:
        """The kernel releases this lock when its process dies."""
        with Path(path).open("a") as file:

            def confirm() -> None:
                if not (self.exists(path) and os.path.samestat(*_stats(file.fileno(), path))):
                    raise BusyError(path)

            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise BusyError(path) from None
            confirm()  # the last holder may have removed the file that we opened
            try:
                yield confirm
            finally:
                confirm()
                Path(path).unlink()


def _stats(descriptor: int, path: str) -> tuple[os.stat_result, os.stat_result]:
    return os.fstat(descriptor), Path(path).stat()


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
