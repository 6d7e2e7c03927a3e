"""Turns catalog names, remote paths and large local files into DataFrames."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain

import pyarrow as pa
import pyarrow.parquet as pq
from py4j.protocol import Py4JJavaError
from pyspark.errors import AnalysisException, PySparkException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from spanner_lib.errors import InputError
from spanner_lib.io.gate.ids import integers_if_spelled
from spanner_lib.io.read import stream_edge_list
from spanner_lib.io.source import Source
from spanner_lib.io.text.layout import find_layout
from spanner_lib.output.filesystem import FileSystem
from spanner_lib.spark.frames import literal_path
from spanner_lib.spark.hadoop import HadoopFileSystem, first_line
from spanner_lib.spark.validation import Validated

_MAGIC = {b"PAR1": "parquet", b"ORC": "orc"}
_DAMAGE = ("FAILED_READ_FILE", "MALFORMED_RECORD", "Malformed records", "CANNOT_READ_FILE_FOOTER")


@contextmanager
def blaming_input(name: str) -> Iterator[None]:
    """Spark's complaints about a source become ours. Other failures of a job pass through."""
    try:
        yield
    except (Py4JJavaError, PySparkException) as error:
        lines = str(error).splitlines()
        marks = (*_DAMAGE, "DATA_SOURCE_NOT_FOUND", "is not a Parquet file")
        damage = [line for line in lines if any(mark in line for mark in marks)]
        if not (damage or isinstance(error, AnalysisException)):
            raise
        cause = damage[0].rpartition("Exception: ")[2] if damage else first_line(error)
        raise InputError(
            f"Spark cannot read {name}: {cause.strip()} Check the source and --format."
        ) from error


def read_frame(spark: SparkSession, address: str, kind: str) -> DataFrame:
    # Left to its defaults, Spark turns a malformed record into nulls.
    return spark.read.format(kind).option("mode", "FAILFAST").load(literal_path(address))


def remote_format(files: HadoopFileSystem, path: str) -> str | None:
    """The format of a file, or of a folder's first part, if Spark should be the one to read it."""
    while files.is_folder(path):
        names = [n for n in files.sizes(path) if not n.startswith((".", "_")) or "=" in n]
        if not names:
            return None
        path = f"{path}/{min(names)}"
    head = files.head(path, 4)
    return next((kind for mark, kind in _MAGIC.items() if head.startswith(mark)), None)


def convert_text(spark: SparkSession, source: Source, files: FileSystem, copy: str) -> Validated:
    """A delimited edge list, parsed by our own rules into a Parquet copy that Spark then reads."""
    batches, are_integers = stream_edge_list(source.path, source.options, name=source.name), True
    first = next(batches)
    with files.writing(copy) as file, pq.ParquetWriter(file, first.schema) as writer:
        for batch in chain([first], batches):
            writer.write_batch(batch)
            are_integers = are_integers and all(
                pa.types.is_integer(integers_if_spelled(batch[end]).type) for end in ("src", "dst")
            )
    frame = read_frame(spark, files.address(copy), "parquet")
    if are_integers:
        frame = frame.withColumns({end: F.col(end).cast("long") for end in ("src", "dst")})
    columns = find_layout(source).columns
    frame = frame.withColumn("weight", F.col("weight") + 0.0)  # turns -0.0 into 0.0
    return Validated(frame, None, columns.weight is not None, columns)
