"""The files of a Parquet table that Spark reaches, and the footers that hold their Arrow types."""

from __future__ import annotations

import re
import struct
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.errors import AnalysisException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from spanner_lib.io.formats.parquet_types import stored_schema
from spanner_lib.spark.carriers import NotCarriedError
from spanner_lib.spark.frames import literal_path
from spanner_lib.spark.recognise import is_connect

_THREADS = 16
# A Connect server can show a footer only by loading its file whole. It does that for every file up
# to the first size, and where there is none, for the smallest file up to the second.
_SMALL_FILE, _LARGEST_FILE = 128 << 20, 1 << 30


class Footer(NamedTuple):
    schema: pa.Schema
    rows: int


def server_matches(spark: SparkSession, folder: str, pattern: str) -> bool:
    """``table_formats.Matches``, asked of Spark itself."""
    try:
        _ = spark.read.format("binaryFile").load(f"{literal_path(folder)}/{pattern}").schema
    except AnalysisException:
        return False
    return True


def list_files(spark: SparkSession, address: str) -> dict[str, list[str]]:
    """Each data file's address in name order, with the folders between the table and the file."""
    root = _without_scheme(address).rstrip("/")
    found = {}
    for file in map(unquote, _files(spark, [address]).inputFiles()):
        if not f"{_without_scheme(file)}/".startswith(f"{root}/"):
            raise NotCarriedError(f"Spark lists {file} among its files")
        found[file] = _without_scheme(file).removeprefix(root).split("/")[1:]
    return {file: found[file][:-1] for file in sorted(found, key=found.__getitem__)}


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


def _files(spark: SparkSession, addresses: Sequence[str]) -> DataFrame:
    reader = spark.read.format("binaryFile").option("recursiveFileLookup", True)
    return reader.load([*map(literal_path, addresses)])


def _without_scheme(address: str) -> str:
    return re.sub(r"^[\w+.-]+:(//[^/]*)?", "", address)


def _tail(last_bytes: Callable[[int], bytes]) -> bytes:
    """A Parquet file ends with its footer, the footer's length, and four letters."""
    end = last_bytes(8)
    return last_bytes(8 + struct.unpack("<I", end[:4])[0]) if end[4:] == b"PAR1" else end


def _tails_by_server(spark: SparkSession, files: Sequence[str]) -> dict[str, bytes]:
    frame = _files(spark, files)
    smallest = frame.agg(F.min("length")).collect()[0][0] or 0
    chosen = frame.where(F.col("length") <= min(max(smallest, _SMALL_FILE), _LARGEST_FILE))
    digits = ", ".join(f"hex(substring(content, {-5 - i}, 1))" for i in range(4))
    length = f"least(length, 8 + cast(conv(concat({digits}), 16, 10) as long))"
    is_parquet = "length > 8 and substring(content, -4) = cast('PAR1' as binary)"
    tail = f"if({is_parquet}, substring(content, cast(-{length} as int)), x'')"
    rows = chosen.selectExpr("path", f"{tail} tail").toLocalIterator()
    by_path = {_without_scheme(row.path): bytes(row.tail) for row in rows}
    paths = {file: _without_scheme(file) for file in files}
    return {file: by_path[path] for file, path in paths.items() if path in by_path}


def _parsed(tail: bytes, file: str) -> Footer:
    try:
        metadata: Any = pq.read_metadata(pa.BufferReader(b"PAR1" + tail))
        return Footer(stored_schema(metadata), metadata.num_rows)
    except (pa.ArrowException, OSError) as error:
        raise NotCarriedError(f"{file} has no readable Parquet footer") from error
