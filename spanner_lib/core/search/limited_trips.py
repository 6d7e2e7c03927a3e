"""The lengths of listed trips within a limit on hops, with nothing failed and after each failure.

The trips of one source are consecutive.
"""

from __future__ import annotations

import numpy as np

from spanner_lib.core.jit import inlined, kernel, signed
from spanner_lib.core.jit_types import Matrix
from spanner_lib.core.search.failures import (
    NO_FAILURE,
    FailureSets,
    is_in_row,
    takes_out,
    trip_budget,
)
from spanner_lib.core.search.graph import Floats, Graph, Indices, Labels
from spanner_lib.core.search.layers import (
    NO_LABEL,
    Layers,
    limited_path,
    new_ends,
    new_layers,
    reach_within,
    trace_label,
)
from spanner_lib.core.search.paths import Avoid


@kernel
def lengths_within(
    graph: Graph, hops: int, firsts: Indices, seconds: Indices
) -> tuple[Floats, Labels]:
    """Each trip's length, and the edges of its route. Of equal routes, one with the fewest."""
    layers, count = new_layers(len(graph.forward.start), hops), len(firsts)
    nothing = Avoid(FailureSets(np.empty((0, 0), np.int32), 0, 0), signed(NO_FAILURE))
    lengths, counts, first = np.empty(count), np.zeros(count, np.int32), 0
    for end in range(1, count + 1):
        if end == count or firsts[end] != firsts[first]:
            targets = seconds[first:end]
            reach_within(graph.forward, layers, signed(firsts[first]), hops, targets, nothing)
            for trip in range(first, end):
                lengths[trip], label = layers.best[seconds[trip]], layers.latest[seconds[trip]]
                if label != NO_LABEL:
                    counts[trip] = layers.hops[label]
            first = end
    return lengths, counts


@kernel
def harmed_within(
    full: Graph,
    spanner: Graph,
    sets: FailureSets,
    of_vertex: Matrix[Labels],
    hops: int,
    stretch: float,
    slack: float,
    firsts: Indices,
    seconds: Indices,
    limits: Floats,
    shortest: Floats,
) -> Floats:
    """Rows of ``Harm``, end to end, for every trip and failure that is over budget.

    Budgets and ``slack`` are as for ``harmed_trips``. The spanner has a route for each trip, and
    only a failure on it can harm the trip. ``of_vertex`` has those that take out each vertex.
    """
    n, count = len(full.forward.start), len(firsts)
    whole, part, ends = new_layers(n, hops), new_layers(n, hops), new_ends(n, hops)
    path, asked_for = np.empty(hops, np.uint32), np.full(sets.size, -1, np.int64)
    nothing, found, first = Avoid(sets, signed(NO_FAILURE)), [0.0][:0], 0
    for end in range(1, count + 1):
        if end < count and firsts[end] == firsts[first]:
            continue
        u, targets, has_searched = signed(firsts[first]), seconds[first:end], False
        reach_within(spanner.forward, part, u, hops, targets, nothing)
        for trip in range(first, end):
            v, limit = signed(seconds[trip]), limits[trip]
            for place in range(trace_label(part, signed(part.latest[v]), path, signed(0))):
                for column in range(sets.of_edge.shape[1]):
                    failure = signed(sets.of_edge[path[place], column])
                    if failure == NO_FAILURE or asked_for[failure] == trip:
                        continue
                    asked_for[failure], avoid, before = trip, Avoid(sets, failure), shortest[trip]
                    if is_in_row(of_vertex, failure, u) or is_in_row(of_vertex, failure, v):
                        continue
                    enough = slack * trip_budget(before, limit, stretch)
                    after = limited_path(spanner, ends, u, v, hops, np.inf, enough, avoid)
                    if slack and after <= enough:
                        continue
                    if not has_searched:
                        reach_within(full.forward, whole, u, hops, targets, nothing)
                        has_searched = True
                    if _is_cut(whole, v, avoid):
                        before = limited_path(full, ends, u, v, hops, after, -1.0, avoid)
                        before = min(before, after)  # the two searches round differently
                    is_over = not slack or after > slack * trip_budget(before, limit, stretch)
                    if before < np.inf and is_over:
                        for figure in (float(trip), float(failure), before, after):
                            found.append(figure)
        first = end
    rows = np.empty(len(found))
    for place, figure in enumerate(found):
        rows[place] = figure
    return rows


@inlined
def _is_cut(layers: Layers, target: int, avoid: Avoid) -> bool:
    """Whether the failure lies on the best route to the target."""
    label = layers.latest[target]
    while label > 0 and not takes_out(avoid.sets, avoid.failure, signed(layers.edge[label])):
        label = layers.parent[label]
    return label > 0
