"""The local engine: threads over kernels that release the GIL. It needs no JVM."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed

from spanner_lib.engines.base import Item, Result
from spanner_lib.engines.progress import progress


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class LocalEngine:
    stage_seconds = 0.0

    def __init__(self, workers: int | None = None) -> None:
        self.workers = workers or available_cores()
        self.batches = 16 * self.workers

    def map(
        self, label: str, task: Callable[[Item], Result], items: Sequence[Item]
    ) -> list[Result]:
        pool = ThreadPoolExecutor(self.workers, thread_name_prefix="spanner")
        try:
            with progress(label, len(items)) as report:
                futures = [pool.submit(task, item) for item in items]
                for done, future in enumerate(as_completed(futures), 1):
                    future.result()
                    report(done)
            return [future.result() for future in futures]
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
