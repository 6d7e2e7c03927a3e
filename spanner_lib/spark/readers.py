"""Turns DataFrames, catalog names and the formats that only Spark reads into snapshots."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import Any

from pyspark.errors import AnalysisException
from pyspark.sql import DataFrame, SparkSession

from spanner_lib.errors import InputError, SpannerError
from spanner_lib.io.gate.columns import distinct_names
from spanner_lib.io.source import is_hidden
from spanner_lib.io.table_formats import TABLE_FORMATS, needs_connector
from spanner_lib.spark.failures import first_line
from spanner_lib.spark.frames import literal_path
from spanner_lib.spark.parts import Executors
from spanner_lib.spark.snapshot import Snapshot

log = logging.getLogger(__name__)

ALSO_SPARKS = ("json", "delta")  # the driver reads these too, but Spark does where --format asks

_MAGIC = {b"PAR1": "parquet", b"ORC": "orc"}
_SUFFIXES = {"": "parquet", ".parquet": "parquet", ".pq": "parquet", ".orc": "orc"}
_DAMAGE = ("FAILED_READ_FILE", "MALFORMED_RECORD", "Malformed records", "CANNOT_READ_FILE_FOOTER")
_UNCONFIGURED = ("DATA_SOURCE_NOT_FOUND", "DELTA_CONFIGURE_SPARK_SESSION")


@contextmanager
def blaming_input(name: str) -> Iterator[None]:
    """Spark's complaints about a source become ours. Other failures of a job pass through."""
    try:
        yield
    except SpannerError:
        raise
    except Exception as error:  # Py4J's own, or PySpark's
        lines = str(error).splitlines()
        marks = (*_DAMAGE, "DATA_SOURCE_NOT_FOUND", "is not a Parquet file")
        damage = [line for line in lines if any(mark in line for mark in marks)]
        if not (damage or isinstance(error, AnalysisException)):
            raise
        cause = damage[0].rpartition("Exception: ")[2] if damage else first_line(error)
        raise InputError(
            f"Spark cannot read {name}: {cause.strip()} Check the source and --format."
        ) from error


def read_object(given: Any, executors: Executors) -> Snapshot:
    """A DataFrame of edges, or a GraphFrame."""
    is_graphframe = hasattr(type(given), "vertices")
    if is_graphframe:
        return Snapshot(executors, given.edges, given.vertices)
    names = distinct_names(given.columns)
    return Snapshot(executors, given if names == given.columns else given.toDF(*names))


def read_table(name: str, executors: Executors) -> Snapshot:
    return Snapshot(executors, _resolved(executors.session.table(name)))


def read_path(address: str, kind: str, name: str, executors: Executors) -> Snapshot | None:
    """A format of Spark's. ``None`` if the driver has to read it."""
    if kind not in TABLE_FORMATS:
        return Snapshot(executors, _read_frame(executors.session, address, kind), is_of_files=True)
    frame = _read_table_format(executors.session, address, kind, name)
    return None if frame is None else Snapshot(executors, frame)


def format_by_suffix(path: str) -> str | None:
    return _SUFFIXES.get(PurePosixPath(path).suffix.lower())


def _read_frame(spark: SparkSession, address: str, kind: str) -> DataFrame:
    # Left to its defaults, Spark turns a malformed record into nulls.
    return _resolved(spark.read.format(kind).option("mode", "FAILFAST").load(literal_path(address)))


def _read_table_format(spark: SparkSession, address: str, kind: str, name: str) -> DataFrame | None:
    """The current version of a Delta table or the like. Their readers take no globs.

    ``None`` if Spark lacks Delta's jars, since the driver can do without.
    """
    try:
        return _resolved(spark.read.format(kind).load(address))
    except Exception as error:
        if not any(mark in str(error) for mark in _UNCONFIGURED):
            raise
        if kind != "delta":
            raise needs_connector(name, kind) from error
        log.info("The driver reads %s, because Spark is not set up for Delta", name)
        return None


def _resolved(frame: DataFrame) -> DataFrame:
    """Spark Connect looks at a source only when it is first used."""
    _ = frame.schema
    return frame


def format_by_content(files: Any, path: str) -> str | None:
    """By the first bytes of a remote file, or of a folder's first part."""
    while files.is_folder(path):
        names = [n for n in files.sizes(path) if not is_hidden(n)]
        if not names:
            return None
        path = f"{path}/{min(names)}"
    head = files.head(path, 4)
    return next((kind for mark, kind in _MAGIC.items() if head.startswith(mark)), None)
