"""The serial step of pruning: give each pair that is over budget just enough edges."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import inlined, kernel, routine, unsigned
from spanner_lib.core.search.dijkstra import Search, Tree, new_search, reach, roundtrip_to
from spanner_lib.core.search.graph import Edges, Flags, Floats, Graph, Indices, insert_edge
from spanner_lib.core.search.paths import Discount, shortest_path


class Pruning(NamedTuple):
    """The pruned spanner H while it grows inside the paper's spanner S."""

    edges: Edges
    allowed: Graph  # S
    pruned: Graph  # H
    kept: Flags  # H's edges


@kernel
def repair(
    pruning: Pruning, sources: Indices, targets: Indices, budgets: Floats, reuse: float
) -> int:
    """Bring each pair within its budget, in the given order. Changes H in place.

    Returns the position of the first pair that S itself cannot serve, or -1.
    """
    n = pruning.edges.n
    search = new_search(n)
    missing, detours = np.empty(4 * n, np.uint32), np.empty(4 * n)
    for pair in range(len(sources)):
        u, v, budget = sources[pair], targets[pair], budgets[pair]
        if _fits(pruning, search, u, v, budget):
            continue
        factor = reuse
        while True:
            length, count = _plan_cycle(pruning, search, u, v, budget, factor, missing)
            if length <= budget:
                break
            if factor == 1:
                return pair
            factor = min(1.0, 2 * factor)
        _add_until_fit(pruning, search, u, v, budget, missing[:count], detours)
    return -1


@kernel
def over_budget(pruned: Graph, sources: Indices, targets: Indices, budgets: Floats) -> Flags:
    """Which distinct pairs still need repair. Consecutive pairs of a source share its searches."""
    search, is_over = new_search(len(pruned.forward.start)), np.empty(len(sources), np.bool_)
    first, limit = 0, 0.0
    for last, source in enumerate(sources):
        limit = max(limit, budgets[last])
        if last + 1 == len(sources) or sources[last + 1] != source:
            reach(pruned, search, source, targets[first : last + 1], limit)
            for pair in range(first, last + 1):
                is_over[pair] = roundtrip_to(search, targets[pair]) > budgets[pair]
            first, limit = last + 1, 0.0
    return is_over


@routine
def _distance(pruning: Pruning, search: Search, u: int, v: int, limit: float) -> float:
    return shortest_path(pruning.pruned, search, u, v, limit, Discount(pruning.kept, 1.0))[0]


@routine
def _fits(pruning: Pruning, search: Search, u: int, v: int, budget: float) -> bool:
    there = _distance(pruning, search, u, v, budget)
    return there < np.inf and _distance(pruning, search, v, u, budget - there) < np.inf


@routine
def _plan_cycle(
    pruning: Pruning, search: Search, u: int, v: int, budget: float, factor: float, missing: Indices
) -> tuple[float, int]:
    """S's shortest cycle through u and v when H's edges cost only ``factor`` times their weight.

    Returns its true length, and how many of its edges H lacks; those are put in ``missing``.
    """
    discount = Discount(pruning.kept, factor)
    length, count = 0.0, 0
    for source, target in ((u, v), (v, u)):
        cost, meeting = shortest_path(pruning.allowed, search, source, target, budget, discount)
        if cost == np.inf:
            return np.inf, 0
        first, count = _trace(pruning, search.outward, meeting, missing, count)
        second, count = _trace(pruning, search.inward, meeting, missing, count)
        length += first + second
    return length, count


@inlined
def _trace(
    pruning: Pruning, tree: Tree, vertex: int, missing: Indices, count: int
) -> tuple[float, int]:
    length = 0.0
    while vertex != tree.parent[vertex]:
        edge = tree.via[vertex]
        length += pruning.edges.weight[edge]
        if not pruning.kept[edge]:
            missing[count] = edge
            count += 1
        vertex = tree.parent[vertex]
    return length, count


@routine
def _add_until_fit(
    pruning: Pruning,
    search: Search,
    u: int,
    v: int,
    budget: float,
    missing: Indices,
    detours: Floats,
) -> None:
    """Add the missing edges, those that save the longest detour first, until the pair fits."""
    edges = pruning.edges
    for i, edge in enumerate(missing):
        tail, head = unsigned(edges.src[edge]), unsigned(edges.dst[edge])
        around = _distance(pruning, search, tail, head, budget) if len(missing) > 1 else np.inf
        detours[i] = around - edges.weight[edge]
    for left in range(len(missing) - 1, -1, -1):
        best = 0
        for i in range(left + 1):
            if detours[i] > detours[best]:
                best = i
        edge = missing[best]
        missing[best], detours[best] = missing[left], detours[left]
        if not pruning.kept[edge]:  # the two halves of a roundtrip can share an edge
            pruning.kept[edge] = True
            insert_edge(pruning.pruned, edges, edge)
            if left > 0 and _fits(pruning, search, u, v, budget):
                return
