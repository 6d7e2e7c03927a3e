"""Where a call runs: the choice between the local backend and Spark's."""

from __future__ import annotations

import os
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from spanner_lib.engines.progress import progress
from spanner_lib.engines.run import Run
from spanner_lib.errors import InputError
from spanner_lib.graphs.backend import Backend, LocalBackend, Resources
from spanner_lib.options import RunOptions
from spanner_lib.output.checkpoints import Checkpoints
from spanner_lib.output.filesystem import FileSystem, LocalFileSystem, is_remote, scheme_of
from spanner_lib.spark.packages import has_java, has_package, require_package
from spanner_lib.spark.recognise import CATALOG_PREFIX, session_of
from spanner_lib.spark.session import has_site_spark, running_session, under_spark_submit

if TYPE_CHECKING:
    from spanner_lib.spark.backend import SparkBackend


class Runtime(Resources):
    """Leaving it frees what the call has used. Only with ``owns_process`` does it stop Spark."""

    def __init__(self, options: RunOptions, *sources: object, owns_process: bool = False) -> None:
        self._owns_process = owns_process
        self._session = next(filter(None, map(session_of, sources)), None)
        self._remote = options.remote or (None if options.master else os.getenv("SPARK_REMOTE"))
        names = [source for source in (*sources, options.work_dir) if isinstance(source, str)]
        self._names_table = any(name.startswith(CATALOG_PREFIX) for name in names)
        only_spark = next(filter(_needs_spark, names), None)
        if only_spark is not None and options.engine == "local":
            fix = "Write it as s3://, or leave" if scheme_of(only_spark) == "s3a" else "Leave"
            raise InputError(f"Only Spark reaches {only_spark}. {fix} out --engine local.")
        super().__init__(options)
        hints = (options.master, options.remote, owns_process and self._remote, only_spark)
        asked = any(hints) or self._session is not None or self._prefers_spark_for_s3(names)
        self.uses_spark = options.engine == "spark" or (options.engine == "auto" and asked)

    @classmethod
    def of(cls, given: Mapping[str, Any], *sources: object, owns_process: bool = False) -> Runtime:
        """For these options, whose table of vertices may have a name that only Spark reaches."""
        named = [name] if isinstance(name := given.get("vertices"), str) else []
        return cls(RunOptions.of(given), *sources, *named, owns_process=owns_process)

    def __enter__(self) -> Runtime:
        self.freed_last.enter_context(progress())  # no step of the call stays silent for long
        return self

    @cached_property
    def spark(self) -> SparkBackend:
        """This imports PySpark, but starts no session."""
        require_package("pyspark", "The Spark engine")
        from spanner_lib.spark.backend import SparkBackend

        catalog, stops = self._names_table, self._owns_process
        return SparkBackend(self, self._session, self._remote, catalog=catalog, stops=stops)

    def backend(self, table: object = None) -> Backend:
        """Only Spark can handle a table of its own, even where the local engine does the work."""
        is_in_catalog = isinstance(table, str) and table.startswith(CATALOG_PREFIX)
        is_sparks = is_in_catalog or session_of(table) is not None
        return self.spark if self.uses_spark or is_sparks else LocalBackend(self)

    def files(self, path: str) -> FileSystem:
        """A local path needs no PySpark, whatever the engine."""
        return self.backend().files(path) if is_remote(path) else LocalFileSystem()

    def expect_work(self) -> None:
        """Start Spark before the input is read. Where we launch its JVM, the input decides how."""
        if self.uses_spark and under_spark_submit():
            self.spark.warm_up()

    def new_run(self, seconds: dict[str, float]) -> Run:
        engine, limits = self.backend().engine()
        folder = self.work_folder
        store = None if folder is None else Checkpoints(self.files(folder), folder)
        return Run(engine, store, limits, seconds)

    def _prefers_spark_for_s3(self, names: list[str]) -> bool:
        """A Spark that is set up here may have its own way to ``s3://``, as on Amazon EMR."""
        if not any(scheme_of(name) == "s3" for name in names):
            return False
        is_set_up = self.options.spark or has_site_spark()
        return bool(running_session() or (is_set_up and has_package("pyspark") and has_java()))


def collected(frame: Any) -> pa.Table:
    """A Spark DataFrame's rows."""
    from spanner_lib.spark.frames import collect_table

    return collect_table(frame)


def _needs_spark(name: str) -> bool:
    return scheme_of(name) not in ("", "s3") or name.startswith(CATALOG_PREFIX)
