"""Roundtrip balls and their in- and out-trees, found without searching the whole graph.

A vertex of the ball of radius r is within r/2 of the center one way, and its shortest cycle lies
in the ball. So a ball takes an inward search to r/2, an outward search that drops what cannot get
back in time, and the rest of the inward search among the survivors.
"""

from __future__ import annotations

import numpy as np

from spanner_lib.core.jit import inlined, kernel, routine
from spanner_lib.core.search.dijkstra import (
    EXCLUDED,
    TOUCHED,
    Cutoff,
    Search,
    Tree,
    advance,
    clear,
    explore,
    is_cut,
    new_search,
    relax,
    restart,
    roundtrip_to,
    work_of,
)
from spanner_lib.core.search.graph import Flags, Floats, Graph, Indices

# Searches go this much past the radius, so that rounding never cuts a member's shortest cycle.
MARGIN = 1 + 1e-9


@routine
def find_ball(graph: Graph, search: Search, center: int, radius: float) -> int:
    """Put the closed ball in ``search.members`` and ``search.roundtrip``; return its size."""
    n = len(search.everyone)
    floor = explore(graph.backward, search.inward, center, radius / 2, search.everyone, n)
    return _complete_ball(graph, search, center, radius, floor)


@routine
def find_open_ball(graph: Graph, search: Search, center: int, radius: float, hop: float) -> int:
    """The same without the rim. ``hop`` is the graph's ``hop_weight``.

    In a small world the rim would be most of the work. Counting whole hops stops well short of it.
    """
    n, radius = len(search.everyone), np.nextafter(radius, 0.0)
    half = radius / 2
    if hop:
        hops = np.floor(radius / hop)
        hops -= hops * hop > radius
        radius, half = hops * hop, (np.floor(hops / 2) + 0.75) * hop
    floor = explore(graph.backward, search.inward, center, half, search.everyone, n)
    return _complete_ball(graph, search, center, radius, floor)


@routine
def _complete_ball(graph: Graph, search: Search, center: int, radius: float, floor: float) -> int:
    """Finish a ball whose inward search has settled everything nearer than ``floor``."""
    outward, inward, n = search.outward, search.inward, len(search.everyone)
    limit = radius * MARGIN
    restart(outward, center)
    cutoff = Cutoff(limit, inward.distance, floor)
    advance(graph.forward, outward, limit, search.everyone, n, cutoff)

    cutoff = Cutoff(limit, outward.distance, np.inf)
    unfinished = False
    for vertex in outward.touched[: outward.sizes[TOUCHED]]:
        unfinished |= inward.distance[vertex] > floor
    if unfinished:
        for vertex in inward.touched[: inward.sizes[TOUCHED]]:
            distance = inward.distance[vertex]
            if distance <= floor and not is_cut(cutoff, vertex, distance):
                relax(graph.backward, inward, vertex, limit, cutoff)
        advance(graph.backward, inward, limit, search.everyone, n, cutoff)

    size = 0
    for vertex in outward.touched[: outward.sizes[TOUCHED]]:
        search.members[size], search.roundtrip[size] = vertex, roundtrip_to(search, vertex)
        size += search.roundtrip[size] <= radius
    return size


@routine
def find_nearest(graph: Graph, search: Search, center: int, count: int) -> None:
    """Put the ``count`` nearest vertices by roundtrip, center included, in ``search.members``.

    They come in no order; ties go to the lower vertex. The graph must be strongly connected.
    """
    n, inward = len(search.everyone), search.inward
    quota = count + count // 4 + 1
    while quota < n:
        floor = explore(graph.backward, inward, center, np.inf, inward.touched[:quota], quota)
        size = _complete_ball(graph, search, center, 2 * floor, floor)
        if size >= count:
            break
        quota *= 3
    else:
        size = find_ball(graph, search, center, np.inf)
    select_least(search.roundtrip[:size], search.members[:size], count)


@kernel
def nearest_by_balls(graph: Graph, count: int, sources: Indices) -> tuple[Indices, Floats, int]:
    """For each source a row of its nearest vertices, and of their roundtrips; and the work."""
    search = new_search(len(graph.forward.start))
    members, lengths = np.empty((len(sources), count), np.uint32), np.empty((len(sources), count))
    for row, source in enumerate(sources):
        find_nearest(graph, search, source, count)
        for i in range(count):
            members[row, i], lengths[row, i] = search.members[i], search.roundtrip[i]
    return members, lengths, work_of(search)


@routine
def select_least(keys: Floats, vertices: Indices, count: int) -> None:
    """Move the ``count`` least (key, vertex) pairs to the front, in place (quickselect)."""
    low, high = 0, len(keys) - 1
    while low < count <= high:
        middle = (low + high) // 2
        key, vertex = keys[middle], vertices[middle]
        keys[middle], vertices[middle] = keys[high], vertices[high]
        split = low
        for i in range(low, high):
            other_key, other = keys[i], vertices[i]
            keys[i], vertices[i] = keys[split], vertices[split]
            keys[split], vertices[split] = other_key, other
            split += (other_key < key) | ((other_key == key) & (other < vertex))
        keys[high], vertices[high] = keys[split], vertices[split]
        keys[split], vertices[split] = key, vertex
        if split < count:
            low = split + 1
        else:
            high = split - 1


@inlined
def _keep_branch(search: Search, tree: Tree, vertex: int, radius: float, kept: Flags) -> None:
    while vertex != tree.parent[vertex]:
        kept[tree.via[vertex]] = True
        vertex = tree.parent[vertex]
        if roundtrip_to(search, vertex) < radius:  # only rounding leaves a parent outside
            return


@routine
def keep_in_out_trees(search: Search, size: int, radius: float, kept: Flags) -> None:
    """The paper's InOutTrees: mark the tree edges of the members nearer than ``radius``."""
    for i in range(size):
        if search.roundtrip[i] < radius:
            _keep_branch(search, search.outward, search.members[i], radius, kept)
            _keep_branch(search, search.inward, search.members[i], radius, kept)


@inlined
def exclude(search: Search, vertex: int) -> None:
    """Hide a vertex from all later searches. The trees must be clear."""
    search.outward.distance[vertex] = search.inward.distance[vertex] = EXCLUDED


@inlined
def readmit(search: Search, vertex: int) -> None:
    search.outward.distance[vertex] = search.inward.distance[vertex] = np.inf


@routine
def remove_ball(search: Search, size: int, radius: float, remaining: Flags) -> None:
    """Take the members within ``radius`` out of the graph."""
    clear(search.outward)
    clear(search.inward)
    for i in range(size):
        if search.roundtrip[i] <= radius:
            remaining[search.members[i]] = False
            exclude(search, search.members[i])
