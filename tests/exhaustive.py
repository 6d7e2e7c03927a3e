"""Whether any subgraph at all meets a cap and a budget, by a search that misses none.

The stretch is free, so a subgraph only has to keep every trip possible.
"""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from tests import oracle


def fits(edges, required, one_way, survive, both_ways, cap=None, most=None, costs=None, trips=None):
    """An integer program chooses edges and links. Each lost trip adds the cut that it shows.

    ``most`` limits the sum of ``costs``, or else the number of edges.
    """
    n, src, dst, _ = edges
    m = len(src)
    links, link = np.unique(np.minimum(src, dst) * n + np.maximum(src, dst), return_inverse=True)
    size, is_edge = m + len(links), np.eye(m, m + len(links))
    is_link = np.eye(size)[m + link]
    rules = [LinearConstraint(is_link - is_edge, 0, 0 if both_ways else 1)]
    if cap:
        at = (links // n == np.arange(n)[:, None]) | (links % n == np.arange(n)[:, None])
        rules.append(LinearConstraint(np.hstack([np.zeros((n, m)), at]), 0, cap))
    if most:
        rules.append(LinearConstraint((np.ones(m) if costs is None else costs) @ is_edge, 0, most))
    wanted = np.ones((n, n), bool) if trips is None else trips | (trips.T & (not one_way))
    scenes = [np.ones(m, bool)] + [w for _, w in oracle.failures(edges, survive) if survive]
    while True:
        found = milp(
            np.zeros(size), constraints=rules, integrality=1, bounds=Bounds(required @ is_edge, 1)
        )
        if found.x is None:
            assert found.status == 2  # infeasible
            return False
        cuts = set()
        for works in scenes:
            before, after = (reach(edges, works & w) for w in (True, found.x[:m] > 0.5))
            lost = wanted & before & (before.T | one_way) & ~after
            for side in [*after[lost.any(axis=1)], *~after.T[lost.any(axis=0)]]:
                cuts.add(tuple(works & side[src] & ~side[dst]))
        if not cuts:
            return True
        rules.append(LinearConstraint(np.array(sorted(cuts)) @ is_edge, 1))


def reach(edges, kept):
    return np.isfinite(oracle.distances(edges, kept))
