"""``Parts`` on Spark's executors. Spark schedules the tasks, and never sees a table's rows.

A task finds its items in one of three ways: it opens their file with Arrow, Spark hands it the
file's bytes, or they are blobs that an earlier task left on the executors' disks. Spark makes lost
blobs again, so whatever the tasks that made them were sent is kept until the run ends.
"""

from __future__ import annotations

import math
import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import chain, groupby
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyspark import StorageLevel, TaskContext
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from spanner_lib.errors import SpannerError, changed
from spanner_lib.io.pieces.files import Content
from spanner_lib.io.pieces.parts import Buffer, Held, Parts, Result, Span, Wanted
from spanner_lib.spark import blobs
from spanner_lib.spark.caching import PersistedFrames, note_shuffle
from spanner_lib.spark.cluster import cluster_of
from spanner_lib.spark.engine import SparkEngine, end_task, watch
from spanner_lib.spark.fetching import fetch
from spanner_lib.spark.shared_arrays import Outbox, Parcel

Batches = Iterator[pa.RecordBatch]
Spans = Iterator[tuple[int, Iterable[Any]]]  # the number of each, and its items
Reader = Callable[[Batches], Spans]  # of one partition

# The most spans for one task. Larger tasks have less overhead, but more to redo if one is lost.
_SPANS_PER_TASK = 32
_PIECES_PER_HAND = 2  # kept small, since a task holds all the rows of one group of ``deal`` at once
_LONGEST_FILTER = 1000  # the most values to list in a filter of Spark's


class _Stage(NamedTuple):
    frame: DataFrame
    partitions: int  # at most
    read: Reader
    # The file of each span that must be met, since Spark could leave a file out without an error.
    owed: Mapping[int, str] = {}


class Executors(ExitStack):
    """A ``Spread`` whose tasks open the files themselves. Closing it frees all that they hold."""

    splits_files = True

    def __init__(self, spark: SparkSession, engine: SparkEngine) -> None:
        super().__init__()
        self.session, self.cluster, self._engine = spark, cluster_of(spark), engine
        self.passing = self.enter_context(Outbox(spark, self.cluster, own_session=False))
        self.lasting = self.enter_context(
            Outbox(spark, self.cluster, own_session=False, keeps=True)
        )
        self.cache = self.enter_context(PersistedFrames())

    def over(self, spans: Sequence[Span]) -> Parts:
        def stage(wanted: Wanted) -> _Stage:
            numbers = np.arange(len(spans)) if wanted is None else np.flatnonzero(wanted)
            count = min(self.in_rounds(len(numbers) / _SPANS_PER_TASK), max(len(numbers), 1))
            runs = [[(n, spans[n]) for n in run.tolist()] for run in np.array_split(numbers, count)]
            return _Stage(self.session.range(0, count, 1, count), count, partial(_opened, runs))

        return OnExecutors(self, len(spans), stage)

    def over_rows(self, frame: DataFrame, items: Callable[[Batches], Iterator[Any]]) -> OnExecutors:
        """A DataFrame's own rows, with each partition as a span. They can only be held."""
        return OnExecutors(self, 1, lambda _: _Stage(frame, 1, partial(_of_partition, items)))

    def in_rounds(self, tasks: float) -> int:
        """``tasks`` rounded up to a multiple of the cores, so that no core is left idle."""
        workers = self._engine.workers
        return workers * max(math.ceil(tasks / workers), 1)


class HandedFiles(NamedTuple):
    """A ``Spread`` for files that Arrow cannot reach. Spark reads each whole, for every stage."""

    executors: Executors
    files: DataFrame  # as the ``binaryFile`` source gives them
    splits_files: bool = False

    def over(self, spans: Sequence[Span]) -> Parts:
        def stage(wanted: Wanted) -> _Stage:
            by_file: dict[str, list[tuple[int, Span]]] = {}
            sizes, owed, frame = set(), {}, self.files
            for number, span in enumerate(spans):
                if span.file is not None and span.file.size and (wanted is None or wanted[number]):
                    by_file.setdefault(span.file.address, []).append((number, span))
                    sizes.add(span.file.size)
                    owed[number] = span.file.name
            if len(sizes) <= _LONGEST_FILTER:  # this spares Spark reading most other files
                frame = frame.where(F.col("_metadata.file_size").isin([*sizes]))
            frame = frame.select("path", "content")
            return _Stage(frame, max(len(by_file), 1), partial(_handed, by_file), owed)

        return OnExecutors(self.executors, len(spans), stage)


class OnExecutors(Parts):
    def __init__(self, executors: Executors, spans: int, stage: Callable[[Wanted], _Stage]) -> None:
        self._executors, self.spans, self._stage = executors, spans, stage

    def reduce(
        self,
        label: str,
        task: Callable[[Any], Result],
        combine: Callable[[Iterable[Result]], Result],
        wanted: Wanted = None,
    ) -> Result:
        if not (self.spans if wanted is None else wanted.any()):
            return combine([])
        frame, partitions, read, owed = self._stage(wanted)
        parcel = self._executors.passing.send((read, self._then(task), combine, wanted))
        job = partial(fetch, frame, partitions, partial(_reduce, parcel))
        found = watch(self._executors.cluster, label, partitions, job)
        runs = sorted((run for own, _ in found for run in own), key=lambda run: run[0])
        results = [*_raising(result for _, result in runs)]
        if missed := owed.keys() - chain.from_iterable(seen for _, seen in found):
            raise changed(owed[min(missed)])
        return combine(results)

    def deal(
        self, label: str, task: Callable[[Any], Iterable[tuple[int, Buffer]]], hands: int
    ) -> Parts:
        """The shuffle runs as a part of the first stage that needs it."""
        keys = blobs.partition_keys(hands)
        note_shuffle(self._executors.session)
        rows = self.frame(partial(_dealt_rows, task, keys), blobs.COLUMNS)
        held = self._executors.cache.keep(rows.repartition(hands, "key"), StorageLevel.DISK_ONLY)
        return OnExecutors(self._executors, hands, partial(_blob_stage, held, keys, _hands))

    def hold(
        self,
        label: str,
        task: Callable[[Any], tuple[Any, Buffer]],
        keep: Callable[[DataFrame], DataFrame] | None = None,
    ) -> tuple[list[Held], HeldBlobs]:
        """As ``Parts.hold``. ``keep`` stores the frame of blobs, by default on disk."""
        frame, partitions, read, _ = self._stage(None)
        parcel = self._executors.lasting.send((read, self._then(task)))
        rows = frame.mapInArrow(partial(_hold, parcel), blobs.COLUMNS)

        def run() -> tuple[list[Held], DataFrame]:
            held = keep(rows) if keep else self._executors.cache.keep(rows, StorageLevel.DISK_ONLY)
            return _notes_in(held), held

        notes, held = watch(self._executors.cluster, label, partitions, run)
        spans = max([self.spans, *(note.span + 1 for note in notes)])
        return notes, HeldBlobs(self._executors, spans, held)

    def hands_for(self, pieces: float) -> int:
        return self._executors.in_rounds(pieces / _PIECES_PER_HAND)

    def frame(self, task: Callable[[Any], Iterable[pa.RecordBatch]], columns: str) -> DataFrame:
        """The rows that the task makes of the items."""
        frame, _, read, _ = self._stage(None)
        parcel = self._executors.lasting.send((read, self._then(task)))
        return frame.mapInArrow(partial(_make_rows, parcel), columns)


class HeldBlobs(OnExecutors):
    def __init__(self, executors: Executors, spans: int, held: DataFrame) -> None:
        content = held.where(F.col("rest") != blobs.NOTE)
        super().__init__(executors, spans, partial(_blob_stage, content, range(spans), _held))
        self._held = held

    def leading(self, count: int) -> HeldBlobs:
        """Only so many from the start of each span."""
        return HeldBlobs(self._executors, self.spans, self._held.where(F.col("place") < count))

    def notes(self) -> list[Held]:
        """The notes, read again. They may have changed if Spark had to recompute lost blobs."""
        return _notes_in(self._held)


def _notes_in(held: DataFrame) -> list[Held]:
    rows = sorted(held.where(F.col("rest") == blobs.NOTE).collect(), key=lambda row: row[:2])
    values = _raising(pickle.loads(row.chunk) for row in rows)
    return [Held(row.key, row.place, value) for row, value in zip(rows, values, strict=True)]


def _raising(results: Iterable[Result | _Failure]) -> Iterator[Result]:
    """Tasks return our errors. If they raised them, Spark would try again and bury the message."""
    for result in results:
        if isinstance(result, _Failure):
            raise result.error
        yield result


class _Failure(NamedTuple):
    error: SpannerError


def _blob_stage(held: DataFrame, keys: Sequence[int], read: Reader, wanted: Wanted) -> _Stage:
    if wanted is not None and np.count_nonzero(wanted) < min(len(keys), _LONGEST_FILTER):
        held = held.where(
            F.col("key").isin([keys[span] for span in np.flatnonzero(wanted).tolist()])
        )
    return _Stage(held, len(keys), read)


# What follows runs in tasks.


def _opened(runs: list[list[tuple[int, Span]]], batches: Batches) -> Spans:
    for run in (number for batch in batches for number in batch.column(0).to_pylist()):
        yield from ((number, _items(span, None)) for number, span in runs[run])


def _handed(by_file: dict[str, list[tuple[int, Span]]], batches: Batches) -> Spans:
    for batch in batches:
        for path, value in zip(batch.column(0).to_pylist(), batch.column(1), strict=True):
            for at, (number, span) in enumerate(by_file.get(path, [])):
                yield number, _items(span, value.as_buffer(), confirms=at == 0)


def _items(span: Span, content: Content, *, confirms: bool = False) -> Iterator[Any]:
    if confirms and span.file is not None:
        span.file.confirm(content)
    yield from (fetch_item() for fetch_item in span.items(content))


def _of_partition(items: Callable[[Batches], Iterator[Any]], batches: Batches) -> Spans:
    task = TaskContext.get()
    assert task is not None
    yield task.partitionId(), items(batches)


def _held(batches: Batches) -> Spans:
    for span, own in groupby(blobs.blobs_in(batches), key=lambda blob: blob[0]):
        yield span, map(Held._make, own)


def _hands(batches: Batches) -> Spans:
    for hand, own in groupby(blobs.blobs_in(batches), key=lambda blob: blob[1]):
        yield hand, [(blob for *_, blob in own)]


def _reduce(parcel: Parcel, batches: Batches) -> tuple[list[tuple[int, Any]], list[int]]:
    """Reduce the spans of one partition. Only neighbours may be combined, as order matters.

    Returns a result for each unbroken run of wanted spans, with the number of the run's first span.
    Also returns the numbers of all the spans that were met.
    """
    read, task, combine, wanted = parcel.open()
    ranks = None if wanted is None else np.cumsum(wanted)
    results, seen, first, last = [], [], 0, None

    def run_of(span: tuple[int, Any]) -> int:
        nonlocal first, last
        seen.append(span[0])
        rank = span[0] if ranks is None else int(ranks[span[0]])
        first, last = first if last == rank - 1 else span[0], rank
        return first

    try:
        spans = (span for span in read(batches) if wanted is None or wanted[span[0]])
        for number, run in groupby(spans, run_of):
            results.append((number, combine(task(item) for _, items in run for item in items)))
    except SpannerError as error:
        results.append((first, _Failure(error)))
    _finish(batches)
    return results, seen


def _hold(parcel: Parcel, batches: Batches) -> Batches:
    read, task = parcel.open()
    for span, items in read(batches):
        place = 0
        try:
            for note, buffer in map(task, items):
                yield from blobs.as_rows([(span, place, buffer)])
                yield blobs.note_row(span, place, pickle.dumps(note))
                place += 1
        except SpannerError as error:
            yield blobs.note_row(span, place, pickle.dumps(_Failure(error)))
    _finish(batches)


def _make_rows(parcel: Parcel, batches: Batches) -> Batches:
    read, task = parcel.open()
    for item in (item for _, items in read(batches) for item in items):
        yield from task(item)
    _finish(batches)


def _finish(batches: Batches) -> None:
    """Spark ends a Python worker that leaves some of its input unread."""
    deque(batches, maxlen=0)
    end_task()


def _dealt_rows(
    task: Callable[[Any], Iterable[tuple[int, Buffer]]], keys: list[int], item: Any
) -> Batches:
    return blobs.as_rows((keys[hand], hand, buffer) for hand, buffer in task(item))
