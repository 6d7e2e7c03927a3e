"""A cluster as a classic session reaches it: through its own JVM and SparkContext."""

from __future__ import annotations

import os
import uuid
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import TypeVar

from pyspark import SparkContext, SparkFiles
from pyspark.sql import SparkSession

Value = TypeVar("Value")

_INHERITED = ("spark.scheduler.pool", "spark.job.tags")


def own_folder() -> Path:
    """It lasts as long as the context, for executors that join late."""
    folder = Path(SparkFiles.getRootDirectory(), "roundtrip-spanner-outbox")
    folder.mkdir(exist_ok=True)
    return folder


class ClassicCluster:
    inline_bytes = 1 << 19  # from 1 MiB, PySpark puts a task in files of its own, and keeps them

    def __init__(self, spark: SparkSession) -> None:
        self._spark, self._context = spark, spark.sparkContext
        self.is_embedded = str(self._context.master).startswith("local")

    def cores(self) -> int:
        return self._context.defaultParallelism

    def job(self, label: str) -> _JobGroup:
        return _JobGroup(self._context, label)

    def add_code(self, archive: Path) -> None:
        self._context.addPyFile(str(archive))

    def with_files(self) -> AbstractContextManager[SparkSession]:
        return nullcontext(self._spark)

    def add_file(self, session: SparkSession, path: Path) -> None:
        self._context.addFile(str(path))

    def drop_file(self, path: Path) -> None:
        """Spark cannot forget a file, and each new executor fetches it. So it stays, empty."""
        with suppress(FileNotFoundError):
            os.truncate(path, 0)
        (path.parents[1] / path.name).unlink(missing_ok=True)  # the driver's own copy

    def folder(self) -> Path:
        return own_folder()


class _JobGroup:
    def __init__(self, context: SparkContext, label: str) -> None:
        self._context, self._label = context, label
        self._group = f"roundtrip-spanner-{uuid.uuid4().hex}"
        self._inherited = {name: context.getLocalProperty(name) for name in _INHERITED}

    def run(self, action: Callable[[], Value]) -> Value:
        for name, value in self._inherited.items():
            if value is not None:
                self._context.setLocalProperty(name, value)
        self._context.setJobGroup(self._group, self._label, interruptOnCancel=True)
        return action()

    def tasks_done(self) -> int:
        tracker = self._context.statusTracker()
        jobs = filter(None, map(tracker.getJobInfo, tracker.getJobIdsForGroup(self._group)))
        stages = (tracker.getStageInfo(stage) for job in jobs for stage in job.stageIds)
        return sum(stage.numCompletedTasks for stage in stages if stage is not None)

    def cancel(self) -> None:
        self._context.cancelJobGroup(self._group)
