"""Brings one result from each partition to the driver, in jobs below ``maxResultSize``.

The results are cut into pieces, and held on the executors' disks. Small ones come with the first
job, and the others in as many jobs as they need. So the JVM never holds much at once.
"""

from __future__ import annotations

import math
import pickle
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import pyarrow as pa
from pyspark import StorageLevel, TaskContext
from pyspark.sql import DataFrame, Row
from pyspark.sql import functions as F

from spanner_lib.errors import SpannerError
from spanner_lib.options.declaring import parse_size
from spanner_lib.spark.caching import PersistedFrames
from spanner_lib.spark.cluster import setting

Producer = Callable[[Iterator[pa.RecordBatch]], Any]

_MOST_PER_JOB = 64 << 20
_LARGEST_PIECE = 1 << 20
_ATTEMPTS = 3
_SHRINKAGE = 4  # a task's result is nearly always this many times smaller than its graph
_COLUMNS = "key long, total long, checksum long, piece binary"  # key: the partition, and the piece


def fetch(
    frame: DataFrame, partitions: int, produce: Producer, given: float = math.inf
) -> list[Any]:
    """What ``produce`` makes of the rows of each partition, in order.

    ``given`` is the bytes that it works on. If those are few, its results are seldom large, so
    they are first asked for without being held, which saves a job.
    """
    key = "spark.driver.maxResultSize"
    limit = parse_size(setting(frame.sparkSession, key, "1g"), key)  # 0 is no limit
    job_bytes = int(min(limit / 2, _MOST_PER_JOB)) or _MOST_PER_JOB
    size = min(job_bytes, _LARGEST_PIECE)
    pieces = frame.mapInArrow(partial(_in_pieces, produce, size), _COLUMNS)
    share = job_bytes // partitions
    if given <= _SHRINKAGE * share and (results := _assemble(pieces, share, 0)) is not None:
        return results
    for _ in range(_ATTEMPTS):
        with PersistedFrames() as cache:
            held = cache.keep(pieces, StorageLevel.DISK_ONLY)
            if (results := _assemble(held, share, job_bytes)) is not None:
                return results
    raise SpannerError("Executors kept going away while their results were fetched. Run again.")


def _assemble(held: DataFrame, share: int, job_bytes: int) -> list[Any] | None:
    """Fetch the pieces of each partition's result, and join them.

    Returns ``None`` if a checksum fails, as when Spark recomputed a lost result halfway and its
    rows came in another order.

    Also ``None`` if some result needs later jobs, and ``job_bytes`` is 0.
    """
    small = f"if(total <= {share}, piece, null) piece"
    first = held.selectExpr("key", "total", "checksum", "length(piece) size", small)
    rows: list[Row] = sorted(first.collect(), key=lambda row: row.key)
    contents: dict[int, bytearray] = {row.key >> 32: bytearray() for row in rows}
    late = [row for row in rows if row.piece is None]
    if late and not job_bytes:
        return None
    for keys in _by_job(late, job_bytes):
        wanted = held.where(F.col("key").between(keys[0], keys[-1]) & (F.col("total") > share))
        for row in sorted(wanted.select("key", "piece").collect(), key=lambda row: row.key):
            contents[row.key >> 32] += row.piece
    for row in rows:
        contents[row.key >> 32] += row.piece or b""
    checksums = {row.key >> 32: row.checksum for row in rows}
    if any(zlib.crc32(contents[part]) != checksum for part, checksum in checksums.items()):
        return None
    return [pickle.loads(contents.pop(part)) for part in checksums]


def _by_job(pieces: list[Row], job_bytes: int) -> Iterator[list[int]]:
    """The keys of as many pieces as fit in each job, since a job has a task for every partition."""
    keys: list[int] = []
    size = 0
    for piece in pieces:
        if size + piece.size > job_bytes:
            yield keys
            keys, size = [], 0
        keys.append(piece.key)
        size += piece.size
    if keys:
        yield keys


def _in_pieces(
    produce: Producer, size: int, batches: Iterator[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    content, task = pickle.dumps(produce(batches), protocol=5), TaskContext.get()
    assert task is not None
    checksum = zlib.crc32(content)
    for number, start in enumerate(range(0, len(content), size)):
        row = (
            task.partitionId() << 32 | number,
            len(content),
            checksum,
            content[start : start + size],
        )
        yield pa.record_batch([[value] for value in row], ["key", "total", "checksum", "piece"])
