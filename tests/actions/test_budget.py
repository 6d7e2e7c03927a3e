"""``max_edges``: the search alone, on made-up sizes, and then whole builds."""

import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import spanner_lib
from spanner_lib.actions.least_stretch import fit_budget
from tests import exhaustive, families, oracle
from tests.mixtures import case

ONE_WAY = {"distance": "one-way"}
LADDER = 1.005 ** np.arange(1000)  # stretches from 1 to 146

SHAPES = {
    "power": lambda t: 1000 + int(3000 / (t - 0.999) ** 0.6),
    "steep": lambda t: 1000 + int(190_000 / t**6),
    "steps": lambda t: 1000 + 100_000 // int(t) ** 3,
    "flat": lambda t: 1000,
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("most", [1000, 1500, 5000, 50_000, 199_000, 200_000])
def test_the_search_gives_the_least_stretch_that_fitted(shape, most):
    size, tried = SHAPES[shape], []

    def build(stretch):
        tried.append(stretch)
        return stretch, size(stretch)

    stretch, built = fit_budget(build, most, 200_000)
    assert stretch == built == min(t for t in tried if size(t) <= most)
    assert len(tried) == len(set(tried))
    assert len(tried) <= 20
    assert stretch == 1 or any(size(t) > most for t in tried if stretch / 1.01 <= t < stretch)
    if size(1) <= most:
        assert stretch == 1
    elif shape != "steps":
        assert size(stretch) >= 0.97 * most or stretch == 1


@pytest.mark.parametrize("seed", range(40))
def test_the_search_is_as_good_as_a_ladder_on_any_falling_size(seed):
    random = np.random.default_rng(seed)
    steps = 1 + random.lognormal(-1, 1.2, random.choice([1, 5, 300]))

    def size(stretch):
        return 5000 + int(np.count_nonzero(steps > stretch)) * 7 ** (seed % 3)

    most = size(random.choice(steps))
    stretch, _ = fit_budget(lambda t: (t, size(t)), most, 10**6)
    assert size(stretch) <= most
    assert stretch <= 1.03 * next(t for t in LADDER if size(t) <= most)


def ring_with_chords(random, n, chords, ratios):
    """A chord is needed below the stretch of the way around the ring, and serves no other."""
    starts = random.choice(n // 2, chords, replace=False) * 2
    src, dst = np.append(np.arange(n), starts), np.append(np.arange(n) + 1, starts + 2) % n
    return families.make(n, src, dst, np.append(np.ones(n), 2 / random.uniform(*ratios, chords)))


@pytest.mark.parametrize("ratios", [(0.2, 0.9), (1.05, 1.6), (1.1, 6)])
@pytest.mark.parametrize("seed", range(3))
def test_a_budget_gets_within_3_percent_of_a_ladder(seed, ratios):
    """With the first ratios no chord is ever needed, so the size does not fall at all."""
    random = np.random.default_rng(seed)
    edges = ring_with_chords(random, 400, 8, ratios)
    most, table = 400 + int(random.integers(0, 4)), families.as_table(edges)
    needed_below = 2 / edges.weight[(edges.dst - edges.src) % 400 == 2]
    least = next(t for t in LADDER if 400 + np.count_nonzero(needed_below > t) <= most)
    assert len(spanner_lib.build(table, stretch=float(least), **ONE_WAY).edges) <= most
    result = spanner_lib.build(table, max_edges=most, **ONE_WAY)
    assert len(result.edges) <= most
    assert result.stats["stretch"] <= 1.03 * least
    assert oracle.holds(edges, oracle.kept_in(edges, result.edges), result.stats["stretch"], True)


def test_roundtrip_budgets_get_within_3_percent_of_a_ladder():
    table = families.as_table(families.complete(np.random.default_rng(0), 40))
    sizes = {t: len(spanner_lib.build(table, stretch=t).edges) for t in LADDER[:90:2].tolist()}
    for most in (200, 300, 600):
        least = min(t for t, size in sizes.items() if size <= most)
        assert spanner_lib.build(table, max_edges=most).stats["stretch"] <= 1.03 * least


def test_a_budget_that_the_first_try_fills_still_gets_the_least_stretch():
    triangle = families.make(3, [0, 1, 2, 0], [1, 2, 0, 2], [1, 1, 1, 5])
    assert spanner_lib.build(families.as_table(triangle), max_edges=3).stats["stretch"] == 1


@pytest.mark.parametrize(
    "options", [{}, {"both_ways": True}, {"effort": 1}, ONE_WAY, {"keep_ties": True, **ONE_WAY}]
)
def test_a_nightly_budget_holds_still_and_keeps_up_with_fresh_builds(options):
    random = np.random.default_rng(0)
    edges, changes = families.complete(random, 40), []

    def build(previous=None):
        table = families.as_table(edges)
        return spanner_lib.build(table, max_edges=240, previous=previous, **options)

    result = build()
    for night in range(6):
        if night in (0, 5):
            again = build(result)
            assert oracle.triples(again.edges) == oracle.triples(result.edges)
            assert again.stats["stretch"] <= result.stats["stretch"]
        edges = edges._replace(weight=edges.weight * random.uniform(0.93, 1.07, len(edges.src)))
        result = build(result)
        kept, stretch = oracle.kept_in(edges, result.edges), result.stats["stretch"]
        assert kept.sum() <= 240
        assert oracle.holds(edges, kept, stretch, "distance" in options)
        assert stretch <= 1.1 * build().stats["stretch"]
        changes.append(result.stats["added"] / 240)
    assert 0 < np.mean(changes) < 0.1


def test_a_previous_result_better_than_a_fresh_one_keeps_its_stretch():
    table = families.as_table(families.complete(np.random.default_rng(1), 30))
    polished = spanner_lib.build(table, stretch=1.8, effort=2)
    most = len(polished.edges)
    assert spanner_lib.build(table, max_edges=most).stats["stretch"] > 1.8
    again = spanner_lib.build(table, max_edges=most, previous=polished)
    assert oracle.triples(again.edges) == oracle.triples(polished.edges)
    assert again.stats["stretch"] <= 1.8


@pytest.mark.parametrize("family", [families.ties, families.several_components])
@pytest.mark.parametrize("options", [{}, {"keep_ties": True, **ONE_WAY}])
def test_a_previous_result_of_another_graph_does_not_spoil_a_budget(family, options):
    edges, other = (family(np.random.default_rng(seed), 30) for seed in (0, 1))
    table = families.as_table(edges)
    options = {**options, "max_edges": len(spanner_lib.build(table, stretch=2, **options).edges)}
    previous = spanner_lib.build(families.as_table(other), stretch=1)
    result = spanner_lib.build(table, previous=previous, **options)
    kept, stretch = oracle.kept_in(edges, result.edges), result.stats["stretch"]
    assert kept.sum() <= options["max_edges"]
    assert oracle.holds(edges, kept, stretch, "distance" in options)
    assert stretch <= 1.1 * spanner_lib.build(table, **options).stats["stretch"]
    again = spanner_lib.build(table, previous=result, **options)
    assert oracle.triples(again.edges) == oracle.triples(result.edges)
    assert again.stats["stretch"] <= stretch


def test_a_budget_is_filled_proved_and_up_to_date(cli, example, tmp_path):
    out = tmp_path / "out"
    assert cli("build", example, out, "--max-edges", 600).status == 0
    manifest = json.loads((out / "manifest.json").read_text())
    assert 570 <= len(pq.read_table(out / "edges")) == manifest["edges_out"] <= 600
    assert manifest["options"]["stretch"] == manifest["stretch"]
    assert cli("verify", example, out, "--all-pairs").status == 0
    assert "up to date" in cli("build", example, out, "--max-edges", 600).out
    assert cli("build", example, out, "--max-edges", 700).status == 2


def test_too_small_a_budget_is_refused(cli, tmp_path):
    graph = tmp_path / "ring.csv"
    graph.write_text("src,dst,weight\na,b,1\nb,c,2\nc,a,3\n")
    status, _, logged = cli("build", graph, tmp_path / "out", "--max-edges", 2)
    assert status == 2
    assert "least size reached is 3 edges" in logged
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"max_edges": 9, "prune": False}, "prune=False.*max_edges="),
        ({"previous": "out", "prune": False}, "prune=False.*previous="),
        ({"max_edges": 0}, "whole number"),
        ({"previous": 7}, "previous takes"),
    ],
)
def test_senseless_options_are_refused_by_name(example, options, cause):
    with pytest.raises(spanner_lib.InputError, match=cause):
        spanner_lib.build(example, **options)


def test_a_budget_that_only_a_higher_effort_meets_is_met():
    ring = families.make(4, [0, 1, 2, 3, 1], [1, 2, 3, 0, 0], 1)
    result = spanner_lib.build(families.as_table(ring), max_edges=4)
    assert [row[:2] for row in oracle.triples(result.edges)] == [(0, 1), (1, 2), (2, 3), (3, 0)]
    assert result.stats["stretch"] == 2
    assert "effort" not in result.stats["options"]
    again = spanner_lib.build(
        families.as_table(ring),
        max_edges=4,
        previous=spanner_lib.build(families.as_table(ring), stretch=1),
    )
    assert oracle.triples(again.edges) == oracle.triples(result.edges)


@pytest.mark.heavy
def test_cannot_is_said_only_where_no_subgraph_fits():
    said = []
    for seed in range(150):
        random, edges, required, table, options = case(seed, 7)
        costs, trips = random.integers(0, 5, len(edges.src)).astype(float), None
        one_way, survive = (
            seed % 2 == 1,
            ["link", "vertex"][seed % 8 == 1] if seed % 4 == 1 else None,
        )
        options |= {"distance": "one-way" if one_way else "roundtrip", "survive": survive}
        options |= {"stretch": None, "effort": 0, "previous": None}
        most, cap = int(random.integers(2, 2 * edges.n + 2)), None
        if seed % 3:
            options["max_edges"], costs = most, None
        else:
            options |= {"max_cost": most, "cost": "price"}
            table = table.append_column("price", [costs])
        if seed % 5 == 0 and not survive:
            chosen = np.isin(np.arange(edges.n), random.choice(edges.src, 3))
            options["between"], trips = np.flatnonzero(chosen).tolist(), np.outer(chosen, chosen)
        elif seed % 5 == 1:
            options["max_degree"] = cap = int(random.integers(2, 4))
        try:
            spanner_lib.build(table, **options)
        except spanner_lib.InputError as refusal:
            said.append("cannot be met" in str(refusal))
            rules = one_way, survive, options["both_ways"], cap, most, costs, trips
            assert not (said[-1] and exhaustive.fits(edges, required, *rules)), seed
            assert said[-1] or "may exist" in str(refusal)
    assert said.count(True) > 30
    assert said.count(False) > 3


def test_places_cannot_have_fewer_links_than_a_tree():
    x, y = np.random.default_rng(0).random((2, 12))
    places = pa.table({"id": np.arange(12), "x": x, "y": y})
    assert len(spanner_lib.build(places, max_edges=22).edges) == 22
    with pytest.raises(spanner_lib.InputError, match="cannot be met: it takes at least 22 edges"):
        spanner_lib.build(places, max_edges=21)


def test_the_exhaustive_search_knows_a_ring_when_it_sees_one():
    edges = families.make(4, [0, 1, 2, 3, 1], [1, 2, 3, 0, 0], 1)
    rules = edges, np.zeros(5, bool), False, None
    assert [exhaustive.fits(*rules, False, 2, most) for most in (3, 4)] == [False, True]
    assert not exhaustive.fits(*rules, True, 2, 4)


def test_a_stretch_that_a_search_chose_is_the_least_that_holds():
    for seed in range(40):
        _, edges, _, table, options = case(seed, 22)
        one_way, survive = seed % 2 == 1, "link" if seed % 8 == 1 else None
        options |= {"distance": "one-way" if one_way else "roundtrip", "survive": survive}
        options["effort"] = min(options["effort"], 1)
        size = len(spanner_lib.build(table, **options).edges)
        if not size:
            continue
        result = spanner_lib.build(table, max_edges=size, pairs=5, **options | {"stretch": None})
        kept, stated = oracle.kept_in(edges, result.edges), result.stats["stretch"]

        def holds(stretch, edges=edges, kept=kept, survive=survive, one_way=one_way):
            if survive:
                return oracle.survives(edges, kept, stretch, survive)
            return oracle.holds(edges, kept, stretch, one_way)

        assert holds(stated), seed
        assert stated <= 1.0001 or not holds(1 + (stated - 1) / 1.011), seed
        assert result.stats["verification"]["stretch"] == stated


def test_equal_weights_under_a_cap_get_a_whole_stretch():
    edges = families.make(30, *np.divmod(np.arange(30 * 30), 30), 1)
    result = spanner_lib.build(families.as_table(edges), max_degree=4, both_ways=True, **ONE_WAY)
    kept = oracle.kept_in(edges, result.edges)
    assert result.stats["stretch"] == oracle.stretches(edges, kept, one_way=True).max() == 3
