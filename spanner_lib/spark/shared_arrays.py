"""Sends a task to Spark's executors with its large arrays in files that they memory-map.

A broadcast would be unpickled once per Python worker. A mapped file is held once per host. Arrays
are known by their content, so a graph that many stages use is sent only once.
"""

from __future__ import annotations

import functools
import hashlib
import mmap
import pickle
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from pyspark.sql import SparkSession

from spanner_lib.spark.cluster import Cluster
from spanner_lib.spark.leftovers import SENT_FILES, Wanted, free_unwanted

_LEAST_MAPPED = 1 << 14
_ALIGNMENT = 64
_RECENT_STAGES = 4  # a file that none of so many stages has used is dropped


class Extent(NamedTuple):
    file: str
    offset: int
    size: int


class Parcel(NamedTuple):
    """A value on its way to a task: its pickle, and where in files its large buffers lie.

    If the pickle itself is too large to go with the task, ``pickled`` is empty and the first extent
    holds it.
    """

    pickled: bytes
    extents: list[Extent]
    wanted: Wanted

    @property
    def size(self) -> int:
        return len(self.pickled) + sum(extent.size for extent in self.extents)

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

    def __init__(
        self,
        spark: SparkSession,
        cluster: Cluster,
        *,
        own_session: bool = True,
        keeps: bool = False,
    ) -> None:
        """``own_session`` lets the files go to a separate session that ends with this outbox.

        Tasks that read the caller's DataFrames must stay in the caller's session, and so cannot use
        that. With ``keeps``, no file is dropped early, because Spark may run the tasks again.
        """
        super().__init__()
        self._own_session, self._keeps = own_session, keeps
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
            return Parcel(pickle.dumps(value, protocol=5), [], SENT_FILES.wanted())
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
        if not self._keeps:
            self._drop_older(self._stage - _RECENT_STAGES)
        return Parcel(pickled, extents, SENT_FILES.wanted())

    def _add_file(self, buffers: dict[bytes, memoryview]) -> None:
        if self._folder is None:
            if self._own_session:
                self.session = self.enter_context(self._cluster.with_files())
            self._folder = self._cluster.folder()
            self.callback(lambda: self._drop_older(self._stage))
        name, extents = SENT_FILES.new_name(), {}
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
            SENT_FILES.drop(name)
            self._cluster.drop_file(self._folder / name)
