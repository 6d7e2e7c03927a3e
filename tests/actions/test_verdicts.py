"""A verdict says what it leaves out, by which rule it judged, and what is left after a loss."""

import itertools
import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy.spatial.distance import cdist

import spanner_lib
from tests import families, oracle
from tests.actions.test_chosen import ANAHEIM, without_crossing
from tests.mixtures import case

ISLANDS = "src,dst,weight\na,b,1\nb,a,1\nc,d,1\nd,c,1\n"
# The short way from 3 to 4 crosses the zone 1.
ZONED = [(3, 1, 1.0), (1, 4, 1.0), (3, 4, 5.0), (4, 3, 5.0), (2, 3, 1.0), (4, 2, 9.0)]


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_tntp(path, rows, first_thru_node):
    head = f"<FIRST THRU NODE> {first_thru_node}\n~ from to length ;\n"
    path.write_text(head + "\n".join(f"{a} {b} {w!r} ;" for a, b, w in rows))
    return path


def rows_of(edges):
    return zip(*(column.tolist() for column in edges[1:]), strict=True)


def every_verdict(cli, folder, graph, *flags):
    """The result line, the line of verify, the repr, the report and the page of the curve."""
    built = cli("build", graph, "out", *flags).out
    assert cli("report", "out", "page.html").status == 0
    assert cli("curve", graph, *flags, "--stretches", 2, "--plot", "curve.html").status == 0
    result = spanner_lib.build(graph, between="trips.csv")
    pages = [(folder / name).read_text() for name in ("page.html", "curve.html")]
    return [built, cli("verify", graph, "out").out, repr(result), *pages]


@pytest.mark.parametrize("distance", ["roundtrip", "one-way"])
@pytest.mark.parametrize(
    ("trips", "words"),
    [
        ("src,dst\na,c\nc,a\na,b\n", "3 listed trips, except 2 that the input cannot make"),
        ("id\na\nb\nc\n", "3 chosen vertices, except 4 that the input cannot make"),
        ("src,dst\na,c\nc,a\n", "the input can make none of the 2 listed trips"),
        ("id\na\nc\n", "the input can make none of the trips among 2 chosen vertices"),
    ],
)
def test_every_verdict_states_the_impossible_trips(cli, tmp_path, distance, trips, words):
    (tmp_path / "g.csv").write_text(ISLANDS)
    (tmp_path / "trips.csv").write_text(trips)
    flags = "--between", "trips.csv", "--distance", distance
    for text in every_verdict(cli, tmp_path, "g.csv", *flags):
        assert words in text
        assert "none of" not in words or "proved" not in text


def test_trips_are_counted_as_they_were_asked_for(tmp_path):
    impossible = 0
    for seed in range(60):
        random, edges, _, graph, _ = case(seed)
        distance, lengths = "one-way", oracle.distances(edges)
        if seed % 3 == 0:
            distance, lengths = "roundtrip", oracle.roundtrips(edges)
        elif seed % 3 == 1:
            graph = write_tntp(tmp_path / "net.tntp", rows_of(edges), 3)
            lengths = without_crossing(edges, 3)
        between = np.union1d(edges.src, edges.dst)[:5].tolist()
        trips = list(itertools.permutations(between, 2))
        if seed % 2:
            trips = trips[:1] + [trip for trip in trips[1:] if random.random() < 0.7]
            between = [(*trip, [None, 1e300][random.integers(2)]) for trip in trips]
        count = sum(lengths[trip] == np.inf for trip in trips)
        result = spanner_lib.build(graph, between=between, distance=distance)
        assert result.stats["between"]["impossible"] == count, seed
        assert not count or f"of the {len(trips)} that" in " ".join(result.warnings)
        for check in (result.stats["verification"], spanner_lib.verify(graph, result).to_json()):
            assert (check["impossible_trips"], check["possible_trips"]) == (
                count,
                len(trips) - count,
            )
        impossible += count
    assert impossible > 50


def test_a_failure_states_the_impossible_trips_too():
    graph = pa.table({"src": [*"abcd"], "dst": [*"badc"]})
    check = spanner_lib.verify(graph, graph[:1], stretch=2, between=[("a", "b"), ("a", "c")])
    assert "2 listed trips, except 1 that" in str(check).splitlines()[0]
    assert (check.ok, check.reachable_share, check.reachable_mean_stretch) == (False, 0, None)


def test_nothing_is_proved_of_a_graph_without_a_roundtrip(cli, tmp_path):
    (tmp_path / "g.csv").write_text("src,dst\na,b\nb,c\n")
    said = [cli("build", "g.csv", "out").out, cli("verify", "g.csv", "out", "--all-pairs").out]
    cli("report", "out", "page.html")
    for text in (*said, (tmp_path / "page.html").read_text()):
        assert "the input can make no trip" in text
        assert "proved" not in text


@pytest.mark.parametrize(
    ("trips", "stored", "words"),
    [
        ("src,dst\na,c\nc,a\n", 1, "none of the 2 listed trips"),
        ("src,dst\na,c\nc,a\na,b\n", 1, "except at least 1 that"),
        ("id\na\nb\nc\n", 2, "except 4 that"),
    ],
)
def test_the_count_of_an_earlier_release_is_not_repeated(cli, tmp_path, trips, stored, words):
    (tmp_path / "g.csv").write_text(ISLANDS)
    (tmp_path / "trips.csv").write_text(trips)
    cli(*(command := ("build", "g.csv", "out", "--between", "trips.csv")))
    manifest = json.loads((file := tmp_path / "out/manifest.json").read_text())
    manifest["between"]["impossible"] = stored
    del manifest["verification"]["possible_trips"], manifest["verification"]["impossible_trips"]
    file.write_text(json.dumps(manifest))
    assert words in cli(*command).out


@pytest.mark.parametrize("algorithm", [None, "streamed"])
def test_an_output_of_another_input_is_judged_by_the_rule_on_zones(tmp_path, algorithm):
    table = pa.table(dict(zip(("src", "dst", "weight"), zip(*ZONED, strict=True), strict=True)))
    plain = spanner_lib.build(table, stretch=1.5, distance="one-way", algorithm=algorithm)
    check = spanner_lib.verify(write_tntp(tmp_path / "net.tntp", ZONED, 3), plain)
    assert (check.ok, check.zones) == (False, "obeyed")
    assert "cross no zone" in str(check).splitlines()[0]


def test_only_the_input_that_it_ignored_the_zones_of_excuses_an_output(cli, tmp_path):
    net = write_tntp(tmp_path / "net.tntp", ZONED, 3)
    built = cli("build", net, "out", "--algorithm", "cover2")
    for status, said, _ in (built, cli("verify", net, "out", "--all-pairs")):
        assert (status, "may cross zones" in said.splitlines()[0]) == (0, True)
    write_tntp(net, [*ZONED, (2, 4, 50.0)], 3)
    for flags in ([], ["--reweigh"]):
        verdict = json.loads(cli("verify", net, "out", "--json", *flags).out)
        assert (verdict["ok"], verdict["zones"]) == (False, "obeyed")


@pytest.mark.skipif(not ANAHEIM.exists(), reason="../shared is absent")
def test_anaheim_built_from_a_plain_table():
    lines = [line.split() for line in ANAHEIM.read_text().splitlines()]
    rows = np.array([line[:5] for line in lines if line and line[0].isdigit()], float)
    edges = families.make(417, rows[:, 0], rows[:, 1], rows[:, 4])
    result = spanner_lib.build(families.as_table(edges), between=list(range(1, 39)))
    check = spanner_lib.verify(ANAHEIM, result, weight="free_flow_time")
    left = without_crossing(edges, 39, oracle.kept_in(edges, result.edges))[1:39, 1:39] < np.inf
    assert (check.ok, check.possible_trips, check.reachable_pairs) == (False, 1406, left.sum() - 38)


def figures(before, after):
    """The share of the joined pairs that is left, and the mean and largest stretch of those."""
    others = ~np.eye(len(before), dtype=bool)
    before, after = (each[others & (before < np.inf)] for each in (before, after))
    with np.errstate(divide="ignore", invalid="ignore"):
        left = np.where(after > before, after / before, 1.0)[after < np.inf]
    return len(left) / len(before), *((left.mean(), left.max()) if len(left) else (None, None))


def score_of(check):
    return check.reachable_share, check.reachable_mean_stretch, check.reachable_max_stretch


def test_what_is_left_agrees_with_the_oracle(tmp_path):
    scored = 0
    for seed in range(90):
        random, edges, _, _, _ = case(seed, 40)
        kept = random.random(len(edges.src)) < random.uniform(0.2, 0.8)
        kept[0], graph = True, (table := families.as_table(edges))
        measure = [oracle.roundtrips, oracle.distances, oracle.distances][seed % 3]
        before, after = measure(edges), measure(edges, kept)
        if seed % 3 == 2:
            graph = write_tntp(tmp_path / "net.tntp", rows_of(edges), 3)
            before, after = without_crossing(edges, 3), without_crossing(edges, 3, kept)
        job = {"stretch": 2, "distance": "one-way" if seed % 3 else "roundtrip"}
        if seed % 4 == 0:
            job["between"] = chosen = np.union1d(edges.src, edges.dst)[:8]
            before, after = (each[np.ix_(chosen, chosen)] for each in (before, after))
        check = spanner_lib.verify(graph, table.filter(kept), **job)
        if (after == np.inf)[before < np.inf].any():
            assert score_of(check) == pytest.approx(figures(before, after)), seed
            assert (check.mean_stretch, check.reachable_share_is_exact) == (np.inf, True)
            assert check.reachable_pairs_checked == check.reachable_pairs
            scored += 1
        else:
            assert "reachable_share" not in check.to_json()
    assert scored > 40


@pytest.mark.parametrize("distance", ["roundtrip", "one-way"])
def test_a_sample_does_not_bias_what_is_left(cli, distance, monkeypatch):
    random = np.random.default_rng(0)
    edges = families.grid(random, 900)
    table, kept = families.as_table(edges), random.random(len(edges.src)) < 0.7
    pq.write_table(table, "g.parquet")
    pq.write_table(table.filter(kept), "h.parquet")
    measure = oracle.distances if distance == "one-way" else oracle.roundtrips
    share, mean, largest = figures(measure(edges), measure(edges, kept))
    command = "verify", "g.parquet", "h.parquet", "--stretch", 2, "--distance", distance
    found = json.loads(cli(*command, "--pairs", 5000, "--json").out)
    assert (found["reachable_share"], found["mean_stretch"]) == (pytest.approx(share), None)
    assert found["reachable_mean_stretch"] == pytest.approx(mean, rel=0.05)
    assert mean < found["reachable_max_stretch"] <= largest * (1 + oracle.TOLERANCE)
    said = cli(*command).out
    assert f"reachable:     {int(share * 1e4) / 100:.2f}% of all pairs" in said
    assert "in a sample of" in said
    if distance == "one-way":
        monkeypatch.setattr("spanner_lib.audit.scoring._MOST_STEPS", 0)
        check = spanner_lib.verify(table, table.filter(kept), stretch=2, distance=distance)
        assert check.reachable_share == pytest.approx(share, abs=0.04)
        assert (check.reachable_share_is_exact, "about" in str(check)) == (False, True)


def test_what_is_left_between_points():
    places = np.random.default_rng(0).random((60, 2))
    src, dst = np.nonzero(((lengths := cdist(places, places)) < 0.15) & (lengths > 0))
    edges = families.make(60, src, dst, lengths[src, dst])
    points = pa.table({"id": range(60), "x": places[:, 0], "y": places[:, 1]})
    check = spanner_lib.verify(points, families.as_table(edges), stretch=2, points="x,y")
    assert score_of(check) == pytest.approx(figures(lengths, oracle.distances(edges)))


def test_a_loss_after_a_failure_gets_no_score():
    ring = pa.table({"src": [*"abca"], "dst": [*"bcac"]})
    check = spanner_lib.verify(ring, ring[:3], stretch=9, survive="link")
    assert (check.max_stretch, check.reachable_share) == (np.inf, None)
