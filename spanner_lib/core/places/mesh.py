"""Edges between points, and the greedy that chooses them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import inlined, kernel, routine, signed, unsigned
from spanner_lib.core.places.space import Space, gap
from spanner_lib.core.search.dijkstra import (
    QUEUED,
    TOUCHED,
    WORK,
    Search,
    Tree,
    frontier,
    label,
    new_search,
    pop,
    restart,
)
from spanner_lib.core.search.graph import Flags, Floats, Indices, Labels

NO_SLOT = -1
_SHORT = 100  # points. A search that touches no more would gain nothing from shortcuts


class Mesh(NamedTuple):
    """Each point's edges are a list of slots, which starts at ``head`` and goes on by ``next``.

    Shortcuts may *bypass* a point: see ``shortcuts.py``. The edges that lead into it from the
    points that remained are then in its own list at ``entry``, with their tails as ``target``.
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
        _add(space, mesh, spare + edge, src[edge], dst[edge])
    return mesh


@inlined
def _add(space: Space, mesh: Mesh, slot: int, tail: int, head: int) -> None:
    mesh.next[slot], mesh.target[slot] = mesh.head[tail], head
    mesh.length[slot] = gap(space.radius, space.points, tail, space.points, head)
    mesh.head[tail] = slot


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
            _add(space, mesh, used, u, v)
            _add(space, mesh, used + 1, v, u)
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
