"""Sends a task to Spark's executors with its large arrays in files that they memory-map.

A broadcast would be unpickled once per Python worker. A mapped file is held once per host. Arrays
are known by their content, so a graph that many stages use is sent only once.
"""

from __future__ import annotations

import functools
import hashlib
import mmap
import pickle
import uuid
from pathlib import Path
from typing import Any, NamedTuple

from pyspark import SparkContext, SparkFiles

_INLINE_BYTES = 1 << 14
_ALIGNMENT = 64


class Extent(NamedTuple):
    file: str
    offset: int
    size: int


class Parcel(NamedTuple):
    """A pickle, and where its large buffers lie."""

    pickled: bytes
    extents: list[Extent]

    def open(self) -> Any:
        buffers = [_mapped(file)[offset : offset + size] for file, offset, size in self.extents]
        return pickle.loads(self.pickled, buffers=buffers)


@functools.lru_cache(maxsize=16)
def _mapped(name: str) -> memoryview:
    # Copy-on-write: Numba would compile every kernel again for read-only arrays.
    with Path(SparkFiles.get(name)).open("rb") as file:
        return memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))


@functools.lru_cache(maxsize=1)
def _already_sent(context: SparkContext) -> dict[bytes, Extent]:
    return {}


def outbox() -> Path:
    """A folder for added files. It lasts as long as the context, for executors that join late."""
    folder = Path(SparkFiles.getRootDirectory(), "roundtrip-spanner-outbox")
    folder.mkdir(exist_ok=True)
    return folder


def send(context: SparkContext, value: object) -> Parcel:
    large: list[memoryview] = []

    def stays_inline(buffer: pickle.PickleBuffer) -> bool:
        if buffer.raw().nbytes > _INLINE_BYTES:
            large.append(buffer.raw())
            return False
        return True

    pickled = pickle.dumps(value, protocol=5, buffer_callback=stays_inline)
    digests = [hashlib.sha256(buffer).digest() for buffer in large]
    sent = _already_sent(context)
    if new := {d: buffer for d, buffer in zip(digests, large, strict=True) if d not in sent}:
        path, extents = outbox() / f"arrays-{uuid.uuid4().hex}.bin", {}
        with path.open("wb") as file:
            for digest, buffer in new.items():
                extents[digest] = Extent(path.name, file.tell(), buffer.nbytes)
                file.write(buffer)
                file.write(bytes(-buffer.nbytes % _ALIGNMENT))
        context.addFile(str(path))
        sent.update(extents)
    return Parcel(pickled, [sent[digest] for digest in digests])
