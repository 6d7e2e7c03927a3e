"""Routes are shortest under their rules, and are chosen alike from everywhere."""

from itertools import pairwise

import numpy as np
import pytest

from spanner_lib.engines.local import LocalEngine
from spanner_lib.engines.run import Run
from spanner_lib.problem.routing import Router
from tests import families
from tests.combinations import distances


def walks(router, firsts, seconds, run=None):
    """For each trip that has a route: its length, and all its vertices."""
    found = router.routes(run or Run(), firsts.astype(np.uint32), seconds.astype(np.uint32))
    trips = zip(firsts.tolist(), seconds.tolist(), found.length, pairwise(found.start), strict=True)
    return {
        (a, b): (length, [a, *found.via[first:end].tolist(), b])
        for a, b, length, (first, end) in trips
        if length < np.inf
    }


def all_walks(router):
    return walks(router, *np.nonzero(~np.eye(router.edges.n, dtype=bool)))


@pytest.mark.parametrize("family", [*families.FAMILIES, families.no_cycles])
def test_each_route_is_a_shortest_walk_by_its_rules(family):
    for seed, edges in enumerate(families.samples(family, 6, 24)):
        random, (n, src, dst, weight) = np.random.default_rng(seed), edges
        no_relay, hops = random.random(n) < 0.2 * (seed % 2), (0, 2, 3)[seed % 3]
        router, works = Router(edges, no_relay, hops), np.ones(len(src), bool)
        if seed > 3:
            router, works = router.without(src[0]), (src != src[0]) & (dst != src[0])
        limited, plain = (distances(edges, no_relay, works, each) for each in (hops, 0))
        best, found = np.where(np.isinf(limited), plain, limited), all_walks(router)
        assert len(found) == np.count_nonzero(np.isfinite(best)) - n
        weights = dict(zip(zip(src[works], dst[works], strict=True), weight[works], strict=True))
        for pair, (length, walk) in found.items():
            assert length == pytest.approx(best[pair])
            assert sum(weights[step] for step in pairwise(walk)) == pytest.approx(length)
            assert not no_relay[walk[1:-1]].any() and len(set(walk)) == len(walk)
            assert not hops or len(walk) - 1 <= hops or np.isinf(limited[pair])
            assert hops or len(walk) == 2 or found[walk[1], pair[1]][1] == walk[1:]
        others = np.arange(1, n)
        from_one = walks(router, np.zeros_like(others), others, Run(LocalEngine(2)))
        assert from_one == {pair: each for pair, each in found.items() if pair[0] == 0}


@pytest.mark.parametrize("hops", [0, 5])
@pytest.mark.parametrize("weights", [[1], [0, 1], [0.1, 0.2, 0.3, 0.7]])
def test_the_way_back_is_the_same_route_reversed(weights, hops):
    cells = np.arange(49).reshape(7, 7)
    a, b = np.append(cells[:-1], cells[:, :-1]), np.append(cells[1:], cells[:, 1:])
    weight = np.random.default_rng(0).choice(weights, len(a)).astype(float)
    grid = families.make(49, np.append(a, b), np.append(b, a), np.append(weight, weight))
    found = all_walks(Router(grid, max_hops=hops))
    assert all(found[b, a][1] == walk[::-1] for (a, b), (_, walk) in found.items())
    assert len(found) == 49 * 48
