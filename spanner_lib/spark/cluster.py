"""The few things that a classic session and a Spark Connect session do differently.

All work runs as DataFrame jobs, which both kinds take alike.
"""

from __future__ import annotations

import math
import uuid
import weakref
import zipfile
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Protocol, TypeVar

from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

from spanner_lib.core.jit_cache import shipped_folder
from spanner_lib.engines.compiling import stored_kernels
from spanner_lib.engines.memory import AddressSpace
from spanner_lib.options.declaring import parse_size
from spanner_lib.spark.recognise import is_connect

Value = TypeVar("Value")

_PACKAGE = Path(__file__).parents[1]
_MOST_EXPECTED_CORES = 1024
_have_code: weakref.WeakSet[object] = weakref.WeakSet()


class Job(Protocol):
    """Some actions that run on one thread, while another watches them."""

    def run(self, action: Callable[[], Value]) -> Value: ...

    def tasks_done(self) -> int: ...

    def cancel(self) -> None: ...


class Cluster(Protocol):
    inline_bytes: int  # a task may carry so much with it; more goes in files
    is_embedded: bool  # whether tasks are known to run on this machine

    def cores(self) -> int:
        """Of the executors that are there now."""

    def job(self, label: str) -> Job: ...

    def add_code(self, archive: Path) -> None: ...

    def with_files(self) -> AbstractContextManager[SparkSession]:
        """A session for tasks that need files."""

    def add_file(self, session: SparkSession, path: Path) -> None:
        """The file must stay where it is until it is given to ``drop_file``."""

    def drop_file(self, path: Path) -> None:
        """Free the space that an added file takes here. Tasks free the executors'."""

    def folder(self) -> Path:
        """For the files to add."""


def cluster_of(spark: SparkSession) -> Cluster:
    """Sends this package to the executors once, unless it came in a zip (``--py-files``)."""
    cluster: Cluster
    if is_connect(spark):
        from spanner_lib.spark.connect import ConnectCluster

        cluster = ConnectCluster(spark)
    else:
        from spanner_lib.spark.classic import ClassicCluster

        cluster = ClassicCluster(spark)
    key = spark if is_connect(spark) else spark.sparkContext
    if key not in _have_code and _PACKAGE.is_dir():
        archive = cluster.folder() / f"spanner_lib-{uuid.uuid4().hex}.zip"
        # Embedded workers share the driver's cache, and a Connect client is seldom like a node.
        has_nodes = not is_connect(spark) and not str(spark.sparkContext.master).startswith("local")
        write_package(archive, with_kernels=has_nodes)
        cluster.add_code(archive)
        _have_code.add(key)
    return cluster


def write_package(archive: Path, *, with_kernels: bool = False) -> None:
    """This code as a zip that Python can import from, perhaps with the kernels compiled so far.

    Kernels that came in a wheel always go along, since the zip hides the wheel from the workers.
    """
    kernels = {file.name: file.read_bytes() for file in _PACKAGE.glob(f"{shipped_folder()}/*.nbc")}
    if with_kernels:
        kernels |= {file.name: file.content for file in stored_kernels()}
    with zipfile.ZipFile(archive, "w", strict_timestamps=False) as package:
        for file in sorted(
            f for kind in ("py", "css", "html", "js") for f in _PACKAGE.rglob(f"*.{kind}")
        ):
            package.write(file, file.relative_to(_PACKAGE.parent))
        for name, content in kernels.items():
            package.writestr(f"{_PACKAGE.name}/{shipped_folder()}/{name}", content)


def setting(spark: SparkSession, key: str, default: str = "") -> str:
    with suppress(PySparkException):  # a managed service hides most settings
        return spark.conf.get(key, None) or default
    return default


def expected_cores(spark: SparkSession) -> int:
    """What dynamic allocation may grow to. It adds executors only for tasks that wait."""
    if setting(spark, "spark.dynamicAllocation.enabled").lower() != "true":
        return 0
    executors = int(setting(spark, "spark.dynamicAllocation.maxExecutors", "0"))
    return min(executors * int(setting(spark, "spark.executor.cores", "1")), _MOST_EXPECTED_CORES)


def python_address_space(spark: SparkSession) -> AddressSpace:
    total = _size(spark, "spark.executor.pyspark.memory")
    if total == math.inf:
        return AddressSpace()
    return AddressSpace(total, int(setting(spark, "spark.executor.cores", "1")))


def python_worker_memory(spark: SparkSession) -> float:
    """The bytes that an executor's container leaves a Python worker, or infinity if it has none."""
    if python_address_space(spark).total < math.inf:
        return math.inf  # the container grows by that much, so that limit is the tighter one
    if setting(spark, "spark.master").startswith(("yarn", "k8s")):
        return _size(spark, "spark.executor.memoryOverhead")  # its workers share the mapped graph
    return math.inf


def _size(spark: SparkSession, key: str) -> float:
    """To Spark, a size of 0 is no limit."""
    return parse_size(setting(spark, key, "0"), key, bare_unit="m") or math.inf
