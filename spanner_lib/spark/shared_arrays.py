"""Sends a task to Spark's executors with its large arrays in files that they memory-map.

A broadcast would be unpickled once per Python worker. A mapped file is held once per host. Arrays
are known by their content, so a graph that many stages use is sent only once.

Spark has no call to free a file. So each task carries the list of what its driver still wants, and
removes the driver's other files from its host, which holds at most those of its last runs.
"""

from __future__ import annotations

import functools
import hashlib
import mmap
import os
import pickle
import re
import threading
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from pyspark.sql import SparkSession

if TYPE_CHECKING:
    from spanner_lib.spark.cluster import Cluster

_LEAST_MAPPED = 1 << 14
_NAME = re.compile(r"arrays-([0-9a-f]{32})-(\d+)\.bin")
_ALIGNMENT = 64
_RECENT_STAGES = 4  # a file that none of so many stages has used is dropped


class Wanted(NamedTuple):
    owner: str
    issued: int  # a file with this number or a higher one is newer than this list
    names: frozenset[str]

    def excludes(self, name: str) -> bool:
        parts = _NAME.match(name)
        if parts is None or parts[1] != self.owner:
            return False
        return int(parts[2]) < self.issued and parts[0] not in self.names


class _Ledger:
    """The files of all runs in this process, which may share a session."""

    def __init__(self) -> None:
        self.wanted, self._turn = Wanted(uuid.uuid4().hex, 0, frozenset()), threading.Lock()

    def new_name(self) -> str:
        with self._turn:
            owner, issued, names = self.wanted
            name = f"arrays-{owner}-{issued}.bin"
            self.wanted = Wanted(owner, issued + 1, names | {name})
        return name

    def drop(self, name: str) -> None:
        with self._turn:
            self.wanted = self.wanted._replace(names=self.wanted.names - {name})


LEDGER = _Ledger()
_dropped: dict[str, int] = {}  # in a Python worker: how many of each driver's files it has seen go


class Extent(NamedTuple):
    file: str
    offset: int
    size: int


class Parcel(NamedTuple):
    """A pickle, and where its large buffers lie. An empty pickle is the first of those."""

    pickled: bytes
    extents: list[Extent]
    wanted: Wanted

    def open(self) -> Any:
        if free_unwanted(self.wanted):
            _mapped.cache_clear()
        buffers = [_mapped(file)[offset : offset + size] for file, offset, size in self.extents]
        return pickle.loads(self.pickled or buffers.pop(0), buffers=buffers)


@functools.lru_cache(maxsize=16)
def _mapped(name: str) -> memoryview:
    from pyspark import SparkFiles  # a Connect client may lack it

    # Copy-on-write: Numba would compile every kernel again for read-only arrays.
    with Path(SparkFiles.get(name)).open("rb") as file:
        return memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))


class Outbox(ExitStack):
    """The files of one run. Closing it drops them all."""

    def __init__(self, spark: SparkSession, cluster: Cluster) -> None:
        super().__init__()
        self.session, self._cluster, self._stage = spark, cluster, 0  # the session for tasks
        self._sent: dict[bytes, Extent] = {}
        self._last_used: dict[str, int] = {}
        self._folder: Path | None = None

    def send(self, value: object) -> Parcel:
        large: list[memoryview] = []

        def stays_inline(buffer: pickle.PickleBuffer) -> bool:
            if buffer.raw().nbytes < _LEAST_MAPPED:
                return True
            large.append(buffer.raw())
            return False

        pickled = pickle.dumps(value, protocol=5, buffer_callback=stays_inline)
        if len(pickled) + sum(buffer.nbytes for buffer in large) <= self._cluster.inline_bytes:
            return Parcel(pickle.dumps(value, protocol=5), [], LEDGER.wanted)
        if len(pickled) > self._cluster.inline_bytes:
            pickled, large = b"", [memoryview(pickled), *large]
        digests = [hashlib.sha256(buffer).digest() for buffer in large]
        if new := {
            d: buffer for d, buffer in zip(digests, large, strict=True) if d not in self._sent
        }:
            self._add_file(new)
        extents = [self._sent[digest] for digest in digests]
        self._stage += 1
        self._last_used.update((extent.file, self._stage) for extent in extents)
        self._drop_older(self._stage - _RECENT_STAGES)
        return Parcel(pickled, extents, LEDGER.wanted)

    def _add_file(self, buffers: dict[bytes, memoryview]) -> None:
        if self._folder is None:
            self.session = self.enter_context(self._cluster.with_files())
            self._folder = self._cluster.folder()
            self.callback(lambda: self._drop_older(self._stage))
        name, extents = LEDGER.new_name(), {}
        self._last_used[name] = self._stage
        with (self._folder / name).open("wb") as file:
            file.write(name.encode().ljust(2 * _ALIGNMENT))  # Spark renames one of its copies
            for digest, buffer in buffers.items():
                extents[digest] = Extent(name, file.tell(), buffer.nbytes)
                file.write(buffer)
                file.write(bytes(-buffer.nbytes % _ALIGNMENT))
        self._cluster.add_file(self.session, self._folder / name)
        self._sent.update(extents)

    def _drop_older(self, stage: int) -> None:
        for name in [name for name, used in self._last_used.items() if used <= stage]:
            assert self._folder is not None
            del self._last_used[name]
            self._sent = {d: extent for d, extent in self._sent.items() if extent.file != name}
            LEDGER.drop(name)
            self._cluster.drop_file(self._folder / name)


def free_unwanted(wanted: Wanted) -> bool:
    """On an executor. Returns whether any file was dropped since this worker last looked."""
    count = wanted.issued - len(wanted.names)
    if count <= _dropped.get(wanted.owner, 0):
        return False
    _dropped[wanted.owner] = count
    for copy in _copies():
        with suppress(OSError), copy.open("rb") as file:
            if wanted.excludes(file.read(128).decode("latin-1") or copy.name):
                os.truncate(copy, 0)  # a worker that has it mapped would hold on to its space
                if copy.suffix == ".bin":
                    copy.unlink()
    return True


def _copies() -> Iterator[Path]:
    """In the task's folder or another session's, and in the cache that a host's executors share."""
    from pyspark import SparkFiles  # a Connect client may lack it

    root = Path(SparkFiles.getRootDirectory()).resolve()
    yield from root.parent.glob("*/arrays-*.bin")
    for blocks in filter(None, os.environ.get("SPARK_LOCAL_DIRS", "").split(",")):
        for pattern in ("*[0-9]_cache", "spark-*/*[0-9]_cache"):
            yield from Path(blocks).parent.glob(pattern)
