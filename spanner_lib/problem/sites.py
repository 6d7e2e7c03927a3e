"""Points, prepared for searching: those that coincide are one *site*, and sites are in boxes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, KDTree, QhullError

from spanner_lib.core.search.graph import Floats, Ints, Labels
from spanner_lib.core.search.places.space import Boxes, Space, gaps, slant_boxes, split_boxes

EARTH_RADIUS = 6371.0088  # kilometres
_MARKS = ((0, 1), (2, 3), (0, 3), (2, 1))  # a box's corners, as columns of its bounds


class Sites(NamedTuple):
    space: Space  # of the sites, in the order of the boxes
    boxes: Boxes
    site: Labels  # of each point
    leader: Labels  # each site's first point

    @staticmethod
    def of(x: Floats, y: Floats, *, globe: bool) -> Sites:
        """The sites and their order depend only on the set of places."""
        if globe:
            x = np.where((x < -180) | (x >= 180), (x + 180) % 360 - 180, x) * (abs(y) < 90)
        order = np.lexsort((y, x))
        is_new = np.append(True, (np.diff(x[order]) != 0) | (np.diff(y[order]) != 0))
        leader = order[is_new]
        points = _vectors(x[leader], y[leader], globe)
        faces, chart = _onto_cube(points) if globe else (np.zeros(len(points), int), points[:, :2])

        ranked = np.argsort(faces, kind="stable")
        cuts = np.append(np.unique(faces[ranked], return_index=True)[1], len(ranked))
        first, end, child, bounds = split_boxes(np.ascontiguousarray(chart), ranked, cuts)
        marks = np.stack([bounds[:, corner] for corner in _MARKS], axis=1)
        marks = np.append(marks, marks.mean(axis=1, keepdims=True), axis=1).reshape(-1, 2).copy()
        on_faces = np.repeat(faces[ranked[first]], 5) if globe else None
        radius, rows = EARTH_RADIUS * globe, np.arange(len(marks), dtype=np.int32)
        upright = Space(_off_chart(on_faces, marks), radius)
        reach = gaps(upright, rows, rows - rows % 5 + 4).reshape(-1, 5).max(axis=1)
        slant_boxes(chart[ranked], first, end, marks)
        marks = _off_chart(on_faces, marks)

        number, site = np.empty(len(ranked), np.int32), np.empty(len(order), np.int32)
        number[ranked] = np.arange(len(ranked))
        site[order] = number[np.cumsum(is_new) - 1]
        boxes = Boxes(len(cuts) - 1, first.copy(), end.copy(), child.copy(), marks, reach)
        return Sites(Space(points[ranked], radius), boxes, site, leader[ranked].astype(np.int32))

    def between(self, firsts: Ints | Labels, seconds: Ints | Labels) -> Floats:
        """The distances between points."""
        return gaps(self.space, self.site[firsts], self.site[seconds])

    def extremes(self) -> tuple[float, float]:
        """The least and the greatest distance between two points."""
        points, count = self.space.points, len(self.leader)
        if count < 2:
            return 0.0, 0.0
        tree, sites = KDTree(points), np.arange(count, dtype=np.int32)
        least = gaps(self.space, sites, tree.query(points, [2])[1].ravel().astype(np.int32)).min()
        pairs = _opposite(points[:, :2]) if not self.space.radius else _antipodal(points, tree)
        most = gaps(self.space, *(ends.astype(np.int32) for ends in pairs)).max()
        return float(least) * (count == len(self.site)), float(most)


def _vectors(x: Floats, y: Floats, globe: bool) -> Floats:
    if not globe:
        return np.column_stack([x, y, np.zeros(len(x))])
    x, y = np.radians(x), np.radians(y)
    return np.column_stack([np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y)])


def _onto_cube(points: Floats) -> tuple[Ints, Floats]:
    """Each point's face and its place there. A straight line on a face is a great circle."""
    axis = abs(points).argmax(axis=1)
    turned = np.take_along_axis(points, (axis[:, None] + np.arange(3)) % 3, axis=1)
    return 2 * axis + (turned[:, 0] < 0), turned[:, 1:] / abs(turned[:, :1])


def _off_chart(faces: Ints | None, chart: Floats) -> Floats:
    """The vectors of places on these faces of the cube, or else in the plane."""
    if faces is None:
        return _vectors(chart[:, 0], chart[:, 1], False)
    turned = np.column_stack([1 - 2 * (faces % 2), chart])
    turned /= np.linalg.norm(turned, axis=1, keepdims=True)
    return np.take_along_axis(turned, (np.arange(3) - faces[:, None] // 2) % 3, axis=1)


def _opposite(points: Floats) -> tuple[Ints, Ints]:
    """Pairs of a plane among which is the farthest: the corners opposite each side of the hull."""
    try:
        hull = ConvexHull(points - points[0]).vertices
    except QhullError:  # they are on a line
        return points.argmin(axis=0), points.argmax(axis=0)
    sides = np.roll(points[hull], -1, axis=0) - points[hull]
    angles = np.unwrap(np.arctan2(sides[:, 1], sides[:, 0]))
    across = np.searchsorted(np.append(angles, angles + 2 * np.pi), angles + np.pi) % len(hull)
    return np.append(hull, np.roll(hull, -1)), np.tile(hull[across], 2)


def _antipodal(points: Floats, tree: KDTree) -> tuple[Ints, Ints]:
    """The same on a sphere. Among many points, these hold nearly the farthest."""
    some = np.arange(len(points))
    if len(points) > 2000:  # a search from the antipode sees most points, so try only the rim
        directions = np.random.default_rng(0).normal(size=(200, 3))
        some = np.unique([(points @ direction).argmax() for direction in directions])
    return some, tree.query(-points[some])[1]
