"""Says what a failure inside Spark means. Nothing here imports PySpark."""

from __future__ import annotations

import traceback
from collections.abc import Iterator

from spanner_lib.errors import SpannerError

_DRIVER = "spark.driver.memory (for spark-submit, --driver-memory)"
_HEAP = f"Raise {_DRIVER} or, for a task on a cluster, spark.executor.memory."
_OVERHEAD = "Raise spark.executor.memoryOverhead, which is where Python's memory counts."
_JVM_GONE = "Spark's JVM has ended, most often because its memory ran out."
# The first of these marks that the failure shows explains it.
_MEANINGS = (
    ("OutOfMemoryError", f"Spark's JVM ran out of memory. {_HEAP}"),
    (
        "is bigger than spark.driver.maxResultSize",
        "A result was too large for Spark. Raise spark.driver.maxResultSize.",
    ),
    (
        "Python worker exited unexpectedly",
        f"A Python worker of Spark died, perhaps for lack of memory. {_OVERHEAD}",
    ),
    (
        "ExecutorLostFailure",
        f"Spark lost executors again and again. {_OVERHEAD} Raise spark.executor.memory too.",
    ),
    ("Py4JNetworkError", f"{_JVM_GONE} Raise {_DRIVER}."),
    ("SparkContext was shut down", f"Spark has stopped. If its memory ran out, raise {_DRIVER}."),
    (
        "StatusCode.UNAVAILABLE",
        "The Spark Connect server is gone. If its memory ran out, raise its spark.driver.memory.",
    ),
)


def first_line(error: Exception) -> str:
    java = getattr(error, "java_exception", None)
    return (str(error) if java is None else java.toString()).strip().partition("\n")[0]


def explained(error: BaseException) -> SpannerError | None:
    """What to raise instead, if Spark died or ran out of memory. Tidying may have failed on top."""
    if isinstance(error, SpannerError) or not isinstance(error, Exception):
        return None
    chain = list(_chain(error))
    if not all(isinstance(link, Exception) for link in chain):  # a signal came first
        return None
    text = " ".join(map(_described, chain))
    return next((SpannerError(meaning) for mark, meaning in _MEANINGS if mark in text), None)


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def _described(error: BaseException) -> str:
    if isinstance(error, ConnectionError) and _passed_through_py4j(error):
        return "Py4JNetworkError"
    try:
        return f"{type(error).__name__} {error}"
    except Exception:  # the text of a Java exception has to be fetched from its JVM
        return "Py4JNetworkError"


def _passed_through_py4j(error: BaseException) -> bool:
    frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
    return any(frame.f_globals.get("__package__") == "py4j" for frame in frames)
