"""Seeded graph families. Each gives distinct edges without loops, sorted by (src, dst)."""

from itertools import pairwise

import numpy as np
import pyarrow as pa

from spanner_lib.core.search.graph import Edges


def make(n, src, dst, weight):
    src, dst = np.asarray(src, np.int64), np.asarray(dst, np.int64)
    weight = np.broadcast_to(np.asarray(weight, float), src.shape)
    proper = np.flatnonzero(src != dst)
    chosen = proper[np.unique((src * n + dst)[proper], return_index=True)[1]]
    return Edges(n, src[chosen].astype(np.int32), dst[chosen].astype(np.int32), weight[chosen])


def as_table(edges, ids=None):
    ids = np.arange(edges.n) if ids is None else np.asarray(ids)
    return pa.table({"src": ids[edges.src], "dst": ids[edges.dst], "weight": edges.weight})


def strongly_connected(random, n, m, weights):
    """A cycle through all vertices, and m random edges. ``weights`` takes a count."""
    tour = random.permutation(n)
    src = np.append(tour, random.integers(0, n, m))
    dst = np.append(np.roll(tour, 1), random.integers(0, n, m))
    return make(n, src, dst, weights(n + m))


def generic(random, n):
    """Shortest paths are unique, and sums of weights are exact."""
    return strongly_connected(random, n, 5 * n, lambda m: random.integers(1 << 30, 1 << 36, m))


def ties(random, n):
    return strongly_connected(random, n, 4 * n, lambda m: random.integers(1, 4, m))


def unweighted(random, n):
    return strongly_connected(random, n, int(random.integers(1, 9)) * n, np.ones)


def equal_tenths(random, n):
    """Sums of 0.1 round differently in different orders."""
    return strongly_connected(random, n, 3 * n, lambda m: np.full(m, 0.1))


def zero_cycles(random, n):
    return strongly_connected(random, n, 4 * n, lambda m: random.integers(0, 3, m))


def wide_weights(random, n):
    return strongly_connected(random, n, 4 * n, lambda m: 10.0 ** random.uniform(-100, 100, m))


def complete(random, n):
    places = random.uniform(0, 1, (n, 2))
    src, dst = np.divmod(np.arange(n * n), n)
    lengths = np.linalg.norm(places[src] - places[dst], axis=1)
    return make(n, src, dst, lengths * random.uniform(1, 1.5, n * n))


def long_cycle(random, n):
    return make(n, np.arange(n), np.roll(np.arange(n), 1), random.uniform(0.01, 1, n))


def several_components(random, n):
    src, dst = random.integers(0, n, (2, 6 * n))
    group = random.integers(0, 4, n)
    forward = group[src] <= group[dst]
    return make(n, src[forward], dst[forward], random.uniform(1, 9, np.count_nonzero(forward)))


def no_cycles(random, n):
    src, dst = np.sort(random.integers(0, n, (2, 5 * n)), axis=0)
    return make(n, np.append(src, 0), np.append(dst, 1), random.integers(0, 6, 5 * n + 1))


def one_way_bipartite(random, n):
    """The paper's graph with no sparse one-way spanner, closed by a return path."""
    side = max(1, n // 3)
    left, right, path = np.split(np.arange(max(n, 3)), [side, 2 * side])
    pairs = [(u, v) for u in left for v in right] + [(v, path[0]) for v in right]
    pairs += list(pairwise(path)) + [(path[-1], u) for u in left]
    return make(max(n, 3), *zip(*pairs, strict=True), 1.0)


def grid(random, n):
    """Two-way streets, on which a proof skips most pairs."""
    side = max(2, int(n**0.5))
    cells = np.arange(side * side).reshape(side, side)
    a = np.append(cells[:, :-1], cells[:-1])
    b = np.append(cells[:, 1:], cells[1:])
    return make(side * side, np.append(a, b), np.append(b, a), random.uniform(1, 2, 2 * len(a)))


def clustered(random, n):
    """Triangles of edges so light, beside the others, that Cover2 contracts them."""
    heavy = strongly_connected(random, n, 4 * n, lambda m: random.integers(1 << 36, 1 << 39, m))
    corners = np.arange(n // 3 * 3)
    src = np.append(corners, heavy.src)
    dst = np.append(corners - corners % 3 + (corners + 1) % 3, heavy.dst)
    return make(n, src, dst, np.append(random.integers(1, 100, len(corners)), heavy.weight))


def chain_of_cycles(count, length=3):
    """Each cycle has an edge to the next, and none leads back."""
    vertices = np.arange(count * length)
    around = vertices - vertices % length + (vertices + 1) % length
    links = vertices[:-length:length]
    src, dst = np.append(vertices, links), np.append(around, links + length)
    return make(len(vertices), src, dst, 1 + np.arange(len(src)) % 5)


FAMILIES = [
    generic,
    ties,
    unweighted,
    equal_tenths,
    zero_cycles,
    wide_weights,
    complete,
    long_cycle,
    several_components,
    one_way_bipartite,
    grid,
    clustered,
]


def samples(family, count, largest=90):
    """Graphs of many sizes, the tiniest among them."""
    for seed in range(count):
        random = np.random.default_rng(seed)
        yield family(
            random, (2, 3, 11, 12)[seed] if seed < 4 else int(random.integers(13, largest))
        )
