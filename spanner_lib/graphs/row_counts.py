"""The first look at a table that stays where it is: its counts, and each source's lightest rows."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spanner_lib.core.search.graph import Edges, Flags, reverse_edges
from spanner_lib.core.search.rows import digest_edges, distinct_edges, sides_of
from spanner_lib.problem.shards import (
    Shards,
    join_edges,
    merge_edges,
    no_edges,
    take_edges,
)
from spanner_lib.solver.unlisted.reports import REPORTS, lightest_rows

_HUBS = 32  # vertices
_SAMPLE = 200_000  # edges, at most


class RowCounts(NamedTuple):
    """Of distinct edges without loops. No order of the rows changes it."""

    edges: int
    digest: int
    lightest: float
    heaviest: tuple[tuple[float, int], ...]  # the two greatest weights, with their counts
    zeros: int
    nearest: Edges  # what a pass reports while the result is empty, if it was asked for
    sample: Edges  # both directions of some links, and all of a small table
    sides: NDArray[np.uint8]  # for each vertex, 1 if an edge leaves it, plus 2 if one enters

    @property
    def senders(self) -> Flags:
        return (self.sides & 1).astype(np.bool_)

    @property
    def receivers(self) -> Flags:
        return (self.sides & 2).astype(np.bool_)

    @property
    def dead_ends(self) -> int:
        return int(np.count_nonzero((self.sides == 1) | (self.sides == 2)))

    def estimate_reversed(self) -> int:
        """How many edges have a reverse."""
        lone = np.count_nonzero(reverse_edges(self.sample) < 0)
        return self.edges - round(self.edges / max(len(self.sample.src), 1) * lone)


def count_rows(shards: Shards, n: int, rows: int, *, with_nearest: bool = True) -> RowCounts:
    one_in = 1 << (rows // _SAMPLE).bit_length()
    task = partial(_count, with_nearest, one_in)
    return shards.reduce("counting edges", task, partial(_combine, n), np.ones(n, np.bool_))


def digest_of(edges: Edges) -> int:
    """Digests add up, so no order of the edges changes their sum."""
    return digest_edges(edges, edges.weight.view(np.int64), 1 << 62)[0]


def _combine(n: int, found: Iterable[RowCounts]) -> RowCounts:
    parts, sides = [], np.zeros(n, np.uint8)
    counts: dict[float, int] = {}
    for part in found:
        sides |= part.sides
        parts.append(part._replace(sides=sides))
        for weight, count in part.heaviest:
            counts[weight] = counts.get(weight, 0) + count
    return RowCounts(
        sum(part.edges for part in parts),
        sum(part.digest for part in parts) % 2**64,
        min((part.lightest for part in parts), default=np.inf),
        tuple(sorted(counts.items(), reverse=True)[:2]),
        sum(part.zeros for part in parts),
        merge_edges(n, [part.nearest for part in parts]),
        merge_edges(n, [part.sample for part in parts]),
        sides,
    )


def _count(with_nearest: bool, one_in: int, shard: Edges) -> RowCounts:
    edges, nearest = distinct_edges(shard), no_edges(shard.n)
    weight = edges.weight
    digest, sample = digest_edges(edges, weight.view(np.int64), one_in)
    top = weight.max(initial=-1.0)
    is_lighter = weight < top
    runner_up = weight.max(where=is_lighter, initial=-1.0)
    heaviest = (float(top), len(weight) - int(np.count_nonzero(is_lighter))), (float(runner_up), 0)
    lightest = float(weight.min(initial=np.inf))
    if with_nearest:
        nearest = lightest_rows(edges, REPORTS)
    return RowCounts(
        len(weight),
        digest,
        lightest,
        tuple(entry for entry in heaviest if entry[0] >= 0),
        0 if lightest else len(weight) - int(np.count_nonzero(weight)),
        join_edges(shard.n, [nearest, _ties_of_first_sources(edges, nearest)]),
        take_edges(edges, sample),
        sides_of(edges),
    )


def _ties_of_first_sources(edges: Edges, nearest: Edges) -> Edges:
    """Among equal weights the greedy makes hubs of the first vertices, which saves many edges."""
    if not (nearest.src < _HUBS).any():
        return no_edges(edges.n)
    heaviest = np.zeros(edges.n)
    np.maximum.at(heaviest, nearest.src, nearest.weight)
    early = take_edges(edges, edges.src < _HUBS)
    return take_edges(early, early.weight <= heaviest[early.src])
