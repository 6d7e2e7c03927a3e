"""Tables of roundtrips from a group of sources to every vertex, and the nearest in them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import kernel, routine
from spanner_lib.core.jit_types import Matrix
from spanner_lib.core.search.balls import select_least
from spanner_lib.core.search.graph import Floats, Graph, Indices, Ints
from spanner_lib.core.search.hops import UNREACHED, Bytes, count_hops
from spanner_lib.core.search.sweeps import sweep_distances, sweep_orders
from spanner_lib.core.search.vectors import BYTE_LANES, LANES

_CACHED_VERTICES = 4096  # a larger table no longer fits the processor's nearer caches


class Table(NamedTuple):
    """A row for each vertex, and a column for each source."""

    counts: Matrix[Floats] | Matrix[Bytes]
    unit: float  # the length of one count
    unreached: float  # the count of a vertex that has no roundtrip


class Sweeper(NamedTuple):
    """Makes a graph's tables. ``hop`` is its ``hop_weight``, or that of a graph which holds it."""

    graph: Graph
    hop: float
    orders: Indices

    @staticmethod
    def of(graph: Graph, hop: float) -> Sweeper:
        return Sweeper(graph, hop, np.empty((2, 0), np.uint32) if hop else sweep_orders(graph))

    def groups(self, sources: Indices) -> Iterator[Indices]:
        width = BYTE_LANES if self.hop else LANES
        return (sources[first : first + width] for first in range(0, len(sources), width))

    def table(self, group: Indices) -> Table:
        if self.hop:
            if (hops := count_hops(self.graph, group)) is not None:
                return Table(hops, self.hop, float(UNREACHED))
            plain = Sweeper.of(self.graph, 0.0)
            parts = [plain.table(part).counts for part in plain.groups(group)]
            return Table(np.hstack(parts, dtype=np.float64), 1.0, np.inf)
        table = sweep_distances(self.graph, self.orders, group, inward=False)
        table += sweep_distances(self.graph, self.orders, group, inward=True)
        return Table(table, 1.0, np.inf)


def table_work(graph: Graph, hop: float) -> float:
    """About what a table costs for each source, in the units of a search's ``WORK``."""
    n, m = len(graph.forward.start), len(graph.forward.edge)
    if hop:
        return m / 20 + n / 2
    visits = 5 if m < 4 * n else 2  # few edges make winding paths, which take many sweeps
    return (m / 6 + visits * n) * (1 if n < _CACHED_VERTICES else 1.5)


class Shortlist(NamedTuple):
    """For each lane, the least (length, vertex) pairs offered. Offers come in vertex order."""

    lengths: Matrix[Floats]  # a row for each lane, with room for twice as many as are wanted
    vertices: Matrix[Indices]
    sizes: Ints
    bound: Floats  # an offer must be below this
    offers: Ints

    @staticmethod
    def of(lanes: int, count: int) -> Shortlist:
        rows = np.empty((lanes, 2 * count)), np.empty((lanes, 2 * count), np.uint32)
        return Shortlist(
            *rows, np.zeros(lanes, np.int64), np.full(lanes, np.inf), np.zeros(lanes, np.int64)
        )


@routine
def offer(shortlist: Shortlist, lane: int, length: float, vertex: int) -> None:
    size = shortlist.sizes[lane]
    shortlist.lengths[lane, size], shortlist.vertices[lane, size] = length, vertex
    shortlist.sizes[lane] += 1
    shortlist.offers[lane] += 1
    if size + 1 == shortlist.lengths.shape[1]:
        cut_short(shortlist, lane)


@routine
def cut_short(shortlist: Shortlist, lane: int) -> None:
    """Keep only as many as are wanted."""
    size, count = shortlist.sizes[lane], shortlist.lengths.shape[1] // 2
    if size > count:
        select_least(shortlist.lengths[lane][:size], shortlist.vertices[lane][:size], count)
        shortlist.sizes[lane], shortlist.bound[lane] = count, 0.0
        for length in shortlist.lengths[lane][:count]:
            shortlist.bound[lane] = max(shortlist.bound[lane], length)


def nearest_in(table: Table, lanes: int, count: int) -> tuple[Indices, Floats]:
    """For each source, what ``find_nearest`` gives: a row of vertices, and their roundtrips."""
    shortlist = Shortlist.of(lanes, count)
    _offer_all(table, shortlist)
    return shortlist.vertices[:, :count], shortlist.lengths[:, :count]


@kernel
def _offer_all(table: Table, shortlist: Shortlist) -> None:
    counts, unit, bound = table.counts, table.unit, shortlist.bound
    for vertex in range(len(counts)):
        is_near = False
        for lane in range(len(bound)):
            is_near |= counts[vertex, lane] * unit < bound[lane]
        for lane in range(len(bound) if is_near else 0):
            if counts[vertex, lane] * unit < bound[lane]:
                offer(shortlist, lane, counts[vertex, lane] * unit, vertex)
    for lane in range(len(bound)):
        cut_short(shortlist, lane)
