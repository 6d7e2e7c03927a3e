"""The marks of a spanner's drawing. The more vertices it has, the finer the dots and lines."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from spanner_lib.actions.shape import Network
from spanner_lib.core.search.graph import Floats
from spanner_lib.io.arrays import to_numpy
from spanner_lib.report.naming import busiest, called, in_words
from spanner_lib.report.placement import Places, lay_out

# A larger network is not drawn.
MOST_VERTICES = 6000
MOST_EDGES = 12000

_LABELLED_VERTICES = 40  # with more vertices than this, only the hubs get a label
_LABEL_LENGTH = 16  # characters
_LABEL_END = 7  # a longer name keeps both its ends, since ids often differ only in the last
# Sizes in the drawing's own (SVG) units.
WIDTH = 900
_MARGIN = 30
_HUB_RADIUS = 6.5
_WIDE_FONT = 14  # the size of a label on a wide page, as in style.css
_NARROW_FONT = 30  # and on a narrow one


class Line(NamedTuple):
    x1: float
    y1: float
    x2: float
    y2: float
    is_one_way: bool
    is_bridge: bool
    tip: str


class Dot(NamedTuple):
    x: float
    y: float
    radius: float
    is_hub: bool
    name: str


class Label(NamedTuple):
    x: float
    y: float
    anchor: str
    text: str
    fits_narrow: bool  # on a narrow page, where labels are larger, it still covers no other


class Drawing(NamedTuple):
    width: int
    height: int
    stroke: float
    opacity: float
    lines: list[Line]
    dots: list[Dot]
    labels: list[Label]


def draw(network: Network, weights: pa.ChunkedArray) -> Drawing | None:
    """``None`` if the network is too large. Bridges and hubs come last, so they lie on top."""
    n, m = len(network.ids), len(network.src)
    if n > MOST_VERTICES or m > MOST_EDGES:
        return None
    names, lengths = in_words(network.ids, network.names), to_numpy(weights)
    tallest = 540 if n <= 100 else 800
    places, height = _fit(lay_out(n, network.src, network.dst, lengths, WIDTH / tallest), tallest)
    return Drawing(
        WIDTH,
        round(height),
        round(float(np.clip(42 / np.sqrt(m), 0.75, 1.3)), 2),
        0.9 if m < 1000 else 0.65,
        _lines(network, lengths, places, names, dot_radius(n)),
        *vertex_marks(network, places),
    )


def dot_radius(vertices: int) -> float:
    return round(float(np.clip(40 / np.sqrt(vertices), 1.1, 3.5)), 1)


def vertex_marks(network: Network, places: Places) -> tuple[list[Dot], list[Label]]:
    """Among very many vertices only the hubs get a dot."""
    n, usual = len(places), np.median(network.degree)
    hubs = [v for v in busiest(network).tolist() if network.degree[v] > usual]
    others = [v for v in range(n) if v not in hubs] if n <= MOST_VERTICES else []
    return marks_of(network, places, hubs, others)


def marks_of(
    network: Network, places: Places, hubs: list[int], others: list[int]
) -> tuple[list[Dot], list[Label]]:
    """Large dots for the hubs and small ones for the others, if they have a place."""
    n, is_placed = len(places), np.isfinite(places)
    hubs, others = ([v for v in some if is_placed[v]] for some in (hubs, others))
    shown = hubs + others
    texts = called(network, np.array(shown, np.int64))
    names, radius = dict(zip(shown, texts, strict=True)), dot_radius(n)
    dots = [Dot(*_xy(places[v]), radius, False, names[v]) for v in others]
    dots += [Dot(*_xy(places[v]), _HUB_RADIUS, True, names[v]) for v in hubs]
    labelled = shown if n <= _LABELLED_VERTICES else hubs
    short = {v: (network.names and network.names[v]) or names[v] for v in labelled}
    return dots, _labels([(places[v], name) for v, name in short.items()])


def _lines(
    network: Network, lengths: Floats, places: Places, names: list[str], radius: float
) -> list[Line]:
    columns = network.is_bridge[network.link_of_edge], network.src, network.dst, lengths
    edges = sorted(zip(*(column.tolist() for column in columns), strict=True))
    weights, lines = {(u, v): weight for _, u, v, weight in edges}, []
    for is_bridge, u, v, weight in edges:
        back = weights.get((v, u))
        if back is not None and u > v:
            continue
        along = places[v] - places[u]
        end = places[v] - along * radius / max(abs(along), radius)
        tip = f"{names[u]} → {names[v]}: {weight:g}"
        tip += "" if back is None else f", and back: {back:g}"
        lines.append(Line(*_xy(places[u]), *_xy(end), back is None, is_bridge, tip))
    return lines


def _labels(wanted: list[tuple[complex, str]]) -> list[Label]:
    """In order of importance. One that would cover an earlier label is left out."""
    labels: list[Label] = []
    for place, name in wanted:
        text = name if len(name) <= _LABEL_LENGTH else f"{name[:_LABEL_END]}…{name[-_LABEL_END:]}"
        x, y = _xy(place - 11j)
        room = _text_width(text, _NARROW_FONT) / 2
        anchor = "start" if x < room else "end" if x > WIDTH - room else "middle"
        label = Label(x, y, anchor, text, True)
        if not any(_overlap(label, other, _WIDE_FONT) for other in labels):
            fits = not any(o.fits_narrow and _overlap(label, o, _NARROW_FONT) for o in labels)
            labels.append(label._replace(fits_narrow=fits))
    return labels


def _overlap(first: Label, second: Label, font: int) -> bool:
    def span(label: Label) -> tuple[float, float]:
        width = _text_width(label.text, font)
        left = label.x - width * {"start": 0, "middle": 0.5, "end": 1}[label.anchor]
        return left, left + width

    lefts, rights = zip(span(first), span(second), strict=True)
    return abs(first.y - second.y) < font and max(lefts) < min(rights)


def _text_width(text: str, font: int) -> float:
    return 0.65 * font * len(text)


def _xy(place: complex) -> tuple[float, float]:
    return round(float(place.real), 1), round(float(place.imag), 1)


def _fit(places: Places, tallest: int) -> tuple[Places, float]:
    """Scale both axes alike to fill the page, and return the height that this needs."""
    wide, high = max(np.ptp(places.real), 1e-9), max(np.ptp(places.imag), 1e-9)
    scale = min((WIDTH - 2 * _MARGIN) / wide, (tallest - 2 * _MARGIN) / high)
    corner = complex(places.real.min(), places.imag.min())
    shift = complex((WIDTH - wide * scale) / 2, _MARGIN)
    return (places - corner) * scale + shift, high * scale + 2 * _MARGIN
