"""The search after each failure, against SciPy's, where subtrees are large enough to look back."""

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from spanner_lib.core.search.failures import LINKS, VERTICES
from spanner_lib.core.search.graph import build_graph
from spanner_lib.core.search.outages import worst_outages
from tests import families


@pytest.mark.parametrize("failing", [LINKS, VERTICES])
@pytest.mark.parametrize("seed", range(3))
def test_the_shortcuts_miss_no_pair_that_a_failure_takes_over_budget(failing, seed):
    random = np.random.default_rng(seed)
    n, src, dst, weight = families.grid(random, 400)
    is_kept = random.random(len(src)) < 0.9
    edges = families.make(n, src[is_kept], dst[is_kept], weight[is_kept])
    (_, src, dst, weight), source = edges, 210

    def distances(works):
        matrix = csr_array((weight[works], (src[works], dst[works])), shape=(n, n))
        return dijkstra(matrix, indices=source)

    worst = intact = distances(src >= 0)
    for part in range(len(src) if failing == LINKS else n):
        if failing == LINKS:
            worst = np.maximum(worst, distances(np.arange(len(src)) != part))
        elif part != source:
            after = distances((src != part) & (dst != part))
            worst = np.where(np.arange(n) == part, worst, np.maximum(worst, after))

    far = np.flatnonzero((intact > 12) & (intact < np.inf)).astype(np.uint32)
    for spare in (2.5, 4, 6):
        firsts, budgets = np.full(len(far), source, np.uint32), intact[far] + spare
        found = worst_outages(build_graph(edges), failing, firsts, far, budgets, False)[0]
        assert np.array_equal(found > budgets, worst[far] > budgets)
    assert 0 < np.count_nonzero(worst[far] > budgets) < len(far)
