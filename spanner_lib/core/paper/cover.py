"""Cover and Cover2: Algorithms 1 and 2 of Cen, Duan and Gu.

One call serves the pairs whose roundtrip lies just below one scale, L. In the paper's symbols,
``remaining`` is U, ``kept`` is Ê, ``radius`` is R and ``rings`` is h.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import kernel, routine, unsigned
from spanner_lib.core.paper.contraction import classes_of, contract
from spanner_lib.core.paper.thresholds import size_limits
from spanner_lib.core.search.balls import exclude, find_open_ball, keep_in_out_trees, remove_ball
from spanner_lib.core.search.dijkstra import Search, new_search
from spanner_lib.core.search.graph import Edges, Flags, Floats, Graph, Ints, build_graph


class Prepared(NamedTuple):
    """What every scale shares: a strongly connected graph without zero cycles, preprocessed."""

    edges: Edges
    graph: Graph
    hop: float  # the graph's ``hop_weight``
    k: int
    radius: Floats
    by_falling_radius: Ints
    girth: Floats | None  # may be infinite, or absent, where too long to be contracted


class Covering(NamedTuple):
    kept: Flags
    most_rings: int  # the paper proves that this is at most k-1
    contracted: int = 0  # vertices that were merged into another


def prepare(
    edges: Edges, graph: Graph, hop: float, k: int, radius: Floats, girth: Floats | None
) -> Prepared:
    return Prepared(edges, graph, hop, k, radius, np.argsort(-radius, kind="stable"), girth)


def cover(prepared: Prepared, scale: float) -> Covering:
    """Algorithm 1: O(n^(1+1/k)) edges."""
    edges, graph, hop, k, radius, centers, _ = prepared
    kept, remaining = np.zeros(len(edges.src), np.bool_), np.ones(edges.n, np.bool_)
    steps = step_lengths(radius[centers], k, scale)
    return Covering(
        kept, _carve(graph, hop, centers, steps, size_limits(edges.n, k), remaining, kept)
    )


def cover2(prepared: Prepared, scale: float) -> Covering:
    """Algorithm 2: like Cover, but each vertex takes part in only O(k log n) scales."""
    edges, graph, hop, k, radius, by_falling_radius, girth = prepared
    n, limits = edges.n, size_limits(edges.n, k)
    kept = np.zeros(len(edges.src), np.bool_)
    centers = by_falling_radius[radius[by_falling_radius] >= 2 * (k - 1) * scale]

    # Lines 2 to 4: contract the short cycles.
    classes, contracted = np.arange(n, dtype=np.int32), graph
    if girth is not None and contracts(prepared, scale):
        classes = classes_of(edges, girth <= scale / n**3)
        contracted = build_graph(contract(edges, classes), edges.weight <= 2 * (k - 1) * scale)
    remaining_classes = np.ones(len(contracted.forward.start), np.bool_)

    # Lines 5 to 11: centers of large radius, in the contracted graph.
    steps = np.full(len(centers), (1 + 1 / n**2) * scale)
    first = _carve(
        contracted, hop, classes[centers].astype(np.int64), steps, limits, remaining_classes, kept
    )

    # Lines 12 to 19: E0 serves the vertices of small radius; the others go as in Cover.
    remaining = remaining_classes[classes] & (radius >= scale / 8)
    steps = step_lengths(radius[by_falling_radius], k, scale)
    second = _carve(graph, hop, by_falling_radius, steps, limits, remaining, kept)
    return Covering(kept, max(first, second), n - len(remaining_classes))


def contracts(prepared: Prepared, scale: float) -> bool:
    """Whether Cover2 has short cycles to contract at this scale, and centers to use that."""
    edges, _, _, k, radius, by_falling_radius, girth = prepared
    has_centers = radius[by_falling_radius[0]] >= 2 * (k - 1) * scale
    return bool(girth is not None and has_centers and girth.min() <= scale / edges.n**3)


def step_lengths(radius: Floats, k: int, scale: float) -> Floats:
    """min(R/(k-1), L), rounded down where k-1 such steps would pass R."""
    steps = radius / (k - 1)
    return np.minimum(np.where(steps * (k - 1) > radius, np.nextafter(steps, 0), steps), scale)


@kernel
def _carve(
    graph: Graph,
    hop: float,
    centers: Ints,
    steps: Floats,
    limits: Ints,
    remaining: Flags,
    kept: Flags,
) -> int:
    search = new_search(len(remaining))
    for vertex in range(len(remaining)):
        if not remaining[vertex]:
            exclude(search, vertex)
    return carve(graph, hop, search, centers, steps, limits, remaining, kept)


@routine
def carve(
    graph: Graph,
    hop: float,
    search: Search,
    centers: Ints,
    steps: Floats,
    limits: Ints,
    remaining: Flags,
    kept: Flags,
) -> int:
    """The while loop of both algorithms. Changes ``remaining`` and ``kept``; returns the top h."""
    most_rings = 0
    for i in range(len(centers)):
        center, step = unsigned(centers[i]), steps[i]
        if not remaining[center]:
            continue
        rings, size = _grow_until_sparse(graph, hop, search, center, step, limits)
        keep_in_out_trees(search, size, rings * step, kept)
        remove_ball(search, size, (rings - 1) * step, remaining)
        most_rings = max(most_rings, rings)
    return most_rings


@routine
def _grow_until_sparse(
    graph: Graph, hop: float, search: Search, center: int, step: float, limits: Ints
) -> tuple[int, int]:
    """The least h with |Ball(center, h·step)| < n^(h/k), and that open ball's size."""
    rings = 1
    while True:
        size = find_open_ball(graph, search, center, rings * step, hop)
        if size < limits[rings]:
            return rings, size
        rings += 1
