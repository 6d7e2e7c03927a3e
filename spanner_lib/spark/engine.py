"""The Spark engine: one stage for each map, with an explicit number of tasks."""

from __future__ import annotations

import gc
import sys
import threading
import zipimport
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import cache, partial
from typing import Any

import pyarrow as pa
from pyspark.sql import SparkSession

from spanner_lib.engines.base import Item, Result
from spanner_lib.engines.compiling import load_main_kernels
from spanner_lib.engines.progress import progress
from spanner_lib.errors import SpannerError
from spanner_lib.spark.cluster import Cluster, cluster_of, expected_cores
from spanner_lib.spark.fetching import fetch
from spanner_lib.spark.shared_arrays import Outbox, Parcel

_POLL_SECONDS = 0.5


class SparkEngine:
    """Closing it frees the files that it has sent."""

    stage_seconds = 0.5

    def __init__(self, spark: SparkSession, workers: int | None = None) -> None:
        self._cluster, self._workers = cluster_of(spark), workers
        self._expected, self._outbox = expected_cores(spark), Outbox(spark, self._cluster)

    def close(self) -> None:
        self._outbox.close()

    def warm_up(self) -> None:
        """Start a Python worker on each core, and return at once. A first stage takes seconds."""
        job, cores = self._cluster.job("starting workers"), self._cluster.cores()

        def run() -> None:
            with suppress(Exception):  # the next stage meets any fault again, and explains it
                numbers = self._outbox.session.range(0, cores, 1, cores)
                job.run(numbers.mapInArrow(_warm_worker, "id long").collect)

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        self._outbox.callback(lambda: job.cancel() if thread.is_alive() else None)

    @property
    def workers(self) -> int:
        return self._workers or max(self._cluster.cores(), self._expected)

    @property
    def batches(self) -> int:
        return 2 * self.workers

    def map(
        self, label: str, task: Callable[[Item], Result], items: Sequence[Item]
    ) -> list[Result]:
        if not items:
            return []
        # Neighbouring items tend to cost alike, so they go to different tasks.
        count = min(len(items), self.batches)
        parcel = self._outbox.send((task, [list(items[first::count]) for first in range(count)]))
        numbers = self._outbox.session.range(0, count, 1, count)
        stage = partial(fetch, numbers, count, partial(_run_share, parcel), parcel.size)
        results: list[Any] = [None] * len(items)
        for first, share in enumerate(watch(self._cluster, label, count, stage)):
            if isinstance(share, SpannerError):
                raise share
            results[first::count] = share
        return results


def watch(cluster: Cluster, label: str, tasks: int, stage: Callable[[], Result]) -> Result:
    """Runs a stage from another thread, so that this one can show progress and be stopped."""
    job, pool = cluster.job(label), ThreadPoolExecutor(1)
    future = pool.submit(job.run, stage)
    try:
        with progress(label, tasks) as report:
            while not wait([future], _POLL_SECONDS).done:
                report(min(job.tasks_done(), tasks))
        return future.result()
    finally:
        pool.shutdown(wait=False)
        if not future.done():
            job.cancel()


def _run_share(parcel: Parcel, batches: Iterator[pa.RecordBatch]) -> list[Any] | SpannerError:
    """Runs one task's share of the items. The partition's one row says which share."""
    (number,) = (value for batch in batches for value in batch.column(0).to_pylist())
    task, shares = parcel.open()
    try:
        return [task(item) for item in shares[number]]
    except SpannerError as error:  # a retry would fail alike, and bury the message
        return error
    finally:
        end_task()


def _warm_worker(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    load_main_kernels()
    yield from batches
    end_task()


def end_task() -> None:
    """Call at the end of a task, to spare the Python worker two slow chores before the next."""
    _freeze_objects(len(sys.modules))
    # With these importers cached, the worker would read the index of pyspark.zip again for each
    # package in it.
    for path, importer in list(sys.path_importer_cache.items()):
        if isinstance(importer, zipimport.zipimporter):
            del sys.path_importer_cache[path]


@cache
def _freeze_objects(modules: int) -> None:
    """Exempt all present objects from the garbage collection that runs between tasks.

    ``modules`` is only the key of the cache, so that this runs again after new imports.
    """
    gc.collect()
    gc.freeze()
