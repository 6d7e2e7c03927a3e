"""A small spanner as SVG, laid out so that distance on the page follows roundtrip distance."""

from __future__ import annotations

from html import escape

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from spanner_lib.core.search.graph import Floats
from spanner_lib.io.gate.model import InputGraph

MOST_VERTICES, MOST_EDGES = 300, 1500

_LABELLED_VERTICES, _LABEL_LENGTH = 40, 16
_WIDTH, _HEIGHT, _MARGIN, _DOT = 900, 540, 36, 3.5
_ROUNDS = 200
_TWO_WAY, _ONE_WAY, _VERTEX = "#8c98a8", "#d9622b", "#2f6fb3"


def draw(spanner: InputGraph) -> str:
    places = _fit_to_page(_lay_out(spanner))
    names = [str(vertex) for vertex in spanner.vertices["id"].to_pylist()]
    ends = zip(spanner.src.tolist(), spanner.dst.tolist(), strict=True)
    weights = dict(zip(ends, spanner.weight.tolist(), strict=True))
    shapes = []
    for (u, v), weight in weights.items():
        back = weights.get((v, u))
        if back is not None and u > v:
            continue
        along = places[v] - places[u]
        (x1, y1), (x2, y2) = places[u], places[v] - along * _DOT / max(np.hypot(*along), _DOT)
        look, tip = f'stroke="{_ONE_WAY}" marker-end="url(#arrow)"', f"{weight:g}"
        if back is not None:
            look, tip = f'stroke="{_TWO_WAY}"', f"{weight:g}, and back: {back:g}"
        shapes.append(
            f'<line x1="{x1:.1f}" y1="{y1:.1f}" x2="{x2:.1f}" y2="{y2:.1f}" {look}>'
            f"<title>{escape(f'{names[u]} → {names[v]}: {tip}')}</title></line>"
        )
    for (x, y), name in zip(places, names, strict=True):
        title = f"<title>{escape(name)}</title>"
        shapes.append(
            f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{_DOT}" fill="{_VERTEX}">{title}</circle>'
        )
        if len(names) <= _LABELLED_VERTICES:
            label = name if len(name) <= _LABEL_LENGTH else name[: _LABEL_LENGTH - 1] + "…"
            anchor = "start" if x < 2 * _MARGIN else "end" if x > _WIDTH - 2 * _MARGIN else "middle"
            shapes.append(
                f'<text x="{x:.1f}" y="{y - 8:.1f}" text-anchor="{anchor}">{escape(label)}</text>'
            )
    return (
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="The spanner" '
        'stroke-width="1.3">'
        '<marker id="arrow" viewBox="0 0 8 6" refX="8" refY="3" markerWidth="6" markerHeight="4.5" '
        f'orient="auto"><path d="M0 0L8 3L0 6z" fill="{_ONE_WAY}"/></marker>\n'
        + "\n".join(shapes)
        + "</svg>"
    )


def _lay_out(spanner: InputGraph) -> Floats:
    """Classical scaling of the roundtrip distances, then stress majorization."""
    n = len(spanner.vertices)
    positive = spanner.weight[spanner.weight > 0]
    typical = np.median(positive) if len(positive) else 1.0
    lengths = np.clip(spanner.weight, typical / 3, typical * 8) / typical  # no edge vanishes
    one_way = dijkstra(csr_array((lengths, (spanner.src, spanner.dst)), shape=(n, n)))
    target = one_way + one_way.T
    target[np.isinf(target)] = 1.5 * target[np.isfinite(target)].max()

    centring = np.eye(n) - 1 / n
    values, vectors = np.linalg.eigh(-centring @ target**2 @ centring / 2)
    places = vectors[:, -2:] * np.sqrt(np.abs(values[-2:]))
    places += np.random.default_rng(0).normal(0, 0.01, places.shape)  # parts vertices that coincide
    pull = (1 - np.eye(n)) / (target + np.eye(n)) ** 2
    solve = np.linalg.pinv(np.diag(pull.sum(axis=1)) - pull, hermitian=True)
    for _ in range(_ROUNDS):
        apart = np.linalg.norm(places[:, None] - places, axis=2)
        push = pull * target / np.maximum(apart, 1e-9)
        places = solve @ (push.sum(axis=1)[:, None] * places - push @ places)
    return places


def _fit_to_page(places: Floats) -> Floats:
    """Turn the long axis sideways, and scale both axes alike."""
    centred = places - places.mean(axis=0)
    turned = centred @ np.linalg.svd(centred, full_matrices=False)[2].T
    low, high, page = turned.min(axis=0), turned.max(axis=0), np.array([_WIDTH, _HEIGHT])
    scale = np.min((page - 2 * _MARGIN) / np.maximum(high - low, 1e-9))
    return (turned - (low + high) / 2) * scale + page / 2
