"""Recognises Spark's objects, without importing PySpark."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from spanner_lib.errors import InputError

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

CATALOG_PREFIX = "table:"


def session_of(source: Any) -> SparkSession | None:
    """The session of a Spark DataFrame or a GraphFrame."""
    packages = {kind.__module__.partition(".")[0] for kind in type(source).__mro__}
    if not packages & {"pyspark", "graphframes"}:
        return None
    frame = source.edges if "graphframes" in packages else source
    if type(frame).__module__.startswith("pyspark.pandas"):
        raise InputError("The graph is a pandas-on-Spark table. Call its to_spark() first.")
    return frame.sparkSession


def is_connect(session: SparkSession) -> bool:
    """Whether this is a client of Spark Connect, which has no JVM or context of its own."""
    return any(kind.__module__.startswith("pyspark.sql.connect") for kind in type(session).__mro__)
