"""The footers of Parquet files that only Spark reaches. They hold the columns' Arrow types."""

from __future__ import annotations

import struct
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

from spanner_lib.io.formats.parquet_types import stored_schema
from spanner_lib.spark.arrow_types import NotForSparkError
from spanner_lib.spark.listing import binary_files, without_scheme
from spanner_lib.spark.recognise import is_connect

_THREADS = 16
# A Connect server can show a footer only by loading the whole file. It loads every small file. If
# no file is small, it loads the smallest, unless even that one is too large.
_SMALL_FILE_BYTES = 128 << 20
_LARGEST_FILE_BYTES = 1 << 30


class Footer(NamedTuple):
    schema: pa.Schema
    rows: int


def read_footers(spark: SparkSession, files: Sequence[str]) -> list[Footer | None]:
    """``None`` for a file that is too large to look into through Spark Connect."""
    if is_connect(spark):
        tails = _tails_by_server(spark, files)
        return [_parsed(tails[file], file) if file in tails else None for file in files]
    from spanner_lib.spark.hadoop import HadoopFileSystem  # a Connect client may lack Py4J

    storage = HadoopFileSystem(spark, files[0])

    def footer(file: str) -> Footer:
        return _parsed(_tail(lambda size: storage.tail(file, size)), file)

    with ThreadPoolExecutor(min(_THREADS, len(files) // _THREADS + 1)) as pool:
        return list(pool.map(footer, files))


def _tail(last_bytes: Callable[[int], bytes]) -> bytes:
    """A Parquet file ends with its footer, the footer's length, and four letters."""
    end = last_bytes(8)
    return last_bytes(8 + struct.unpack("<I", end[:4])[0]) if end[4:] == b"PAR1" else end


def _tails_by_server(spark: SparkSession, files: Sequence[str]) -> dict[str, bytes]:
    frame = binary_files(spark, files)
    smallest = frame.agg(F.min("length")).collect()[0][0] or 0
    chosen = frame.where(
        F.col("length") <= min(max(smallest, _SMALL_FILE_BYTES), _LARGEST_FILE_BYTES)
    )
    digits = ", ".join(f"hex(substring(content, {-5 - i}, 1))" for i in range(4))
    length = f"least(length, 8 + cast(conv(concat({digits}), 16, 10) as long))"
    is_parquet = "length > 8 and substring(content, -4) = cast('PAR1' as binary)"
    tail = f"if({is_parquet}, substring(content, cast(-{length} as int)), x'')"
    rows = chosen.selectExpr("path", f"{tail} tail").toLocalIterator()
    by_path = {without_scheme(row.path): bytes(row.tail) for row in rows}
    paths = {file: without_scheme(file) for file in files}
    return {file: by_path[path] for file, path in paths.items() if path in by_path}


def _parsed(tail: bytes, file: str) -> Footer:
    try:
        metadata: Any = pq.read_metadata(pa.BufferReader(b"PAR1" + tail))
        return Footer(stored_schema(metadata), metadata.num_rows)
    except (pa.ArrowException, OSError) as error:
        raise NotForSparkError(f"{file} has no readable Parquet footer") from error
