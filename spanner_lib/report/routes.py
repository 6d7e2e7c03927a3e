"""The courses of edges: their own lines, or else straight lines or great circles."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanner_lib.actions.shape import Network
from spanner_lib.core.search.graph import Floats, Ints
from spanner_lib.report.locating import Geography
from spanner_lib.report.placement import Places

_STEP = np.radians(1)  # of a great circle
_MOST_STEPS = 2_000_000  # with more, the steps are longer


class Segments(NamedTuple):
    """Straight pieces, sorted by edge. Each edge's come in their order along it."""

    start: Places
    end: Places
    edge: Ints

    def only(self, chosen: np.ndarray) -> Segments:
        return Segments(self.start[chosen], self.end[chosen], self.edge[chosen])


def routes(network: Network, geography: Geography, edges: Ints) -> Segments:
    """An edge that has no line and an end with no place is left out."""
    lines = geography.lines
    parts = [(edge, part) for edge in edges.tolist() for part in lines[edge]] if lines else []
    bare = np.setdiff1d(edges, [edge for edge, _ in parts]) if parts else edges
    ends = geography.places[network.src[bare]], geography.places[network.dst[bare]]
    direct = Segments(*ends, bare).only(np.isfinite(ends[0]) & np.isfinite(ends[1]))
    if geography.globe:
        direct = _great_circles(direct)
    if not parts:
        return direct
    both = Segments(
        np.concatenate([direct.start, *(part[:-1] for _, part in parts)]),
        np.concatenate([direct.end, *(part[1:] for _, part in parts)]),
        np.concatenate([direct.edge, *(np.full(len(part) - 1, edge) for edge, part in parts)]),
    )
    return both.only(np.argsort(both.edge, kind="stable"))


def unit_vectors(at: Places) -> Floats:
    """Shape (3, n)."""
    lon, lat = np.radians(at.real), np.radians(at.imag)
    return np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def degrees_of(vectors: Floats) -> Places:
    x, y, z = vectors
    return np.degrees(np.arctan2(y, x)) + 1j * np.degrees(np.arctan2(z, np.hypot(x, y)))


def _great_circles(links: Segments) -> Segments:
    # A pole has every longitude, so it takes that of the link's other end.
    start, end = (
        np.where(abs(own.imag) == 90, other.real + 1j * own.imag, own)
        for own, other in ((links.start, links.end), (links.end, links.start))
    )
    a, b = unit_vectors(start), unit_vectors(end)
    cosine = (a * b).sum(axis=0)
    heading = b - a * cosine
    sine = np.linalg.norm(heading, axis=0)
    angle = np.arctan2(sine, cosine)
    north = unit_vectors(start + 90j)  # between opposite places, any heading will do
    heading = np.where(sine > 1e-9, heading / np.maximum(sine, 1e-9), north)
    steps = np.maximum(np.ceil(angle / max(_STEP, angle.sum() / _MOST_STEPS)), 1).astype(int)
    link, first = np.repeat(np.arange(len(steps)), steps), np.cumsum(steps) - steps
    turn = (np.arange(len(link)) - first[link]) * (angle / steps)[link]
    starts = np.round(degrees_of(a[:, link] * np.cos(turn) + heading[:, link] * np.sin(turn)), 6)
    starts[first] = start
    ends = np.roll(starts, -1)
    ends[first + steps - 1] = end
    return Segments(starts, ends, links.edge[link])


def wrapped(at: Places) -> Places:
    """With longitudes from -180 to 180."""
    return at - 360 * np.round(at.real / 360)


def cut_at_date_line(segments: Segments) -> Segments:
    """Each segment goes the short way round, in two pieces if that crosses longitude 180."""
    start, end = wrapped(segments.start), wrapped(segments.end)
    # An end on the line itself belongs to the side of the other end.
    start = np.where(abs(start.real) == 180, np.copysign(180, end.real) + 1j * start.imag, start)
    end = np.where(abs(end.real) == 180, np.copysign(180, start.real) + 1j * end.imag, end)
    crosses = abs(end.real - start.real) > 180
    a, b = start[crosses], end[crosses]
    side = np.copysign(180, a.real)
    latitude = a.imag + (b.imag - a.imag) * (side - a.real) / (b.real + 2 * side - a.real)
    at = np.flatnonzero(crosses)
    return Segments(
        np.insert(start, at + 1, -side + 1j * latitude),
        np.insert(end, at, side + 1j * latitude),
        np.insert(segments.edge, at, segments.edge[at]),
    )
