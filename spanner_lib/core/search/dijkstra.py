"""Bounded, resumable Dijkstra searches whose cost follows what they touch, not the graph's size."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import inlined, kernel, routine, signed, unsigned
from spanner_lib.core.search.graph import Adjacency, Floats, Graph, Indices, Ints
from spanner_lib.core.search.heap import ARITY, Heap, remove_top, sift_up

TOUCHED, QUEUED, WORK = 0, 1, 2
EXCLUDED = -1.0  # no path improves on this distance, so searches pass such a vertex by for free


class Tree(NamedTuple):
    """One search's state: a shortest-path tree out of a root, or into it."""

    distance: Floats
    parent: Indices
    via: Indices  # the edge between a vertex and its parent
    touched: Indices  # the vertices with a finite distance, root first
    heap: Heap
    sizes: Ints  # [TOUCHED, QUEUED, WORK]; WORK counts edges, and 8 a vertex, over all searches


class Search(NamedTuple):
    """Scratch space for one thread: O(n), reused from source to source."""

    outward: Tree
    inward: Tree
    members: Indices  # the latest ball
    roundtrip: Floats  # of each member
    everyone: Indices


class Cutoff(NamedTuple):
    """Leave out v where its distance plus ``min(opposite[v], floor)`` exceeds ``radius``."""

    radius: float
    opposite: Floats
    floor: float


@kernel
def _new_tree(n: int) -> Tree:
    heap = Heap(np.full(n + ARITY, np.inf), np.empty(n, np.uint32), np.empty(n, np.uint32))
    parent, via, touched = np.zeros(n, np.uint32), np.empty(n, np.uint32), np.empty(n, np.uint32)
    return Tree(np.full(n, np.inf), parent, via, touched, heap, np.zeros(3, np.int64))


@kernel
def new_search(n: int) -> Search:
    everyone = np.empty(n, np.uint32)
    for vertex in range(n):
        everyone[vertex] = vertex
    return Search(_new_tree(n), _new_tree(n), np.empty(n, np.uint32), np.empty(n), everyone)


@inlined
def clear(tree: Tree) -> None:
    for i in range(tree.sizes[TOUCHED]):
        tree.distance[tree.touched[i]] = np.inf
    for i in range(tree.sizes[QUEUED]):
        tree.heap.key[i] = np.inf
    tree.sizes[TOUCHED] = tree.sizes[QUEUED] = 0


@inlined
def label(tree: Tree, vertex: int, distance: float, parent: int, via: int) -> None:
    """Record a shorter path to a vertex."""
    if tree.distance[vertex] == np.inf:
        tree.touched[np.uint64(tree.sizes[TOUCHED])] = vertex
        tree.sizes[TOUCHED] += 1
        position = tree.sizes[QUEUED]
        tree.sizes[QUEUED] += 1
    else:
        position = signed(tree.heap.position[vertex])
    tree.distance[vertex], tree.parent[vertex], tree.via[vertex] = distance, parent, via
    sift_up(tree.heap, position, distance, vertex)


@inlined
def restart(tree: Tree, root: int) -> None:
    clear(tree)
    label(tree, unsigned(root), 0.0, unsigned(root), unsigned(0))


@inlined
def frontier(tree: Tree) -> float:
    """The least distance in the queue, or infinity."""
    return tree.heap.key[0]


@inlined
def pop(tree: Tree) -> int:
    vertex = tree.heap.vertex[0]
    tree.sizes[QUEUED] -= 1
    remove_top(tree.heap, tree.sizes[QUEUED])
    return vertex


@inlined
def is_cut(cutoff: Cutoff, vertex: int, distance: float) -> bool:
    return distance + min(cutoff.opposite[vertex], cutoff.floor) > cutoff.radius


@inlined
def relax(side: Adjacency, tree: Tree, vertex: int, limit: float, cutoff: Cutoff) -> int:
    """Follow a vertex's edges as far as ``limit``, and count them. Ties go to the lower parent."""
    here = tree.distance[vertex]
    for slot in range(side.start[vertex], side.stop[vertex]):
        there = here + side.weight[slot]
        if there > limit:
            return signed(slot) - signed(side.start[vertex])
        neighbor = side.neighbor[slot]
        if there > tree.distance[neighbor]:
            continue
        if there < tree.distance[neighbor]:
            if not is_cut(cutoff, neighbor, there):
                label(tree, neighbor, there, vertex, side.edge[slot])
        elif vertex < tree.parent[neighbor] and here < there:  # a free edge could close a loop
            tree.parent[neighbor], tree.via[neighbor] = vertex, side.edge[slot]
    return signed(side.stop[vertex]) - signed(side.start[vertex])


@routine
def advance(
    side: Adjacency, tree: Tree, limit: float, targets: Indices, quota: int, cutoff: Cutoff
) -> float:
    """Settle up to ``quota`` vertices, no farther than ``limit`` or than the farthest target.

    Without a cutoff, the targets are not read until as many vertices are touched, so they may be
    the start of ``tree.touched``. Returns a lower bound on the distance of every vertex that is
    neither settled nor cut.
    """
    work = 0
    while quota > 0 and tree.sizes[QUEUED] > 0 and frontier(tree) <= limit:
        vertex = pop(tree)
        quota -= 1
        if is_cut(cutoff, vertex, tree.distance[vertex]):
            continue
        step = 8 + relax(side, tree, vertex, limit, cutoff)
        tree.sizes[WORK] += step
        work += step
        # Lowering the limit spares most edges of a dense graph. The work done pays for the pass.
        if work > len(targets) and (cutoff.radius < np.inf or tree.sizes[TOUCHED] >= len(targets)):
            work, limit = 0, _useful_limit(tree, limit, targets, cutoff)
    return min(frontier(tree), limit)


@inlined
def _useful_limit(tree: Tree, limit: float, targets: Indices, cutoff: Cutoff) -> float:
    """The longest path, up to ``limit``, that could still improve a target without being cut."""
    farthest = 0.0
    for i in range(len(targets) - 1, -1, -1):
        distance = tree.distance[targets[i]]
        if is_cut(cutoff, targets[i], distance):
            distance = cutoff.radius - min(cutoff.opposite[targets[i]], cutoff.floor)
        farthest = max(farthest, distance)
        if farthest >= limit:
            return limit
    return farthest


@routine
def explore(
    side: Adjacency, tree: Tree, root: int, limit: float, targets: Indices, quota: int
) -> float:
    """``advance`` from a fresh root, with nothing cut."""
    restart(tree, root)
    return advance(side, tree, limit, targets, quota, Cutoff(np.inf, tree.distance, 0.0))


@routine
def reach(graph: Graph, search: Search, root: int, targets: Indices, limit: float) -> None:
    """Find both distances of every target. One above ``limit`` is left infinite."""
    n = len(search.everyone)
    explore(graph.forward, search.outward, root, limit, targets, n)
    explore(graph.backward, search.inward, root, limit, targets, n)


@inlined
def roundtrip_to(search: Search, vertex: int) -> float:
    return search.outward.distance[vertex] + search.inward.distance[vertex]


@inlined
def work_of(search: Search) -> int:
    return search.outward.sizes[WORK] + search.inward.sizes[WORK]


@kernel
def distances_from(side: Adjacency, source: int) -> Floats:
    search = new_search(len(side.start))
    explore(side, search.outward, unsigned(source), np.inf, search.everyone, len(side.start))
    return search.outward.distance


def roundtrips_from(graph: Graph, source: int) -> Floats:
    return distances_from(graph.forward, source) + distances_from(graph.backward, source)
