"""Distances between points, and a k-d tree of boxes around them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import inlined, kernel, routine, signed
from spanner_lib.core.jit_types import Matrix
from spanner_lib.core.search.graph import Floats, Ints, Labels

_LEAF = 6  # points


class Space(NamedTuple):
    points: Matrix[Floats]  # unit vectors on a sphere; in a plane, the third coordinate is 0
    radius: float  # of the sphere, or 0 for a plane


class Boxes(NamedTuple):
    """Box b holds the points ``first[b]:end[b]``. The first few boxes are the roots."""

    roots: int
    first: Ints
    end: Ints
    child: Ints  # the first of two, or 0 for a leaf
    marks: Matrix[Floats]  # five rows for each box: its corners, and then its middle
    reach: Floats  # from the middle to the farthest corner


@inlined
def gap(radius: float, these: Floats, one: int, those: Floats, other: int) -> float:
    """The distance between two rows."""
    x, y, z = these[one, 0], these[one, 1], these[one, 2]
    p, q, r = those[other, 0], those[other, 1], those[other, 2]
    chord = math.sqrt((x - p) ** 2 + (y - q) ** 2 + (z - r) ** 2)
    if not radius:
        return chord
    if chord < 1.5:
        return 2 * radius * math.asin(chord / 2)
    rest = math.sqrt((x + p) ** 2 + (y + q) ** 2 + (z + r) ** 2)  # exact near the antipode
    return radius * (math.pi - 2 * math.asin(rest / 2))


@kernel
def gaps(space: Space, firsts: Labels, seconds: Labels) -> Floats:
    lengths = np.empty(len(firsts))
    for i in range(len(firsts)):
        lengths[i] = gap(space.radius, space.points, firsts[i], space.points, seconds[i])
    return lengths


@kernel
def split_boxes(
    chart: Matrix[Floats], order: Ints, cuts: Ints
) -> tuple[Ints, Ints, Ints, Matrix[Floats]]:
    """Halve each run of ``order`` between two cuts, again and again. It is rearranged in place.

    ``chart`` has two coordinates for each point. Returns the boxes' ``first``, ``end`` and
    ``child``, and their least and greatest coordinates.
    """
    room, count = len(order) + len(cuts), len(cuts) - 1
    first, end, child = np.empty(room, np.int64), np.empty(room, np.int64), np.zeros(room, np.int64)
    bounds = np.empty((room, 4))
    for box in range(count):
        first[box], end[box] = cuts[box], cuts[box + 1]
    box = 0
    while box < count:
        for axis in range(2):
            low, high = np.inf, -np.inf
            for point in order[first[box] : end[box]]:
                low, high = min(low, chart[point, axis]), max(high, chart[point, axis])
            bounds[box, axis], bounds[box, axis + 2] = low, high
        if end[box] - first[box] > _LEAF:
            is_tall = bounds[box, 3] - bounds[box, 1] > bounds[box, 2] - bounds[box, 0]
            _halve(chart, signed(is_tall), order[first[box] : end[box]])
            middle, child[box] = first[box] + (end[box] - first[box]) // 2, count
            first[count], end[count] = first[box], middle
            first[count + 1], end[count + 1] = middle, end[box]
            count += 2
        box += 1
    return first[:count], end[:count], child[:count], bounds[:count]


@routine
def _halve(chart: Floats, axis: int, order: Ints) -> None:
    """Put the lower half first, by Hoare's selection with scattered pivots."""
    left, right, middle = 0, len(order) - 1, len(order) // 2
    while left < right:
        pivot = chart[order[left + (left * 31 + right * 2654435761) % (right - left + 1)], axis]
        i, j = left, right
        while i <= j:
            while chart[order[i], axis] < pivot:
                i += 1
            while chart[order[j], axis] > pivot:
                j -= 1
            if i <= j:
                order[i], order[j] = order[j], order[i]
                i, j = i + 1, j - 1
        left, right = (i if j < middle else left), (j if middle < i else right)
