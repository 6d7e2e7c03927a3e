"""Turns catalog names, remote paths and large local files into DataFrames."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.errors import AnalysisException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from spanner_lib.errors import InputError, SpannerError
from spanner_lib.io.formats.registry import FORMATS
from spanner_lib.io.gate.columns import distinct_names
from spanner_lib.io.pieces.text import INTEGER_ENDS, copy_as_parquet
from spanner_lib.io.source import Source
from spanner_lib.io.table_formats import TABLE_FORMATS, needs_connector
from spanner_lib.io.text.layout import find_layout
from spanner_lib.options import ReadOptions
from spanner_lib.output.filesystem import FileSystem
from spanner_lib.spark.failures import first_line
from spanner_lib.spark.frames import literal_path
from spanner_lib.spark.parquet import read_parquet
from spanner_lib.spark.recognise import is_connect
from spanner_lib.spark.snapshot import Snapshot
from spanner_lib.spark.validation import Validated

log = logging.getLogger(__name__)

ALSO_SPARKS = ("json", "delta")  # the driver reads these too, but Spark does where --format asks

_READ_BYTES = 1 << 22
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


def read_object(given: Any, spark: SparkSession) -> Snapshot:
    """A DataFrame of edges, or a GraphFrame."""
    is_graphframe = hasattr(type(given), "vertices")
    if is_graphframe:
        return Snapshot(given.edges, given.vertices)
    names = distinct_names(given.columns)
    return Snapshot(given if names == given.columns else given.toDF(*names))


def read_table(name: str, spark: SparkSession) -> Snapshot:
    return Snapshot(_resolved(spark.table(name)))


def read_path(
    files: FileSystem,
    path: str,
    kind: str | None,
    name: str,
    options: ReadOptions,
    spark: SparkSession,
) -> Snapshot | None:
    """``None`` if the driver has to read it."""
    if kind is None and is_connect(spark):  # the client may be unable to open the files
        kind = _SUFFIXES.get(PurePosixPath(path).suffix.lower())
    elif kind is None:
        kind = _format_by_content(files, path)
    is_drivers = kind in FORMATS and kind not in ALSO_SPARKS
    kind, address = FORMATS[kind].name if kind and is_drivers else kind, files.address(path)
    if kind == "parquet":
        return read_parquet(spark, address, name, options)
    if kind in TABLE_FORMATS:
        frame = _read_table_format(spark, address, kind, name)
        return None if frame is None else Snapshot(frame)
    if kind is None or is_drivers:
        return None
    return Snapshot(_read_frame(spark, address, kind), is_of_files=True)


def has_more_rows(source: Source, kind: str, limit: float) -> bool:
    """False for all formats but Parquet and delimited text, since Spark cannot split the others."""
    rows = 0
    for part in source.parts if kind in ("parquet", "csv") else []:
        if kind == "csv":
            with part.open() as stream:
                while rows <= limit and (block := stream.read(_READ_BYTES)):
                    rows += max(block.count(b"\n"), block.count(b"\r"))
        else:
            try:
                rows += pq.read_metadata(part.path).num_rows
            except (OSError, pa.ArrowInvalid):
                return False  # the local reader knows how to say what is wrong
    return rows > limit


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


def _format_by_content(files: Any, path: str) -> str | None:
    """By the first bytes of a file on Hadoop, or of a folder's first part."""
    while files.is_folder(path):
        names = [n for n in files.sizes(path) if not n.startswith((".", "_")) or "=" in n]
        if not names:
            return None
        path = f"{path}/{min(names)}"
    head = files.head(path, 4)
    return next((kind for mark, kind in _MAGIC.items() if head.startswith(mark)), None)


def convert_text(spark: SparkSession, source: Source, files: FileSystem, copy: str) -> Validated:
    """A delimited edge list, parsed by our own rules into a Parquet copy that Spark then reads."""
    layout = find_layout(source)
    log.info("Reading %s as %s", source.name, layout.description)
    with files.writing(copy) as file:
        src, dst = copy_as_parquet(source, layout, file)
    frame, columns = _read_frame(spark, files.address(copy), "parquet"), layout.columns
    frame = frame.withColumns({"src": F.col(src), "dst": F.col(dst)}).drop(*INTEGER_ENDS)
    frame = frame.withColumn("weight", F.col("weight") + 0.0)  # turns -0.0 into 0.0
    return Validated(frame, None, columns.weight is not None, columns)
