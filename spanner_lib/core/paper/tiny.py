"""Cover on many tiny components of one size, in one compiled loop."""

from __future__ import annotations

import numpy as np

from spanner_lib.core.jit import kernel, unsigned
from spanner_lib.core.jit_types import Matrix
from spanner_lib.core.paper.cover import carve
from spanner_lib.core.paper.scales import busy_scales
from spanner_lib.core.search.balls import readmit
from spanner_lib.core.search.dijkstra import new_search
from spanner_lib.core.search.graph import Flags, Floats, Graph, Ints


@kernel
def cover_tiny(
    graph: Graph,
    weights: Floats,
    k: int,
    eps: float,
    limits: Ints,
    centers: Matrix[Ints],
    longest_steps: Matrix[Floats],
    shortest_cycle: Floats,
    largest_radius: Floats,
) -> tuple[Flags, int]:
    """The edges of all scales, and how many scales ran. The weights are sorted in each component.

    The last four have a row or a value for each component, and its centers by falling radius.
    """
    count, n = centers.shape
    search, steps = new_search(count * n), np.empty(n)
    kept, remaining = np.zeros(len(weights), np.bool_), np.empty(count * n, np.bool_)
    scales_run = 0
    for part in range(count):
        own = weights[graph.forward.start[part * n] : graph.forward.stop[part * n + n - 1]]
        for scale in busy_scales(own, n, k, eps, shortest_cycle[part], largest_radius[part]):
            for i in range(n):
                steps[i], remaining[part * n + i] = min(longest_steps[part, i], scale), True
                readmit(search, unsigned(part * n + i))
            carve(graph, 0.0, search, centers[part], steps, limits, remaining, kept)
            scales_run += 1
    return kept, scales_run
