"""The Spark engine: one stage for each map, with an explicit number of tasks."""

from __future__ import annotations

import functools
import math
import sys
import uuid
import zipfile
import zipimport
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path
from typing import Any

from pyspark import SparkContext

from spanner_lib.engines.base import Item, Result
from spanner_lib.engines.progress import progress
from spanner_lib.errors import SpannerError
from spanner_lib.options.declaring import parse_size
from spanner_lib.spark.shared_arrays import Parcel, outbox, send

_PACKAGE = Path(__file__).parents[1]
_POLL_SECONDS = 0.5
_INHERITED = ("spark.scheduler.pool", "spark.job.tags")


def write_package(archive: Path) -> None:
    """This code as a zip that Python can import from."""
    with zipfile.ZipFile(archive, "w", strict_timestamps=False) as package:
        for file in sorted([*_PACKAGE.rglob("*.py"), *_PACKAGE.rglob("*.css")]):
            package.write(file, file.relative_to(_PACKAGE.parent))


@functools.lru_cache(maxsize=1)
def ship_package(context: SparkContext) -> None:
    """Give the executors this very code, unless it came in a zip, as with ``--py-files``."""
    if _PACKAGE.is_dir():
        archive = outbox() / f"spanner_lib-{uuid.uuid4().hex}.zip"
        write_package(archive)
        context.addPyFile(str(archive))


def python_worker_memory(context: SparkContext) -> float:
    """The bytes that an executor allows one Python worker, or infinity where it sets no limit."""
    conf = context.getConf()

    def size(key: str) -> float:
        return parse_size(conf.get(key) or "0", key, bare_unit="m")

    slots = int(conf.get("spark.executor.cores") or 1)
    if conf.contains("spark.executor.pyspark.memory"):
        return size("spark.executor.pyspark.memory") / slots
    in_containers = str(context.master).startswith(("yarn", "k8s"))
    if in_containers and conf.contains("spark.executor.memoryOverhead"):
        return size("spark.executor.memoryOverhead")  # its workers share the mapped graph
    return math.inf


class SparkEngine:
    stage_seconds = 0.5

    def __init__(self, context: SparkContext, workers: int | None = None) -> None:
        self._context, self._workers = context, workers
        ship_package(context)

    @property
    def workers(self) -> int:
        return self._workers or self._context.defaultParallelism  # which grows as executors join

    @property
    def batches(self) -> int:
        return 2 * self.workers

    def map(
        self, label: str, task: Callable[[Item], Result], items: Sequence[Item]
    ) -> list[Result]:
        if not items:
            return []
        # Dealt like cards, because neighbouring items tend to cost alike.
        count = min(len(items), self.batches)
        hands = [list(items[first::count]) for first in range(count)]
        work = partial(_run_hand, send(self._context, task))
        results: list[Any] = [None] * len(items)
        for first, hand in enumerate(self._collect(label, work, hands)):
            if isinstance(hand, SpannerError):
                raise hand
            results[first::count] = hand
        return results

    def _collect(self, label: str, work: Callable[[Any], Any], hands: list[Any]) -> list[Any]:
        """Runs the job from another thread, so that this one can show progress and be stopped."""
        context, group = self._context, f"roundtrip-spanner-{uuid.uuid4().hex}"
        inherited = {name: context.getLocalProperty(name) for name in _INHERITED}

        def job() -> list[Any]:
            for name, value in inherited.items():
                if value is not None:
                    context.setLocalProperty(name, value)
            context.setJobGroup(group, label, interruptOnCancel=True)
            return context.parallelize(hands, len(hands)).map(work).collect()

        pool = ThreadPoolExecutor(1)
        future = pool.submit(job)
        try:
            with progress(label, len(hands)) as report:
                while not wait([future], _POLL_SECONDS).done:
                    report(self._tasks_done(group))
            return future.result()
        finally:
            pool.shutdown(wait=False)
            if not future.done():
                context.cancelJobGroup(group)

    def _tasks_done(self, group: str) -> int:
        tracker = self._context.statusTracker()
        jobs = filter(None, map(tracker.getJobInfo, tracker.getJobIdsForGroup(group)))
        stages = (tracker.getStageInfo(stage) for job in jobs for stage in job.stageIds)
        return sum(stage.numCompletedTasks for stage in stages if stage is not None)


def _run_hand(parcel: Parcel, items: list[Any]) -> list[Any] | SpannerError:
    task = parcel.open()
    try:
        return [task(item) for item in items]
    except SpannerError as error:  # a retry would fail alike, and bury the message
        return error
    finally:
        _forget_zip_importers()


def _forget_zip_importers() -> None:
    """Before each task, a worker would list all of pyspark.zip again for each of its packages."""
    for path, importer in list(sys.path_importer_cache.items()):
        if isinstance(importer, zipimport.zipimporter):
            del sys.path_importer_cache[path]
