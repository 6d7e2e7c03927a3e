"""Where a call runs: the choice of engine, and the Spark session, started only when needed."""

from __future__ import annotations

import math
import os
import uuid
from contextlib import ExitStack
from typing import Any

from spanner_lib.engines.base import Engine
from spanner_lib.engines.local import LocalEngine
from spanner_lib.errors import InputError
from spanner_lib.options import RunOptions
from spanner_lib.options.declaring import parse_size
from spanner_lib.output.checkpoints import Checkpoints
from spanner_lib.output.filesystem import FileSystem, LocalFileSystem, is_remote
from spanner_lib.pipeline.memory import MemoryLimits, machine_memory
from spanner_lib.pipeline.run import Run
from spanner_lib.spark.recognise import session_of
from spanner_lib.spark.session import running_session, start_session

CATALOG_PREFIX = "table:"


def needs_spark(source: object) -> bool:
    return isinstance(source, str) and (is_remote(source) or source.startswith(CATALOG_PREFIX))


class Runtime(ExitStack):
    """Leaving it frees what the call has used. Only with ``owns_process`` does it stop Spark."""

    def __init__(self, options: RunOptions, *sources: object, owns_process: bool = False) -> None:
        super().__init__()
        self.options, self._owns_process = options, owns_process
        self._session = next(filter(None, map(session_of, sources)), None)
        self._later = self.enter_context(ExitStack())  # closed last, so that it can hold Spark
        remote = next(filter(needs_spark, (*sources, options.work_dir)), None)
        if remote is not None and options.engine == "local":
            raise InputError(f"Only Spark reaches {remote}. Leave out --engine local.")
        hints = (options.master, remote, self._session)
        asked = options.engine == "auto" and any(hint is not None for hint in hints)
        self.uses_spark = options.engine == "spark" or asked
        self.work_folder = None if options.work_dir is None else os.fspath(options.work_dir)
        self.scratch_folder = self.work_folder
        memory = options.max_memory
        self.memory = machine_memory() if memory is None else parse_size(memory, "--max-memory")

    def spark(self, *, graphframes: bool = False) -> Any:
        """The Spark session, with this code on its executors."""
        self._session = self._session or running_session()
        if self._session is None:
            self._session = start_session(self.options, graphframes=graphframes)
            if self._owns_process:
                self._later.callback(self._session.stop)
        from spanner_lib.spark.engine import ship_package

        ship_package(self._session.sparkContext)
        return self._session

    def files(self, path: str) -> FileSystem:
        if not is_remote(path):
            return LocalFileSystem()
        spark = self.spark()
        from spanner_lib.spark.hadoop import HadoopFileSystem

        return HadoopFileSystem(spark, path)

    def scratch_file(self) -> tuple[FileSystem, str]:
        """A new path that executors can read, if the scratch folder is one that they reach."""
        from spanner_lib.spark.shared_arrays import outbox

        folder = self.scratch_folder or str(outbox())
        files = self.files(folder)
        path = files.resolve(f"{folder}/input-{uuid.uuid4().hex}.parquet")
        self.callback(files.remove, path)
        return files, path

    def new_run(self, seconds: dict[str, float]) -> Run:
        engine: Engine = LocalEngine(self.options.workers)
        executor = math.inf
        if self.uses_spark:
            context = self.spark().sparkContext
            from spanner_lib.spark.engine import SparkEngine, python_worker_memory

            engine = SparkEngine(context, self.options.workers)
            executor = python_worker_memory(context)
        store = None
        if self.work_folder is not None:
            store = Checkpoints(self.files(self.work_folder), self.work_folder)
        return Run(engine, store, MemoryLimits(self.memory, executor), seconds)
