"""The first look at a table that stays where it is: its counts, and each source's lightest rows."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from spanner_lib.core.search.graph import Edges
from spanner_lib.core.thinning.rows import digest_edges, distinct_edges
from spanner_lib.solver.shards import (
    Searchable,
    Shards,
    join_edges,
    lacking,
    merge_edges,
    no_edges,
    take_edges,
)

REPORTS = 16  # rows that a source reports in one pass
_HUBS = 32  # vertices
_SAMPLE = 200_000  # edges, at most


class Census(NamedTuple):
    """Of distinct edges without loops. No order of the rows changes it."""

    edges: int
    digest: int
    lightest: float
    heaviest: tuple[tuple[float, int], ...]  # the two greatest weights, with their counts
    zeros: int
    nearest: Edges  # what a pass reports while the result is empty
    sample: Edges  # both directions of some links, and all of a small table


def take_census(shards: Shards, n: int, rows: int) -> Census:
    one_in = 1 << (rows // _SAMPLE).bit_length()
    task = partial(_count, Searchable.of(no_edges(n)), one_in)
    parts = shards.map("counting edges", task, np.ones(n, np.bool_))
    counts: dict[float, int] = {}
    for weight, count in (entry for part in parts for entry in part.heaviest):
        counts[weight] = counts.get(weight, 0) + count
    return Census(
        sum(part.edges for part in parts),
        sum(part.digest for part in parts) % 2**64,
        min((part.lightest for part in parts), default=np.inf),
        tuple(sorted(counts.items(), reverse=True)[:2]),
        sum(part.zeros for part in parts),
        merge_edges(n, [part.nearest for part in parts]),
        merge_edges(n, [part.sample for part in parts]),
    )


def _count(empty: Searchable, one_in: int, shard: Edges) -> Census:
    edges = distinct_edges(shard)
    weight = edges.weight
    digest, sample = digest_edges(edges, weight.view(np.int64), one_in)
    top = weight.max(initial=-1.0)
    is_lighter = weight < top
    runner_up = weight.max(where=is_lighter, initial=-1.0)
    heaviest = (float(top), len(weight) - int(np.count_nonzero(is_lighter))), (float(runner_up), 0)
    lightest = float(weight.min(initial=np.inf))
    nearest = lacking(empty, np.ones(shard.n, np.bool_), 1.0, REPORTS, edges)
    return Census(
        len(weight),
        digest,
        lightest,
        tuple(entry for entry in heaviest if entry[0] >= 0),
        0 if lightest else len(weight) - int(np.count_nonzero(weight)),
        join_edges(shard.n, [nearest, _ties_of_first_sources(edges, nearest)]),
        take_edges(edges, sample),
    )


def _ties_of_first_sources(edges: Edges, nearest: Edges) -> Edges:
    """Among equal weights the greedy makes hubs of the first vertices, which saves many edges."""
    if not (nearest.src < _HUBS).any():
        return no_edges(edges.n)
    heaviest = np.zeros(edges.n)
    np.maximum.at(heaviest, nearest.src, nearest.weight)
    early = take_edges(edges, edges.src < _HUBS)
    return take_edges(early, early.weight <= heaviest[early.src])
