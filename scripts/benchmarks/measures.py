"""One build, the peers' shortest paths, and SciPy's verdict on a spanner."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

import spanner_lib
from benchmarks.graphs import path_of
from benchmarks.harness import WORKERS, Value, peak_mib, timed
from spanner_lib.core.jit import seconds_compiling
from spanner_lib.output.manifest import Manifest

_SAMPLED_SOURCES = 16
_PATIENCE = 1.5  # seconds, after which a build is not repeated
_ALL_SOURCES_UP_TO = 2 * 10**9  # vertices times edges


class Build(NamedTuple):
    seconds: float
    peak_mib: int  # of the whole process so far
    stats: Manifest
    edges: pa.Table


def warm_timed(action: Callable[[], Value]) -> tuple[float, Value]:
    """A long action runs once, unless more than a fiftieth of that went into compiling."""
    before = seconds_compiling()
    seconds, value = timed(action, _PATIENCE)
    if seconds_compiling() - before > max(seconds / 50, _PATIENCE / 3):
        del value
        return timed(action, _PATIENCE)
    return seconds, value


def build(name: str, **options: Any) -> Build:
    """From the Parquet file to the checked result, with compiled kernels."""
    path, options = path_of(name), {"workers": WORKERS, **options}
    seconds, result = warm_timed(lambda: spanner_lib.build(path, **options))
    return Build(seconds, peak_mib(), result.stats, result.edges)


def matrix_of(edges: pa.Table, n: int = 0) -> Any:
    from scipy.sparse import csr_array

    src, dst, weight = (edges[name].to_numpy() for name in ("src", "dst", "weight"))
    n = n or int(max(src.max(), dst.max())) + 1
    return csr_array((weight, (src.astype(np.int32), dst.astype(np.int32))), shape=(n, n))


def _sources(matrix: Any) -> NDArray[np.int64]:
    n = matrix.shape[0]
    if n * matrix.nnz <= _ALL_SOURCES_UP_TO and n <= 10_000:
        return np.arange(n)
    return np.random.default_rng(0).choice(n, _SAMPLED_SOURCES, replace=False)


@functools.cache
def scipy_seconds(name: str) -> float:
    """A: Dijkstra from all sources, extrapolated from a sample on large graphs."""
    from scipy.sparse.csgraph import dijkstra

    matrix = matrix_of(pq.read_table(path_of(name)))
    sources = _sources(matrix)
    return timed(lambda: dijkstra(matrix, indices=sources), 0.5)[0] * matrix.shape[0] / len(sources)


@functools.cache
def fastest_peer_seconds(name: str) -> float:
    """The same by igraph, or by NetworKit on as many threads as the build has."""
    import igraph
    import networkit

    matrix = matrix_of(pq.read_table(path_of(name)))
    n, sources, entries = matrix.shape[0], _sources(matrix).tolist(), matrix.tocoo()
    src, dst = entries.row.astype(np.uint64), entries.col.astype(np.uint64)
    weighted = bool(entries.data.min() < entries.data.max())
    weights = entries.data.tolist() if weighted else None
    first = igraph.Graph(n, np.column_stack([src, dst]).astype(np.int64), directed=True)
    second = networkit.GraphFromCoo((entries.data, (src, dst)), n, weighted, directed=True)
    networkit.setNumberOfThreads(WORKERS)
    searches = (
        lambda: first.distances(sources, weights=weights),
        lambda: networkit.distance.SPSP(second, sources).run(),
    )
    return min(timed(search, 0.2)[0] for search in searches) * n / len(sources)


def true_stretch(graph: str | pa.Table, spanner: pa.Table, one_way: bool = False) -> float:
    """The largest stretch by SciPy, over all pairs of the same sources."""
    from scipy.sparse.csgraph import dijkstra

    full = matrix_of(pq.read_table(path_of(graph)) if isinstance(graph, str) else graph)
    sources = _sources(full)
    before, after = (
        dijkstra(matrix, indices=sources) + (0 if one_way else dijkstra(matrix.T, indices=sources))
        for matrix in (full, matrix_of(spanner, full.shape[0]))
    )
    grown = after > before
    return float(np.max(after[grown] / before[grown], initial=1))


def require_stretch(
    graph: str | pa.Table, spanner: pa.Table, stretch: float, one_way: bool = False
) -> None:
    if (found := true_stretch(graph, spanner, one_way)) > stretch * (1 + 1e-9):
        name = graph if isinstance(graph, str) else "A graph"
        raise AssertionError(f"{name} has stretch {found}, which exceeds {stretch}")


def ends(edges: pa.Table) -> set[tuple[int, int]]:
    return set(zip(edges["src"].to_pylist(), edges["dst"].to_pylist(), strict=True))


def links(edges: pa.Table) -> int:
    """The pairs that are joined, each of which must be joined both ways."""
    pairs = ends(edges)
    if any((dst, src) not in pairs for src, dst in pairs):
        raise AssertionError("An edge lacks its reverse")
    return len(pairs) // 2
