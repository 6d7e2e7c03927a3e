"""The JVM's half of GraphFrames, which only some steps need."""

from __future__ import annotations

import importlib.metadata
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from spanner_lib.errors import MissingDependencyError
from spanner_lib.spark.packages import require_package
from spanner_lib.spark.recognise import is_connect

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_CLASS = "org.graphframes.GraphFrame"
_MISMATCHES = ("NoSuchMethodError", "NoClassDefFoundError", "IncompatibleClassChangeError")


def graphframes_artifact() -> str:
    """The Maven coordinates of the jar that matches the installed Python packages."""
    import pyspark

    require_package("graphframes", "GraphFrames")
    major = pyspark.__version__.partition(".")[0]
    build = f"spark{major}_{'2.12' if major == '3' else '2.13'}"
    return f"io.graphframes:graphframes-{build}:{importlib.metadata.version('graphframes-py')}"


def require_graphframes(spark: SparkSession, purpose: str, otherwise: str = "") -> None:
    """A Connect server cannot be asked, and answers for itself when a GraphFrame is used."""
    require_package("graphframes", purpose)
    if is_connect(spark):
        return
    from py4j.protocol import Py4JJavaError

    jvm: Any = spark._jvm
    try:
        jvm.Thread.currentThread().getContextClassLoader().loadClass(_CLASS)
    except Py4JJavaError:
        raise MissingDependencyError(
            f"{purpose} needs the GraphFrames jar. Start Spark with --packages "
            f"{graphframes_artifact()}, or set spark.jars.packages to that. {otherwise}".strip()
        ) from None


@contextmanager
def blaming_jar(purpose: str, otherwise: str = "") -> Iterator[None]:
    """A jar that was made for another Spark loads, and then fails."""
    try:
        yield
    except Exception as error:
        if not any(mark in str(error) for mark in _MISMATCHES):
            raise
        raise MissingDependencyError(
            f"{purpose} needs GraphFrames, whose jar does not work on this version of Spark. "
            f"Take a jar and a graphframes-py that were made for it. {otherwise}".strip()
        ) from error
