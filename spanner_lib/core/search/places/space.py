"""Distances between points, and a k-d tree of boxes around them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import inlined, kernel, routine, signed
from spanner_lib.core.jit_types import Matrix
from spanner_lib.core.search.graph import Floats, Ints, Labels

_LEAF = 6  # points
_THIN = 0.125  # a slanted box replaces an upright one if it has less than this share of the area
_PADDING = 2e-15  # of the largest coordinate; more than rounding can move a slanted box's side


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
    reach: Floats  # no point of the box is farther from its middle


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


@kernel
def slant_boxes(chart: Matrix[Floats], first: Ints, end: Ints, corners: Matrix[Floats]) -> None:
    """Where a box's points lie along a slanted line, move its corners close around them.

    ``corners`` has five rows for each box, and starts with the least and the greatest corner.
    """
    for box in range(len(first)):
        rows, points = corners[5 * box : 5 * box + 4], chart[first[box] : end[box]]
        width, height = rows[1, 0] - rows[0, 0], rows[1, 1] - rows[0, 1]
        if not width * height:
            continue
        axis, start, stop = signed(height > width), 0, 0
        for i in range(len(points)):
            start = i if points[i, axis] < points[start, axis] else start
            stop = i if points[i, axis] > points[stop, axis] else stop
        x, y = points[start, 0], points[start, 1]
        length = math.hypot(points[stop, 0] - x, points[stop, 1] - y)
        cos, sin = (points[stop, 0] - x) / length, (points[stop, 1] - y) / length
        back = front = right = left = 0.0
        for i in range(len(points)):
            dx, dy = points[i, 0] - x, points[i, 1] - y
            along, across = dx * cos + dy * sin, dy * cos - dx * sin
            back, front = min(back, along), max(front, along)
            right, left = min(right, across), max(left, across)
        if (front - back) * (left - right) < _THIN * width * height:
            pad = _PADDING * (max(abs(x), abs(y)) + width + height)
            for row in range(4):
                along = front + pad if row % 2 else back - pad
                across = left + pad if row // 2 else right - pad
                rows[row, 0] = x + (along * cos - across * sin)
                rows[row, 1] = y + (along * sin + across * cos)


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
