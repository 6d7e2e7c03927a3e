"""A shortest-path tree in H from each origin, and what the trips lose if some edges go.

Only the vertices below those edges in a tree are searched again.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import inlined, kernel, routine, signed, unsigned
from spanner_lib.core.jit_types import Matrix
from spanner_lib.core.search.dijkstra import (
    QUEUED,
    TOUCHED,
    Tree,
    clear,
    explore,
    label,
    new_search,
    pop,
)
from spanner_lib.core.search.graph import Adjacency, Flags, Floats, Graph, Indices, Ints, Labels
from spanner_lib.core.thinning.repair import Draft

NONE = -1


class Demand(NamedTuple):
    """The trips' legs, with a row for each origin and a column for each target."""

    origins: Indices
    targets: Indices
    row_of: Labels  # by vertex, or -1
    column_of: Labels
    flow: Matrix[Floats]
    budget: Matrix[Floats]  # infinite where there is no trip; of both legs together, if it has two
    legs: int


class Forest(NamedTuple):
    """The matrices have a row for each origin. The first three have a column for each vertex."""

    distance: Matrix[Floats]
    via: Matrix[Labels]  # the edge into a vertex, or -1
    is_used: Matrix[Flags]  # true at least wherever some trip passes
    lengths: Matrix[Floats]  # to each target; on trial until ``loss_without`` returns
    changed: Ints  # scratch: the cells of ``lengths`` that are on trial
    tree: Tree
    cut: Labels  # the vertices that are searched again
    is_cut: Flags


@kernel
def plant_trees(side: Adjacency, origins: Indices) -> tuple[Floats, Labels]:
    """Rows of ``distance`` and of ``via``."""
    n = len(side.start)
    search = new_search(n)
    distance, via = np.full((len(origins), n), np.inf), np.full((len(origins), n), NONE, np.int32)
    for row, origin in enumerate(origins):
        tree = search.outward
        explore(side, tree, origin, np.inf, search.everyone, n)
        distance[row, origin] = 0.0
        for vertex in tree.touched[1 : tree.sizes[TOUCHED]]:
            distance[row, vertex], via[row, vertex] = tree.distance[vertex], tree.via[vertex]
    return distance, via


@kernel
def mark_routes(forest: Forest, demand: Demand, src: Labels) -> None:
    for row in range(len(demand.origins)):
        for column, target in enumerate(demand.targets):
            if demand.budget[row, column] < np.inf:
                _mark_route(forest, src, row, signed(target))


@inlined
def _mark_route(forest: Forest, src: Labels, row: int, vertex: int) -> None:
    while forest.via[row, vertex] != NONE and not forest.is_used[row, vertex]:
        forest.is_used[row, vertex] = True
        vertex = signed(src[forest.via[row, vertex]])


@routine
def loss_without(
    draft: Draft, forest: Forest, demand: Demand, gone: Labels, most: float, is_final: bool
) -> float:
    """The flow times length that is lost without these edges, or infinity if a budget breaks.

    Counting stops above ``most``. Unless the loss ``is_final``, the forest stays as it was.
    """
    loss, count, width = 0.0, 0, len(demand.targets)
    for row in range(len(demand.origins)):
        size, matters = 0, is_final
        for edge in gone:
            head = draft.edges.dst[edge]
            if forest.via[row, head] == edge:
                forest.cut[size], size = head, size + 1
                matters |= forest.is_used[row, head]
        if not (size and matters):
            continue
        cut = forest.cut[: _search_again(draft.graph, forest, row, size)]
        for vertex in cut:
            column, length = demand.column_of[vertex], forest.tree.distance[vertex]
            if column == NONE or demand.budget[row, column] == np.inf:
                continue
            back = 0.0
            if demand.legs == 2:
                back = forest.lengths[demand.row_of[vertex], demand.column_of[demand.origins[row]]]
            if length + back > demand.budget[row, column] and not is_final:
                loss = np.inf
                break
            loss += demand.flow[row, column] * max(length - forest.lengths[row, column], 0.0)
            forest.lengths[row, column] = length
            forest.changed[count], count = row * width + column, count + 1
        if is_final:
            _adopt(draft, forest, demand, row, cut)
        elif loss > most or loss == np.inf:
            break
    for cell in forest.changed[: 0 if is_final else count]:
        row, column = cell // width, cell % width
        forest.lengths[row, column] = forest.distance[row, demand.targets[column]]
    return loss


@inlined
def _search_again(graph: Graph, forest: Forest, row: int, size: int) -> int:
    """Add all that is below the first vertices of ``cut``, count them, and find their distances."""
    out, into, tree, place = graph.forward, graph.backward, forest.tree, 0
    while place < size:
        tail, place = forest.cut[place], place + 1
        forest.is_cut[tail] = True
        for slot in range(out.start[tail], out.stop[tail]):
            if forest.via[row, out.neighbor[slot]] == out.edge[slot]:
                forest.cut[size], size = out.neighbor[slot], size + 1
    clear(tree)
    for head in forest.cut[:size]:
        for slot in range(into.start[head], into.stop[head]):
            if into.weight[slot] >= tree.distance[head]:
                break
            other = into.neighbor[slot]
            length = forest.distance[row, other] + into.weight[slot]
            if length < tree.distance[head] and not forest.is_cut[other]:
                label(tree, unsigned(head), length, other, into.edge[slot])
    while tree.sizes[QUEUED]:
        vertex = pop(tree)
        for slot in range(out.start[vertex], out.stop[vertex]):
            other, length = out.neighbor[slot], tree.distance[vertex] + out.weight[slot]
            if forest.is_cut[other] and length < tree.distance[other]:
                label(tree, other, length, vertex, out.edge[slot])
    for each in forest.cut[:size]:
        forest.is_cut[each] = False
    return size


@inlined
def _adopt(draft: Draft, forest: Forest, demand: Demand, row: int, cut: Labels) -> None:
    for vertex in cut:
        length = forest.distance[row, vertex] = forest.tree.distance[vertex]
        forest.via[row, vertex] = signed(forest.tree.via[vertex]) if length < np.inf else NONE
        forest.is_used[row, vertex] = False
    for vertex in cut:
        column = demand.column_of[vertex]
        if column != NONE and demand.budget[row, column] < np.inf:
            _mark_route(forest, draft.edges.src, row, signed(vertex))
