"""Shards on this machine: in the input itself if it is grouped by source, or else on disk."""

from __future__ import annotations

import errno
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from spanner_lib.core.search.graph import Edges, Flags, Labels
from spanner_lib.core.thinning.rows import distinct_edges
from spanner_lib.engines.base import Result
from spanner_lib.engines.progress import progress
from spanner_lib.errors import SpannerError
from spanner_lib.io.pieces.stream import Piece
from spanner_lib.io.threads import map_ahead
from spanner_lib.solver import shards
from spanner_lib.solver.shards import deal_records, join_edges, shard_of, take_edges

Numbered = Callable[[Piece], Edges]
"""A piece's rows on numbered vertices, with a row for each direction."""


@dataclass(frozen=True)
class GroupedShards:
    """Each piece is a shard, apart from the sources that it shares with its neighbours."""

    pieces: Callable[[], Iterator[Piece]]
    numbered: Numbered
    sources: list[Labels]  # of each piece
    threads: int

    def map(self, label: str, task: Callable[[Edges], Result], sources: Flags) -> list[Result]:
        is_shared = np.bincount(np.concatenate(self.sources), minlength=len(sources)) > 1
        is_needed = [bool(sources[own].any()) for own in self.sources]

        def run(piece: Piece) -> tuple[list[Result], Edges, Edges]:
            rows = self.numbered(piece)
            src = rows.src
            start = _run_length(src) if is_shared[src[0]] else 0
            stop = len(src) - _run_length(src[::-1]) if is_shared[src[-1]] else len(src)
            own = [task(take_edges(rows, slice(start, stop)))] if start < stop else []
            head, tail = np.arange(min(start, stop)), np.arange(stop, len(src))  # these get copied
            return own, take_edges(rows, head), take_edges(rows, tail)

        results: list[Result] = []
        held: list[Edges] = []
        needed = (piece for piece, wanted in zip(self.pieces(), is_needed, strict=True) if wanted)
        with progress(label, sum(is_needed)) as report:
            for done, (own, head, tail) in enumerate(map_ahead(run, needed, self.threads), 1):
                results += own
                held.append(head)
                if sum(len(part.src) for part in held) >= shards.SHARD_ROWS:
                    rows = distinct_edges(join_edges(head.n, held))
                    goes_on = np.isin(rows.src, tail.src[:1])  # in this piece, and perhaps later
                    results.append(task(take_edges(rows, ~goes_on)))
                    held = [take_edges(rows, goes_on)]
                held.append(tail)
                report(done)
        return [*results, task(join_edges(len(sources), held))]


def _run_length(src: Labels) -> int:
    return int(np.argmax(src != src[0])) or len(src)


class SpilledShards:
    """A file for each shard, of 16 bytes a row."""

    def __init__(
        self, pieces: Iterator[Piece], numbered: Numbered, rows: int, folder: Path, threads: int
    ) -> None:
        self._folder, self._threads = folder, threads
        self._filled: set[int] = set()
        self._count, written = rows // shards.SHARD_ROWS + 1, 0
        dealt = map_ahead(lambda p: [*deal_records(numbered(p), self._count)], pieces, threads)
        with progress("grouping rows", max(rows, 1)) as report:
            for shard, records in (part for parts in dealt for part in parts):
                with needing_room(folder, 16 * rows), (folder / str(shard)).open("ab") as file:
                    file.write(records.data)
                self._filled.add(shard)
                report(written := written + len(records))

    def map(self, label: str, task: Callable[[Edges], Result], sources: Flags) -> list[Result]:
        def run(file: Path) -> Result:
            with file.open("rb") as opened:
                parts = iter(partial(opened.read, 32 * shards.SHARD_ROWS), b"")
                return task(shard_of(len(sources), parts))

        wanted = self._filled & set((np.flatnonzero(sources) % self._count).tolist())
        files = [self._folder / str(shard) for shard in sorted(wanted)]
        results = []
        with progress(label, len(files)) as report:
            for result in map_ahead(run, files, self._threads):
                results.append(result)
                report(len(results))
        return results


@contextmanager
def needing_room(folder: Path, size: int | None = None) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        needed = "" if size is None else f", which needs about {size / 2**30:.2f} GiB"
        raise SpannerError(
            f"The disk of {folder.parent} is too full for a copy of the rows{needed}. Free some "
            "space, or name a folder on a larger disk with --work-dir."
        ) from error
