"""A spanner as SVG. The more vertices it has, the finer the dots and lines."""

from __future__ import annotations

from html import escape

import numpy as np
import pyarrow as pa

from spanner_lib.report.placement import Places, lay_out
from spanner_lib.report.plain_values import plain

MOST_VERTICES, MOST_EDGES = 6000, 12000

_LABELLED_VERTICES, _LABEL_LENGTH = 40, 16
_WIDTH, _MARGIN = 900, 30


def draw(edges: pa.Table) -> str | None:
    """``None`` if the edges have too many ends."""
    src, dst = ([str(v) for v in plain(edges[end]).to_pylist()] for end in ("src", "dst"))
    names = sorted({*src, *dst})
    if len(names) > MOST_VERTICES:
        return None
    index = {name: i for i, name in enumerate(names)}
    rows = zip(src, dst, edges["weight"].to_pylist(), strict=True)
    weights = dict(sorted(((index[u], index[v]), weight) for u, v, weight in rows))
    ends, lengths = np.array(list(weights)).T, np.array(list(weights.values()))
    tallest = 540 if len(names) <= 100 else 800
    places, height = _fit(lay_out(len(names), ends[0], ends[1], lengths, _WIDTH / tallest), tallest)
    dot = float(np.clip(40 / np.sqrt(len(names)), 1.1, 3.5))
    stroke = float(np.clip(42 / np.sqrt(len(weights)), 0.75, 1.3))
    return (
        f'<svg class="graph" viewBox="0 0 {_WIDTH} {height:.0f}" role="img" '
        f'aria-label="The spanner" stroke-width="{stroke:.2f}" '
        f'stroke-opacity="{0.9 if len(weights) < 1000 else 0.65}">'
        '<marker id="arrow" viewBox="0 0 8 6" refX="8" refY="3" markerWidth="6" markerHeight="4.5" '
        'orient="auto"><path d="M0 0L8 3L0 6z"/></marker>\n'
        + "\n".join([*_lines(weights, places, names, dot), *_dots(places, names, dot)])
        + "</svg>"
    )


def _lines(
    weights: dict[tuple[int, int], float], places: Places, names: list[str], dot: float
) -> list[str]:
    shapes = []
    for (u, v), weight in weights.items():
        back = weights.get((v, u))
        if back is not None and u > v:
            continue
        start, along = places[u], places[v] - places[u]
        end = places[v] - along * dot / max(abs(along), dot)
        look, tip = ' class="arc" marker-end="url(#arrow)"', f"{weight:g}"
        if back is not None:
            look, tip = "", f"{weight:g}, and back: {back:g}"
        shapes.append(
            f'<line x1="{start.real:.1f}" y1="{start.imag:.1f}" '
            f'x2="{end.real:.1f}" y2="{end.imag:.1f}"{look}>'
            f"<title>{escape(f'{names[u]} → {names[v]}: {tip}')}</title></line>"
        )
    return shapes


def _dots(places: Places, names: list[str], dot: float) -> list[str]:
    shapes = []
    for x, y, name in zip(places.real, places.imag, names, strict=True):
        title = f"<title>{escape(name)}</title>"
        shapes.append(f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{dot:.1f}">{title}</circle>')
        if len(names) <= _LABELLED_VERTICES:
            label = name if len(name) <= _LABEL_LENGTH else name[: _LABEL_LENGTH - 1] + "…"
            anchor = "start" if x < 2 * _MARGIN else "end" if x > _WIDTH - 2 * _MARGIN else "middle"
            shapes.append(
                f'<text x="{x:.1f}" y="{y - 8:.1f}" text-anchor="{anchor}">{escape(label)}</text>'
            )
    return shapes


def _fit(places: Places, tallest: int) -> tuple[Places, float]:
    """Scale both axes alike to fill the page, and return the height that this needs."""
    wide, high = max(np.ptp(places.real), 1e-9), max(np.ptp(places.imag), 1e-9)
    scale = min((_WIDTH - 2 * _MARGIN) / wide, (tallest - 2 * _MARGIN) / high)
    corner = complex(places.real.min(), places.imag.min())
    shift = complex((_WIDTH - wide * scale) / 2, _MARGIN)
    return (places - corner) * scale + shift, high * scale + 2 * _MARGIN
