"""``Parts`` for the local engine: tasks run on threads, and bytes are kept in files."""

from __future__ import annotations

import errno
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from spanner_lib.engines.progress import progress
from spanner_lib.errors import SpannerError
from spanner_lib.io.pieces.files import Content
from spanner_lib.io.pieces.parts import Buffer, Chain, Held, Parts, Result, Span, Wanted
from spanner_lib.io.threads import map_ahead


@dataclass(frozen=True)
class Threads:
    count: int
    scratch: Callable[[], Path]  # makes a new folder
    splits_files = False  # the items of one span already go to all threads

    def over(self, spans: Sequence[Span]) -> Parts:
        return _OnThreads(self, spans)


class _OnThreads(Parts):
    def __init__(self, threads: Threads, spans: Sequence[Span]) -> None:
        self._threads, self._spans, self.spans = threads, spans, len(spans)

    def reduce(
        self,
        label: str,
        task: Callable[[Any], Result],
        combine: Callable[[Iterable[Result]], Result],
        wanted: Wanted = None,
    ) -> Result:
        return combine(result for _, result in self._results(label, task, wanted))

    def deal(
        self, label: str, task: Callable[[Any], Iterable[tuple[int, Buffer]]], hands: int
    ) -> Parts:
        folder = self._threads.scratch()
        for _, dealt in self._results(label, Chain((task, list))):
            for hand, buffer in dealt:
                with _needing_room(folder), (folder / str(hand)).open("ab") as file:
                    file.write(memoryview(buffer).nbytes.to_bytes(8, "little"))
                    file.write(buffer)
        return self._threads.over([Span(partial(_hand, folder / str(h))) for h in range(hands)])

    def hold(
        self, label: str, task: Callable[[Any], tuple[Any, Buffer]]
    ) -> tuple[list[Held], Parts]:
        folder, notes = self._threads.scratch(), []
        counts = [0] * self.spans
        for span, results in groupby(self._results(label, task), key=lambda each: each[0]):
            for place, (_, (note, buffer)) in enumerate(results):
                with _needing_room(folder):
                    (folder / f"{span}-{place}").write_bytes(buffer)
                notes.append(Held(span, place, note))
                counts[span] += 1
        spans = [Span(partial(_held, folder, span, count)) for span, count in enumerate(counts)]
        return notes, self._threads.over(spans)

    def hands_for(self, pieces: float) -> int:
        return int(pieces) + 1

    def _results(
        self, label: str, task: Callable[[Any], Any], wanted: Wanted = None
    ) -> Iterator[tuple[int, Any]]:
        numbers = range(self.spans) if wanted is None else np.flatnonzero(wanted).tolist()
        work = self._then(task)
        jobs = (
            (done, fetch)
            for done, number in enumerate(numbers)
            for fetch in self._spans[number].items(None)
        )
        with progress(label, len(numbers)) as report:
            for done, result in map_ahead(
                lambda job: (job[0], work(job[1]())), jobs, self._threads.count
            ):
                report(done)
                yield numbers[done], result


def _hand(file: Path, _: Content) -> list[Callable[[], Iterator[bytes]]]:
    def buffers() -> Iterator[bytes]:
        with file.open("rb") as opened:
            while size := opened.read(8):
                yield opened.read(int.from_bytes(size, "little"))

    return [buffers] if file.exists() else []


def _held(folder: Path, span: int, count: int, _: Content) -> list[Callable[[], Held]]:
    def read(place: int) -> Held:
        return Held(span, place, (folder / f"{span}-{place}").read_bytes())

    return [partial(read, place) for place in range(count)]


@contextmanager
def _needing_room(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise SpannerError(
            f"The disk of {folder.parent} is too full for a copy of the rows, which takes 16 bytes "
            "for each, or more. Free some space, or name a folder on a larger disk with --work-dir."
        ) from error
