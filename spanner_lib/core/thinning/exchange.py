"""Exchanges edges: add one, and drop those at its ends that no watched pair then needs."""

from __future__ import annotations

import numpy as np

from spanner_lib.core.jit import kernel, routine, signed
from spanner_lib.core.jit_types import Matrix
from spanner_lib.core.search.dijkstra import new_search
from spanner_lib.core.search.graph import Adjacency, Flags, Labels, degree
from spanner_lib.core.thinning.repair import Draft, add_link, partner, remove_link
from spanner_lib.core.thinning.witness import Watch, find_witnesses, try_to_drop

_RIVALS = 8  # edges tried for each one that is added
_PER_SIDE = 3


@kernel
def exchange_edges(
    draft: Draft,
    watch: Watch,
    pool: Matrix[Labels],
    may_go: Flags,
    candidates: Labels,
    dice: Labels,
) -> Labels:
    """Try each candidate in turn. It stays if at least as much goes. Returns the pool.

    A move that gains nothing is kept too, because such moves cross plateaus.
    """
    search, rivals = new_search(draft.edges.n), np.empty(4 * _PER_SIDE, np.int32)
    forward, backward = draft.graph
    for move, edge in enumerate(candidates):
        if draft.kept[edge]:
            continue
        tail, head, count = draft.edges.src[edge], draft.edges.dst[edge], 0
        for side, end in ((forward, tail), (backward, head), (backward, tail), (forward, head)):
            count = _add_rivals(side, end, may_go, dice[move], rivals, count)
        if dice[move] & 1 and count > 1:
            rivals[0], rivals[count // 3] = rivals[count // 3], rivals[0]
        add_link(draft, signed(edge))
        has_paid = False
        for rival in rivals[: min(count, _RIVALS)]:
            is_even = has_paid or partner(draft, edge) < 0 or partner(draft, rival) >= 0
            if is_even and draft.kept[rival]:
                affected = try_to_drop(draft, watch, pool, search, signed(rival))
                if affected >= 0:
                    pool, has_paid = find_witnesses(draft, watch, pool, search, affected), True
        if not has_paid:
            remove_link(draft, signed(edge))
    return pool


@routine
def _add_rivals(
    side: Adjacency, end: int, may_go: Flags, die: int, rivals: Labels, count: int
) -> int:
    """Append a few of a vertex's edges, from a random place in their list."""
    size = degree(side, end)
    for i in range(min(size, _PER_SIDE)):
        rivals[count] = side.edge[signed(side.start[end]) + (die // 2 + i) % size]
        count += may_go[rivals[count]]
    return count
