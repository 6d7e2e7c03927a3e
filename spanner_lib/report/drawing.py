"""The dots and labels of a picture, and places for vertices that have no coordinates."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from spanner_lib.actions.shape import Network
from spanner_lib.io.arrays import to_numpy
from spanner_lib.report.locating import Geography
from spanner_lib.report.naming import called
from spanner_lib.report.placement import Places, lay_out

# Without coordinates, a larger network is not drawn.
MOST_VERTICES = 6000
MOST_EDGES = 12000

_LABELLED_VERTICES = 40  # with more vertices than this, only the hubs get a label
_LABEL_LENGTH = 16  # characters
_LABEL_END = 7  # a longer name keeps both its ends, since ids often differ only in the last
# Sizes in the drawing's own (SVG) units.
WIDTH = 900
_HUB_RADIUS = 6.5
_WIDE_FONT = 14  # the size of a label on a wide page, as in style.css
_NARROW_FONT = 30  # and on a narrow one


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


def laid_out(network: Network, weights: pa.ChunkedArray) -> Geography | None:
    """``None`` if the network is too large."""
    n = len(network.ids)
    if n > MOST_VERTICES or len(network.src) > MOST_EDGES:
        return None
    at = lay_out(n, network.src, network.dst, to_numpy(weights), WIDTH / 700)
    return Geography(at, globe=False, is_to_scale=False)


def dot_radius(vertices: int) -> float:
    return round(float(np.clip(40 / np.sqrt(vertices), 1.1, 3.5)), 1)


def vertex_marks(
    network: Network, hubs: list[int], places: Places
) -> tuple[list[Dot], list[Label]]:
    """Among very many vertices only the hubs get a dot."""
    n = len(places)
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


def _labels(wanted: list[tuple[complex, str]]) -> list[Label]:
    """In order of importance. One that would cover an earlier label is left out."""
    labels: list[Label] = []
    for place, name in wanted:
        text = name if len(name) <= _LABEL_LENGTH else f"{name[:_LABEL_END]}…{name[-_LABEL_END:]}"
        x, y = _xy(place)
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
    return round(float(place.real), 2), round(float(place.imag), 2)
