"""How good a spent budget and an order are. tests/test_combinations.py checks their promises."""

import itertools

import numpy as np
import pyarrow as pa
import pytest

import spanner_lib
from spanner_lib.problem import flows as flows_module
from tests import families, oracle

ONE_WAY = {"distance": "one-way", "flow": "flow", "workers": 1}


def town(seed, n=30):
    """A complete graph, and flows of very different sizes between all its vertices."""
    random = np.random.default_rng(seed)
    src, dst = np.nonzero(~np.eye(n, dtype=bool))
    places = random.random((n, 2))
    edges = families.make(n, src, dst, np.linalg.norm(places[src] - places[dst], axis=1))
    return edges, pa.table({"src": src, "dst": dst, "flow": random.pareto(1, len(src))})


def mean_of(edges, kept, trips):
    src, dst, flow = (column.to_numpy() for column in trips.columns)
    before, after = (oracle.distances(edges, each)[src, dst] for each in (slice(None), kept))
    return flow @ after / (flow @ before)


def spent(edges, trips, **options):
    result = spanner_lib.build(families.as_table(edges), between=trips, **ONE_WAY | options)
    return oracle.kept_in(edges, result.edges), result


@pytest.mark.parametrize("seed", range(3))
def test_the_best_tree_of_five_vertices_is_found(seed):
    edges, trips = town(seed, 5)
    keys, best = np.minimum(edges.src, edges.dst) * 5 + np.maximum(edges.src, edges.dst), np.inf
    for links in itertools.combinations(np.unique(keys), 4):
        best = min(best, mean_of(edges, np.isin(keys, links), trips))
    kept, _ = spent(edges, trips, both_ways=True, max_edges=8, effort=2)
    assert mean_of(edges, kept, trips) == pytest.approx(best)


def test_flows_beat_the_least_stretch_and_more_effort_is_never_worse():
    edges, trips = town(0, 16)
    means = [
        mean_of(edges, spent(edges, trips, stretch=3, max_edges=50, effort=effort)[0], trips)
        for effort in range(3)
    ]
    even, _ = spent(edges, trips.select([0, 1]), max_edges=50, flow=None)
    assert means[2] <= means[1] <= means[0] < mean_of(edges, even, trips)


def test_a_budget_that_holds_every_shortest_route_buys_no_more():
    edges, trips = town(1)
    kept, result = spent(edges, trips[:40], stretch=2, max_edges=500)
    assert result.stats["traffic"]["mean_stretch"] == 1 and np.count_nonzero(kept) == 40


def test_a_previous_result_holds_still_until_the_budget_changes():
    edges, trips = town(2)
    kept, first = spent(edges, trips, stretch=3, max_edges=90)
    again, fewer, more = (
        spent(edges, trips, stretch=3, max_edges=most, previous=first, effort=effort)[0]
        for most, effort in ((90, 1), (86, 0), (130, 0))
    )
    assert np.array_equal(again, kept)
    assert np.count_nonzero(fewer) <= 86 and np.count_nonzero(fewer & kept) >= 80
    assert more[kept].all() and mean_of(edges, more, trips) < mean_of(edges, kept, trips)


def test_workers_change_no_edge_load_or_step(monkeypatch):
    monkeypatch.setattr(flows_module, "_WORTH_THREADS", 0)
    edges, trips = town(3)
    options = {"stretch": 3, "max_edges": 90, "order": 2}
    one, three = (spent(edges, trips, workers=count, **options)[1] for count in (1, 3))
    assert one.edges.equals(three.edges)


def test_the_busiest_road_for_its_price_is_built_first():
    star = {"src": [0, 0, 0], "dst": [1, 2, 3], "km": [1.0, 1, 1], "price": [1, 10, 1]}
    trips = {"src": [0, 0, 0], "dst": [1, 2, 3], "flow": [2, 9, 5]}
    result = spanner_lib.build(star, weight="km", cost="price", between=trips, order=3, **ONE_WAY)
    assert result.edges["step"].to_pylist() == [2, 3, 1]
    means = [stage["mean_stretch"] for stage in result.stats["traffic"]["stages"]]
    assert means == pytest.approx([3, 38 / 16, 34 / 16, 1])


@pytest.mark.parametrize("seed", range(4))
def test_more_effort_is_never_worse_under_a_budget_below_the_plain_size(seed):
    edges, trips = town(seed, 14)
    trips = trips.take(np.random.default_rng(seed).permutation(len(trips))[:40])
    plain = np.count_nonzero(spent(edges, trips, stretch=2)[0])
    least = np.count_nonzero(spent(edges, trips, stretch=2, effort=2)[0])
    for most in {least, (least + plain) // 2}:
        kept = [spent(edges, trips, stretch=2, max_edges=most, effort=e)[0] for e in (0, 1)]
        assert mean_of(edges, kept[1], trips) <= mean_of(edges, kept[0], trips)


@pytest.mark.parametrize("unit", [2.0**1000, 2.0**-1060])
def test_the_unit_of_the_flows_changes_nothing(unit):
    edges, trips = town(4, 10)
    edges, flows = edges._replace(weight=edges.weight * 1e9), np.arange(len(trips)) % 7.0
    one, other = (
        spent(edges, trips.set_column(2, "flow", [flows * each]), stretch=3, max_edges=26)
        for each in (1, unit)
    )
    assert np.array_equal(one[0], other[0])
    assert one[1].stats["traffic"]["mean_stretch"] == other[1].stats["traffic"]["mean_stretch"] > 1


def test_a_cap_that_the_stretch_cannot_meet_is_refused_by_name():
    edges, trips = town(5, 8)
    with pytest.raises(spanner_lib.InputError, match="max_degree=3 could not be met at stretch 1"):
        spent(edges, trips, stretch=1, max_edges=50, max_degree=3)
