"""A limit on hops, on graphs large enough to have hubs, several bands and parallel searches."""

import numpy as np
import pytest

import spanner_lib
from spanner_lib.engines.local import LocalEngine
from spanner_lib.engines.run import Run
from spanner_lib.options import Sampling
from spanner_lib.solver.solution import DROPPED
from tests import families, oracle
from tests.solving import checked, solved

PROOF = Sampling(all_pairs=True)


def kept_of(edges, run=None, **options):
    return solved(edges, run, **options).phase != DROPPED


def holds(edges, kept, hops, stretch, works=True):
    works = works & np.ones_like(kept)
    before, after = (oracle.within_hops(edges, hops, each) for each in (works, works & kept))
    return (after <= stretch * before * (1 + oracle.TOLERANCE)).all()


def equal(n):
    return families.make(n, *np.nonzero(~np.eye(n, dtype=bool)), 1)


@pytest.mark.parametrize("family", families.FAMILIES)
def test_both_bounds_hold_and_workers_change_nothing(family):
    for seed, edges in enumerate(families.samples(family, 3, 70)):
        options = {"max_hops": 2 + seed, "stretch": (1, 1.4, 3)[seed], "both_ways": seed == 1}
        kept = kept_of(edges, **options)
        assert holds(edges, kept, options["max_hops"], options["stretch"])
        assert oracle.holds(edges, kept, options["stretch"], one_way=True)
        assert np.array_equal(kept_of(edges, Run(LocalEngine(3)), **options), kept)


def test_equal_distances_at_two_hops_make_a_star():
    kept = kept_of(equal(40), max_hops=2, stretch=2, both_ways=True)
    assert np.count_nonzero(kept) == 2 * 39


def test_a_tight_cap_is_met_with_fewer_links_than_a_grid_needs():
    edges = equal(100)  # a grid of 10 by 10 has 18 links at each vertex
    kept = kept_of(edges, max_hops=2, stretch=2, both_ways=True, max_degree=16)
    assert holds(edges, kept, 2, 2) and oracle.most_links(edges, kept) <= 16


def test_a_higher_effort_keeps_fewer_edges():
    edges = families.complete(np.random.default_rng(1), 30)
    results = [kept_of(edges, max_hops=2, stretch=1.5, effort=effort) for effort in (0, 2)]
    assert all(holds(edges, kept, 2, 1.5) for kept in results)
    assert np.count_nonzero(results[1]) < np.count_nonzero(results[0])


def test_every_vertex_may_fail():
    edges = families.complete(np.random.default_rng(2), 36)
    kept = kept_of(edges, max_hops=3, stretch=1.5, survive="vertex")
    for failed in range(edges.n):
        assert holds(edges, kept, 3, 1.5, (edges.src != failed) & (edges.dst != failed))


def test_a_proof_finds_a_failure_that_breaks_only_the_limit():
    edges = families.complete(np.random.default_rng(3), 60)  # too large to try each failure
    options = {"stretch": 2, "survive": "vertex"}
    kept = kept_of(edges, **options) | kept_of(edges, stretch=2, max_hops=2)
    assert not checked(edges, kept, PROOF, **options).violations
    worst = checked(edges, kept, PROOF, max_hops=2, **options).worst
    works = ~np.isin(edges.src, worst.failure) & ~np.isin(edges.dst, worst.failure)
    if len(worst.failure) == 2:
        works = ~(np.isin(edges.src, worst.failure) & np.isin(edges.dst, worst.failure))
    budget = 2 * oracle.within_hops(edges, 2, works)[worst.pair]
    fewer, enough = (
        oracle.within_hops(edges, worst.hops_needed - less, works & kept)[worst.pair]
        for less in (1, 0)
    )
    assert worst.hops_needed > 2 and enough <= budget < fewer


def test_too_many_vertices_are_refused_unless_trips_are_chosen():
    ring = np.arange(3001)
    table = families.as_table(families.make(3001, ring, np.roll(ring, -1), 1))
    with pytest.raises(spanner_lib.InputError, match="at most 3,000 connected vertices"):
        spanner_lib.build(table, max_hops=3)
    result = spanner_lib.build(table, max_hops=3, between=[(5, 8)], distance="one-way")
    assert result.edges["src"].to_pylist() == [5, 6, 7]


def test_the_limit_on_vertices_is_for_each_component_with_non_relays_too():
    pairs = np.arange(3200)
    table = families.as_table(families.make(3200, pairs, pairs ^ 1, 1))
    sites = {"id": pairs, "nat": pairs == 0}
    check = spanner_lib.build(table, max_hops=2, vertices=sites, no_relay="nat").stats
    assert check["edges_out"] == check["verification"]["pairs_checked"] == 3200


def test_a_limit_of_its_own_holds_within_the_hops_too():
    table = families.as_table(families.make(4, [0, 1, 2, 0], [1, 2, 3, 3], [1, 1, 1, 50]))
    options = {"max_hops": 2, "distance": "one-way", "between": [(0, 3, 5)]}
    with pytest.raises(spanner_lib.InputError, match="within max_hops=2 is 50"):
        spanner_lib.build(table, **options)
    assert spanner_lib.verify(table, table, stretch=1, **options).hops_needed == 3


def test_a_cap_below_the_moore_bound_is_refused_with_that_proof():
    with pytest.raises(spanner_lib.InputError, match="at most 25 others, and has trips to 39"):
        spanner_lib.build(families.as_table(equal(40)), max_hops=2, max_degree=5)
