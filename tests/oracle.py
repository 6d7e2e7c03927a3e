"""SciPy's verdicts. No kernel of the product is used here."""

import numpy as np
import pyarrow.parquet as pq
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

TOLERANCE = 1e-9


def distances(edges, kept=slice(None)):
    n, src, dst, weight = edges
    return dijkstra(csr_array((weight[kept], (src[kept], dst[kept])), shape=(n, n)))


def within_hops(edges, hops, kept=slice(None)):
    """The distances by routes of at most so many edges."""
    n, src, dst, weight = edges
    step = np.full((n, n), np.inf)
    step[src[kept], dst[kept]] = weight[kept]
    np.fill_diagonal(step, 0)
    lengths = step
    for _ in range(hops - 1):
        lengths, before = np.array([(row[:, None] + step).min(axis=0) for row in lengths]), lengths
        if np.array_equal(lengths, before):
            break
    return lengths


def roundtrips(edges, kept=slice(None)):
    one_way = distances(edges, kept)
    return one_way + one_way.T


def stretches(edges, kept, one_way=False):
    measure = distances if one_way else roundtrips
    before, after = measure(edges), measure(edges, kept)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(after > before, after / before, 1.0)


def holds(edges, kept, stretch, one_way=False):
    return bool(stretches(edges, kept, one_way).max() <= stretch * (1 + TOLERANCE))


def triples(table):
    """The sorted (src, dst, weight) rows of an Arrow table, a DataFrame or an output folder."""
    if hasattr(table, "sparkSession"):
        return sorted(map(tuple, table.select("src", "dst", "weight").collect()))
    if not hasattr(table, "schema"):
        table = pq.read_table(f"{table}/edges")
    return sorted(zip(*(table[c].to_pylist() for c in ("src", "dst", "weight")), strict=True))


def kept_in(edges, table):
    """Which edges a table holds. Its ids are vertex numbers, and each row must be an edge."""
    rows = set(triples(table))
    kept = np.array([row in rows for row in zip(*(a.tolist() for a in edges[1:]), strict=True)])
    assert np.count_nonzero(kept) == len(triples(table))
    return kept


def failures(edges, kind):
    """For each link or vertex, the edges that still work without it. A vertex covers links too."""
    _, src, dst, _ = edges
    for a, b in {tuple(sorted(link)) for link in zip(src.tolist(), dst.tolist(), strict=True)}:
        yield (a, b), ~((src == a) & (dst == b) | (src == b) & (dst == a))
    for vertex in range(edges.n if kind == "vertex" else 0):
        yield (vertex,), (src != vertex) & (dst != vertex)


def holds_without(edges, kept, stretch, works):
    rest = edges._replace(src=edges.src[works], dst=edges.dst[works], weight=edges.weight[works])
    return holds(rest, kept[works], stretch, one_way=True)


def survives(edges, kept, stretch, kind):
    """A failure that takes no kept edge only lengthens the input's distances."""
    harmful = (works for _, works in failures(edges, kind) if (kept & ~works).any())
    return holds(edges, kept, stretch, one_way=True) and all(
        holds_without(edges, kept, stretch, works) for works in harmful
    )


def most_links(edges, kept):
    links = {frozenset(ends) for ends in zip(edges.src[kept], edges.dst[kept], strict=True)}
    return int(np.bincount([end for link in links for end in link], minlength=1).max())
