"""The memory that reading may take. A reader asks before it allocates, and so never exceeds it."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from spanner_lib.errors import TooLargeError

BASE_BYTES = 300 << 20  # the interpreter and its libraries
ROW_BYTES = 64  # an edge's ends and weight, with the copies that numbering and sorting make
VERTEX_BYTES = 64

_limit: ContextVar[int | None] = ContextVar("memory_limit", default=None)


@contextmanager
def limited(limit: int | None) -> Iterator[None]:
    """Hold the reading done within to this many bytes for the whole process."""
    token = _limit.set(limit)
    try:
        yield
    finally:
        _limit.reset(token)


def admit(name: str, needed_bytes: float, what: str) -> None:
    """Refuse an input if ``what``, such as ``a 9 × 9 matrix``, would not fit in the limit."""
    limit = _limit.get()
    if limit is not None and BASE_BYTES + needed_bytes > limit:
        raise TooLargeError(
            f"{name}: reading {what} needs at least {_size(BASE_BYTES + needed_bytes)} of memory, "
            f"and the limit is {_size(limit)}. If the input is what you meant, raise --max-memory "
            "or use a larger machine."
        )


def allowance() -> int | None:
    """The bytes that an input may take, for a reader whose needs cannot be known beforehand."""
    limit = _limit.get()
    return None if limit is None else max(limit - BASE_BYTES, 0)


def admit_graph(name: str, vertices: int, edges: int) -> None:
    """Refuse declared counts that would not fit."""
    needed = VERTEX_BYTES * vertices + ROW_BYTES * edges
    admit(name, needed, f"{vertices:,} vertices and {edges:,} edges")


class MemoryUse:
    """The bytes that reading an input has needed so far.

    Each *share* is one use of memory, such as the cells of one file. A file may be read several
    times, so a share counts with the most that it has needed, and ``total`` adds those up.
    """

    def __init__(self) -> None:
        self._shares: dict[Hashable, int] = {}
        self.total = 0

    def raise_to(self, share: Hashable, count: int) -> None:
        before = self._shares.get(share, 0)
        self._shares[share] = max(before, count)
        self.total += max(count - before, 0)


def _size(count: float) -> str:
    return f"{count / (1 << 30):,.2f} GiB" if count >= 1 << 30 else f"{count / (1 << 20):,.0f} MiB"
