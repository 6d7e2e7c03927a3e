"""Edges between points, and the search for a route along them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import inlined, kernel, routine, unsigned
from spanner_lib.core.search.dijkstra import (
    QUEUED,
    TOUCHED,
    WORK,
    Search,
    Tree,
    frontier,
    label,
    pop,
    restart,
)
from spanner_lib.core.search.graph import Floats, Labels
from spanner_lib.core.search.places.space import Space, gap

NO_SLOT = -1
_SHORT = 100  # points. A search that touches no more would gain nothing from shortcuts


class Mesh(NamedTuple):
    """Each point's edges are a list of slots, which starts at ``head`` and goes on by ``next``.

    Shortcuts may *bypass* a point: see ``proofs/hierarchy.py``. The edges that lead into it from
    the points that remained are then in its own list at ``entry``, with their tails as ``target``.
    """

    head: Labels
    entry: Labels
    next: Labels
    target: Labels
    length: Floats


@kernel
def new_mesh(space: Space, src: Labels, dst: Labels, spare: int) -> Mesh:
    """These edges, after so many spare slots."""
    room = spare + len(src)
    head = np.full(len(space.points), NO_SLOT, np.int32)
    entry = head.copy()
    mesh = Mesh(head, entry, np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room))
    for edge in range(len(src)):
        add_edge(space, mesh, spare + edge, src[edge], dst[edge])
    return mesh


@inlined
def add_edge(space: Space, mesh: Mesh, slot: int, tail: int, head: int) -> None:
    mesh.next[slot], mesh.target[slot] = mesh.head[tail], head
    mesh.length[slot] = gap(space.radius, space.points, tail, space.points, head)
    mesh.head[tail] = slot


@routine
def route(
    space: Space,
    mesh: Mesh,
    search: Search,
    so_far: Floats,
    source: int,
    target: int,
    budget: float,
    enough: float,
) -> float:
    """A route's length within the budget, or infinity: the shortest, or one that is ``enough``.

    An A* search. The tree's key for a point is ``so_far`` plus the straight way on to the target.
    A bypassed target is reached from the points that lead into it, which are found first.
    """
    tree, is_bypassed, best = search.outward, mesh.entry[target] != NO_SLOT, np.inf
    if is_bypassed:
        _search_entries(mesh, search.inward, target, budget)
    restart(tree, source)
    so_far[source] = 0.0
    while tree.sizes[QUEUED] and frontier(tree) < best and best > enough:
        tail = pop(tree)
        if is_bypassed:
            best = min(best, so_far[tail] + search.inward.distance[tail])
        tree.distance[tail], slot = 0.0, mesh.head[tail]  # no rounding may queue it again
        while slot != NO_SLOT:
            head, length = mesh.target[slot], so_far[tail] + mesh.length[slot]
            if head == target:
                best = min(best, length)
                if best <= enough:
                    break
            elif length <= budget and length < tree.distance[head]:
                key = length + gap(space.radius, space.points, head, space.points, target)
                if key <= budget and key < tree.distance[head]:
                    label(tree, unsigned(head), key, unsigned(0), unsigned(0))
                    so_far[head] = length
            slot = mesh.next[slot]
    if tree.sizes[TOUCHED] > _SHORT:
        tree.sizes[WORK] += tree.sizes[TOUCHED]
    return best if best <= budget else np.inf


@routine
def _search_entries(mesh: Mesh, tree: Tree, target: int, budget: float) -> None:
    """Dijkstra's search backwards from the target, along the lists at ``entry`` only."""
    restart(tree, target)
    while tree.sizes[QUEUED]:
        head = pop(tree)
        slot = mesh.entry[head]
        while slot != NO_SLOT:
            tail, length = mesh.target[slot], tree.distance[head] + mesh.length[slot]
            if length <= budget and length < tree.distance[tail]:
                label(tree, unsigned(tail), length, unsigned(0), unsigned(0))
            slot = mesh.next[slot]
