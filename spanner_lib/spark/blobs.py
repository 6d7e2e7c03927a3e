"""Bytes of any length as the rows of a DataFrame, which the JVM moves without looking into them.

Spark caches and sends 10,000 rows at a time, whatever their size. So a blob is cut into rows of a
few kilobytes, which stay together and in order: even a shuffle moves each task's rows as one block.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from spanner_lib.errors import SpannerError
from spanner_lib.io.arrays import to_arrow, to_numpy
from spanner_lib.io.pieces.parts import Buffer

COLUMNS = "key int, place int, rest long, chunk binary"  # rest: the bytes after this chunk
NOTE = -1  # in place of ``rest``: the row stands alone, and is for the driver

_CHUNK_BYTES = 1 << 12
_BATCH_BYTES = 16 << 20


def as_rows(blobs: Iterable[tuple[int, int, Buffer]]) -> Iterator[pa.RecordBatch]:
    """From each blob's key, place and bytes."""
    waiting: list[tuple[int, int, int, memoryview]] = []
    size = 0
    for key, place, buffer in blobs:
        data = memoryview(buffer).cast("B")
        for start in range(0, len(data), _BATCH_BYTES):
            part = data[start : start + _BATCH_BYTES]
            waiting.append((key, place, len(data) - start, part))
            if (size := size + len(part)) >= _BATCH_BYTES:
                yield _batch(waiting)
                waiting, size = [], 0
    if waiting:
        yield _batch(waiting)


def note_row(key: int, place: int, note: bytes) -> pa.RecordBatch:
    return _rows(np.array([key]), np.array([place]), np.array([NOTE]), np.array([len(note)]), note)


def blobs_in(batches: Iterable[pa.RecordBatch]) -> Iterator[tuple[int, int, bytearray]]:
    blob, expected = bytearray(), None
    for batch in filter(len, batches):
        key, place, rest = map(to_numpy, batch.columns[:3])
        chunks = batch.column(3)
        width = np.int64 if chunks.type == pa.large_binary() else np.int32
        offsets = np.frombuffer(chunks.buffers()[1], width)[chunks.offset :]
        data, first = memoryview(chunks.buffers()[2]), 0
        for last in np.unique(np.append(np.flatnonzero(rest == 0), len(batch) - 1)).tolist():
            if expected is None:
                expected = int(rest[first]) + int(offsets[first + 1] - offsets[first])
            blob += data[offsets[first] : offsets[last + 1]]
            if len(blob) + rest[last] != expected:
                raise SpannerError("Spark has mixed up the rows of two blocks. Please report this.")
            if not rest[last]:
                yield int(key[last]), int(place[last]), blob
                blob, expected = bytearray(), None
            first = last + 1


def _batch(parts: Sequence[tuple[int, int, int, memoryview]]) -> pa.RecordBatch:
    keys, places, lefts, views = zip(*parts, strict=True)
    sizes = np.array([*map(len, views)])
    counts = -(-sizes // _CHUNK_BYTES)
    part = np.repeat(np.arange(len(parts)), counts)
    before = (np.arange(len(part)) - (np.cumsum(counts) - counts)[part]) * _CHUNK_BYTES
    lengths = np.minimum(sizes[part] - before, _CHUNK_BYTES)
    rest = np.array(lefts)[part] - before - lengths
    return _rows(np.array(keys)[part], np.array(places)[part], rest, lengths, b"".join(views))


def _rows(
    keys: np.ndarray, places: np.ndarray, rest: np.ndarray, lengths: np.ndarray, data: bytes
) -> pa.RecordBatch:
    offsets = np.append(0, np.cumsum(lengths)).astype(np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    numbers: Any = keys.astype(np.int32), places.astype(np.int32), rest.astype(np.int64)
    columns = [*map(to_arrow, numbers), pa.Array.from_buffers(pa.binary(), len(keys), buffers)]
    return pa.record_batch(columns, ["key", "place", "rest", "chunk"])


def partition_keys(partitions: int) -> list[int]:
    """For each partition, an int that ``repartition`` sends there.

    Spark takes the remainder of a Murmur3 hash. Any other keys would leave a third of the
    partitions empty, and give some three times their share.
    """
    keys = np.arange(partitions * (20 + partitions.bit_length()), dtype=np.uint32)
    value = _rotated(keys * np.uint32(0xCC9E2D51), 15) * np.uint32(0x1B873593)
    value = (_rotated(value ^ np.uint32(42), 13) * np.uint32(5) + np.uint32(0xE6546B64)) ^ 4
    for shift, factor in ((16, 0x85EBCA6B), (13, 0xC2B2AE35), (16, 1)):
        value = (value ^ (value >> shift)) * np.uint32(factor)
    found, first = np.unique(value.view(np.int32) % partitions, return_index=True)
    assert len(found) == partitions
    return first.tolist()


def _rotated(value: np.ndarray, bits: int) -> np.ndarray:
    return (value << bits) | (value >> (32 - bits))
