"""The distances from one source after each failure of one link or vertex, for many targets at once.

A failure lengthens only the paths to the vertices below it in the source's shortest-path tree, so
only those are searched again.
"""

from __future__ import annotations

import numpy as np

from spanner_lib.core.jit import inlined, kernel, routine, signed, unsigned
from spanner_lib.core.search.dijkstra import (
    QUEUED,
    Search,
    Tree,
    clear,
    explore,
    label,
    new_search,
    pop,
    restart,
)
from spanner_lib.core.search.failures import VERTICES
from spanner_lib.core.search.graph import Adjacency, Floats, Graph, Indices, Ints
from spanner_lib.core.search.subtrees import Preorder, new_preorder, number_tree

_NONE = -1
_LOOK_BACK = 48  # vertices. A smaller subtree is as quickly searched again


@kernel
def worst_outages(
    graph: Graph, failing: int, firsts: Indices, seconds: Indices, budgets: Floats, measures: bool
) -> tuple[Floats, Ints, Ints]:
    """Each pair's distance after its worst failure, and the two ends of what failed.

    The pairs of one first vertex are consecutive, and the graph joins none by an edge. A distance
    above the budget may be given as infinite. A failed vertex is both ends, and -1 is no failure.
    Unless it ``measures``, a failure is passed over if it is seen to leave every pair in budget.
    """
    n, count = len(graph.forward.start), len(firsts)
    search, spare, pair_of = new_search(n), np.empty(n), np.full(n, _NONE, np.int64)
    nesting, tree = new_preorder(n), search.outward
    worst, tails, heads = np.empty(count), np.full(count, _NONE), np.full(count, _NONE)
    first = signed(0)
    while first < count:
        source, end, limit = firsts[first], first, 0.0
        while end < count and firsts[end] == source:
            limit, end = max(limit, budgets[end]), end + 1
        explore(graph.forward, tree, source, limit, search.everyone, n)
        order = nesting.order[: number_tree(tree, nesting)]

        for vertex in order:  # how much longer the path to it may get, for every target below it
            spare[vertex] = np.inf
        for pair in range(first, end):
            target = seconds[pair]
            worst[pair] = tree.distance[target]
            if worst[pair] <= budgets[pair]:
                pair_of[target], spare[target] = pair, budgets[pair] - worst[pair]
        for place in range(len(order) - 1, 0, -1):
            parent = tree.parent[order[place]]
            spare[parent] = min(spare[parent], spare[order[place]])

        for top in order[1:]:
            if not _may_harm(graph.backward, search, nesting, spare, top, failing, measures):
                continue
            start = nesting.place[top] + (failing == VERTICES)
            below = order[start : nesting.place[top] + nesting.size[top]]
            _search_again(graph, search, nesting, top, below, limit)
            for vertex in below:
                pair, after = pair_of[vertex], search.inward.distance[vertex]
                if pair != _NONE and after > worst[pair]:
                    worst[pair], heads[pair] = after, top
                    tails[pair] = top if failing == VERTICES else signed(tree.parent[top])
        for target in seconds[first:end]:
            pair_of[target] = _NONE
        first = end
    return worst, tails, heads


@inlined
def _is_below(tree: Tree, nesting: Preorder, vertex: int, top: int) -> bool:
    depth = nesting.place[vertex] - nesting.place[top]
    return tree.distance[vertex] < np.inf and 0 <= depth < nesting.size[top]


@inlined
def _way_in(backward: Adjacency, tree: Tree, nesting: Preorder, vertex: int, top: int) -> float:
    """The shortest path to a vertex whose last edge comes from elsewhere than the top or below."""
    best = np.inf
    for slot in range(backward.start[vertex], backward.stop[vertex]):
        tail = backward.neighbor[slot]
        length = tree.distance[tail] + backward.weight[slot]
        is_failed = vertex == top and tail == tree.parent[top]
        if length < best and not is_failed and not _is_below(tree, nesting, signed(tail), top):
            best = length
    return best


@inlined
def _may_harm(
    backward: Adjacency,
    search: Search,
    nesting: Preorder,
    spare: Floats,
    top: int,
    failing: int,
    measures: bool,
) -> bool:
    """Whether a subtree that the failure cuts off lacks another way in that is short enough."""
    tree, root = search.outward, nesting.child[top] if failing == VERTICES else top
    while root != _NONE:
        if spare[root] < np.inf:
            if measures:
                return True
            is_near = (
                _way_in(backward, tree, nesting, root, top) - tree.distance[root] <= spare[root]
            )
            if not is_near and not (
                nesting.size[root] > _LOOK_BACK
                and _has_longer_way_in(backward, search, nesting, root, top, failing, spare[root])
            ):
                return True
        root = nesting.sibling[root] if failing == VERTICES else _NONE
    return False


@routine
def _has_longer_way_in(
    backward: Adjacency,
    search: Search,
    nesting: Preorder,
    root: int,
    top: int,
    failing: int,
    spare: float,
) -> bool:
    """Whether a short search back from the root finds a way around the failure, within the spare.

    In a sparse graph most ways in pass through a few other vertices below the failure.
    """
    tree, back, unused = search.outward, search.inward, unsigned(0)
    restart(back, root)
    for _ in range(_LOOK_BACK):
        if not back.sizes[QUEUED]:
            break
        head = pop(back)
        for slot in range(backward.start[head], backward.stop[head]):
            tail, length = backward.neighbor[slot], back.distance[head] + backward.weight[slot]
            is_failed = (
                tail == top if failing == VERTICES else head == top and tail == tree.parent[top]
            )
            if is_failed or tree.distance[tail] + length - tree.distance[root] > spare:
                continue
            if not _is_below(tree, nesting, signed(tail), top):
                return True
            if length < back.distance[tail]:
                label(back, tail, length, unused, unused)
    return False


@inlined
def _search_again(
    graph: Graph, search: Search, nesting: Preorder, top: int, below: Ints, limit: float
) -> None:
    """Put the distances of the vertices below a failure in ``search.inward``."""
    tree, again, side, unused = search.outward, search.inward, graph.forward, unsigned(0)
    clear(again)
    for vertex in below:
        length = _way_in(graph.backward, tree, nesting, vertex, top)
        if length <= limit:
            label(again, unsigned(vertex), length, unused, unused)
    while again.sizes[QUEUED]:
        tail = pop(again)
        for slot in range(side.start[tail], side.stop[tail]):
            head, length = side.neighbor[slot], again.distance[tail] + side.weight[slot]
            if length > limit:
                break
            is_inside = _is_below(tree, nesting, signed(head), top) and head != top
            if (is_inside or head == below[0]) and length < again.distance[head]:
                label(again, head, length, unused, unused)
