"""One run of the pipeline: its engine, its saved steps and its clock."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from spanner_lib.core.jit import seconds_compiling
from spanner_lib.engines.base import Engine, InlineEngine, Item, Result
from spanner_lib.engines.memory import MemoryLimits
from spanner_lib.engines.progress import Report, progress

log = logging.getLogger(__name__)

_WAVES = 4  # a crash loses at most this share of a step whose items are saved one by one
_WORTH_LOGGING_SECONDS = 1.0
_WORTHWHILE_BATCH = 100  # sources; a task has a fixed cost, which smaller ones do not earn back
_BLOCK = 64
_TRIAL = 64  # one part in so many


class Store(Protocol):
    """Results that outlive the process. Keys are relative paths."""

    def load(self, key: str) -> Any | None: ...

    def save(self, key: str, value: Any) -> None: ...


@dataclass(frozen=True)
class Run:
    engine: Engine = field(default_factory=InlineEngine)
    store: Store | None = None
    memory: MemoryLimits = field(default_factory=MemoryLimits)
    seconds: dict[str, float] = field(default_factory=dict)
    resumed: list[str] = field(default_factory=list)  # the keys that were loaded, not computed
    prefix: str = ""

    def within(self, name: str) -> Run:
        """The same run, with saved steps of its own."""
        return replace(self, prefix=f"{self.prefix}{name}/")

    @property
    def unsaved(self) -> Run:
        """The same run, for work that is repeated under the same names."""
        return replace(self, store=None)

    @contextmanager
    def timed(self, step: str) -> Iterator[None]:
        """Time a step. Compiling is not its work, and has an entry of its own."""
        start, compiled = time.perf_counter(), seconds_compiling()
        with self.reporting(step):
            yield
        compiling = seconds_compiling() - compiled
        elapsed = max(time.perf_counter() - start - compiling, 0.0)
        self.seconds[step] = self.seconds.get(step, 0.0) + elapsed
        if compiling:
            self.seconds["compiling"] = self.seconds.get("compiling", 0.0) + compiling
        if elapsed >= _WORTH_LOGGING_SECONDS and not isinstance(self.engine, InlineEngine):
            log.info("%s took %.1f s", step, elapsed)

    def reporting(self, label: str, total: int = 0) -> AbstractContextManager[Report]:
        """Progress of a long step, unless this run is one of many inside a task."""
        is_inner = isinstance(self.engine, InlineEngine)
        return nullcontext(lambda done, note="": None) if is_inner else progress(label, total)

    def saved(self, key: str, compute: Callable[[], Result]) -> Result:
        """What an earlier run saved under this key, or else a new result, which is saved."""
        value = self._load(key)
        if value is None:
            value = compute()
            self._save(key, value)
        return value

    def spread(
        self, label: str, task: Callable[[Any], Result], sources: NDArray, *, at_least: int = 1
    ) -> list[Result]:
        """The task's results on consecutive batches of the sources, ``at_least`` so many."""
        worthwhile = max(2 * self.engine.workers, len(sources) // _WORTHWHILE_BATCH)
        count = max(min(self.engine.batches, worthwhile), at_least)
        return self.engine.map(label, task, _batches(sources, count))

    def spread_if_worthwhile(
        self, label: str, task: Callable[[Any], Result], sources: NDArray
    ) -> list[Result]:
        """The same for brief work. It stays here if a trial shows that a stage would cost more."""
        results = []
        if self.engine.stage_seconds and len(sources) > _TRIAL:
            trial, sources = np.split(sources, [len(sources) // _TRIAL])
            start = time.perf_counter() - seconds_compiling()
            results.append(task(trial))
            expected = (time.perf_counter() - seconds_compiling() - start) * _TRIAL
            if expected < self.engine.stage_seconds:
                return [*results, task(sources)]
        return results + self.engine.map(label, task, _batches(sources, 2 * self.engine.workers))

    def each(
        self, label: str, task: Callable[[Item], Result], items: Mapping[str, Item]
    ) -> list[Result]:
        """The task's result on each item, saved under the item's key."""
        results: dict[str, Any] = {key: self._load(key) for key in items}
        waiting = [key for key, value in results.items() if value is None]
        wave = len(waiting)
        if self.store is not None:
            wave = max(2 * self.engine.workers, -(-wave // _WAVES))
        while waiting:
            keys, waiting = waiting[:wave], waiting[wave:]
            values = self.engine.map(label, task, [items[key] for key in keys])
            for key, value in zip(keys, values, strict=True):
                results[key] = value
                self._save(key, value)
        return list(results.values())

    def _load(self, key: str) -> Any | None:
        value = None if self.store is None else self.store.load(self.prefix + key)
        if value is not None:
            self.resumed.append(self.prefix + key)
        return value

    def _save(self, key: str, value: object) -> None:
        if self.store is not None:
            self.store.save(self.prefix + key, value)


def _batches(sources: NDArray, count: int) -> list[NDArray]:
    """About so many consecutive parts, and at least one."""
    size = max(-(-len(sources) // count), 1)
    if len(sources) > 8 * _BLOCK:  # searches from many sources at once fill their blocks
        size = max(size - size % _BLOCK, _BLOCK)
    return [sources[first : first + size] for first in range(0, len(sources), size)] or [sources]
