"""A collection that is too large to hold, and the operations that tasks run on it.

``Parts`` is to this package what an RDD is to Spark. Its *items* may be pieces of a table, shards,
or blocks of a file, and they are grouped into *spans*, each of which one task can fetch. Tasks can
``reduce`` the items to one result, regroup them (``deal``), or store them (``hold``).

The local engine runs the tasks on threads, and Spark on its executors. Every function that is given
to ``Parts`` must pickle.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from spanner_lib.io.pieces.files import Content, StoredFile

Result = TypeVar("Result")
Buffer = Any  # bytes, or anything else that ``memoryview`` takes
Wanted = NDArray[np.bool_] | None  # for each span, whether it is needed. Others may be read too


class Span(NamedTuple):
    """Some consecutive items that one task can fetch by itself.

    ``items`` yields a function for each, so that other threads can do the slow part.
    """

    items: Callable[[Content], Iterable[Callable[[], Any]]]
    file: StoredFile | None = None


class Held(NamedTuple):
    """What ``Parts.hold`` made of one item: its note on the driver, or its bytes in a task."""

    span: int
    place: int  # within the span
    value: Any


class Parts(ABC):
    spans: int  # how many there are
    _steps: tuple[Callable[[Any], Any], ...] = ()

    def mapped(self, step: Callable[[Any], Any]) -> Parts:
        """These parts with ``step`` applied to each item. It runs whenever a task fetches one."""
        mapped = copy(self)
        mapped._steps = (*self._steps, step)
        return mapped

    @abstractmethod
    def reduce(
        self,
        label: str,
        task: Callable[[Any], Result],
        combine: Callable[[Iterable[Result]], Result],
        wanted: Wanted = None,
    ) -> Result:
        """The task's results, combined in order. Tasks combine their own share of them first."""

    @abstractmethod
    def deal(
        self, label: str, task: Callable[[Any], Iterable[tuple[int, Buffer]]], hands: int
    ) -> Parts:
        """Regroup the data, as a shuffle does, into ``hands`` groups.

        For each item, the task yields pairs of a group's number and some bytes. Each group, or
        *hand*, becomes one span. That span's only item is an iterator over the hand's buffers, in
        any order. An empty hand has no item.
        """

    @abstractmethod
    def hold(
        self, label: str, task: Callable[[Any], tuple[Any, Buffer]]
    ) -> tuple[list[Held], Parts]:
        """Run the task once on each item, and store what it makes.

        The task returns a small note, which comes to the driver, and some bytes, which stay on
        disk. Returns the notes, and the bytes as new parts.
        """

    @abstractmethod
    def hands_for(self, pieces: float) -> int:
        """How many groups ``deal`` should make of as many rows as fill this many pieces."""

    def gather(
        self, label: str, task: Callable[[Any], Result], wanted: Wanted = None
    ) -> list[Result]:
        """The task's result for each item, in order."""
        return self.reduce(label, Chain((task, listed)), joined, wanted)

    def _then(self, task: Callable[[Any], Any]) -> Chain:
        return Chain((*self._steps, task))


class Spread(Protocol):
    """Where tasks run."""

    def over(self, spans: Sequence[Span]) -> Parts: ...

    @property
    def splits_files(self) -> bool:
        """Whether it is faster to read one file as several spans than as one."""


@dataclass(frozen=True)
class Chain:
    """Functions that are applied one after another."""

    steps: tuple[Callable[[Any], Any], ...]

    def __call__(self, value: Any) -> Any:
        for step in self.steps:
            value = step(value)
        return value


def same(value: Result) -> Result:
    return value


def listed(value: Result) -> list[Result]:
    return [value]


def joined(lists: Iterable[list[Result]]) -> list[Result]:
    return list(chain.from_iterable(lists))
