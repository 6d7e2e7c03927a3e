"""A mesh with shortcuts, in which a long route along a curve takes few steps.

This is a contraction hierarchy. A point with few neighbors is *bypassed*: each two of them get a
shortcut as long as the way through it. That is repeated among the points that remain. No distance
changes, and a shortest route first leads to ever later points, and then back to earlier ones.
"""

from __future__ import annotations

import numpy as np

from spanner_lib.core.search.graph import Flags, Floats, Ints, Labels
from spanner_lib.core.search.places.mesh import NO_SLOT, Mesh
from spanner_lib.core.search.places.space import Space, gaps

_MOST_NEIGHBORS = 16  # of a point that is bypassed
_EDGES_PER_BYPASS = 2000  # a round that bypasses fewer points than one for so many is not made


def with_shortcuts(space: Space, src: Labels, dst: Labels, spare: int) -> Mesh:
    """As ``new_mesh``, with the same distances."""
    n, random = len(space.points), np.random.default_rng(0)
    lengths = np.append(gaps(space, src, dst), np.full(len(src), np.inf))  # each gets a reverse
    tails, heads, lengths = _shortest(np.append(src, dst), np.append(dst, src), lengths)
    slots = []  # their lists, targets and lengths. List v is at ``head``, and n + v at ``entry``
    while len(tails):
        is_chosen = _to_bypass(n, tails, heads, random)
        if np.count_nonzero(is_chosen) * _EDGES_PER_BYPASS < len(tails):
            break
        is_out, is_in = is_chosen[tails], is_chosen[heads]
        out, into = np.flatnonzero(is_out), np.flatnonzero(is_in)
        into = into[np.argsort(heads[into], kind="stable")]  # the reverse of each edge of ``out``
        slots.append((tails[out], heads[out], lengths[out]))
        slots.append((n + heads[into], tails[into], lengths[into]))
        one, other = _pairs_within_runs(tails[out])
        first, second, rest = into[one], out[other], ~(is_out | is_in)
        tails, heads, lengths = _shortest(
            np.append(tails[rest], tails[first]),
            np.append(heads[rest], heads[second]),
            np.append(lengths[rest], lengths[first] + lengths[second]),
        )
    slots.append((tails, heads, lengths))
    lists, targets, lengths = map(np.concatenate, zip(*slots, strict=True))

    starts = np.flatnonzero(np.diff(lists, prepend=-1))
    start = np.full(2 * n, NO_SLOT, np.int32)
    start[lists[starts]] = spare + starts
    following = np.arange(1, spare + len(lists) + 1, dtype=np.int32)
    following[spare + np.flatnonzero(np.diff(lists, append=-1))] = NO_SLOT
    targets, lengths = np.pad(targets, (spare, 0)), np.pad(lengths, (spare, 0))
    return Mesh(start[:n], start[n:], following, targets, lengths)


def _shortest(tails: Labels, heads: Labels, lengths: Floats) -> tuple[Labels, Labels, Floats]:
    """The shortest edge from each point to each other one, sorted by their ends."""
    keys = tails.astype(np.int64) << 32 | heads
    order = np.argsort(keys, kind="stable")
    order = order[(tails != heads)[order]]
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    return tails[order[starts]], heads[order[starts]], np.minimum.reduceat(lengths[order], starts)


def _to_bypass(n: int, tails: Labels, heads: Labels, random: np.random.Generator) -> Flags:
    """Marks points of which no two are neighbors. Those with fewer neighbors go first."""
    starts = np.flatnonzero(np.diff(tails, prepend=-1))
    points, degrees = tails[starts], np.diff(starts, append=len(tails))
    rank, is_chosen = np.empty(n), np.zeros(n, np.bool_)
    rank[points] = degrees + random.random(len(points))
    is_least = rank[points] < np.minimum.reduceat(rank[heads], starts)
    is_chosen[points] = is_least & (degrees <= _MOST_NEIGHBORS)
    return is_chosen


def _pairs_within_runs(values: Labels) -> tuple[Ints, Ints]:
    """All pairs of positions that hold the same value. The values are sorted."""
    starts = np.flatnonzero(np.diff(values, prepend=-1))
    sizes = np.diff(starts, append=len(values))
    start, size = np.repeat(starts, sizes), np.repeat(sizes, sizes)
    one = np.repeat(np.arange(len(values)), size)
    return one, np.arange(len(one)) + (start + size - np.cumsum(size))[one]
