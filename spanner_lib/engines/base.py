"""What the pipeline asks of an engine, and the engine that runs inside another engine's task."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


class Engine(Protocol):
    @property
    def workers(self) -> int:
        """How many tasks run at once."""

    @property
    def batches(self) -> int:
        """How many items to give ``map``, when many small jobs can be grouped at will."""

    @property
    def stage_seconds(self) -> float:
        """The fixed overhead of one call of ``map``, roughly."""

    def map(
        self, label: str, task: Callable[[Item], Result], items: Sequence[Item]
    ) -> list[Result]:
        """The task's result for each item, in order.

        The task must pickle. Arrays bound into it are shared among workers, so it only reads them.
        """


class InlineEngine:
    """Runs everything on the calling thread, silently."""

    workers = 1
    batches = 1
    stage_seconds = 0.0

    def map(
        self, label: str, task: Callable[[Item], Result], items: Sequence[Item]
    ) -> list[Result]:
        return [task(item) for item in items]
