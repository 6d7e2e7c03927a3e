"""One version of a Spark table, for a whole run.

Each scan of a DataFrame may see other rows: a Delta table moves on, and ``current_timestamp()`` or
``rand()`` is evaluated anew. So the rows are read once, and held on the executors' disks.
"""

from __future__ import annotations

import hashlib
from contextlib import suppress
from typing import Any

import pyarrow as pa
from pyspark import StorageLevel
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame

from spanner_lib.spark.caching import Cache
from spanner_lib.spark.frames import digest_rows
from spanner_lib.spark.recognise import is_connect


class Snapshot:
    """``types`` are the columns' own, where Spark's types only carry them (see ``carriers``)."""

    def __init__(
        self,
        edges: DataFrame,
        vertices: DataFrame | None = None,
        types: pa.Schema | None = None,
        *,
        is_of_files: bool = False,
    ) -> None:
        self._cache, self.types = Cache(), types
        try:
            self.edges = self._hold(edges, is_of_files)
            self.vertices = None if vertices is None else self._hold(vertices, is_of_files)
            self.fingerprint = self._digest()
        except BaseException:
            self.release()
            raise

    def is_unchanged(self) -> bool:
        """Rows that an executor has lost are read again, and the source may have moved on."""
        return self._digest() == self.fingerprint

    def release(self) -> None:
        self._cache.release()

    def _hold(self, frame: DataFrame, is_of_files: bool) -> DataFrame:
        if not is_connect(frame.sparkSession):
            frame = _planned_once(frame)
        elif not is_of_files:  # a cache alone is refreshed by any write to the table
            with suppress(PySparkException):  # a serverless platform refuses
                return frame.localCheckpoint()
        return self._cache.keep(frame, StorageLevel.DISK_ONLY)

    def _digest(self) -> str:
        marks = [digest_rows(frame) for frame in (self.edges, self.vertices) if frame is not None]
        marks += [str(field) for field in self.types or () if "duration" in str(field.type)]
        return hashlib.sha256(" ".join(marks).encode()).hexdigest()


def _planned_once(frame: DataFrame) -> DataFrame:
    """Planning fixes the version, the files and the clock. Lost rows can still be read again."""
    session: Any = frame.sparkSession
    fresh = frame.toDF(*frame.columns)._jdf  # the caller's own frame may have been planned before
    rows = fresh.queryExecution().toRdd()
    planned = session._jsparkSession.internalCreateDataFrame(rows, fresh.schema(), False)
    return DataFrame(planned, session)
