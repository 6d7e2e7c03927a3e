"""Merging vertices: those on a cycle of length zero, and those that Cover2 cannot tell apart."""

from __future__ import annotations

import numpy as np

from spanner_lib.core.jit import kernel
from spanner_lib.core.search.graph import Adjacency, Edges, Flags, Labels, build_graph, components


def contract(edges: Edges, classes: Labels) -> Edges:
    """The multigraph of the classes. Edges keep their numbers; those inside a class are loops."""
    return Edges(int(classes.max()) + 1, classes[edges.src], classes[edges.dst], edges.weight)


@kernel
def classes_of(edges: Edges, chosen: Flags) -> Labels:
    """The sets that the chosen edges join, numbered in the order of their smallest vertices."""
    leader = np.empty(edges.n, np.int32)
    for vertex in range(edges.n):
        leader[vertex] = vertex
    for edge in range(len(chosen)):
        if chosen[edge]:
            one, other = edges.src[edge], edges.dst[edge]
            while leader[one] != leader[other]:  # Rem's union: a leader is never above its vertex
                if leader[one] < leader[other]:
                    one, other = other, one
                above, leader[one] = leader[one], leader[other]
                one = above
    count = 0
    for vertex in range(edges.n):
        if leader[vertex] == vertex:
            leader[vertex], count = count, count + 1
        else:
            leader[vertex] = leader[leader[vertex]]
    return leader


def merge_zero_cycles(edges: Edges) -> tuple[Edges, Labels, Flags]:
    """Contract each SCC of the zero edges.

    Returns the contracted graph, each vertex's class, and zero edges that keep every class
    strongly connected: fewer than two a vertex.
    """
    zero = edges.weight == 0
    if not zero.any():
        return edges, np.arange(edges.n, dtype=np.int32), zero
    classes = components(edges, zero)
    inside = build_graph(edges, zero & (classes[edges.src] == classes[edges.dst]))
    return contract(edges, classes), classes, _connect_strongly(inside.forward, len(zero))


@kernel
def _connect_strongly(forward: Adjacency, edge_count: int) -> Flags:
    """A depth-first out-tree of each SCC, and an edge out of each subtree that has none yet.

    That edge leads to the earliest vertex possible, so every vertex gets back to the root, and
    long cycles are shared. No edge of ``forward`` may join two SCCs.
    """
    n = len(forward.start)
    kept = np.zeros(edge_count, np.bool_)
    visit = np.full(n, -1, np.int64)
    # For each subtree: the earliest visit that some edge leads to, and that a kept edge leads to.
    earliest, reached = np.empty(n, np.int64), np.empty(n, np.int64)
    exit_edge, stack = np.empty(n, np.int64), np.empty(n, np.int64)
    next_slot, clock = forward.start.copy(), 0
    for root in range(n):
        if visit[root] >= 0:
            continue
        stack[0], depth = root, 0
        while depth >= 0:
            vertex = stack[depth]
            if visit[vertex] < 0:
                visit[vertex] = earliest[vertex] = reached[vertex] = clock
                clock += 1
            slot = next_slot[vertex]
            if slot < forward.stop[vertex]:
                next_slot[vertex] += 1
                neighbor = forward.neighbor[slot]
                if visit[neighbor] < 0:
                    kept[forward.edge[slot]] = True
                    depth += 1
                    stack[depth] = neighbor
                elif visit[neighbor] < earliest[vertex]:
                    earliest[vertex], exit_edge[vertex] = visit[neighbor], forward.edge[slot]
                continue
            depth -= 1
            if depth >= 0:
                if reached[vertex] == visit[vertex]:
                    kept[exit_edge[vertex]] = True
                    reached[vertex] = earliest[vertex]
                parent = stack[depth]
                reached[parent] = min(reached[parent], reached[vertex])
                if earliest[vertex] < earliest[parent]:
                    earliest[parent], exit_edge[parent] = earliest[vertex], exit_edge[vertex]
    return kept
