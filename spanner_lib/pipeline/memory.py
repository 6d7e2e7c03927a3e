"""How much memory a component needs, and the refusal of one that cannot fit."""

from __future__ import annotations

import math
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spanner_lib.errors import InputError

BASE_BYTES = 300 << 20  # Python with NumPy, Arrow and Numba
BYTES_PER_EDGE = 130
BYTES_PER_VERTEX = 3_000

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
class MemoryLimits:
    driver: float = math.inf
    executor: float = math.inf  # of one Python worker

    def admit(self, vertices: int, edges: int) -> None:
        """Refuse a component that the driver or an executor cannot hold."""
        needed = bytes_needed(vertices, edges)
        on_driver = "--max-memory, and on a cluster spark.driver.memoryOverhead"
        on_executor = "spark.executor.pyspark.memory or spark.executor.memoryOverhead"
        for limit, who, settings in (
            (self.driver, "the driver", on_driver),
            (self.executor, "each Python worker of an executor", on_executor),
        ):
            if needed > limit:
                raise InputError(
                    f"A component of {vertices:,} vertices and {edges:,} edges "
                    f"needs about {needed / 2**30:.2f} GiB of memory, but {who} has "
                    f"{limit / 2**30:.2f} GiB. Raise {settings}."
                )
