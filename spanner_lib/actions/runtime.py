"""Where a call runs: the choice of engine, and the Spark session, started only when needed."""

from __future__ import annotations

import os
import uuid
from contextlib import ExitStack, closing
from functools import partial
from typing import Any

from spanner_lib.engines.base import Engine
from spanner_lib.engines.local import LocalEngine
from spanner_lib.errors import InputError
from spanner_lib.options import RunOptions
from spanner_lib.options.declaring import parse_size
from spanner_lib.output.checkpoints import Checkpoints
from spanner_lib.output.filesystem import FileSystem, LocalFileSystem, is_remote, scheme_of
from spanner_lib.output.publish import clear_away
from spanner_lib.solver.memory import MemoryLimits, machine_memory
from spanner_lib.solver.run import Run
from spanner_lib.spark.failures import explained
from spanner_lib.spark.packages import has_java, has_package, require_package
from spanner_lib.spark.recognise import is_connect, session_of
from spanner_lib.spark.session import has_site_spark, running_session, start_session, without_remote

CATALOG_PREFIX = "table:"


class Runtime(ExitStack):
    """Leaving it frees what the call has used. Only with ``owns_process`` does it stop Spark."""

    def __init__(self, options: RunOptions, *sources: object, owns_process: bool = False) -> None:
        super().__init__()
        self.options, self._owns_process = options, owns_process
        self._session = next(filter(None, map(session_of, sources)), None)
        self._later = self.enter_context(ExitStack())  # closed last, so that it can hold Spark
        self._has_begun = False
        self._remote = options.remote or (None if options.master else os.getenv("SPARK_REMOTE"))
        names = [source for source in (*sources, options.work_dir) if isinstance(source, str)]
        self._names_table = any(name.startswith(CATALOG_PREFIX) for name in names)
        only_spark = next(filter(_needs_spark, names), None)
        if only_spark is not None and options.engine == "local":
            fix = "Write it as s3://, or leave" if scheme_of(only_spark) == "s3a" else "Leave"
            raise InputError(f"Only Spark reaches {only_spark}. {fix} out --engine local.")
        hints = (options.master, options.remote, owns_process and self._remote, only_spark)
        asked = any(hints) or self._session is not None or self._sparks_own(names)
        self.uses_spark = options.engine == "spark" or (options.engine == "auto" and asked)
        self.work_folder = None if options.work_dir is None else os.fspath(options.work_dir)
        self.scratch_folder = self.work_folder
        memory = options.max_memory
        self.memory = machine_memory() if memory is None else parse_size(memory, "--max-memory")

    def __exit__(self, kind: Any, error: Any, trace: Any) -> None:
        try:
            super().__exit__(kind, error, trace)
        except Exception as later:
            self._explain(later)
            raise
        self._explain(error)

    def spark(self, *, graphframes: bool = False) -> Any:
        """The Spark session, whose executors have this code and the room to run it."""
        spark = self._begin(graphframes)
        from spanner_lib.spark.cluster import python_address_space

        python_address_space(spark).admit()
        return spark

    def _begin(self, graphframes: bool = False) -> Any:
        if self._has_begun:
            return self._session
        for package in ("pyspark", "pandas"):  # PySpark runs no Arrow task without pandas
            require_package(package, "The Spark engine")
        if not self.is_connect:
            self._later.enter_context(without_remote())
        self._session = self._found_session() or self._new_session(graphframes)
        self._has_begun = True
        from spanner_lib.spark.caching import free_earlier_runs
        from spanner_lib.spark.cluster import cluster_of

        cluster_of(self._session)
        free_earlier_runs(self._session)
        return self._session

    @property
    def is_connect(self) -> bool:
        """Whether Spark is reached through Spark Connect. Asking does not start it."""
        session = self._found_session()
        return bool(self._remote) if session is None else is_connect(session)

    def files(self, path: str) -> FileSystem:
        """Hadoop's where a classic session has a connector, and else this process's own."""
        if not is_remote(path):
            return LocalFileSystem()
        from spanner_lib.output.object_store import ObjectStore

        if not self.uses_spark or self.is_connect:
            return ObjectStore(path)
        spark = self._begin()  # files need no Python worker
        from spanner_lib.spark.hadoop import HadoopFileSystem, NoConnectorError

        try:
            return HadoopFileSystem(spark, path)
        except NoConnectorError:
            if scheme_of(path) != "s3":
                raise
            return ObjectStore(path)

    def spark_reaches(self, path: str) -> bool:
        """Whether executors can read and write what this process means by a path."""
        if not self.uses_spark:
            return False
        if self.is_connect:
            return scheme_of(path) not in ("", "s3")
        from spanner_lib.output.object_store import ObjectStore

        return scheme_of(path) != "s3" or not isinstance(self.files(path), ObjectStore)

    def scratch_file(self) -> tuple[FileSystem, str]:
        """A new path that executors can read, if the scratch folder is one that they reach."""
        from spanner_lib.spark.classic import own_folder

        folder = self.scratch_folder
        if folder is None or not self.spark_reaches(folder):
            folder = str(own_folder())
        files = self.files(folder)
        path = files.resolve(f"{folder}/input-{uuid.uuid4().hex}.parquet")
        self.callback(clear_away, path, partial(files.remove, path))
        return files, path

    def new_run(self, seconds: dict[str, float]) -> Run:
        engine: Engine = LocalEngine(self.options.workers)
        limits = MemoryLimits(self.memory)
        if self.uses_spark:
            spark = self.spark()
            from spanner_lib.spark.cluster import python_address_space, python_worker_memory
            from spanner_lib.spark.engine import SparkEngine

            engine = self.enter_context(closing(SparkEngine(spark, self.options.workers)))
            executor = python_worker_memory(spark), python_address_space(spark)
            limits = MemoryLimits(self.memory, *executor)
        store = None
        if self.work_folder is not None:
            store = Checkpoints(self.files(self.work_folder), self.work_folder)
        return Run(engine, store, limits, seconds)

    def _sparks_own(self, names: list[str]) -> bool:
        """A Spark that is set up here may have its own way to ``s3://``, as on Amazon EMR."""
        if not any(scheme_of(name) == "s3" for name in names):
            return False
        is_set_up = self.options.spark or has_site_spark()
        return bool(running_session() or (is_set_up and has_package("pyspark") and has_java()))

    def _found_session(self) -> Any:
        """An address that the caller gave counts for more than a session that happens to run."""
        return self._session or (None if self.options.remote else running_session())

    def _new_session(self, graphframes: bool) -> Any:
        if self._remote:
            if (running := running_session()) is not None and not is_connect(running):
                raise InputError(
                    "PySpark cannot use Spark Connect while a classic session runs in this "
                    "process. Stop that session, or leave out --remote."
                )
            from spanner_lib.spark.connect import connect

            session = connect(self._remote, self.options)
        else:
            session = start_session(
                self.options, graphframes=graphframes, catalog=self._names_table
            )
        if self._owns_process:
            self._later.callback(session.stop)
        return session

    def _explain(self, error: BaseException | None) -> None:
        if error is not None and self._has_begun and (meaning := explained(error)):
            raise meaning from error


def _needs_spark(name: str) -> bool:
    return scheme_of(name) not in ("", "s3") or name.startswith(CATALOG_PREFIX)
