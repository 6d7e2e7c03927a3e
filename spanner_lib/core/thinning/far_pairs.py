"""A proof, without a search, that far pairs are within the stretch T.

Rank the vertices, and make u answer for its pairs with the vertices v ranked before it. For a
landmark x and 0 ≤ α < T, let β be the most that rt_H(x,v) exceeds α·rt_G(x,v) by, over those v.
By the triangle inequality in H and then in G,

    rt_H(u,v) ≤ rt_H(u,x) + α·rt_G(x,v) + β ≤ rt_H(u,x) + α·rt_G(u,x) + β + α·rt_G(u,v),

which is at most T·rt_G(u,v) once rt_G(u,v) ≥ (rt_H(u,x) + α·rt_G(u,x) + β) / (T - α). The least
such bound is u's horizon. Ranking outliers last keeps them out of everyone else's β.
"""

from __future__ import annotations

import numpy as np

from spanner_lib.core.jit import kernel, signed
from spanner_lib.core.search.dijkstra import roundtrips_from
from spanner_lib.core.search.graph import Floats, Graph, Indices


def slopes(stretch: float) -> Floats:
    """Values of α to try: 0 suits small worlds, and those just above 1 suit road networks."""
    alphas = np.append(0.0, 1 + min(stretch - 1, 4) * np.array([0, 0.05, 0.12, 0.25, 0.5]))
    return alphas[alphas < stretch]


@kernel
def find_horizons(
    full: Graph, spanner: Graph, stretch: float, alphas: Floats, ranked: Indices, landmarks: Indices
) -> Floats:
    """Each vertex's horizon by these landmarks. ``ranked`` lists the vertices in rank order."""
    horizon = np.full(len(ranked), np.inf)
    excess = np.empty(len(alphas))
    for landmark in landmarks:
        before = roundtrips_from(full, signed(landmark))
        after = roundtrips_from(spanner, signed(landmark))
        excess[:] = 0
        for u in ranked:
            for i, alpha in enumerate(alphas):
                bound = (after[u] + alpha * before[u] + excess[i]) / (stretch - alpha)
                horizon[u] = min(horizon[u], bound)
                excess[i] = max(excess[i], after[u] - alpha * before[u])
    return horizon
