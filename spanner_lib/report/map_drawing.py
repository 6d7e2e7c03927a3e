"""The marks of a map or a drawing. Many links share one path, so that the page stays small."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from spanner_lib.actions.shape import Network
from spanner_lib.core.search.graph import Floats, Ints
from spanner_lib.io.arrays import to_numpy
from spanner_lib.report.changes import Changes
from spanner_lib.report.drawing import WIDTH, Dot, Label, dot_radius, vertex_marks
from spanner_lib.report.locating import Geography
from spanner_lib.report.naming import in_words
from spanner_lib.report.placement import Places
from spanner_lib.report.projection import Projection
from spanner_lib.report.routes import Segments, routes

# Sizes in the map's own (SVG) units.
_TALLEST = 800
_MARGIN = 30
_FOOT = 40  # added below a map of the globe
_MOST_NAMED = 3000  # up to this many links, each is drawn by itself and has a tooltip
_MOST_SEGMENTS = 150_000
_GRAINS = (0.01, 0.1, 0.5, 1, 2)  # what places on the page are rounded to, until the segments fit
_KINDS = ("both", "arc", "bridge")
_LEAST_PLACED = 0.5  # with a smaller share of the links, a map would mislead
_LEAST_SCALE = 0.5  # a map shrinks no further than this to make room for the edges left out


class Look(NamedTuple):
    """How to draw a network. The arrays have an entry for each link."""

    kinds: Sequence[str]  # classes of style.css, in the order of drawing
    kind: Ints
    width: Floats  # in pixels, or 0 for the map's usual one
    note: Callable[[int], str]  # the end of a link's tooltip
    marks: Callable[[Places], tuple[list[Dot], list[Label]]]


class Stroke(NamedTuple):
    path: str
    kind: str
    width: float
    tip: str = ""
    has_arrow: bool = False


class ScaleBar(NamedTuple):
    length: float
    text: str


class Map(NamedTuple):
    width: int
    height: int
    stroke: float
    graticule: str
    behind: str  # the path of the edges left out
    strokes: list[Stroke]
    dots: list[Dot]
    labels: list[Label]
    scale_bar: ScaleBar | None
    is_world: bool
    unplaced: int  # links
    one_in: int  # of so many segments, one is drawn
    is_to_scale: bool
    radius: float  # of a usual dot
    added: str  # the paths of the links that changed since the previous result
    removed: str
    removed_drawn: int  # links
    places: Places  # of the vertices
    courses: Callable[[], dict[int, str]]  # the path of each link that is no straight line


class _Frame(NamedTuple):
    """Both axes have one scale, and y points up."""

    middle: complex
    scale: float
    height: float

    @staticmethod
    def around(at: Places) -> _Frame:
        low, high = complex(at.real.min(), at.imag.min()), complex(at.real.max(), at.imag.max())
        size, room = high - low, 2 * _MARGIN
        scale = 1 / (max(size.real / (WIDTH - room), size.imag / (_TALLEST - room)) or 1)
        return _Frame((low + high) / 2, scale, size.imag * scale + room)

    def points(self, at: Places) -> Places:
        return np.asarray(np.conj(at - self.middle) * self.scale + complex(WIDTH, self.height) / 2)

    def segments(self, segments: Segments) -> Segments:
        return Segments(self.points(segments.start), self.points(segments.end), segments.edge)

    def holds(self, at: Places) -> np.ndarray:
        return (at.real >= 0) & (at.real <= WIDTH) & (at.imag >= 0) & (at.imag <= self.height)


def draw_map(
    network: Network,
    weights: pa.ChunkedArray,
    geography: Geography,
    look: Look,
    changes: Changes | None = None,
    behind: Segments | None = None,
) -> Map | None:
    """``None`` if too few links have a place. ``behind`` holds the edges that were left out."""
    behind = behind if behind and len(behind.edge) else None
    removed = changes.removed_courses(network, geography) if changes else None
    edges = network.edge_of_link
    segments, at = routes(network, geography, edges), geography.places
    placed, is_known = len(np.unique(segments.edge)), np.isfinite(at)
    if placed < _LEAST_PLACED * len(edges):
        return None
    projection = Projection.around(at[is_known]) if geography.globe else None
    if projection:
        segments, at = projection.segments(segments), projection.points(at)
        behind = behind and projection.segments(behind)
        removed = removed and projection.segments(removed)
    shown = np.concatenate([at[is_known], segments.start, segments.end, *(removed or ())[:2]])
    frame = _Frame.around(shown)
    if behind:
        wider = _Frame.around(np.concatenate([shown, behind.start, behind.end]))
        frame = wider if wider.scale >= _LEAST_SCALE * frame.scale else frame
    segments, at = frame.segments(segments), frame.points(at)
    if len(edges) <= _MOST_NAMED and len(segments.edge) <= _MOST_SEGMENTS:
        strokes, one_in = _named(network, segments, weights, at, look), 1
    else:
        strokes, one_in = _merged(network, segments, look)
    is_added = changes.is_added(network)[network.link_of_edge[segments.edge]] if changes else None
    return Map(
        WIDTH,
        round(frame.height) + _FOOT * geography.globe,
        round(float(np.clip(50 / np.sqrt(len(edges)), 0.5, 1.4)), 2),
        _graticule(projection, frame) if projection else "",
        _one_path(frame, frame.segments(behind)) if behind else "",
        strokes,
        *look.marks(at),
        _scale_bar(frame.scale) if projection else None,
        bool(projection and projection.is_world),
        len(edges) - placed,
        one_in,
        geography.is_to_scale,
        dot_radius(len(at)),
        "" if is_added is None else _one_path(frame, segments.only(is_added)),
        _one_path(frame, frame.segments(removed)) if removed else "",
        len(np.unique(removed.edge)) if removed else 0,
        at,
        partial(_courses, network, segments, at),
    )


def usual_look(network: Network, hubs: list[int]) -> Look:
    kind = np.where(network.is_bridge, 2, np.bincount(network.link_of_edge) == 1)
    marks = partial(vertex_marks, network, hubs)
    return Look(_KINDS, kind, np.zeros(len(kind)), lambda _: "", marks)


def _courses(network: Network, segments: Segments, at: Places) -> dict[int, str]:
    start, end, edge = segments
    ends = at[network.src[edge]], at[network.dst[edge]]
    is_straight = (abs(start - ends[0]) < 0.01) & (abs(end - ends[1]) < 0.01)
    visible, one_in = _visible(segments.only(~is_straight))
    edges, firsts, counts = np.unique(visible.edge, return_index=True, return_counts=True)
    courses = {}
    for link, first, count in zip(network.link_of_edge[edges], firsts, counts, strict=True):
        start, end = (points[first : first + count] for points in visible[:2])
        # To save room, each few pieces become one, but never across a gap in the line.
        begins = np.append(True, start[1:] != end[:-1]) | (np.arange(count) % one_in == 0)
        courses[int(link)] = _path(start[begins], end[np.append(begins[1:], True)])
    return courses


def _named(
    network: Network, segments: Segments, weights: pa.ChunkedArray, at: Places, look: Look
) -> list[Stroke]:
    names = in_words(network.ids, network.names)
    ends = list(zip(network.src.tolist(), network.dst.tolist(), strict=True))
    lengths = dict(zip(ends, to_numpy(weights).tolist(), strict=True))
    edges, firsts, counts = np.unique(segments.edge, return_index=True, return_counts=True)
    strokes, links = [], network.link_of_edge[edges]
    for kind, width, edge, link, first, count in sorted(
        zip(look.kind[links], look.width[links], edges, links, firsts, counts, strict=True)
    ):
        u, v = ends[edge]
        start, end = segments.start[first : first + count], segments.end[first : first + count]
        if abs(start[0] - at[v]) < abs(start[0] - at[u]):  # a line stored from its target
            start, end = end[::-1], start[::-1]
        back = lengths.get((v, u))
        tip = f"{names[u]} → {names[v]}: {lengths[u, v]:g}"
        tip += "" if back is None else f", and back: {back:g}"
        tip += look.note(link)
        strokes.append(Stroke(_path(start, end), look.kinds[kind], width, tip, back is None))
    return strokes


def _merged(network: Network, segments: Segments, look: Look) -> tuple[list[Stroke], int]:
    """The links that look alike share a path."""
    visible, one_in = _visible(segments)
    links, strokes = network.link_of_edge[visible.edge], []
    kinds, widths = look.kind[links], look.width[links]
    for kind, name in enumerate(look.kinds):
        for width in np.unique(widths[kinds == kind]).tolist():
            shown = np.flatnonzero((kinds == kind) & (widths == width))[::one_in]
            strokes.append(Stroke(_path(visible.start[shown], visible.end[shown]), name, width))
    return strokes, one_in


def _one_path(frame: _Frame, segments: Segments) -> str:
    """One path for the segments that reach into the frame. The page cuts them at its rim."""
    visible, one_in = _visible(
        segments.only(frame.holds(segments.start) | frame.holds(segments.end))
    )
    return _path(visible.start[::one_in], visible.end[::one_in])


def _visible(segments: Segments) -> tuple[Segments, int]:
    """Segments too short to see go first. If that is not enough, only one in so many is drawn."""
    for grain in _GRAINS:
        start, end = (np.round(at / grain) * grain for at in (segments.start, segments.end))
        visible = Segments(start, end, segments.edge).only(start != end)
        if len(visible.edge) <= _MOST_SEGMENTS:
            break
    return visible, max(-(-len(visible.edge) // _MOST_SEGMENTS), 1)


def _path(start: Places, end: Places) -> str:
    start, end = np.round(start, 2), np.round(end, 2)
    jumps = np.append(True, start[1:] != end[:-1])[: len(start)].tolist()
    steps = np.round(end - start, 2).tolist()
    return "".join(
        (f"M{at.real:g} {at.imag:g}" if jump else "") + f"l{step.real:g} {step.imag:g}"
        for jump, at, step in zip(jumps, start.tolist(), steps, strict=True)
    )


def _graticule(projection: Projection, frame: _Frame) -> str:
    """Only on a map so wide that the globe's curve shows."""
    if WIDTH / frame.scale < 2500:
        return ""
    lines = frame.segments(projection.graticule())
    lines = lines.only(frame.holds(lines.start) & frame.holds(lines.end))
    return _path(lines.start, lines.end)


def _scale_bar(scale: float) -> ScaleBar:
    most = WIDTH / 4 / scale
    power = 10.0 ** np.floor(np.log10(most))
    km = max(digit * power for digit in (1, 2, 5) if digit == 1 or digit * power <= most)
    return ScaleBar(round(km * scale, 1), f"{km:,.0f} km" if km >= 1 else f"{km * 1000:g} m")
