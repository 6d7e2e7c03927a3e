"""Files that Spark's tasks read in pieces: those on the driver's disk, and remote Parquet."""

from __future__ import annotations

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, Protocol

import pyarrow as pa
from pyspark.sql import SparkSession

from spanner_lib.errors import InputError
from spanner_lib.graphs import split
from spanner_lib.graphs.large_table import LargeTable
from spanner_lib.graphs.loaded import Facts, HeldGraph, LoadedGraph
from spanner_lib.graphs.opened import Opened
from spanner_lib.graphs.opened_files import OpenedFiles
from spanner_lib.graphs.resources import Resources
from spanner_lib.graphs.streamed import StreamedGraph
from spanner_lib.io.formats.registry import format_of
from spanner_lib.io.pieces.digests import BLOCK_BYTES, file_digests, table_digest
from spanner_lib.io.pieces.files import Content, StoredFile
from spanner_lib.io.pieces.parquet import Footer, ParquetTable, read_footers
from spanner_lib.io.pieces.parts import Span, Spread, same
from spanner_lib.io.source import Source
from spanner_lib.options import ReadOptions
from spanner_lib.spark.listing import Listing, SparkListing
from spanner_lib.spark.opened_table import OpenedTable, is_small, split_graph
from spanner_lib.spark.parquet import read_parquet
from spanner_lib.spark.parts import Executors
from spanner_lib.spark.recognise import is_connect
from spanner_lib.spark.results import as_frames
from spanner_lib.spark.routes import reach, share_disk, stamp_files
from spanner_lib.spark.session import under_spark_submit
from spanner_lib.spark.snapshot import Snapshot

log = logging.getLogger(__name__)

_READ_BYTES = 1 << 22
_WORTH_A_STAGE = 4 * BLOCK_BYTES  # the digest of fewer bytes is not worth a stage on Spark


class Backend(Protocol):
    resources: Resources
    has_begun: bool

    @property
    def executors(self) -> Executors: ...

    def session(self, *, graphframes: bool = False) -> SparkSession: ...

    def hold(
        self, name: str, options: ReadOptions, read: Callable[[Executors], Snapshot | None]
    ) -> OpenedTable | None: ...


class SharedFiles(OpenedFiles):
    """Files on the driver's disk. Tasks read them to stream, and above the collect limit."""

    def __init__(
        self, source: Source, backend: Backend, origin: Listing | None, *, gives_frames: bool
    ) -> None:
        """``origin`` is where they were downloaded from, and where tasks find them."""
        super().__init__(source, backend.resources)
        self._backend, self._origin, self._gives_frames = backend, origin, gives_frames
        self._is_on_executors = False

    def load(self, *, allow_empty: bool, text_ids: bool) -> HeldGraph:
        options, resources = self.source.options, self.resources
        with self.reading():
            if not text_ids and self._has_more_rows(resources.options.collect_limit):
                ways = 2 if options.undirected or options.two_way or options.reverse_weight else 1
                capacity = split.driver_capacity(resources.memory)
                self._backend.session(graphframes=self._has_more_rows(capacity / ways))
                if self._route is not None and self.table is not None:
                    return split_graph(self.table, resources)
        return super().load(allow_empty=allow_empty, text_ids=text_ids)

    def confirm_unchanged(self) -> None:
        super().confirm_unchanged()
        if self._is_on_executors and self._origin is not None:
            self._origin.confirm_unchanged()

    def for_caller(self, facts: Facts, *tables: pa.Table) -> tuple[Any, ...]:
        if not (self._is_on_executors and self._gives_frames):
            return tables
        return as_frames(self._backend.session(), tables)

    def _fingerprint(self) -> str:
        """Spark is not started for this alone, since the graph decides how it should start."""
        is_large = sum(file.size for file in self.files) > _WORTH_A_STAGE
        is_running = self._backend.has_begun or under_spark_submit()
        if not (is_large and is_running and self._origin is None and self._route):
            return super()._fingerprint()
        with self.reading():
            return self._digest(*self._route)

    def _reach(self) -> tuple[list[StoredFile], Spread]:
        self._is_on_executors = self._route is not None
        return self._route or super()._reach()

    @cached_property
    def _route(self) -> tuple[list[StoredFile], Spread] | None:
        executors = self._backend.executors
        found: tuple[list[StoredFile], Spread] | None = None
        if self._origin is None:
            found = (self.files, executors) if share_disk(executors, self.files) else None
        elif [file.size for file in self._origin.first] == [file.size for file in self.files]:
            found = reach(executors, self._origin, stamp_files)
        if found is None:
            log.info("The driver reads %s, because the executors cannot", self.source.name)
        return found

    def _has_more_rows(self, limit: float) -> bool:
        """False for all formats but Parquet and delimited text, since tasks cannot split others."""
        kind, rows = format_of(self.source).name, 0
        if kind == "parquet":
            return self.parquet is not None and self.parquet.rows > limit
        for part in self.source.parts if kind == "csv" else []:
            with part.open() as stream:
                while rows <= limit and (block := stream.read(_READ_BYTES)):
                    rows += max(block.count(b"\n"), block.count(b"\r"))
        return rows > limit


def open_parquet(
    backend: Backend, listing: Listing, name: str, options: ReadOptions
) -> Opened | None:
    """Remote Parquet. ``None`` if the driver has to download it."""
    if not listing.first:
        return None
    if (reached := reach(backend.executors, listing, read_footers)) is not None:
        return RemoteParquet(backend, listing, options, *reached)
    if not isinstance(listing, SparkListing):
        log.info("The driver reads %s, because the executors cannot", name)
        return None
    log.info("Spark reads the rows of %s, whose files are too large to hand to Arrow", name)
    return _as_sparks_rows(backend, listing, options, in_order=True)


def _as_sparks_rows(
    backend: Backend, listing: Listing, options: ReadOptions, *, in_order: bool = False
) -> OpenedTable | None:
    read = partial(
        read_parquet, address=listing.address, name=listing.name, options=options, in_order=in_order
    )
    table = backend.hold(listing.name, options, read)
    # The ids of points may count the rows, and Spark reorders the parts.
    is_better_here = table and table.lists_points and not is_connect(backend.session())
    return None if is_better_here else table


class RemoteParquet(Opened):
    """The driver need have no access of its own. Tasks bring it a small table's files."""

    def __init__(
        self,
        backend: Backend,
        listing: Listing,
        options: ReadOptions,
        footers: list[Footer] | None,
        spread: Spread,
    ) -> None:
        self._backend, self._listing, self._options = backend, listing, options
        self._name, self._resources, self._spread = listing.name, backend.resources, spread
        self._files = [footer.file for footer in footers] if footers else listing.first
        self._parquet = ParquetTable(footers, self._name, spread) if footers else None
        size = sum(footer.size for footer in footers or ())
        self._is_small = not self._parquet or is_small(self._parquet.rows, size, self._resources)

    def earlier_fingerprint(self) -> str:
        if isinstance(self._listing, SparkListing):
            with suppress(InputError):
                if table := _as_sparks_rows(self._backend, self._listing, self._options):
                    return table.fingerprint
        return table_digest(self._files, file_digests(self._files, self._spread, whole=True))

    def load(self, *, allow_empty: bool, text_ids: bool) -> HeldGraph:
        if not self._is_small and self._table is not None:
            return split_graph(self._table, self._resources)
        return self._copy.load(allow_empty=allow_empty, text_ids=text_ids)

    def stream(self) -> LoadedGraph:
        if self._table is None:
            return self._copy.stream()
        return StreamedGraph(self._table, self._resources.memory)

    def confirm_unchanged(self) -> None:
        if "_copy" not in vars(self) or vars(self).get("_table"):
            self._listing.confirm_unchanged()

    def for_caller(self, facts: Facts, *tables: pa.Table) -> tuple[Any, ...]:
        if facts.columns is None or facts.points or not isinstance(self._listing, SparkListing):
            return tables
        return as_frames(self._backend.session(), tables)

    def _fingerprint(self) -> str:
        if self._is_small:
            return self._copy.fingerprint
        return table_digest(self._files, file_digests(self._files, self._spread))

    @cached_property
    def _table(self) -> LargeTable | None:
        if self._parquet is None or self._options.points is not None:
            return None
        stream = self._parquet.stream(self._options, lambda: self._spread)
        memory = self._resources.memory
        return stream and LargeTable(stream, self._options, self._name, memory, self.join)

    @cached_property
    def _copy(self) -> OpenedFiles:
        """The same files on the driver's disk."""
        spans = [Span(partial(_content, file), file) for file in self._files if file.size]
        found = dict(self._spread.over(spans).gather("fetching files", same))
        self._listing.confirm_unchanged()
        root = self._resources.spill_folder() / self._listing.address.rstrip("/").rpartition("/")[2]
        for file in self._files:
            copy = root.joinpath(*self._listing.path_of(file))
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(found.pop(file.address, b""))
        opened = OpenedFiles(Source(root, self._name, self._options), self._resources)
        opened.join = self.join
        return opened


def _content(file: StoredFile, content: Content) -> list[Callable[[], tuple[str, bytes]]]:
    def read() -> tuple[str, bytes]:
        with file.open(content) as opened:
            return file.address, opened.read()

    return [read]
