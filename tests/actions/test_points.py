"""Lists of places, judged by SciPy on the full matrix of their distances."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

import spanner_lib
from spanner_lib import InputError
from tests import families, oracle


def plane(xy):
    return pd.DataFrame(xy, columns=["x", "y"], dtype=float)


def globe(lon, lat):
    return pd.DataFrame({"lon": lon, "lat": lat}, dtype=float)


def uniform(random, n):
    return plane(random.random((n, 2)))


def clustered(random, n):
    centres = random.random((6, 2))[random.integers(0, 6, n)]
    return plane(centres + random.normal(size=(n, 2)) * 10.0 ** random.integers(-7, -1, (n, 1)))


def line(random, n):
    return plane(np.outer(random.integers(0, 5 * n, n), [3, random.integers(2) * 4]))


def circle(random, n):
    angles = random.choice([np.arange(n) / n, random.random(n)]) * 2 * np.pi
    return plane(np.column_stack([np.cos(angles), np.sin(angles)]))


def lattice(random, n):
    return plane(np.column_stack(np.divmod(np.arange(n), int(random.integers(2, 12)))) + 1e6)


def coinciding(random, n):
    return plane(random.random((n // 3 + 1, 2))[random.integers(0, n // 3 + 1, n)])


def poles(random, n):
    lat = random.choice([-1, 1], n) * (90 - random.choice([0, 0.01, 1, 30], n) * random.random(n))
    return globe(random.uniform(-180, 180, n), lat)


def date_line(random, n):
    lon = np.where(random.random(n) < 0.2, 180, 180 - 3 * random.random(n))
    return globe(lon * random.choice([-1, 1], n), random.integers(-9, 9, n))


def world(random, n):
    return globe(random.uniform(0, 360, n), np.degrees(np.arcsin(random.uniform(-1, 1, n))))


SETS = [uniform, clustered, line, circle, lattice, coinciding, poles, date_line, world]


def direct(points):
    x, y = points.to_numpy().T
    if "x" in points:
        return np.hypot(x - x[:, None], y - y[:, None])
    turn, y = np.radians((x - x[:, None]) % 360), np.radians(y)
    sin, cos = np.sin(y), np.cos(y) * (abs(y) < np.pi / 2)
    across = cos * np.sin(turn), np.outer(cos, sin) - np.outer(sin, cos) * np.cos(turn)
    along = np.outer(sin, sin) + np.outer(cos, cos) * np.cos(turn)
    return 6371.0088 * np.arctan2(np.hypot(*across), along)


def holds(points, links, stretch):
    lengths, ends = direct(points), (links["src"].to_numpy(), links["dst"].to_numpy())
    routes = dijkstra(csr_array((lengths[ends], ends), shape=lengths.shape))
    return bool(
        (routes <= stretch * lengths * (1 + oracle.TOLERANCE) + 1e-10 * ("lon" in points)).all()
    )


@pytest.mark.parametrize("kind", SETS)
def test_all_pairs_hold_and_verify_agrees_on_damaged_results(kind):
    for seed in range(24):
        random = np.random.default_rng(seed)
        points = kind(random, (2, 3)[seed] if seed < 2 else int(random.integers(8, 130)))
        columns = {"points": tuple(points)}  # whole numbers could be the ends of edges
        stretch = float(random.choice([1, 1.05, 2**0.5, 2, 6]))
        result = spanner_lib.build(points, stretch=stretch, effort=seed % 4 // 3, **columns)
        links = result.edges.to_pandas()
        assert holds(points, links, stretch), seed
        assert links["weight"].to_numpy() == pytest.approx(
            direct(points)[links["src"], links["dst"]], abs=1e-9
        )
        assert result.stats["shape"]["links"] * 2 == len(links)

        if len(links) > 4:  # a tiny sample leaves the verdict to the proof
            damaged = links.drop(index=random.integers(len(links)))[["src", "dst"]]
            looser = stretch * random.choice([1, 1.5, 4])
            check = spanner_lib.verify(
                points, damaged, stretch=looser, all_pairs=True, pairs=1, **columns
            )
            assert check.ok == holds(points, damaged, looser), seed


@pytest.mark.parametrize("on_globe", [False, True])
def test_a_violation_only_between_far_points_is_found(on_globe):
    """Along a horseshoe every near pair is nearly straight. Only its two tips are over budget."""
    angles = np.linspace(0, 1.5 * np.pi, 600)
    xy = np.column_stack([np.cos(angles), np.sin(angles)])
    points = globe(179.5 + xy[:, 0], xy[:, 1]) if on_globe else plane(xy)
    path = pd.DataFrame({"from": [*range(599), 1], "to": [*range(1, 600), 0]})
    least = direct(points).diagonal(1).sum() / direct(points)[0, -1]
    for stretch in (least * 0.9999, least * 1.0001):
        check = spanner_lib.verify(points, path, stretch=stretch, all_pairs=True, pairs=1)
        assert check.ok == (stretch > least)
        assert check.ok or sorted(check.worst_pair) == [0, 599]


def test_the_size_is_the_classic_greedys_and_effort_lowers_it():
    points = uniform(np.random.default_rng(0), 150)
    greedy = spanner_lib.build(direct(points), stretch=1.5, distance="one-way", both_ways=True)
    results = [spanner_lib.build(points, stretch=1.5, effort=effort) for effort in range(3)]
    sizes = [len(result.edges) for result in results]
    assert sizes[2] < sizes[1] <= sizes[0] <= 1.01 * len(greedy.edges)
    assert holds(points, results[2].edges, 1.5)


def test_budgets_previous_results_row_order_and_workers(tmp_path):
    random = np.random.default_rng(1)
    points = clustered(random, 300)
    first = spanner_lib.build(points, max_edges=1000, work_dir=tmp_path)
    stretch = first.stats["stretch"]
    assert 950 < len(first.edges) <= 1000
    shuffled = points.reset_index(names="id").sample(frac=1, random_state=0, ignore_index=True)
    again = spanner_lib.build(shuffled, stretch=stretch, workers=5)
    assert oracle.triples(again.edges) == oracle.triples(first.edges)
    same = spanner_lib.build(points, stretch=stretch, previous=first).stats
    assert (same["added"], same["removed"]) == (0, 0)

    grown = pd.concat([points, uniform(random, 5)], ignore_index=True)
    later = spanner_lib.build(grown, stretch=stretch, previous=first)
    assert holds(grown, later.edges, stretch)
    assert later.stats["added"] < 60
    assert "not a subgraph" in spanner_lib.verify(points * 2, first).problem
    assert spanner_lib.verify(points * 2, first, reweigh=True, all_pairs=True)


def test_few_points_take_every_option_and_many_are_refused_by_name():
    points = uniform(np.random.default_rng(2), 25)
    edges = families.make(25, *np.divmod(np.arange(625), 25), direct(points).ravel())
    safe = spanner_lib.build(points, stretch=2, survive="vertex", max_degree=7)
    pairs = {row[:2] for row in oracle.triples(safe.edges)}
    kept = np.array([pair in pairs for pair in zip(edges.src, edges.dst, strict=True)])
    assert oracle.survives(edges, kept, 2, "vertex")
    assert oracle.most_links(edges, kept) <= 7
    assert spanner_lib.verify(points, safe)
    assert not spanner_lib.verify(points, spanner_lib.build(points), survive="link")

    least = spanner_lib.build(points, stretch=1000, cost="weight", effort=2).stats["cost"]
    assert least == pytest.approx(2 * minimum_spanning_tree(direct(points)).sum())
    assert len(spanner_lib.build(points, between=[3, 7], stretch=1).edges) == 2
    for options in ({"prune": False}, {"algorithm": "streamed"}):
        assert holds(points, spanner_lib.build(points, **options).edges, 3)
    with pytest.raises(InputError, match=r"between.* at most 3,000 points, and there are 3,001"):
        spanner_lib.build(uniform(np.random.default_rng(0), 3001), between=[0, 1])


def test_a_limit_is_for_the_distance_that_was_asked_for():
    points = plane([[0, 0], [3, 4], [6, 0]])  # from 0 to 2 is 6, or 10 by way of 1
    trips = [(0, 1, None), (1, 2, None), (0, 2, 13)]
    there = spanner_lib.build(points, between=trips, distance="one-way")
    and_back = spanner_lib.build(points, between=trips)
    assert (0, 2, 6) not in oracle.triples(there.edges)
    assert {(0, 2, 6), (2, 0, 6)} <= set(oracle.triples(and_back.edges))
    assert spanner_lib.verify(points, there) and spanner_lib.verify(points, and_back)
    assert not spanner_lib.verify(points, there.edges, stretch=3, between=trips)
    with pytest.raises(InputError, match="limit"):
        spanner_lib.build(points, between=[(0, 2, 11)])


@pytest.mark.parametrize("kind", SETS)
def test_inspect_gives_the_range_of_distances(cli, tmp_path, kind):
    points = kind(np.random.default_rng(0), 40)
    points.to_parquet(tmp_path / "places.parquet")
    found = json.loads(cli("inspect", tmp_path / "places.parquet", "--json", "--points", "1,2").out)
    lengths = direct(points)[np.triu_indices(40, 1)]
    expected = pytest.approx([lengths.min(), lengths.max()], abs=1e-9)
    assert [found["lightest"], found["heaviest"]] == expected


def test_names_one_place_and_a_flag_for_edges(tmp_path):
    (path := tmp_path / "towns.csv").write_text("Gemeinde,lat,lon,pop\nAu,47.5,9.6,8\n")
    assert spanner_lib.build(path).vertices["id"].to_pylist() == ["Au"]
    path.write_text(path.read_text() + "Ried,48.2,13.5,12\nWels,48.1,14.0,60\n")
    with pytest.raises(InputError, match=r"'lat' hold coordinates.* leave out the flags for edges"):
        spanner_lib.build(path, weight="pop")


def test_spark_gives_the_same_links(spark):
    points = world(np.random.default_rng(0), 400).reset_index(names="id")
    ours = spanner_lib.build(spark.createDataFrame(points), stretch=2)
    assert ours.stats["engine"] == "spark"
    assert oracle.triples(ours.edges) == oracle.triples(spanner_lib.build(points, stretch=2).edges)
