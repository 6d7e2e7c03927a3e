"""Edges between points, and the greedy that chooses them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import inlined, kernel, routine, signed, unsigned
from spanner_lib.core.places.space import Space, gap
from spanner_lib.core.search.dijkstra import QUEUED, Tree, clear, label, new_search, pop
from spanner_lib.core.search.graph import Flags, Floats, Labels

NO_SLOT = -1


class Mesh(NamedTuple):
    """Each point's edges are a list of slots, which starts at ``head`` and goes on by ``next``."""

    head: Labels
    next: Labels
    target: Labels
    length: Floats


@kernel
def new_mesh(space: Space, src: Labels, dst: Labels, spare: int) -> Mesh:
    """These edges, with room for so many more."""
    room = len(src) + spare
    head = np.full(len(space.points), NO_SLOT, np.int32)
    mesh = Mesh(head, np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room))
    for slot in range(len(src)):
        _add(space, mesh, slot, src[slot], dst[slot])
    return mesh


@inlined
def _add(space: Space, mesh: Mesh, slot: int, tail: int, head: int) -> None:
    mesh.next[slot], mesh.target[slot] = mesh.head[tail], head
    mesh.length[slot] = gap(space.radius, space.points, tail, space.points, head)
    mesh.head[tail] = slot


@kernel
def link_greedily(
    space: Space, mesh: Mesh, used: int, stretch: float, firsts: Labels, seconds: Labels
) -> Flags:
    """Link each pair in turn, unless it has a route within the stretch. Says which were linked.

    ``used`` counts the mesh's slots that are taken.
    """
    n, is_linked = len(space.points), np.zeros(len(firsts), np.bool_)
    tree, so_far = new_search(n).outward, np.empty(n)
    for pair in range(len(firsts)):
        u, v = firsts[pair], seconds[pair]
        budget = stretch * gap(space.radius, space.points, u, space.points, v)
        if route(space, mesh, tree, so_far, signed(u), signed(v), budget, budget) == np.inf:
            _add(space, mesh, used, u, v)
            _add(space, mesh, used + 1, v, u)
            is_linked[pair], used = True, used + 2
    return is_linked


@routine
def route(
    space: Space,
    mesh: Mesh,
    tree: Tree,
    so_far: Floats,
    source: int,
    target: int,
    budget: float,
    enough: float,
) -> float:
    """A route's length within the budget, or infinity: the shortest, or one that is ``enough``.

    An A* search. The tree's key for a point is ``so_far`` plus the straight way on to the target.
    """
    clear(tree)
    label(tree, unsigned(source), 0.0, unsigned(0), unsigned(0))
    so_far[source] = 0.0
    while tree.sizes[QUEUED]:
        tail = pop(tree)
        if tail == target:
            return so_far[tail]
        tree.distance[tail], slot = 0.0, mesh.head[tail]  # no rounding may queue it again
        while slot != NO_SLOT:
            head, length = mesh.target[slot], so_far[tail] + mesh.length[slot]
            if head == target and length <= enough:
                return length
            if length <= budget and length < tree.distance[head]:
                key = length + gap(space.radius, space.points, head, space.points, target)
                if key <= budget and key < tree.distance[head]:
                    label(tree, unsigned(head), key, unsigned(0), unsigned(0))
                    so_far[head] = length
            slot = mesh.next[slot]
    return np.inf
