"""The parallel step of pruning: find the pairs that a subgraph stretches too far.

The ways of searching here report the same pairs, and differ only in cost.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import kernel, routine
from spanner_lib.core.search.balls import MARGIN, select_least
from spanner_lib.core.search.dijkstra import Search, new_search, reach, roundtrip_to
from spanner_lib.core.search.graph import Floats, Graph, Indices, Ints
from spanner_lib.core.search.hops import (
    WIDTH,
    new_sweep,
    sweep_from,
    swept_nearest,
    swept_roundtrip,
)
from spanner_lib.core.thinning.stretch import Scope, answers_for, gather, stretch_of


class Violations(NamedTuple):
    """Each source's nearest pairs over budget, up to a cap."""

    firsts: Indices
    seconds: Indices
    lengths: Floats  # rt_G
    unfinished: Indices  # the sources that had more


class Survey(NamedTuple):
    """What a few searches have shown of the full graph."""

    hop: float  # its ``hop_weight``
    roundtrips: Floats  # a row for each of some vertices


def find_violations(
    full: Graph,
    survey: Survey,
    spanner: Graph,
    stretch: float,
    scope: Scope,
    cap: int,
    sources: Indices,
) -> Violations:
    room, filled = len(sources) * cap, np.zeros(2, np.int64)
    ends = np.empty(room, np.uint32), np.empty(room, np.uint32)
    found = Violations(*ends, np.empty(room), np.empty(len(sources), np.uint32))
    if survey.hop:
        _by_sweeps(full, survey.hop, spanner, stretch, scope, sources, found, filled)
    else:
        wide = _wide_radius(full, spanner, survey.roundtrips)
        _by_balls(full, survey.roundtrips, wide, spanner, stretch, scope, sources, found, filled)
    pairs = np.arange(filled[0])  # copies, which free the unused room
    unfinished = found.unfinished[: filled[1]]
    return Violations(found.firsts[pairs], found.seconds[pairs], found.lengths[pairs], unfinished)


def _wide_radius(full: Graph, spanner: Graph, surveyed: Floats) -> float:
    """From this radius on, a ball of the full graph costs about as much as the whole spanner."""
    if not len(surveyed):
        return 0.0
    dense, sparse = (len(g.forward.edge) + 8 * len(g.forward.start) for g in (full, spanner))
    return float(np.quantile(surveyed[:, :: len(surveyed)], sparse / dense / 2))


@kernel
def _by_balls(
    full: Graph,
    surveyed: Floats,
    wide: float,
    spanner: Graph,
    stretch: float,
    scope: Scope,
    sources: Indices,
    found: Violations,
    filled: Ints,
) -> None:
    n = len(full.forward.start)
    search, sparse = new_search(n), new_search(n)
    for source in sources:
        if not scope.nearest and scope.horizon[source] > wide:
            reach(spanner, sparse, source, sparse.everyone, np.inf)
            radius = _doubtful_radius(sparse, surveyed, stretch, scope, source)
            size = gather(full, search, scope, source, radius)
        else:
            size = gather(full, search, scope, source, np.inf)
            longest = 0.0
            for length in search.roundtrip[:size]:
                longest = max(longest, length)
            reach(spanner, sparse, source, search.members[:size], stretch * longest)
        count = 0
        for i in range(size):
            vertex, before = search.members[i], search.roundtrip[i]
            search.members[count], search.roundtrip[count] = vertex, before
            count += stretch_of(before, roundtrip_to(sparse, vertex)) > stretch
        _report(search, count, source, found, filled)


@routine
def _doubtful_radius(
    sparse: Search, surveyed: Floats, stretch: float, scope: Scope, source: int
) -> float:
    """How near in G a partner must be to be over budget, given every roundtrip in H.

    It needs rt_G < rt_H / T. For each surveyed x, rt_G(u,v) ≥ |rt_G(x,u) - rt_G(x,v)|.
    """
    radius = 0.0
    for vertex in sparse.everyone:
        needed = roundtrip_to(sparse, vertex) / stretch * MARGIN
        if needed > radius and answers_for(scope, source, vertex):
            for row in range(len(surveyed)):
                one, other = surveyed[row, source], surveyed[row, vertex]
                if max(one, other) > (min(one, other) + needed) * MARGIN:
                    break
            else:
                radius = needed
    return radius


@kernel
def _by_sweeps(
    full: Graph,
    hop: float,
    spanner: Graph,
    stretch: float,
    scope: Scope,
    sources: Indices,
    found: Violations,
    filled: Ints,
) -> None:
    n = len(full.forward.start)
    search, dense, sparse = new_search(n), new_sweep(n), new_sweep(n)
    for first in range(0, len(sources), WIDTH):
        block = sources[first : first + WIDTH]
        sweep_from(full, dense, block)
        sweep_from(spanner, sparse, block)
        for row, source in enumerate(block):
            if scope.nearest:
                swept_nearest(dense, row, hop, search, scope.nearest)
            count = 0
            for vertex in search.members[: scope.nearest] if scope.nearest else search.everyone:
                before = swept_roundtrip(dense, row, vertex, hop)
                after = swept_roundtrip(sparse, row, vertex, hop)
                if after > stretch * before and answers_for(scope, source, vertex):
                    search.members[count], search.roundtrip[count] = vertex, before
                    count += 1
            _report(search, count, source, found, filled)


@routine
def _report(search: Search, count: int, source: int, found: Violations, filled: Ints) -> None:
    """Add the first ``count`` members to what was found, or as many of the nearest as may be."""
    cap = len(found.firsts) // len(found.unfinished)
    if count > cap:
        select_least(search.roundtrip[:count], search.members[:count], cap)
        found.unfinished[filled[1]] = source
        filled[1] += 1
    for i in range(min(count, cap)):
        found.firsts[filled[0]], found.seconds[filled[0]] = source, search.members[i]
        found.lengths[filled[0]] = search.roundtrip[i]
        filled[0] += 1
