"""S3 and the other remote storage that Arrow reaches from this process, with no JVM."""

from __future__ import annotations

import logging
import posixpath
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path

import pyarrow as pa
from pyarrow import fs

from spanner_lib.errors import InputError, SpannerError
from spanner_lib.output.filesystem import scheme_of
from spanner_lib.output.remote import RemoteFileSystem

log = logging.getLogger(__name__)

_ARROWS_SCHEME = {"s3a": "s3"}
_CHUNK_BYTES = 16 << 20  # each is a request
_DOWNLOADS = 3  # tries, for something that keeps changing


class ObjectStore(RemoteFileSystem):
    """One bucket. Its address and credentials come from the environment, as for AWS's own tools."""

    moves_folders = False

    def __init__(self, path: str) -> None:
        self._scheme = scheme_of(path)
        self._bucket = path.partition(":")[2].removeprefix("//").partition("/")[0]
        self._root = f"{self._scheme}://{self._bucket}"

    @cached_property
    def _connection(self) -> tuple[fs.FileSystem, str]:
        scheme = _ARROWS_SCHEME.get(self._scheme, self._scheme)
        try:
            return fs.FileSystem.from_uri(f"{scheme}://{self._bucket}/")
        except (OSError, pa.ArrowException) as error:
            is_lasting = not isinstance(error, OSError) or "not found" in str(error)
            raise (InputError if is_lasting else SpannerError)(
                f"This process cannot reach {self._root}: {error}. Check the address, and the "
                "credentials in the environment."
            ) from error

    @property
    def _files(self) -> fs.FileSystem:
        return self._connection[0]

    def _key(self, path: str) -> str:
        return (self._connection[1].rstrip("/") + path.removeprefix(self._root)).rstrip("/") or "/"

    def _kind(self, path: str) -> fs.FileType:
        return self._files.get_file_info(self._key(path)).type

    def _entries(self, folder: str, *, recursive: bool = False) -> list[fs.FileInfo]:
        wanted = fs.FileSelector(self._key(folder), allow_not_found=True, recursive=recursive)
        return self._files.get_file_info(wanted)

    def resolve(self, path: str) -> str:
        within = path.partition(":")[2].removeprefix(f"//{self._bucket}").strip("/")
        return self._root + posixpath.normpath(f"/{within}")

    def exists(self, path: str) -> bool:
        return self._kind(path) != fs.FileType.NotFound

    def is_folder(self, path: str) -> bool:
        return self._kind(path) == fs.FileType.Directory

    def sizes(self, folder: str) -> dict[str, int]:
        return {entry.base_name: entry.size or 0 for entry in self._entries(folder)}

    def make_folder(self, path: str) -> None:
        with suppress(OSError):  # a role may be allowed only its own part of the bucket
            if not self.exists(self._root):
                raise InputError(f"The bucket {self._root} does not exist. Check the address.")
        if self._kind(path) == fs.FileType.File:
            raise NotADirectoryError(path)
        self._need_folder(path)

    def remove(self, path: str) -> None:
        with suppress(FileNotFoundError):
            if (kind := self._kind(path)) == fs.FileType.Directory:
                self._files.delete_dir(self._key(path))
            elif kind == fs.FileType.File:
                self._files.delete_file(self._key(path))

    def rename(self, source: str, target: str) -> None:
        """Copy and then remove, since an object store cannot move anything.

        The source is a file, or a ``previous`` folder that an earlier release left behind.
        """
        with self.reading(source) as copy:
            for file in [copy] if copy.is_file() else filter(Path.is_file, copy.rglob("*")):
                self._upload(file, posixpath.join(target, *file.relative_to(copy).parts))
        self.remove(source)

    @contextmanager
    def reading(self, path: str) -> Iterator[Path]:
        """Arrow fetches an object in ranges, each from whatever has its name at that moment."""
        for _ in range(_DOWNLOADS):
            with tempfile.TemporaryDirectory() as folder:
                copy = Path(folder, path.rstrip("/").rpartition("/")[2])
                if self._download(path, copy):
                    yield copy
                    return
            log.warning("%s changed while it was being downloaded", path)
        raise SpannerError(
            f"{path} changed during each of {_DOWNLOADS} downloads. Run again once it is written."
        )

    def _download(self, path: str, copy: Path) -> bool:
        """Returns whether the file or folder stayed the same meanwhile."""
        key, before = self._key(path), self._versions(path)
        if key not in before:
            copy.mkdir()
        try:
            for each in before:
                file = Path(posixpath.normpath(f"{copy}{each.removeprefix(key)}"))
                if file.is_relative_to(copy):  # a key may hold ".."
                    file.parent.mkdir(parents=True, exist_ok=True)
                    _copy(self._files, each, fs.LocalFileSystem(), str(file))
        except OSError:  # as when an object has shrunk or gone
            if self._versions(path) == before:
                raise
            return False
        return self._versions(path) == before

    def files_under(self, path: str) -> list[tuple[str, int, float]]:
        """The address, the size and the time of each file at or under a path."""
        key = self._key(path)
        return [
            (path + each.path.removeprefix(key), each.size, each.mtime_ns / 1e9)
            for each in self._files_under(path)
            if each.is_file
        ]

    def head(self, path: str, size: int) -> bytes:
        """The first bytes of a file."""
        with self._files.open_input_file(self._key(path)) as file:
            return file.read(size)

    def _versions(self, path: str) -> dict[str, object]:
        """The key of each file at or under a path, and what tells its contents apart."""
        entries = self._files_under(path)
        return {each.path: (each.size, each.mtime_ns, self._tag(each.path)) for each in entries}

    def _files_under(self, path: str) -> list[fs.FileInfo]:
        entry = self._files.get_file_info(self._key(path))
        is_folder = entry.type == fs.FileType.Directory
        return _without_markers(self._entries(path, recursive=True)) if is_folder else [entry]

    def _tag(self, key: str) -> bytes | None:
        """The ETag, where the store has one. S3 gives times only in whole seconds."""
        with suppress(FileNotFoundError), self._files.open_input_file(key) as file:
            return {name.lower(): value for name, value in file.metadata().items()}.get("etag")
        return None

    def touch(self, path: str) -> None:
        self._files.open_output_stream(self._key(path), compression=None).close()

    def modified(self, prefix: str) -> dict[str, float]:
        folder, _, start = prefix.rpartition("/")
        return {
            entry.base_name.removeprefix(start): entry.mtime_ns / 1e9
            for entry in self._entries(folder)
            if entry.is_file and entry.base_name.startswith(start)
        }

    def _upload(self, file: Path, path: str) -> None:
        self._need_folder(path.rpartition("/")[0])
        _copy(fs.LocalFileSystem(), str(file), self._files, self._key(path))

    def _need_folder(self, path: str) -> None:
        if self._files.type_name not in ("s3", "gcs"):  # there, a folder is only a prefix
            self._files.create_dir(self._key(path))


def _without_markers(entries: list[fs.FileInfo]) -> list[fs.FileInfo]:
    """The files. Some tools store an empty file to stand for each folder."""
    folders = {entry.path for entry in entries if not entry.is_file}
    return [
        entry
        for entry in entries
        if entry.is_file
        and (entry.size or not (entry.path in folders or entry.path.endswith("_$folder$")))
    ]


def _copy(origin: fs.FileSystem, source: str, destination: fs.FileSystem, target: str) -> None:
    """Copy a file in one call of Arrow's, which a signal cannot interrupt.

    Writing to a stream would be unsafe: closing it after an interrupt would publish half a file.
    """
    fs.copy_files(
        source,
        target,
        source_filesystem=origin,
        destination_filesystem=destination,
        chunk_size=_CHUNK_BYTES,
    )
