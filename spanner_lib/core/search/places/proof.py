"""Proves a stretch T for all pairs of distinct points, while measuring only a few.

Say that H joins u to w by a route of length D. Then w *serves* each v with |uv| − |wv| > D / T:
(w, v) is a shorter pair, so by induction H joins it within the stretch, and the two routes
together are within T·|uv|. The points that w serves are a convex region, in the plane and on the
sphere. So a box lies in it if its corners do.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import inlined, kernel, routine, signed, unsigned
from spanner_lib.core.search.dijkstra import (
    QUEUED,
    TOUCHED,
    WORK,
    Tree,
    clear,
    frontier,
    label,
    new_search,
    pop,
    restart,
)
from spanner_lib.core.search.graph import Floats, Indices, Labels
from spanner_lib.core.search.places.mesh import NO_SLOT, Mesh, route
from spanner_lib.core.search.places.space import Boxes, Space, gap

_ROUNDING = 1e-14  # of a distance. Without this margin, two points could each rely on the other
_WIDE = 400  # points. Beyond so many, a search for one target costs less than one for all
_FAR = 8  # times a box's reach


class _Servers(NamedTuple):
    """The points w of one source, the latest to have served first."""

    point: Indices
    lead: Floats  # D / T


@kernel
def find_unserved(
    space: Space,
    boxes: Boxes,
    mesh: Mesh,
    express: Mesh,
    stretch: float,
    most: int,
    patience: int,
    sources: Indices,
) -> tuple[Labels, Labels, int]:
    """Each source's nearest pairs over budget, up to ``most``. If none has any, the bound holds.

    A pair that is reported is taken to be linked, so that one missing link is reported once.
    Long routes are measured in ``express``, which is the mesh or the same with shortcuts. Also
    returns the points that they touched. If those exceed ``patience``, sources were left out.
    """
    n, points = len(space.points), space.points
    near, far = new_search(n).outward, new_search(n)
    waiting = new_search(n + len(boxes.first)).outward
    servers, so_far = _Servers(np.empty(n, np.uint32), np.empty(n)), np.empty(n)
    firsts, seconds = np.empty((2, most * len(sources)), np.int32)
    found, zero = 0, unsigned(0)
    for each in sources:
        if far.outward.sizes[WORK] > patience:
            break
        source, count, stop = signed(each), signed(0), found + most
        restart(near, each)
        clear(waiting)
        for box in range(boxes.roots):
            label(waiting, unsigned(n + box), 0.0, zero, zero)
        while waiting.sizes[QUEUED] and found < stop:
            item = signed(pop(waiting))
            if item >= n:
                box = item - n
                if not _serves(space, servers, count, source, boxes.marks, 5 * box, signed(4)):
                    _open(space, boxes, waiting, source, box)
            elif not _serves(space, servers, count, source, points, item, signed(1)):
                direct = gap(space.radius, points, source, points, item)
                length = _resume(mesh, near, item, stretch * direct)
                if length < 0:
                    length = route(space, express, far, so_far, source, item, stretch * direct, 0.0)
                if length > stretch * direct:
                    firsts[found], seconds[found], length = source, item, direct
                    found += 1
                servers.point[count], servers.lead[count] = item, length / stretch
                count += length / stretch < direct - _ROUNDING * space.radius  # or it serves none
    return firsts[:found].copy(), seconds[:found].copy(), far.outward.sizes[WORK]


@inlined
def _open(space: Space, boxes: Boxes, waiting: Tree, source: int, box: int) -> None:
    """Queue its halves, or its points, by how near they may be."""
    n, points, zero = len(space.points), space.points, unsigned(0)
    if boxes.child[box]:
        for half in range(boxes.child[box], boxes.child[box] + 2):
            label(waiting, unsigned(n + half), _nearest(space, boxes, source, half), zero, zero)
    else:
        for point in range(boxes.first[box], boxes.end[box]):
            if point != source:
                near = gap(space.radius, points, source, points, point)
                label(waiting, unsigned(point), near, zero, zero)


@inlined
def _nearest(space: Space, boxes: Boxes, source: int, box: int) -> float:
    """No point of the box is nearer. This only orders the work, so the proof does not rely on it.

    The far side of a ring is almost equally far everywhere. A rough bound would open all its boxes
    before any point there is measured, so a far box is judged by its corners.
    """
    radius, points, marks, reach = space.radius, space.points, boxes.marks, boxes.reach[box]
    middle = 5 * box + 4
    rough = gap(radius, points, source, marks, middle) - reach
    if rough <= _FAR * reach:
        return rough
    x, y, z = points[source, 0], points[source, 1], points[source, 2]
    p, q, r = marks[middle, 0] - x, marks[middle, 1] - y, marks[middle, 2] - z
    least = np.inf  # of the corners' distances in the direction of the middle
    for row in range(5 * box, middle):
        along = (marks[row, 0] - x) * p + (marks[row, 1] - y) * q + (marks[row, 2] - z) * r
        least = min(least, along)
    least /= math.sqrt(p * p + q * q + r * r)
    if radius:  # the sphere bulges between the corners
        least = 2 * radius * math.asin(min(least / 2 - (reach / radius) ** 2 / 4, 1.0))
    return max(rough, least * (1 - _ROUNDING))


@routine
def _serves(
    space: Space, servers: _Servers, count: int, source: int, rows: Floats, first: int, size: int
) -> bool:
    """Whether one of the servers serves all of these rows."""
    radius, points = space.radius, space.points
    x, y, z, scale = rows[first, 0], rows[first, 1], rows[first, 2], radius or 1.0
    to_first = _with_margin(space, source, rows, first)
    for place in range(count):
        point, lead = servers.point[place], servers.lead[place]
        # Most servers fail at the first row. Its squared chord shows that without a root or an arc.
        p, q, r = points[point, 0], points[point, 1], points[point, 2]
        room = to_first - lead
        if ((x - p) ** 2 + (y - q) ** 2 + (z - r) ** 2) * scale**2 > room * room:
            continue
        if to_first - gap(radius, points, point, rows, first) <= lead:
            continue
        for row in range(first + 1, first + size):
            direct = _with_margin(space, source, rows, row)
            if direct - gap(radius, points, point, rows, row) <= lead:
                break
        else:
            servers.point[place], servers.lead[place] = servers.point[0], servers.lead[0]
            servers.point[0], servers.lead[0] = point, lead
            return True
    return False


@inlined
def _with_margin(space: Space, source: int, rows: Floats, row: int) -> float:
    length = gap(space.radius, space.points, source, rows, row)
    return length - _ROUNDING * (length + space.radius)


@inlined
def _resume(mesh: Mesh, tree: Tree, target: int, budget: float) -> float:
    """Go on with Dijkstra's search, for a distance or one above the budget. -1 is neither."""
    while frontier(tree) < tree.distance[target] and frontier(tree) <= budget:
        if tree.sizes[TOUCHED] > _WIDE:
            return -1.0
        tail = pop(tree)
        slot = mesh.head[tail]
        while slot != NO_SLOT:
            head, length = mesh.target[slot], tree.distance[tail] + mesh.length[slot]
            if length < tree.distance[head]:
                label(tree, unsigned(head), length, tail, unsigned(0))
            slot = mesh.next[slot]
    return tree.distance[target]
