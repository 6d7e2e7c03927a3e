"""The vertices below each vertex of a shortest-path tree."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import kernel, routine, signed
from spanner_lib.core.search.dijkstra import (
    TOUCHED,
    Tree,
)
from spanner_lib.core.search.graph import Ints

_NONE = -1


class Preorder(NamedTuple):
    """The vertices below v, and v, are ``order[place[v] : place[v] + size[v]]``."""

    order: Ints
    place: Ints
    size: Ints
    child: Ints  # the first
    sibling: Ints  # the next


@routine
def number_tree(tree: Tree, nesting: Preorder) -> int:
    """Fill in the preorder of the tree, and count its vertices."""
    order, place, size, child, sibling = nesting
    touched = tree.touched[: tree.sizes[TOUCHED]]
    for vertex in touched:
        child[vertex] = _NONE
    for vertex in touched[1:]:
        sibling[vertex], child[tree.parent[vertex]] = child[tree.parent[vertex]], vertex
    here, count = signed(touched[0]), 0
    while True:
        order[count], place[here] = here, count
        count += 1
        following = child[here]
        while following == _NONE:
            size[here] = count - place[here]
            if here == touched[0]:
                return count
            following, here = sibling[here], signed(tree.parent[here])
        here = following


@kernel
def new_preorder(n: int) -> Preorder:
    ints = np.zeros((5, n), np.int64)
    return Preorder(ints[0], ints[1], ints[2], ints[3], ints[4])
