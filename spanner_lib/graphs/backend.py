"""What differs between running on this machine and on Spark, and the form for this machine."""

from __future__ import annotations

from fnmatch import fnmatchcase
from functools import partial
from typing import Any, Protocol

from spanner_lib.engines.base import Engine
from spanner_lib.engines.local import LocalEngine
from spanner_lib.engines.memory import MemoryLimits
from spanner_lib.errors import InputError
from spanner_lib.graphs.opened import Opened, OpenedObject
from spanner_lib.graphs.opened_delta import OpenedDelta
from spanner_lib.graphs.opened_files import OpenedFiles
from spanner_lib.graphs.resources import Resources
from spanner_lib.io.source import Source
from spanner_lib.io.table_formats import matches_on_disk, needs_connector, table_format
from spanner_lib.options import ReadOptions
from spanner_lib.output.filesystem import FileSystem, LocalFileSystem, is_remote, local_path
from spanner_lib.output.object_store import ObjectStore


class Backend(Protocol):
    def files(self, path: str) -> FileSystem: ...

    def open(self, given: Any, options: ReadOptions) -> Opened: ...

    def engine(self) -> tuple[Engine, MemoryLimits]: ...


class LocalBackend:
    def __init__(self, resources: Resources) -> None:
        self.resources = resources

    def files(self, path: str) -> FileSystem:
        return ObjectStore(path) if is_remote(path) else LocalFileSystem()

    def open(self, given: Any, options: ReadOptions) -> Opened:
        if not isinstance(given, str):
            return OpenedObject(given, options)
        files = self.files(given)
        layout, kind = stored_table_format(files, given), options.format and options.format.lower()
        if (kind or layout) == "delta" and layout in (None, "delta"):
            return OpenedDelta(self.on_local_disk(files, given, options), self.resources)
        if layout:
            raise needs_connector(given, layout)
        return OpenedFiles(self.on_local_disk(files, given, options), self.resources)

    def engine(self) -> tuple[Engine, MemoryLimits]:
        return LocalEngine(self.resources.options.workers), MemoryLimits(self.resources.memory)

    def on_local_disk(self, files: FileSystem, name: str, options: ReadOptions) -> Source:
        if not is_remote(name):
            return Source(local_path(name), name, options)
        copy = self.resources.enter_context(files.reading(files.resolve(name)))
        return Source(copy, name, options)


def stored_table_format(files: FileSystem, name: str, *, must_exist: bool = False) -> str | None:
    """Delta or the like, if the path holds such a table. A remote path must always exist."""
    path = files.resolve(name)
    if (must_exist or is_remote(name)) and not files.exists(path):
        raise InputError(f"{name} does not exist. Check the path.")
    matches = partial(_matches, files) if is_remote(path) else matches_on_disk
    return table_format(path, name, matches) if files.is_folder(path) else None


def _matches(files: FileSystem, folder: str, pattern: str) -> bool:
    parent, _, name = f"{folder}/{pattern}".rpartition("/")
    if "*" not in name:
        return files.exists(f"{parent}/{name}")
    return files.is_folder(parent) and any(fnmatchcase(n, name) for n in files.sizes(parent))
