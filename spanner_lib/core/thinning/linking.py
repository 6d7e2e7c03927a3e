"""The greedy that links points."""

from __future__ import annotations

import numpy as np

from spanner_lib.core.jit import kernel, routine, signed
from spanner_lib.core.search.dijkstra import (
    WORK,
    new_search,
)
from spanner_lib.core.search.graph import Flags, Indices, Labels
from spanner_lib.core.search.places.mesh import NO_SLOT, Mesh, add_edge, route
from spanner_lib.core.search.places.space import Space, gap


@kernel
def link_greedily(
    space: Space,
    mesh: Mesh,
    used: int,
    stretch: float,
    patience: int,
    firsts: Labels,
    seconds: Labels,
) -> tuple[Flags, int]:
    """Link each pair in turn, unless it has a route within the stretch.

    ``used`` counts the mesh's spare slots that are taken. It stops early once long searches have
    touched more than ``patience`` points. Returns which pairs up to there it linked, and that work.
    """
    n, is_linked = len(space.points), np.zeros(len(firsts), np.bool_)
    search, so_far = new_search(n), np.empty(n)
    for pair in range(len(firsts)):
        u, v = firsts[pair], seconds[pair]
        budget = stretch * gap(space.radius, space.points, u, space.points, v)
        if route(space, mesh, search, so_far, signed(u), signed(v), budget, budget) == np.inf:
            _restore(mesh, search.members, signed(u))
            _restore(mesh, search.members, signed(v))
            add_edge(space, mesh, used, u, v)
            add_edge(space, mesh, used + 1, v, u)
            is_linked[pair], used = True, used + 2
        if search.outward.sizes[WORK] > patience:
            return is_linked[: pair + 1], search.outward.sizes[WORK]
    return is_linked, search.outward.sizes[WORK]


@routine
def _restore(mesh: Mesh, stack: Indices, point: int) -> None:
    """Let routes pass through a bypassed point again, and through those that lead into it."""
    stack[0], size = point, 1
    while size:
        point = signed(stack[size - 1])
        slot = mesh.entry[point]
        if slot == NO_SLOT:
            size -= 1
            continue
        tail, mesh.entry[point] = mesh.target[slot], mesh.next[slot]
        mesh.next[slot], mesh.target[slot] = mesh.head[tail], point
        mesh.head[tail], stack[size] = slot, tail
        size += 1
