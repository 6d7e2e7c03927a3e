"""A file or a folder on the driver's disk: read whole, or in pieces."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import pyarrow as pa

from spanner_lib.errors import InputError, TooLargeError, changed
from spanner_lib.graphs.large_table import LargeTable
from spanner_lib.graphs.loaded import HeldGraph, LoadedGraph
from spanner_lib.graphs.opened import Opened
from spanner_lib.graphs.resources import Resources
from spanner_lib.graphs.streamed import StreamedGraph
from spanner_lib.io.formats.registry import format_of
from spanner_lib.io.formats.shapefile import side_files
from spanner_lib.io.pieces import npy, text
from spanner_lib.io.pieces.digests import file_digests, table_digest
from spanner_lib.io.pieces.files import StoredFile, files_of
from spanner_lib.io.pieces.parquet import ParquetTable, read_footers
from spanner_lib.io.pieces.parts import Spread
from spanner_lib.io.pieces.stream import Stream
from spanner_lib.io.read import read_graph
from spanner_lib.io.source import Source
from spanner_lib.io.text.text_warnings import warn_of_lookalikes


class OpenedFiles(Opened):
    def __init__(self, source: Source, resources: Resources) -> None:
        self.source, self.resources = source, resources
        _ = source.parts  # refuses what is missing
        self._stamps, self._is_read_again = _stamps(source), False

    def earlier_fingerprint(self) -> str:
        return self._digest(self.files, self.resources.threads, whole=True)

    def load(self, *, allow_empty: bool, text_ids: bool) -> HeldGraph:
        source, flags = self.source, {"allow_empty": allow_empty, "text_ids": text_ids}
        with self.reading():
            return self.held(read_graph(source.path, source.options, name=source.name, **flags))

    def stream(self) -> LoadedGraph:
        source = self.source
        with self.reading():
            if self.table is not None:
                return StreamedGraph(self.table, self.resources.memory)
            try:
                whole = read_graph(source.path, source.options, name=source.name)
            except TooLargeError as error:
                raise TooLargeError(
                    f"{error} A file of this kind cannot be streamed. Parquet, a delimited "
                    "edge list and an uncompressed .npy matrix can."
                ) from None
        return StreamedGraph.of_held(self.held(whole))

    def confirm_unchanged(self) -> None:
        """Files that were loaded whole are free to change afterwards."""
        if self._is_read_again:
            self._require_same_files()

    @cached_property
    def files(self) -> list[StoredFile]:
        return files_of(self.source)

    @cached_property
    def parquet(self) -> ParquetTable | None:
        threads = self.resources.threads
        footers = read_footers(self.files, threads)
        return None if footers is None else ParquetTable(footers, self.source.name, threads)

    @cached_property
    def table(self) -> LargeTable | None:
        """``None`` for what can only be read whole, as points are."""
        source, kind = self.source, format_of(self.source).name
        if source.options.points is not None or (stream := self._stream_of(kind)) is None:
            return None
        table = LargeTable(stream, source.options, source.name, self.resources.memory, self.join)
        if kind == "csv":
            warn_of_lookalikes(pa.chunked_array([table.ids]), source)
        self._is_read_again = True
        return table

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Raises at its end if a file was rewritten, added or removed since the opening."""
        try:
            yield
        except Exception:
            self._require_same_files()  # a half-written file looks damaged, so blame the change
            raise
        self._require_same_files()

    def _fingerprint(self) -> str:
        with self.reading():
            return self._digest(self.files, self.resources.threads)

    def _digest(self, files: list[StoredFile], spread: Spread, *, whole: bool = False) -> str:
        sides = ""
        for side in side_files(self.source):
            (digest,) = file_digests(files_of(side), self.resources.threads, whole=whole)
            sides += f"{side.path.suffix.lower()} {digest}\n"
        return table_digest(files, file_digests(files, spread, whole=whole), sides)

    def _reach(self) -> tuple[list[StoredFile], Spread]:
        """Where tasks run, and the files as they find them."""
        return self.files, self.resources.threads

    def _stream_of(self, kind: str) -> Stream | None:
        if kind == "csv":
            return text.stream(self.source, *self._reach())
        if kind == "parquet" and self.parquet is not None:
            return self.parquet.stream(self.source.options, lambda: self._reach()[1])
        if kind == "npy":
            return npy.stream(self.source, self.files[0], self.resources.threads)
        return None

    def _require_same_files(self) -> None:
        if _stamps(self.source) != self._stamps:
            raise changed(self.source.name)


def _stamps(source: Source) -> dict[Path, tuple[int, ...]]:
    with suppress(InputError, OSError):
        files = [*replace(source).parts, *side_files(source)]  # listed anew
        found = {file.path: file.path.stat() for file in files}
        return {p: (s.st_ino, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for p, s in found.items()}
    return {}
