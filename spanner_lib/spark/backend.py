"""The backend on Spark. It starts a session only when something needs one."""

from __future__ import annotations

import uuid
from collections.abc import Callable, Mapping
from contextlib import closing
from functools import cached_property, partial
from typing import Any, TypeVar

import pyarrow as pa
from pyspark.sql import SparkSession

from spanner_lib.engines.base import Engine
from spanner_lib.errors import InputError, changed
from spanner_lib.graphs.backend import LocalBackend, Resources, stored_table_format
from spanner_lib.graphs.in_memory import MemoryGraph
from spanner_lib.graphs.loaded import HeldGraph, LoadedGraph
from spanner_lib.graphs.opened import Opened, OpenedFiles
from spanner_lib.graphs.opened_delta import OpenedDelta
from spanner_lib.graphs.streamed import HeldStream
from spanner_lib.io.formats.pandas_index import index_first, index_options
from spanner_lib.io.formats.registry import FORMATS, format_of
from spanner_lib.io.geometry import Geometry
from spanner_lib.io.pieces.parquet import ParquetTable
from spanner_lib.io.source import Source
from spanner_lib.io.table_formats import needs_connector, table_format
from spanner_lib.options import ReadOptions
from spanner_lib.output.filesystem import FileSystem, is_remote, scheme_of
from spanner_lib.output.object_store import ObjectStore
from spanner_lib.output.publish import clear_away
from spanner_lib.output.table_files import TableWriter
from spanner_lib.solver.memory import MemoryLimits
from spanner_lib.spark import frames, labels, readers
from spanner_lib.spark.caching import Cache, free_earlier_runs
from spanner_lib.spark.cluster import cluster_of, python_address_space, python_worker_memory
from spanner_lib.spark.connect import connect
from spanner_lib.spark.engine import SparkEngine
from spanner_lib.spark.failures import raise_explained
from spanner_lib.spark.footers import server_matches
from spanner_lib.spark.in_spark import SparkGraph
from spanner_lib.spark.packages import require_package
from spanner_lib.spark.points import collect_points, digest_points, holds_points
from spanner_lib.spark.recognise import CATALOG_PREFIX, is_connect, session_of
from spanner_lib.spark.rows import DirectedRows
from spanner_lib.spark.session import running_session, start_session, without_remote
from spanner_lib.spark.snapshot import Snapshot
from spanner_lib.spark.streamed import SparkStream, refuse_dense
from spanner_lib.spark.validation import Validated, validate_frames
from spanner_lib.spark.writing import write_frame

OnSpark = TypeVar("OnSpark", SparkGraph, SparkStream)


class SparkBackend(LocalBackend):
    """What Spark cannot reach or read is left to the driver, as on the local backend."""

    def __init__(
        self, resources: Resources, session: Any, remote: str | None, *, catalog: bool, stops: bool
    ) -> None:
        """``session`` is the caller's, if any. With ``stops``, a new one ends with the call."""
        super().__init__(resources)
        self._session, self._remote, self._catalog, self._stops = session, remote, catalog, stops
        self._has_begun = False

    def files(self, path: str) -> FileSystem:
        """Hadoop's where a classic session has a connector, and else this process's own."""
        if is_remote(path) and not self._is_connect:
            spark = self._begin()  # files need no Python worker
            from spanner_lib.spark import hadoop  # a Connect client may lack Py4J

            try:
                return hadoop.HadoopFileSystem(spark, path)
            except hadoop.NoConnectorError:
                if scheme_of(path) != "s3":
                    raise
        return super().files(path)

    def open(self, given: Any, options: ReadOptions) -> Opened:
        if session_of(given) is not None:
            name, read = "the DataFrame", partial(readers.read_object, given)
        elif not isinstance(given, str):
            return super().open(given, options)
        elif given.startswith(CATALOG_PREFIX):
            name, read = given, partial(readers.read_table, given.removeprefix(CATALOG_PREFIX))
        else:
            return self._open_path(given, options)
        table = self.hold(name, options, read)
        assert table is not None
        return table

    def engine(self) -> tuple[Engine, MemoryLimits]:
        spark, resources = self.session(), self.resources
        engine = resources.enter_context(closing(SparkEngine(spark, resources.options.workers)))
        executor = python_worker_memory(spark), python_address_space(spark)
        return engine, MemoryLimits(resources.memory, *executor)

    def writer(
        self, table: Any, types: Mapping[str, pa.DataType], path: str, geometry: Geometry
    ) -> TableWriter:
        if isinstance(table, pa.Table):
            return super().writer(table, types, path, geometry)
        return partial(write_frame, table, types, geometry, self._reaches(path))

    def session(self, *, graphframes: bool = False) -> SparkSession:
        """The session, whose executors have this code and the room to run it."""
        spark = self._begin(graphframes)
        python_address_space(spark).admit()
        return spark

    def to_graphframe(self, edges: Any, vertices: Any) -> Any:
        return frames.to_graphframe(self.session(graphframes=True), edges, vertices)

    def hold(
        self, name: str, options: ReadOptions, read: Callable[[SparkSession], Snapshot | None]
    ) -> OpenedTable | None:
        """What ``read`` gives, until the call ends. ``None`` leaves the input to the driver."""
        spark = self.session()
        with readers.blaming_input(name):
            if (snapshot := read(spark)) is None:
                return None
        self.resources.callback(snapshot.release)
        return OpenedTable(snapshot, name, options, self.resources)

    def scratch_file(self) -> tuple[FileSystem, str]:
        """A new path that executors can read, if the scratch folder is one that they reach."""
        folder = self.resources.scratch_folder
        if folder is None or not self._reaches(folder):
            folder = str(cluster_of(self._session).folder())
        files = self.files(folder)
        path = files.resolve(f"{folder}/input-{uuid.uuid4().hex}.parquet")
        self.resources.callback(clear_away, path, partial(files.remove, path))
        return files, path

    def _open_path(self, name: str, options: ReadOptions) -> Opened:
        kind, files = options.format and options.format.lower(), self.files(name)
        path, is_reached = files.resolve(name), self._reaches(name)
        only_spark_reads = kind is not None and kind not in (*FORMATS, *readers.ALSO_SPARKS)
        if is_reached and self._is_connect:  # this process may have no access of its own
            layout = table_format(path, name, partial(server_matches, self.session()))
        else:
            must_exist = only_spark_reads or kind in readers.ALSO_SPARKS
            layout = stored_table_format(files, name, must_exist=must_exist)
        if layout:
            kind, only_spark_reads = kind or layout, layout != "delta"
            if kind != layout or (only_spark_reads and not is_reached):
                raise needs_connector(name, layout)
        if is_reached and (only_spark_reads or kind in readers.ALSO_SPARKS or is_remote(name)):
            read = partial(readers.read_path, files, path, kind, name, options)
            table = self.hold(name, options, read)
            if table and (self._is_connect or not table.is_parquet_of_points):
                return table
        elif only_spark_reads:
            raise InputError(
                f"Only Spark reads --format {kind}, and it does not reach {name}. Put the input "
                "where the cluster reads it, and give that address."
            )
        source = self._on_local_disk(files, name, options)
        if kind == "delta":
            return OpenedDelta(source)
        is_shared = is_reached and not self._is_connect
        return SharedFiles(source, self) if is_shared else OpenedFiles(source)

    def _reaches(self, path: str) -> bool:
        """Whether executors can read and write what this process means by a path."""
        if self._is_connect:
            return scheme_of(path) not in ("", "s3")
        return scheme_of(path) != "s3" or not isinstance(self.files(path), ObjectStore)

    @property
    def _is_connect(self) -> bool:
        """Whether Spark is reached through Spark Connect. Asking does not start it."""
        session = self._found_session()
        return bool(self._remote) if session is None else is_connect(session)

    def _begin(self, graphframes: bool = False) -> SparkSession:
        if self._has_begun:
            return self._session
        require_package("pandas", "The Spark engine")  # PySpark runs no Arrow task without it
        freed_last = self.resources.freed_last
        if not self._is_connect:
            freed_last.enter_context(without_remote())
        found = self._found_session()
        self._session, self._has_begun = found or self._new_session(graphframes), True
        freed_last.push(raise_explained)
        if self._stops and found is None:
            freed_last.callback(self._session.stop)
        cluster_of(self._session)  # sends this code to the executors
        free_earlier_runs(self._session)
        return self._session

    def _found_session(self) -> SparkSession | None:
        """An address that the caller gave counts for more than a session that happens to run."""
        return self._session or (None if self.resources.options.remote else running_session())

    def _new_session(self, graphframes: bool) -> SparkSession:
        options = self.resources.options
        if not self._remote:
            return start_session(options, graphframes=graphframes, catalog=self._catalog)
        if (running := running_session()) is not None and not is_connect(running):
            raise InputError(
                "PySpark cannot use Spark Connect while a classic session runs in this "
                "process. Stop that session, or leave out --remote."
            )
        return connect(self._remote, options)


class OpenedTable:
    """One version of a table that Spark reads."""

    def __init__(
        self, held: Snapshot, name: str, options: ReadOptions, resources: Resources
    ) -> None:
        self._held, self._name, self._options, self._resources = held, name, options, resources

    @cached_property
    def fingerprint(self) -> str:
        """The snapshot's ignores the order of the rows, but that can give points their ids."""
        if not self._lists_points:
            return self._held.fingerprint
        return digest_points(self._held, self._points.graph)

    @cached_property
    def _lists_points(self) -> bool:
        with readers.blaming_input(self._name):
            return holds_points(self._held, self._options)

    @property
    def is_parquet_of_points(self) -> bool:
        """The driver reads that better: ids may count the rows, and Spark reorders the parts."""
        return self._held.types is not None and self._lists_points

    @cached_property
    def _points(self) -> MemoryGraph:
        with readers.blaming_input(self._name):
            return MemoryGraph(collect_points(self._held, self._options, self._name))

    @cached_property
    def rows(self) -> Validated:
        edges, types, options, name = self._held.edges, self._held.types, self._options, self._name
        if types is not None:
            options, types = index_options(options, types), index_first(types)
            edges = edges.select(*map(frames.quoted, types.names))
        with readers.blaming_input(name):
            return validate_frames(edges, self._held.vertices, options, name, types)

    def with_geometry(self, graph: OnSpark) -> OnSpark:
        if self._held.types is not None:
            graph.facts = graph.facts.with_geometry(self._held.types)
        return graph

    def load(self, *, allow_empty: bool, text_ids: bool) -> HeldGraph:
        if self._lists_points:
            return self._points
        graph = _graph(self.rows, self._name, self._options, self._resources, allow_empty)
        return self.with_geometry(graph)

    def stream(self, resources: Resources) -> LoadedGraph:
        if self._lists_points:
            return HeldStream(self._points)
        return self.with_geometry(_stream(self.rows, self._name, self._options, resources))

    def confirm_unchanged(self) -> None:
        if not self._held.is_unchanged():
            raise changed(self._name)


class SharedFiles(OpenedFiles):
    """Files on the driver's disk, which are handed to Spark if they exceed the collect limit."""

    def __init__(self, source: Source, backend: SparkBackend) -> None:
        super().__init__(source)
        self._backend = backend
        self._table: OpenedTable | None = None
        self._rows: Validated | None = None

    def _on_spark(self, limit: int, *, labels_components: bool = True) -> Validated | None:
        """``None`` if the driver is to read the files, as it does up to so many rows."""
        source, backend, resources = self.source, self._backend, self._backend.resources
        name, options, kind = source.name, source.options, format_of(source).name
        if kind == "parquet" and is_remote(name):  # Spark declined it when it was opened
            return None
        if not readers.has_more_rows(source, kind, limit):
            return None
        if kind == "parquet" and ParquetTable(source).lists_points(options):
            return None
        edges_per_row = 2 if options.undirected or options.two_way or options.reverse_weight else 1
        labelled_on_driver = labels.driver_capacity(resources.memory) / edges_per_row
        needs_jar = labels_components and readers.has_more_rows(source, kind, labelled_on_driver)
        spark = backend.session(graphframes=needs_jar)
        if kind != "parquet":
            with readers.blaming_input(name):
                return readers.convert_text(spark, source, *backend.scratch_file())
        path = str(source.path.resolve())
        read = partial(readers.read_path, backend.files(path), path, kind, name, options)
        self._table = backend.hold(name, options, read)
        return None if self._table is None else self._table.rows

    def load(self, *, allow_empty: bool, text_ids: bool) -> HeldGraph:
        source, resources = self.source, self._backend.resources
        with self.reading():
            self._rows = None if text_ids else self._on_spark(resources.options.collect_limit)
            if self._rows is not None:
                graph = _graph(self._rows, source.name, source.options, resources, allow_empty)
                return self._table.with_geometry(graph) if self._table else graph
        return super().load(allow_empty=allow_empty, text_ids=text_ids)

    def stream(self, resources: Resources) -> LoadedGraph:
        with self.reading():
            if (rows := self._rows or self._on_spark(0, labels_components=False)) is not None:
                graph = _stream(rows, self.source.name, self.source.options, resources)
                return self._table.with_geometry(graph) if self._table else graph
        return super().stream(resources)

    def confirm_unchanged(self) -> None:
        super().confirm_unchanged()
        if self._table is not None:
            self._table.confirm_unchanged()


def _graph(
    rows: Validated, name: str, options: ReadOptions, resources: Resources, allow_empty: bool
) -> SparkGraph:
    cache, limit = resources.enter_context(Cache()), resources.options.collect_limit
    table = DirectedRows(rows, name, cache, undirected=options.undirected, allow_empty=allow_empty)
    refuse_dense(table, resources.memory)
    graph = SparkGraph(table, limit)
    resources.callback(graph.release)
    return graph


def _stream(rows: Validated, name: str, options: ReadOptions, resources: Resources) -> SparkStream:
    cache = resources.enter_context(Cache())
    table = DirectedRows(rows, name, cache, undirected=options.undirected, allow_empty=False)
    return SparkStream(table, name, resources.memory, cache)
