"""A cluster as a Spark Connect client reaches it: with no JVM, SparkContext or RDD."""

from __future__ import annotations

import functools
import logging
import tempfile
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import pyarrow as pa
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from spanner_lib.errors import InputError, MissingDependencyError, SpannerError
from spanner_lib.options import RunOptions
from spanner_lib.spark.failures import first_line
from spanner_lib.spark.session import EMBEDDED

log = logging.getLogger(__name__)

Value = TypeVar("Value")

_FIRST_RETRY_SECONDS = 4.0  # how long to retry a server that has never answered
RETRY_SECONDS = 30.0  # how long to retry one that has
_LARGEST_IN_PLAN = 1 << 20  # a plan may have 128 MiB, and repeats a frame wherever it uses it
_sessions: dict[tuple[object, ...], Any] = {}


def connect(address: str, options: RunOptions) -> SparkSession:
    """A session on the server, which has answered. Calls with the same settings share it."""
    settings = dict(options.spark or {})
    key = address, *sorted(settings.items())
    if key not in _sessions or _sessions[key].is_stopped:
        _sessions[key] = _new_session(address, settings)
    return _sessions[key]


def _new_session(address: str, settings: dict[str, Any]) -> SparkSession:
    shown = address.partition("/;")[0]  # the rest holds tokens
    try:
        from spanner_lib.spark.retries import RetryFor
    except ImportError as error:
        raise MissingDependencyError(
            f"Spark Connect needs PySpark 4 with its client's packages ({first_line(error)}) "
            "Run: pip install 'roundtrip-spanner[connect]'"
        ) from error
    builder = SparkSession.builder.remote(address)
    if address.startswith("local"):  # PySpark starts a server for the session
        binding = {"spark.connect.grpc.binding.address": "127.0.0.1"}
        return builder.config(map={**EMBEDDED, **binding, **settings}).getOrCreate()
    try:
        spark: Any = builder.create()
    except (PySparkException, ValueError) as error:
        raise InputError(
            f"{shown} is not an address of Spark Connect. Give --remote as sc://HOST:PORT."
        ) from error
    spark.client.set_retry_policies([RetryFor(_FIRST_RETRY_SECONDS)])
    try:
        _ = spark.version
    except PySparkException as error:
        spark.client.close()
        raise SpannerError(
            f"No Spark Connect server answers at {shown}. Check the address and its token."
        ) from error
    spark.client.set_retry_policies([RetryFor(RETRY_SECONDS)])
    for key, value in settings.items():
        try:
            spark.conf.set(key, value)
        except PySparkException as error:
            log.warning("The server keeps its own %s: %s", key, first_line(error))
    return spark


class ConnectCluster:
    inline_bytes = 16 << 20
    is_embedded = False

    def __init__(self, spark: SparkSession) -> None:
        self._spark: Any = spark
        self._sessions = [self._spark]
        self._cores = 0

    def cores(self) -> int:
        """A range has a partition for each."""
        if not self._cores:
            partitions = self._spark.range(1 << 16).select(F.spark_partition_id().alias("number"))
            self._cores = partitions.agg(F.max("number")).collect()[0][0] + 1
        return self._cores

    def job(self, label: str) -> _TaggedJob:
        return _TaggedJob(self._sessions[-1])

    def add_code(self, archive: Path) -> None:
        try:
            self._spark.addArtifact(str(archive), pyfile=True)
        except Exception as error:  # gRPC's errors come through as they are
            log.warning(
                "The server takes no code, so it must have this package: %s", first_line(error)
            )
        finally:
            archive.unlink()

    @contextmanager
    def with_files(self) -> Iterator[SparkSession]:
        """The server keeps a session's files until it ends, so they go to a copy that soon does."""
        import grpc  # _new_session says what to install if this is missing

        copy = None
        # A client before Spark 4.1 lacks this call, and a server before 4.1 refuses it.
        with suppress(AttributeError, PySparkException, grpc.RpcError):
            copy = self._spark.cloneSession()
            copy.client.set_retry_policies(self._spark.client.get_retry_policies())
        self._sessions.append(copy or self._spark)
        try:
            yield self._sessions[-1]
        finally:
            self._sessions.pop()
            if copy is not None:
                copy.client.release_session()
                copy.client.close()

    def add_file(self, session: SparkSession, path: Path) -> None:
        session.addArtifact(str(path), file=True)
        path.unlink()

    def drop_file(self, path: Path) -> None:
        path.unlink(missing_ok=True)

    def folder(self) -> Path:
        return Path(_scratch().name)


def frame_of_piece(spark: SparkSession, piece: bytes) -> DataFrame:
    """One row with these bytes as ``piece``, made without ``createDataFrame``.

    That fills the plan, or from Spark 4.1 the server's heap. From a 4.1 client it fails on 4.0.
    """
    source: bytes | str = piece
    if len(piece) > _LARGEST_IN_PLAN:
        path = Path(_scratch().name, f"piece-{uuid.uuid4().hex}.arrow")
        path.write_bytes(piece)
        try:
            spark.addArtifact(str(path), file=True)
            source = path.name
        except Exception as error:  # gRPC's errors come through as they are
            log.debug("The server takes no files, so a table goes in the plan: %s", error)
        finally:
            path.unlink()
    return spark.range(0, 1, 1, 1).mapInArrow(functools.partial(_as_row, source), "piece binary")


def _as_row(source: bytes | str, _: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """The source is the piece itself, or the name of the added file that holds it."""
    from pyspark import SparkFiles  # a Connect client may lack it

    piece = source if isinstance(source, bytes) else Path(SparkFiles.get(source)).read_bytes()
    yield pa.record_batch([[piece]], ["piece"])


@functools.cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="roundtrip-spanner-")


class _TaggedJob:
    def __init__(self, spark: Any) -> None:
        self._spark, self._tag, self._done = spark, f"roundtrip-spanner-{uuid.uuid4().hex}", 0
        self._inherited = set(spark.getTags())

    def run(self, action: Callable[[], Value]) -> Value:
        thread = threading.get_ident()

        def note_progress(stages: Any = None, **others: object) -> None:
            if stages and threading.get_ident() == thread:
                self._done = sum(stage.num_completed_tasks for stage in stages)

        for tag in (*self._inherited, self._tag):  # tags belong to a thread
            self._spark.addTag(tag)
        self._spark.registerProgressHandler(note_progress)
        try:
            return action()
        finally:
            self._spark.removeProgressHandler(note_progress)

    def tasks_done(self) -> int:
        return self._done

    def cancel(self) -> None:
        self._spark.interruptTag(self._tag)
