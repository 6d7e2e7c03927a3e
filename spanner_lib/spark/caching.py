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

_have_shuffled: weakref.WeakSet[SparkSession] = weakref.WeakSet()


class PersistedFrames(ExitStack):
    """The frames that were persisted for one piece of work. Closing it frees them."""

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


def note_shuffle(spark: SparkSession) -> None:
    _have_shuffled.add(spark)


def free_earlier_runs(spark: SparkSession) -> None:
    """Spark removes shuffle files only once the JVM collects garbage, which can take 30 minutes."""
    if spark in _have_shuffled and not is_connect(spark):
        _have_shuffled.discard(spark)
        gc.collect()
        jvm: Any = spark._jvm
        jvm.System.gc()


def _refusals(frame: DataFrame) -> tuple[type[Exception], ...]:
    """A serverless platform refuses to cache. Its frames are then computed whenever needed."""
    return (PySparkException,) if is_connect(frame.sparkSession) else ()
