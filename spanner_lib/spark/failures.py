"""Says what a failure inside Spark means. Nothing here imports PySpark."""

from __future__ import annotations

import re
import sys
import traceback
from collections.abc import Iterator
from typing import Any

from spanner_lib.errors import InputError, SpannerError

_DRIVER = "spark.driver.memory (for spark-submit, --driver-memory)"
_HEAP = f"Raise {_DRIVER} or, for a task on a cluster, spark.executor.memory."
_OVERHEAD = "Raise spark.executor.memoryOverhead, which is where Python's memory counts."
_JVM_GONE = "Spark's JVM has ended, most often because its memory ran out."
_OURS = re.compile(r"(?m)^spanner_lib\.[\w.]+\.(\w+Error): (.*)")  # in a task's traceback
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
    (
        "CHECKPOINT_RDD_BLOCK_ID_NOT_FOUND",
        "Spark lost the executors that held the input's rows. Through Spark Connect they cannot be "
        "read again from the same version of the source, so nothing was published. Run again.",
    ),
    ("Py4JNetworkError", f"{_JVM_GONE} Raise {_DRIVER}."),
    ("SparkContext was shut down", f"Spark has stopped. If its memory ran out, raise {_DRIVER}."),
    (
        "StatusCode.UNAVAILABLE",
        "The Spark Connect server is gone. If its memory ran out, raise its spark.driver.memory.",
    ),
)


def first_line(error: Exception) -> str:
    if (refusal := _grpc_status(error)) is not None:
        return refusal
    java = getattr(error, "java_exception", None)
    return (str(error) if java is None else java.toString()).strip().partition("\n")[0]


def explained(error: BaseException) -> SpannerError | None:
    """What to raise instead, if Spark died, ran out of memory or refused a call.

    The cause may lie deep in the chain of errors, since cleaning up after it often fails too.
    """
    if isinstance(error, SpannerError) or not isinstance(error, Exception):
        return None
    chain = list(_chain(error))
    if not all(isinstance(link, Exception) for link in chain):  # a signal came first
        return None
    text = " ".join(map(_described, chain))
    if ours := _OURS.search(text):
        return (InputError if ours[1] == "InputError" else SpannerError)(ours[2])
    for mark, meaning in _MEANINGS:
        if mark in text:
            return SpannerError(meaning)
    if (refusal := _grpc_status(error)) is not None:
        return SpannerError(f"A call to the Spark Connect server failed with {refusal}")
    return None


def raise_explained(kind: object, error: BaseException | None, trace: object) -> None:
    """For ``ExitStack.push``."""
    if error is not None and (meaning := explained(error)):
        raise meaning from error


def _grpc_status(error: Any) -> str | None:
    """The status and cause of one of gRPC's own errors, whose first line says neither."""
    grpc = sys.modules.get("grpc")
    if grpc is None or not (isinstance(error, grpc.RpcError) and isinstance(error, grpc.Call)):
        return None
    cause = (error.details() or "").strip().partition("\n")[0]
    return f"{error.code().name}: {cause or 'The log of the server may have the cause.'}"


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
