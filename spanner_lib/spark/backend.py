"""The backend on Spark. It starts a session only when something needs one."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing, suppress
from functools import cached_property, partial
from typing import Any

from pyspark.sql import SparkSession

from spanner_lib.engines.base import Engine
from spanner_lib.engines.memory import MemoryLimits
from spanner_lib.errors import InputError
from spanner_lib.graphs.backend import LocalBackend, Resources, stored_table_format
from spanner_lib.graphs.opened import Opened
from spanner_lib.graphs.opened_delta import OpenedDelta
from spanner_lib.io.formats.registry import FORMATS
from spanner_lib.io.table_formats import needs_connector, table_format
from spanner_lib.options import ReadOptions
from spanner_lib.output.filesystem import FileSystem, is_remote, scheme_of
from spanner_lib.output.object_store import ObjectStore
from spanner_lib.spark import frames, readers
from spanner_lib.spark.caching import free_earlier_runs
from spanner_lib.spark.cluster import cluster_of, python_address_space, python_worker_memory
from spanner_lib.spark.connect import connect
from spanner_lib.spark.engine import SparkEngine
from spanner_lib.spark.failures import raise_explained
from spanner_lib.spark.listing import Listing, SparkListing, StoreListing, server_matches
from spanner_lib.spark.opened_files import SharedFiles, open_parquet
from spanner_lib.spark.opened_table import OpenedTable
from spanner_lib.spark.packages import require_package
from spanner_lib.spark.parts import Executors
from spanner_lib.spark.recognise import CATALOG_PREFIX, is_connect, session_of
from spanner_lib.spark.session import running_session, start_session, without_remote
from spanner_lib.spark.snapshot import Snapshot


class SparkBackend(LocalBackend):
    """What Spark cannot reach or read is left to the driver, as on the local backend."""

    def __init__(
        self, resources: Resources, session: Any, remote: str | None, *, catalog: bool, stops: bool
    ) -> None:
        """``session`` is the caller's, if any. With ``stops``, a new one ends with the call."""
        super().__init__(resources)
        self._session, self._remote, self._catalog, self._stops = session, remote, catalog, stops
        self.has_begun = self._is_cold = False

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
        spark = self.session()
        self.warm_up()
        executor = python_worker_memory(spark), python_address_space(spark)
        return self._engine, MemoryLimits(self.resources.memory, *executor)

    def warm_up(self) -> None:
        """Have a new session start its Python workers, while the driver does other work."""
        self.session()
        if self._is_cold and "executors" not in vars(self):
            self._is_cold = False
            self._engine.warm_up()

    @cached_property
    def _engine(self) -> SparkEngine:
        engine = SparkEngine(self.session(), self.resources.options.workers)
        return self.resources.enter_context(closing(engine))

    @cached_property
    def executors(self) -> Executors:
        return self.resources.enter_context(Executors(self.session(), self._engine))

    def session(self, *, graphframes: bool = False) -> SparkSession:
        """The session, whose executors have this code and the room to run it."""
        spark = self._begin(graphframes)
        python_address_space(spark).admit()
        return spark

    def to_graphframe(self, edges: Any, vertices: Any) -> Any:
        return frames.to_graphframe(self.session(graphframes=True), edges, vertices)

    def hold(
        self, name: str, options: ReadOptions, read: Callable[[Executors], Snapshot | None]
    ) -> OpenedTable | None:
        """What ``read`` gives, until the call ends. ``None`` leaves the input to the driver."""
        executors = self.executors
        with readers.blaming_input(name):
            snapshot = read(executors)
        return None if snapshot is None else OpenedTable(snapshot, name, options, self.resources)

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
        if only_spark_reads and not is_reached:
            raise InputError(
                f"Only Spark reads --format {kind}, and it does not reach {name}. Put the input "
                "where the cluster reads it, and give that address."
            )
        listing: Listing | None = None
        if kind is None and is_remote(name):
            is_hidden = is_reached and self._is_connect  # the client may be unable to open files
            kind = (
                readers.format_by_suffix(path)
                if is_hidden
                else readers.format_by_content(files, path)
            )
        if is_reached and kind is not None and (kind not in FORMATS or kind in readers.ALSO_SPARKS):
            read = partial(readers.read_path, files.address(path), kind, name)
            if table := self.hold(name, options, read):
                return table
        elif is_remote(name) and kind != "delta":
            listing = self._listing(files, path, name)
            if kind in FORMATS and FORMATS[kind].name == "parquet":
                with readers.blaming_input(name):
                    if parquet := open_parquet(self, listing, name, options):
                        return parquet
                listing = None
            else:  # text is parsed on executors only if it is still the one that was downloaded
                with suppress(InputError), readers.blaming_input(name):
                    _ = listing.first
        source = self.on_local_disk(files, name, options)
        if kind == "delta":
            return OpenedDelta(source, self.resources)
        return SharedFiles(source, self, listing, gives_frames=is_reached and not self._is_connect)

    def _listing(self, files: FileSystem, path: str, name: str) -> Listing:
        if self._reaches(name):
            return SparkListing(self.session(), path, name)
        assert isinstance(files, ObjectStore)
        return StoreListing(files, path, name)

    def _reaches(self, path: str) -> bool:
        """Whether Spark's own readers find what this process means by a path."""
        if self._is_connect:
            return scheme_of(path) not in ("", "s3")
        return scheme_of(path) != "s3" or not isinstance(self.files(path), ObjectStore)

    @property
    def _is_connect(self) -> bool:
        """Whether Spark is reached through Spark Connect. Asking does not start it."""
        session = self._found_session()
        return bool(self._remote) if session is None else is_connect(session)

    def _begin(self, graphframes: bool = False) -> SparkSession:
        if self.has_begun:
            return self._session
        require_package("pandas", "The Spark engine")  # PySpark runs no Arrow task without it
        freed_last = self.resources.freed_last
        if not self._is_connect:
            freed_last.enter_context(without_remote())
        found = self._found_session()
        self._session, self.has_begun = found or self._new_session(graphframes), True
        self._is_cold = found is None and not self._remote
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
