"""All scales of Cover or Cover2 at once, for k = 2.

Then every ball stops at h = 1 and removes only its center. So what remains for a center is known
beforehand: the vertices after it, apart from those of small radius. Centers are independent, and a
center's ball at one scale lies within its ball at the next, so one search serves them all.
"""

from __future__ import annotations

import numpy as np

from spanner_lib.core.jit import inlined, kernel, routine, signed, unsigned
from spanner_lib.core.search.balls import exclude, find_open_ball, keep_in_out_trees, readmit
from spanner_lib.core.search.dijkstra import Search, clear, new_search
from spanner_lib.core.search.graph import Flags, Floats, Graph, Indices, Ints


@kernel
def cover_centers(
    graph: Graph,
    hop: float,
    edge_count: int,
    radius: Floats,
    by_falling_radius: Ints,
    scales: Floats,
    is_cover2: bool,
    places: Indices,
) -> Flags:
    """The edges that these consecutive places of the order add, at scales without contraction."""
    n = len(radius)
    search, kept, hidden = new_search(n), np.zeros(edge_count, np.bool_), np.empty(n, np.uint32)
    steps, floors = np.empty(len(scales)), np.empty(len(scales))
    for earlier in by_falling_radius[: places[0]]:
        exclude(search, unsigned(earlier))
    for place in places:
        center, count = unsigned(by_falling_radius[place]), 0
        for scale in scales:
            if is_cover2 and radius[center] >= 2 * scale:  # lines 5 to 11
                steps[count], floors[count] = (1 + 1 / n**2) * scale, 0.0
            else:  # lines 12 to 19, or Cover
                steps[count], floors[count] = min(radius[center], scale), is_cover2 * scale / 8
            count += radius[center] >= floors[count]
        if count:
            _cover_center(
                graph, hop, search, radius, center, steps[:count], floors[:count], hidden, kept
            )
        exclude(search, center)
    return kept


@routine
def _cover_center(
    graph: Graph,
    hop: float,
    search: Search,
    radius: Floats,
    center: int,
    steps: Floats,
    floors: Floats,
    hidden: Indices,
    kept: Flags,
) -> None:
    """At each scale, keep the trees of the ball of its step among the radii above its floor."""
    first = hidden_count = signed(0)
    while first < len(steps):
        size = find_open_ball(graph, search, center, steps[-1], hop)
        end = len(steps)  # the first scale whose ball has lost a member
        for i in range(size):
            while end > first and _is_lost(search, radius, i, steps[end - 1], floors[end - 1]):
                end -= 1
        if end > first:
            keep_in_out_trees(search, size, steps[end - 1], kept)
        clear(search.outward)
        clear(search.inward)
        for member in search.members[: size if end < len(steps) else 0]:
            if radius[member] < floors[end]:
                exclude(search, member)
                hidden[hidden_count] = member
                hidden_count += 1
        first = end
    for member in hidden[:hidden_count]:
        readmit(search, member)


@inlined
def _is_lost(search: Search, radius: Floats, i: int, step: float, floor: float) -> bool:
    return search.roundtrip[i] < step and radius[search.members[i]] < floor
