"""A four-way heap of vertices whose keys can be lowered."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import inlined
from spanner_lib.core.search.graph import Floats, Indices

ARITY = 4


class Heap(NamedTuple):
    """The caller holds the size. Keys past it are infinite, so a node always has four children."""

    key: Floats
    vertex: Indices
    position: Indices  # of each queued vertex


@inlined
def _place(heap: Heap, position: int, key: float, vertex: int) -> None:
    heap.key[np.uint64(position)] = key
    heap.vertex[np.uint64(position)] = vertex
    heap.position[vertex] = position


@inlined
def sift_up(heap: Heap, position: int, key: float, vertex: int) -> None:
    """Queue a vertex at the free position, or lower its key at its own position."""
    while position > 0:
        parent = (position - 1) >> 2
        above = heap.key[np.uint64(parent)]
        if above <= key:
            break
        _place(heap, position, above, heap.vertex[np.uint64(parent)])
        position = parent
    _place(heap, position, key, vertex)


@inlined
def remove_top(heap: Heap, size: int) -> None:
    """Remove the least entry, leaving ``size`` entries."""
    key, vertex = heap.key[np.uint64(size)], heap.vertex[np.uint64(size)]
    heap.key[np.uint64(size)] = np.inf
    if size == 0:
        return
    position = 0
    while ARITY * position + 1 < size:
        first = ARITY * position + 1
        # Arithmetic picks the least child: branches here would be mispredicted half the time.
        a, b = heap.key[np.uint64(first)], heap.key[np.uint64(first + 1)]
        c, d = heap.key[np.uint64(first + 2)], heap.key[np.uint64(first + 3)]
        left, right = (b if b < a else a), (d if d < c else c)
        left_child, right_child = first + (b < a), first + 2 + (d < c)
        child = left_child + (right_child - left_child) * (right < left)
        least = right if right < left else left
        if least >= key:
            break
        _place(heap, position, least, heap.vertex[np.uint64(child)])
        position = child
    _place(heap, position, key, vertex)
