"""Flattens the globe to suit a network. Lengths on the map are about kilometres."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanner_lib.report.placement import Places
from spanner_lib.report.routes import Segments, cut_at_date_line, degrees_of, unit_vectors, wrapped

_RADIUS = 6371.0088
_REGION = np.cos(np.radians(60))  # a network that reaches further from its middle gets a world map
_OCEAN = 45  # degrees of longitude: so wide a gap between places becomes a world map's rim


class Projection(NamedTuple):
    """Kavrayskiy's seventh for the world, and Lambert's azimuthal for a region, even at a pole."""

    centre: complex
    is_world: bool

    @staticmethod
    def around(places: Places) -> Projection:
        vectors = unit_vectors(places)
        middle = (vectors.min(axis=1) + vectors.max(axis=1)) / 2
        if (middle @ vectors).min() > _REGION * np.linalg.norm(middle) + 1e-9:
            return Projection(complex(degrees_of(middle)), False)
        longitudes = np.sort(places.real % 360)
        gaps = np.diff(longitudes, append=longitudes[0] + 360)
        opposite = longitudes[gaps.argmax()] + gaps.max() / 2 - 180
        return Projection(complex(opposite if gaps.max() > _OCEAN else 0), True)

    def points(self, at: Places) -> Places:
        if self.is_world:
            return _world(wrapped(at - self.centre))
        axes = unit_vectors(np.array([self.centre.real + 90, self.centre + 90j, self.centre]))
        east, north, up = axes.T @ unit_vectors(at)
        return _RADIUS * (east + 1j * north) * np.sqrt(2 / np.maximum(1 + up, 1e-9))

    def segments(self, segments: Segments) -> Segments:
        start, end, edge = segments
        if not self.is_world:
            return Segments(self.points(start), self.points(end), edge)
        start, end, edge = cut_at_date_line(Segments(start - self.centre, end - self.centre, edge))
        return Segments(_world(start), _world(end), edge)

    def graticule(self) -> Segments:
        """Meridians and parallels, every 30 degrees for the world and every 10 for a region."""
        step = 30 if self.is_world else 10
        lines = [lon + 1j * np.arange(-90, 91, 2) for lon in range(-180, 180, step)]
        lines += [np.arange(-180, 181, 2) + 1j * lat for lat in range(step - 90, 90, step)]
        start = np.concatenate([line[:-1] for line in lines])
        end = np.concatenate([line[1:] for line in lines])
        return self.segments(Segments(start, end, np.zeros(len(start), np.int64)))


def _world(at: Places) -> Places:
    lon, lat = np.radians(at.real), np.radians(at.imag)
    return _RADIUS * (lon * np.sqrt(1 - 3 * (lat / np.pi) ** 2) + 1j * lat / np.sqrt(0.75))
