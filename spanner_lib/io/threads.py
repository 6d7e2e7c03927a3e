"""Spreads the work on a large input over threads. NumPy and Arrow release the GIL for it."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from itertools import pairwise
from typing import TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

SLICE = 1 << 17  # elements: the temporary arrays of a slice stay in the cache
_MAX_THREADS = 8

Item = TypeVar("Item")
Result = TypeVar("Result")


def map_ahead(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int | None = None
) -> Iterator[Result]:
    """Like ``map``, in order, and with only a few items in hand at a time."""
    running: deque[Future[Result]] = deque()
    threads = threads or _thread_count()
    pool = ThreadPoolExecutor(threads)
    try:
        for item in items:
            running.append(pool.submit(copy_context().run, function, item))
            if len(running) > 2 * threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def for_slices(length: int, function: Callable[[slice], object]) -> None:
    """Call ``function`` on consecutive slices that cover ``range(length)``."""
    if length <= SLICE:
        function(slice(0, length))
        return
    slices = (slice(start, min(start + SLICE, length)) for start in range(0, length, SLICE))
    deque(map_ahead(function, slices), maxlen=0)


def gather(values: NDArray, indices: NDArray[np.integer]) -> NDArray:
    """``values[indices]``."""
    result = np.empty(len(indices), values.dtype)
    for_slices(len(indices), lambda part: np.copyto(result[part], values.take(indices[part])))
    return result


def sort(values: NDArray) -> None:
    """Sort in place: split at the quantiles, then sort each range on its own thread."""
    if len(values) <= SLICE or _thread_count() == 1:
        values.sort()
        return
    bounds = np.linspace(0, len(values), _thread_count() + 1).astype(int)
    values.partition(bounds[1:-1])
    deque(map_ahead(np.ndarray.sort, (values[a:b] for a, b in pairwise(bounds))), maxlen=0)


def _thread_count() -> int:
    return min(pa.cpu_count(), _MAX_THREADS)
