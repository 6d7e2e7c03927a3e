"""Places vertices so that distance on the page follows distance along the edges.

Each component starts from pivot MDS, and is refined by sparse stress. Both need only the distances
from a few pivots. A place is a complex number.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

Places = NDArray[np.complex128]

# Vertices are placed by their distances to a few *pivots*, which is faster than using all pairs.
_PIVOTS = 120
_ROUNDS = 200  # of improving the places, at most
_SPREAD = 10  # the widest ratio of long edges to short ones that is drawn to scale
# Limits on the drawn length of an edge, as multiples of the median, so that no edge vanishes and
# none fills the page.
_SHORTEST = 1 / 3
_LONGEST = 12
# The *crowd* is the ellipse that holds most vertices. Outliers are moved in to a band around it.
_CROWD = 20  # with fewer vertices than this, none is moved
_RIM = 1.1  # where that band starts, in radii of the crowd
_BAND = 0.3  # its width, in the same unit


def lay_out(n: int, src: NDArray, dst: NDArray, weight: NDArray, aspect: float) -> Places:
    """Directions are ignored. The components fill a box about ``aspect`` times as wide as high."""
    closeness = csr_array((1 / _lengths(weight), (src, dst)), shape=(n, n))
    graph = csr_array(closeness.maximum(closeness.T))
    graph.data = 1 / graph.data
    graph.indices, graph.indptr = graph.indices.astype(np.int32), graph.indptr.astype(np.int32)
    labels = connected_components(graph, directed=False)[1]
    groups = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    groups.sort(key=len, reverse=True)
    places = np.empty(n, complex)
    pieces = [_component(graph[group][:, group]) for group in groups]
    places[np.concatenate(groups)] = np.concatenate(_packed(pieces, aspect))
    return places


def _lengths(weight: NDArray) -> NDArray:
    """Lengths near 1. Weights that span orders of magnitude are evened out by a root."""
    positive = weight[weight > 0]
    if not len(positive):
        return np.ones(len(weight))
    low, typical, high = np.quantile(np.log(positive), [0.1, 0.5, 0.9])
    power = min(1.0, (np.log(_SPREAD) / max(high - low, 1e-9)) ** 1.5)
    logs = (np.log(np.maximum(weight, np.finfo(float).tiny)) - typical) * power
    return np.exp(np.clip(logs, np.log(_SHORTEST), np.log(_LONGEST)))


def _component(graph: csr_array) -> Places:
    n = graph.shape[0]
    if n <= 2:
        return np.arange(n) * complex(graph.data.max(initial=0))
    pivots, far = _pivots(graph)
    places = _stress(graph, pivots, far, _pivot_mds(pivots, far))
    places -= places.mean()
    places *= np.exp(-0.5j * np.angle(np.sum(places**2)))  # the long axis lies sideways
    return _outliers_drawn_in(places) if n >= _CROWD else places


def _outliers_drawn_in(places: Places) -> Places:
    """Move the few vertices far outside the crowd to its rim, in the same order and direction."""
    axes = np.array([places.real, places.imag])
    low, high = np.quantile(axes, [0.05, 0.95], axis=1, keepdims=True)
    half = np.maximum(high - low, (high - low).max() / 3) / 2
    axes -= (low + high) / 2
    reach = np.maximum(np.hypot(*(axes / half)), 1e-9)  # 1 on the crowd's ellipse
    rim = max(_RIM, np.quantile(reach, 0.9))
    beyond = np.maximum(reach - rim, 0)
    drawn = np.minimum(reach, rim) + _BAND * beyond / (_BAND + beyond)
    return (axes[0] + 1j * axes[1]) * drawn / reach


def _pivots(graph: csr_array) -> tuple[NDArray, NDArray]:
    """The pivots, and each vertex's distance to each.

    Half are drawn at random, so dense regions get more. Each of the others is the vertex that is
    furthest from all pivots so far.
    """
    n = graph.shape[0]
    if n <= 2 * _PIVOTS:
        return np.arange(n), dijkstra(graph)
    pivots = list(np.random.default_rng(0).choice(n, _PIVOTS // 2, replace=False))
    rows = list(dijkstra(graph, indices=pivots))
    nearest = np.min(rows, axis=0)
    while len(pivots) < _PIVOTS:
        pivots.append(nearest.argmax())
        rows.append(dijkstra(graph, indices=pivots[-1]))
        nearest = np.minimum(nearest, rows[-1])
    return np.array(pivots), np.column_stack(rows)


def _pivot_mds(pivots: NDArray, far: NDArray) -> Places:
    centred = far**2 - (far**2).mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(centred.T @ centred)
    axes = centred @ vectors[:, -2:] / np.maximum(values[-2:], 1e-12) ** 0.25
    places = axes[:, 1] + 1j * axes[:, 0]
    places *= far.sum() / max(np.abs(places[:, None] - places[pivots]).sum(), 1e-12)
    # A little noise separates vertices that would otherwise lie on the same spot.
    shake = np.random.default_rng(0).normal(0, 0.05, (2, len(places)))
    return places + shake[0] + 1j * shake[1]


def _stress(graph: csr_array, pivots: NDArray, far: NDArray, places: Places) -> Places:
    """Move each vertex to where its neighbours and the pivots, on average, want it."""
    n = len(places)
    own, other, length = np.repeat(np.arange(n), np.diff(graph.indptr)), graph.indices, graph.data
    stands_for = np.bincount(far.argmin(axis=1), minlength=len(pivots))
    pull = np.divide((stands_for + 1) / 2, far**2, out=np.zeros_like(far), where=far > 0)
    total = pull.sum(axis=1) + np.bincount(own, length**-2, n)
    push = (pull * far).astype(np.float32)
    for _ in range(min(_ROUNDS, 5 * n)):
        rough = places.astype(np.complex64)
        apart = rough[:, None] - rough[pivots]
        apart *= push / np.maximum(np.abs(apart), np.float32(1e-6))
        wanted = apart.sum(axis=1) + pull @ places[pivots].real + 1j * (pull @ places[pivots].imag)
        along = places[own] - places[other]
        near = (places[other] + length * along / np.maximum(np.abs(along), 1e-9)) / length**2
        wanted += np.bincount(own, near.real, n) + 1j * np.bincount(own, near.imag, n)
        places = 0.2 * places + 0.8 * wanted / total  # a full step can swing back and forth
    return places


def _packed(pieces: list[Places], aspect: float) -> list[Places]:
    """Set the components side by side in rows."""
    sizes = np.array([(np.ptp(piece.real), np.ptp(piece.imag)) for piece in pieces])
    sizes += max(1.0, 0.03 * sizes.max())
    width = max(sizes[:, 0].max(), np.sqrt(aspect * sizes.prod(axis=1).sum()))
    moved, x, y, tallest = [], 0.0, 0.0, 0.0
    for piece, (wide, high) in zip(pieces, sizes, strict=True):
        if x and x + wide / 2 > width:
            x, y, tallest = 0.0, y + tallest, 0.0
        moved.append(piece + complex(x - piece.real.min(), y - piece.imag.min()))
        x, tallest = x + wide, max(tallest, high)
    return moved
