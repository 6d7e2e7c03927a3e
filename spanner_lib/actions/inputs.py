"""Decides who reads an input, the local readers or Spark, and fingerprints it."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import nullcontext
from fnmatch import fnmatchcase
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.parquet as pq

from spanner_lib.actions.fingerprints import FileWatch, changed, digest_files, digest_object
from spanner_lib.actions.runtime import CATALOG_PREFIX, Runtime
from spanner_lib.errors import InputError
from spanner_lib.graphs.in_memory import MemoryGraph
from spanner_lib.graphs.loaded import LoadedGraph
from spanner_lib.io import memory, notices
from spanner_lib.io.formats.objects import default_name
from spanner_lib.io.formats.registry import FORMATS, format_of
from spanner_lib.io.gate.suspicions import suspicions
from spanner_lib.io.read import read_graph
from spanner_lib.io.source import Source
from spanner_lib.io.table_formats import (
    TABLE_FORMATS,
    matches_on_disk,
    needs_connector,
    table_format,
)
from spanner_lib.options import ReadOptions
from spanner_lib.output.filesystem import FileSystem, LocalFileSystem, is_remote, local_path
from spanner_lib.spark.packages import require_package
from spanner_lib.spark.recognise import frames_of, session_of

if TYPE_CHECKING:
    from spanner_lib.spark.snapshot import Snapshot
    from spanner_lib.spark.validation import Validated

_BLOCK_BYTES = 1 << 22


class Input:
    """A graph as the user gave it. Nothing is read until it is asked for."""

    def __init__(
        self, given: Any, options: ReadOptions, runtime: Runtime, connectivity: str = "strong"
    ) -> None:
        """``connectivity`` is that of the guarantee in force."""
        self._given = os.fspath(given) if isinstance(given, os.PathLike) else given
        self.options, self._runtime, self._connectivity = options, runtime, connectivity
        self.name = self._given if isinstance(self._given, str) else None
        self.warnings: list[str] = []
        self._snapshot: Snapshot | None = None

    @cached_property
    def fingerprint(self) -> str:
        """Of a file's content, a Spark table's rows or an object's graph; never of a name."""
        source = self._source
        if isinstance(source, Source):
            with self._watch.reading():
                return digest_files(source)
        if self._snapshot is not None:
            return self._snapshot.fingerprint
        return digest_object(MemoryGraph(self._loaded.on_driver()))

    def confirm_unchanged(self) -> None:
        """After the work: all of it has seen the rows that the fingerprint stands for."""
        if self._snapshot is not None and not self._snapshot.is_unchanged():
            raise changed(self._shown)

    @cached_property
    def graph(self) -> LoadedGraph:
        """The graph, once its reading has been questioned."""
        graph = self._loaded
        self.warn(*suspicions(graph.profile, graph.facts.columns, self.options, self._connectivity))
        return graph

    @cached_property
    def _loaded(self) -> LoadedGraph:
        return self.load()

    def warn(self, *doubts: str) -> None:
        """Add to the warnings. With ``strict``, any warning so far is a refusal."""
        with notices.keeping(self.warnings):
            for doubt in doubts:
                notices.warn(self.name or default_name(self._given), doubt)
        if self.options.strict and self.warnings:
            raise strict_refusal(self.warnings)

    def load(self, *, allow_empty: bool = False, text_ids: bool = False) -> LoadedGraph:
        watched = self._watch.reading() if isinstance(self._source, Source) else nullcontext()
        with notices.keeping(self.warnings), memory.limited(self._runtime.memory), watched:
            return self._load(allow_empty, text_ids)

    def _load(self, allow_empty: bool, text_ids: bool) -> LoadedGraph:
        source, options, runtime = self._source, self.options, self._runtime
        table = None
        if isinstance(source, Source) and self._may_split(source) and not text_ids:
            table = self._on_spark_if_large(source)
        if table is None and self._snapshot is None:
            source = source.path if isinstance(source, Source) else source
            flags = {"allow_empty": allow_empty, "text_ids": text_ids}
            return MemoryGraph(read_graph(source, options, name=self.name, **flags))

        from spanner_lib.spark.in_spark import SparkGraph

        graph = SparkGraph(
            table or self._validated(),
            self._shown,
            undirected=options.undirected,
            collect_limit=runtime.options.collect_limit,
            allow_empty=allow_empty,
        )
        runtime.callback(graph.release)
        return graph

    @property
    def _shown(self) -> str:
        return self.name or "the DataFrame"

    @cached_property
    def _watch(self) -> FileWatch:
        return FileWatch(self._source)

    @cached_property
    def _source(self) -> Any:
        """Files on the driver's disk, one version of a Spark table, or the object as given."""
        name, runtime = self.name, self._runtime
        if name is None:
            return self._given if session_of(self._given) is None else self._hold(self._frames)
        if name.startswith(CATALOG_PREFIX):
            return self._hold(self._catalog_table)
        kind = self.options.format and self.options.format.lower()
        files = runtime.files(name)
        path = files.resolve(name)
        is_sparks = runtime.spark_reaches(name)
        is_unseen = is_sparks and runtime.is_connect  # this process may have no access of its own
        only_spark_reads = runtime.uses_spark and kind is not None and kind not in FORMATS
        if (only_spark_reads or is_remote(name)) and not (is_unseen or files.exists(path)):
            raise InputError(f"{name} does not exist. Check the path.")
        if layout := self._table_format(files, path, is_unseen):
            if not is_sparks or kind not in (None, layout):
                raise needs_connector(name, layout)
            kind, only_spark_reads = layout, True
        if is_sparks and (only_spark_reads or is_remote(name)):
            if snapshot := self._hold(partial(self._files_on_spark, files, path, kind)):
                return snapshot
        elif only_spark_reads:
            raise InputError(
                f"Only Spark reads --format {kind}, and it does not reach {name}. Put the input "
                "where the cluster reads it, and give that address."
            )
        local = runtime.enter_context(files.reading(path)) if is_remote(name) else local_path(name)
        return Source(local, name, self.options)

    def _table_format(self, files: FileSystem, path: str, is_unseen: bool) -> str | None:
        if is_unseen:
            from spanner_lib.spark.footers import server_matches

            return table_format(path, self._shown, partial(server_matches, self._runtime.spark()))
        matches = partial(_matches, files) if is_remote(path) else matches_on_disk
        return table_format(path, self._shown, matches) if files.is_folder(path) else None

    def _hold(self, read: Callable[[Any], Snapshot | None]) -> Snapshot | None:
        spark = self._runtime.spark()
        from spanner_lib.spark.readers import blaming_input

        with blaming_input(self._shown), notices.keeping(self.warnings):
            self._snapshot = read(spark)
        if self._snapshot is not None:
            self._runtime.callback(self._snapshot.release)
        return self._snapshot

    def _frames(self, spark: Any) -> Snapshot:
        from spanner_lib.spark.snapshot import Snapshot

        return Snapshot(*frames_of(self._given))

    def _catalog_table(self, spark: Any) -> Snapshot:
        from spanner_lib.spark.readers import read_table
        from spanner_lib.spark.snapshot import Snapshot

        return Snapshot(read_table(spark, self._shown.removeprefix(CATALOG_PREFIX)))

    def _files_on_spark(
        self, files: FileSystem, path: str, kind: str | None, spark: Any
    ) -> Snapshot | None:
        from spanner_lib.spark import readers
        from spanner_lib.spark.parquet import read_parquet
        from spanner_lib.spark.snapshot import Snapshot

        if kind is None and self._runtime.is_connect:
            kind = readers.format_by_name(path)
        elif kind is None:
            kind = readers.format_by_content(files, path)
        kind, address = FORMATS[kind].name if kind in FORMATS else kind, files.address(path)
        if kind == "parquet":
            return read_parquet(spark, address, self._shown, self.options)
        if kind in TABLE_FORMATS:
            return Snapshot(readers.read_table_format(spark, address, kind, self._shown))
        if kind is None or kind in FORMATS:
            return None
        return Snapshot(readers.read_frame(spark, address, kind), is_of_files=True)

    def _validated(self) -> Validated:
        from spanner_lib.spark.readers import blaming_input
        from spanner_lib.spark.validation import validate_frames

        held, name = self._snapshot, self._shown
        assert held is not None
        with blaming_input(name):
            return validate_frames(held.edges, held.vertices, self.options, name, held.types)

    def _may_split(self, source: Source) -> bool:
        """Whether Spark can be handed this file. If not, the driver reads it whole."""
        return self._runtime.spark_reaches(source.name) and not self._runtime.is_connect

    def _on_spark_if_large(self, source: Source) -> Validated | None:
        """The rows of a local table, if it is above the collect limit."""
        runtime, kind = self._runtime, format_of(source).name
        was_left = kind == "parquet" and is_remote(source.name)  # Spark has declined it
        if was_left or not _has_more_rows(source, kind, runtime.options.collect_limit):
            return None
        spark = runtime.spark(graphframes=self._needs_graphframes(source, kind))
        from spanner_lib.spark.readers import blaming_input, convert_text

        if kind == "parquet":
            files, path = LocalFileSystem(), str(source.path.resolve())
            is_held = self._hold(partial(self._files_on_spark, files, path, kind))
            return self._validated() if is_held else None
        with blaming_input(source.name):
            return convert_text(spark, source, *runtime.scratch_file())

    def _needs_graphframes(self, source: Source, kind: str) -> bool:
        """Whether the table may hold more edges than the driver can label by itself."""
        require_package("pyspark", "The Spark engine")
        from spanner_lib.spark.labels import driver_capacity

        options = self.options
        doubled = options.undirected or options.two_way or options.reverse_weight
        rows = driver_capacity(self._runtime.memory) / (2 if doubled else 1)
        return _has_more_rows(source, kind, rows)


def strict_refusal(warnings: list[str]) -> InputError:
    return InputError(f"--strict refuses an input that gets a warning. {' '.join(warnings)}")


def _matches(files: FileSystem, folder: str, pattern: str) -> bool:
    parent, _, name = f"{folder}/{pattern}".rpartition("/")
    if "*" not in name:
        return files.exists(f"{parent}/{name}")
    return files.is_folder(parent) and any(fnmatchcase(n, name) for n in files.sizes(parent))


def _has_more_rows(source: Source, kind: str, limit: float) -> bool:
    """Other formats than these two hold one graph in one piece, and only the driver reads them."""
    rows = 0
    for part in source.parts if kind in ("parquet", "csv") else []:
        if kind == "csv":
            with part.open() as stream:
                while rows <= limit and (block := stream.read(_BLOCK_BYTES)):
                    rows += max(block.count(b"\n"), block.count(b"\r"))
        else:
            try:
                rows += pq.read_metadata(part.path).num_rows
            except (OSError, pa.ArrowInvalid):
                return False  # the local reader knows how to say what is wrong
    return rows > limit
