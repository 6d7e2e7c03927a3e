"""A proof, from small searches, that far pairs are within the stretch T.

Pick 1 < α < T. From each u, search G, but go no further from a vertex v that H reaches within α
times this search's distance d. Where the search does go on, note the excess: δ(v) is the most that
d_H(u→v) exceeds α·d by, for any u.

Follow a shortest path from u to t. Either the search follows all of it, and δ(t) covers it, or it
stops at a vertex up to which H is within α, and the same holds from there. So

    d_H(u→t) ≤ α·d_G(u→t) + δ(t),   and   rt_H(u,v) ≤ α·rt_G(u,v) + δ(u) + δ(v).

The end with the larger δ answers for a pair, which is safe beyond its horizon, 2δ / (T - α).
"""

from __future__ import annotations

import numpy as np

from spanner_lib.core.jit import kernel
from spanner_lib.core.search.dijkstra import Cutoff, frontier, new_search, pop, relax, restart
from spanner_lib.core.search.graph import Floats, Graph, Indices


@kernel
def find_excess(
    full: Graph, spanner: Graph, alpha: float, most_work: float, sources: Indices
) -> tuple[Floats, bool]:
    """Each vertex's δ by these sources, and whether they were done within the work allowed."""
    n = len(full.forward.start)
    search, excess, work = new_search(n), np.zeros(n), 0
    before, after = search.outward, search.inward
    uncut = Cutoff(np.inf, excess, 0.0)
    for source in sources:
        restart(before, source)
        restart(after, source)
        while frontier(before) < np.inf:
            vertex = pop(before)
            fair = alpha * before.distance[vertex]
            while after.distance[vertex] > max(fair, frontier(after)):
                work += 8 + relax(spanner.forward, after, pop(after), np.inf, uncut)
            if vertex == source or after.distance[vertex] > fair:
                excess[vertex] = max(excess[vertex], after.distance[vertex] - fair)
                work += relax(full.forward, before, vertex, np.inf, uncut)
            work += 8
        if work > most_work:
            return excess, False
    return excess, True
