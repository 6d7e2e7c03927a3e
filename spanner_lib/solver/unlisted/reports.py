"""What a source reports in a pass: its lightest rows that the result H does not serve."""

from __future__ import annotations

import numpy as np

from spanner_lib.core.search.dijkstra import new_search
from spanner_lib.core.search.failures import NOTHING
from spanner_lib.core.search.graph import Edges, Flags, Labels
from spanner_lib.core.thinning.rows import report_rows
from spanner_lib.problem.detours import Detours
from spanner_lib.problem.shards import (
    Searchable,
    join_edges,
    no_edges,
    sources_of,
    take_edges,
)

REPORTS = 16  # rows that a source reports in one pass


def unserved_rows(
    detours: Detours,
    sources: Flags,
    factor: float,
    cap: int,
    shard: Edges,
    groups: Labels | None = None,
) -> Edges:
    """Failures take far longer to test, so a source gets that test once it lacks nothing else."""
    found = detours.joined(lacking(detours.searchable, sources, factor, cap, detours.split(shard)))
    if not detours.has_failures:
        return found
    rows = detours.dropped(shard, groups, sources & ~sources_of(found))
    budgets, is_over = factor * rows.edges.weight, np.zeros(len(rows.groups), np.bool_)
    if detours.failing != NOTHING:
        is_over |= detours.after_one_fails(rows, budgets)[0] > budgets
    if detours.has_groups:
        is_over |= detours.after_a_group_fails(rows, budgets)[0] > budgets
    return join_edges(shard.n, [found, lightest_rows(take_edges(rows.edges, is_over), cap)])


def lacking(result: Searchable, sources: Flags, factor: float, cap: int, shard: Edges) -> Edges:
    """For each source, up to ``cap`` of its lightest rows that have no detour in H."""
    side, search = result.graph.forward, new_search(shard.n)
    found = np.concatenate(
        [
            report_rows(side, search, shard, spans, known, factor, cap)
            for spans, known in result.distances(shard, sources)
        ]
    )
    src, dst = (found[:, end].astype(np.int32) for end in (0, 1))
    return Edges(shard.n, src, dst, found[:, 2].copy().view(np.float64))


def lightest_rows(shard: Edges, cap: int) -> Edges:
    """Up to so many of each source."""
    return lacking(Searchable.of(no_edges(shard.n)), np.ones(shard.n, np.bool_), 1.0, cap, shard)


def lightest_into_each_vertex(edges: Edges, count: int) -> Edges:
    """Where H has a gap, thousands of far sources report the same few vertices behind it.

    The nearest reports close the gap. The next pass tests the others far faster than the driver.
    """
    order = np.lexsort((edges.weight, edges.dst))
    heads = edges.dst[order]
    is_early = np.arange(len(heads)) - np.searchsorted(heads, heads) < count
    return take_edges(edges, np.sort(order[is_early]))
