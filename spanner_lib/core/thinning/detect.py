"""The parallel step of pruning: find the pairs that a subgraph stretches too far.

Balls and tables report the same pairs, and differ only in cost.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import kernel
from spanner_lib.core.search.balls import select_least
from spanner_lib.core.search.dijkstra import new_search, reach, roundtrip_to, work_of
from spanner_lib.core.search.graph import Floats, Graph, Indices
from spanner_lib.core.search.nearest import LEAST_SWEPT, probes
from spanner_lib.core.search.tables import (
    Shortlist,
    Sweeper,
    Table,
    cut_short,
    nearest_in,
    offer,
    table_work,
)
from spanner_lib.core.search.vicinity import Vicinity, gather

Sweepers = tuple[Sweeper, Sweeper]  # of the full graph, and of the spanner


class Violations(NamedTuple):
    """Each source's nearest pairs over budget, up to a cap."""

    firsts: Indices
    seconds: Indices
    lengths: Floats  # rt_G
    unfinished: Indices  # the sources that had more


def sweepers_if_cheaper(
    full: Graph, spanner: Graph, hop: float, stretch: float, vicinity: Vicinity, sources: Indices
) -> Sweepers | None:
    """What makes tables, if the balls of a few sources show that those cost more."""
    if len(full.forward.start) < LEAST_SWEPT or not len(sources):
        return None
    if vicinity.nearest or vicinity.horizon.min() < np.inf:
        some = sources[probes(len(sources))]
        affordable = len(some) * (table_work(full, hop) + table_work(spanner, hop))
        if _by_balls(full, spanner, stretch, vicinity, 1, affordable, some)[1]:
            return None
    return Sweeper.of(full, hop), Sweeper.of(spanner, hop)


def find_violations(
    full: Graph,
    spanner: Graph,
    sweepers: Sweepers | None,
    stretch: float,
    vicinity: Vicinity,
    cap: int,
    sources: Indices,
) -> Violations:
    cap = min(cap, vicinity.nearest or len(full.forward.start))
    if sweepers is None:
        parts = [_by_balls(full, spanner, stretch, vicinity, cap, np.inf, sources)[0]]
    else:
        parts = [
            _by_tables(sweepers, stretch, vicinity, cap, b) for b in sweepers[0].groups(sources)
        ]
    return Violations(*map(np.concatenate, zip(*parts, strict=True)))  # frees the unused room


@kernel
def _by_balls(
    full: Graph,
    spanner: Graph,
    stretch: float,
    vicinity: Vicinity,
    cap: int,
    most_work: float,
    sources: Indices,
) -> tuple[Violations, bool]:
    """Also says whether the sources were done within the work allowed."""
    search, room = new_search(len(full.forward.start)), len(sources) * cap
    firsts, seconds, lengths = np.empty(room, np.uint32), np.empty(room, np.uint32), np.empty(room)
    unfinished, found, waiting = np.empty(len(sources), np.uint32), 0, 0
    for source in sources:
        size, longest, count = gather(full, search, vicinity, source), 0.0, 0
        for length in search.roundtrip[:size]:
            longest = max(longest, length)
        reach(spanner, search, source, search.members[:size], stretch * longest)
        for i in range(size):
            vertex, before = search.members[i], search.roundtrip[i]
            search.members[count], search.roundtrip[count] = vertex, before
            count += roundtrip_to(search, vertex) > stretch * before
        if count > cap:
            select_least(search.roundtrip[:count], search.members[:count], cap)
            unfinished[waiting] = source
            waiting += 1
        for i in range(min(count, cap)):
            firsts[found], seconds[found], lengths[found] = (
                source,
                search.members[i],
                search.roundtrip[i],
            )
            found += 1
        if work_of(search) > most_work:
            break
    violations = Violations(firsts[:found], seconds[:found], lengths[:found], unfinished[:waiting])
    return violations, work_of(search) <= most_work


def _by_tables(
    sweepers: Sweepers, stretch: float, vicinity: Vicinity, cap: int, group: Indices
) -> Violations:
    before, after = (sweeper.table(group) for sweeper in sweepers)
    lanes, n = len(group), len(before.counts)
    if vicinity.nearest:
        ranks, below = np.zeros(n, np.uint32), np.ones(lanes, np.uint32)
        members, lengths = nearest_in(before, lanes, vicinity.nearest)
        horizons = lengths.max(axis=1)
        last_on_rim = members.max(axis=1, where=lengths == horizons[:, None], initial=0)
    else:
        ranks, below = vicinity.rank, vicinity.rank[group]
        horizons, last_on_rim = vicinity.horizon[group], np.full(lanes, n, np.uint32)
    found = Shortlist.of(lanes, cap)
    _offer_violations(before, after, stretch, ranks, below, horizons, last_on_rim, found)
    is_used = np.arange(2 * cap) < found.sizes[:, None]
    pairs = np.repeat(group, found.sizes), found.vertices[is_used], found.lengths[is_used]
    return Violations(*pairs, group[found.offers > cap])


@kernel
def _offer_violations(
    before: Table,
    after: Table,
    stretch: float,
    ranks: Indices,
    below: Indices,
    horizons: Floats,
    last_on_rim: Indices,
    found: Shortlist,
) -> None:
    """A lane answers for the vertices of a rank ``below`` its own, up to its horizon."""
    for vertex in range(len(ranks)):
        is_over = False
        for lane in range(len(below)):
            length, count = before.counts[vertex, lane] * before.unit, after.counts[vertex, lane]
            is_long = (count * after.unit > stretch * length) | (count == after.unreached)
            is_over |= is_long & (length <= horizons[lane]) & (length < found.bound[lane])
        for lane in range(len(below) if is_over else 0):
            length, count = before.counts[vertex, lane] * before.unit, after.counts[vertex, lane]
            is_long = count * after.unit > stretch * length or count == after.unreached
            is_within = length < horizons[lane] or (
                length == horizons[lane] and vertex <= last_on_rim[lane]
            )
            if is_long and is_within and ranks[vertex] < below[lane] and length < found.bound[lane]:
                offer(found, lane, length, vertex)
    for lane in range(len(below)):
        cut_short(found, lane)
