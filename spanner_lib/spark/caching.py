"""Holds frames on the executors for as long as they are needed, and no longer."""

from __future__ import annotations

import gc
import weakref
from contextlib import ExitStack, suppress
from typing import Any

from pyspark import StorageLevel
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession

from spanner_lib.spark.recognise import is_connect

# Each result that a caller got, and an alias by which to unpersist it once the caller lets go.
_results: list[tuple[weakref.ref[DataFrame], DataFrame]] = []


class Cache(ExitStack):
    """The frames that were persisted for one piece of work. Closing it frees them."""

    release = ExitStack.close

    def keep(self, frame: DataFrame, level: StorageLevel | None = None) -> DataFrame:
        """Without a level, a frame that the caller has persisted stays so."""
        with suppress(*_refusals(frame)):
            if level is not None:
                self.adopt(frame.persist(level))
            elif not (frame.storageLevel.useDisk or frame.storageLevel.useMemory):
                self.adopt(frame.persist())
        return frame

    def adopt(self, frame: DataFrame) -> DataFrame:
        """Take over a frame that is persisted already."""
        self.callback(discard, frame)
        return frame


def discard(frame: DataFrame) -> None:
    with suppress(*_refusals(frame)):
        frame.unpersist()


def keep_result(frame: DataFrame) -> int:
    """Count a frame's rows now, and hold it until the caller unpersists it or lets go of it."""
    with suppress(*_refusals(frame)):
        frame.persist()
    rows = frame.count()
    _results.append((weakref.ref(frame), frame.alias("result")))
    return rows


def free_earlier_runs(spark: SparkSession) -> None:
    """Spark removes shuffle files only once the JVM collects garbage, which can take 30 minutes."""
    if not _results:
        return
    gc.collect()
    for entry in [entry for entry in _results if entry[0]() is None]:
        with suppress(Exception):  # its session may have ended, or another thread was first
            _results[:] = [other for other in _results if other is not entry]
            entry[1].unpersist()
    if not is_connect(spark):
        jvm: Any = spark._jvm
        jvm.System.gc()


def _refusals(frame: DataFrame) -> tuple[type[Exception], ...]:
    """A serverless platform refuses to cache. Its frames are then computed whenever needed."""
    return (PySparkException,) if is_connect(frame.sparkSession) else ()
