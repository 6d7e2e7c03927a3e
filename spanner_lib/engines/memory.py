"""How much memory a component needs, and the refusal of one that cannot fit."""

from __future__ import annotations

import math
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spanner_lib.errors import InputError, TooLargeError

BASE_BYTES = 300 << 20  # Python with NumPy, Arrow and Numba
BYTES_PER_EDGE = 130
BYTES_PER_VERTEX = 3_000
# A Python worker maps this much beyond the memory that it uses: its libraries, and the 1 GiB that
# Arrow's allocator reserves. With less, its imports can fail or hang.
MAPPED_BYTES = 1_700 << 20

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def bytes_needed(vertices: Any, edges: Any) -> Any:
    """An estimate of one process's peak, for numbers, arrays or Spark columns."""
    return BASE_BYTES + BYTES_PER_EDGE * edges + BYTES_PER_VERTEX * vertices


def machine_memory() -> int:
    """This machine's memory, or its container's share."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for path in _CGROUP_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limits)


@dataclass(frozen=True)
class AddressSpace:
    """What ``spark.executor.pyspark.memory`` lets the Python workers of one executor map."""

    total: float = math.inf
    workers: int = 1  # each gets an equal share

    def admit(self, what: str = "The Spark engine", memory: float = BASE_BYTES) -> None:
        """Refuse work that uses this much memory, if a worker's share is too small for it."""
        needed, share = MAPPED_BYTES + memory, self.total / self.workers
        if needed > share:
            enough = math.ceil(needed / 2**30) * self.workers
            raise InputError(
                f"{what} needs about {needed / 2**30:.2f} GiB of address space in each Python "
                f"worker, but spark.executor.pyspark.memory allows each {share / 2**30:.2f} GiB. "
                f"Set it to {enough}g or more, or leave it unset."
            )


@dataclass(frozen=True)
class MemoryLimits:
    driver: float = math.inf
    executor: float = math.inf  # of one Python worker
    address_space: AddressSpace = AddressSpace()

    def admit(self, vertices: int, edges: int) -> None:
        """Refuse a component that the driver or an executor cannot hold."""
        needed = bytes_needed(vertices, edges)
        on_driver = "--max-memory, and on a cluster spark.driver.memoryOverhead"
        component = f"A component of {vertices:,} vertices and {edges:,} edges"
        for limit, who, settings in (
            (self.driver, "the driver", on_driver),
            (self.executor, "each Python worker of an executor", "spark.executor.memoryOverhead"),
        ):
            if needed > limit:
                kind = TooLargeError if limit > BASE_BYTES else InputError  # else nothing fits
                raise kind(
                    f"{component} needs about {needed / 2**30:.2f} GiB of memory, but {who} has "
                    f"{limit / 2**30:.2f} GiB. Raise {settings}."
                )
        self.address_space.admit(component, needed)
