"""Digests of an input's content, by which an output is known to be up to date."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pyarrow as pa

from spanner_lib.errors import InputError, SpannerError
from spanner_lib.graphs.in_memory import MemoryGraph
from spanner_lib.io.source import Source


def changed(name: str) -> SpannerError:
    return SpannerError(
        f"{name} changed while it was being read, so nothing was published. Run again once it "
        "has been written in full."
    )


class FileWatch:
    """Notices if a file, or any file of a folder, is rewritten between two readings or in one."""

    def __init__(self, source: Source) -> None:
        self._source, self._first = source, _stamps(source)

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Half a file looks damaged or is gone, so a change counts for more than a failure."""
        try:
            yield
        except Exception:
            self._confirm()
            raise
        self._confirm()

    def _confirm(self) -> None:
        if _stamps(self._source) != self._first:
            raise changed(self._source.name)


def _stamps(source: Source) -> dict[Path, tuple[int, ...]]:
    with suppress(InputError, OSError):
        found = {part.path: part.path.stat() for part in replace(source).parts}  # listed anew
        return {p: (s.st_ino, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for p, s in found.items()}
    return {}


def digest_files(source: Source) -> str:
    digest = hashlib.sha256()
    for part in source.parts:
        folder = Path(part.path.relative_to(source.path)).parent  # a partition's values are data
        try:
            content = _digest_file(part.path)
        except PermissionError as error:
            raise InputError(f"{part.name} may not be read. Check its permissions.") from error
        digest.update(os.fsencode(f"{folder}/{content}\n"))
    return digest.hexdigest()


def _digest_file(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.hexdigest()


def digest_object(held: MemoryGraph) -> str:
    graph = held.graph
    digest = hashlib.sha256(held.digest(graph.dropped).encode())
    if graph.attributes.num_columns:
        digest.update(graph.rows.tobytes())
    for table in (graph.vertices, graph.attributes):
        digest.update(table.schema.serialize())
        sink = SimpleNamespace(write=digest.update, closed=False)
        with pa.ipc.new_stream(pa.PythonFile(sink, "w"), table.schema) as writer:
            writer.write_table(table)
    return digest.hexdigest()
