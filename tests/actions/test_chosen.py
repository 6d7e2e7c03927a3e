"""``between``, ``cost`` and zones, alone and with the options that they must combine with."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import spanner_lib
from spanner_lib import InputError
from tests import families, oracle
from tests.mixtures import case, kept_by
from tests.processes import ROOT

ANAHEIM = ROOT.parent / "shared/graphs/zones/Anaheim_net.tntp"


def with_costs(random, table):
    costs = random.integers(0, 9, len(table)) / 10
    return costs, table.append_column("price", pa.array(costs))


def chosen_trips(random, edges, shortest, stretch):
    """What to pass as ``between``, and the budget of each pair."""
    ids, budgets = np.union1d(edges.src, edges.dst), np.full(shortest.shape, np.inf)
    if random.integers(2):
        chosen = random.choice(ids, int(random.integers(2, len(ids) + 1)), replace=False)
        budgets[np.ix_(chosen, chosen)] = stretch * shortest[np.ix_(chosen, chosen)]
        return chosen.tolist(), budgets
    src, dst = np.array([random.choice(ids, 2, replace=False) for _ in range(8)]).T
    limits = shortest[src, dst] * random.choice([np.nan, 1, 1.3, 5], len(src))
    limits[np.isinf(limits)] = 7
    own = np.where(np.isnan(limits), stretch * shortest[src, dst], limits)
    np.minimum.at(budgets, (src, dst), np.where(shortest[src, dst] < np.inf, own, np.inf))
    return pd.DataFrame({"src": src, "dst": dst, "limit": limits}), budgets


@pytest.mark.parametrize("distance", ["roundtrip", "one-way"])
def test_chosen_trips_are_served_and_verify_agrees_with_the_oracle_on_damaged_results(distance):
    measure, verdicts = oracle.distances if distance == "one-way" else oracle.roundtrips, []
    for seed in range(130):
        random, edges, required, table, options = case(seed, 22)
        costs, table = with_costs(random, table)
        between, budgets = chosen_trips(random, edges, measure(edges), options["stretch"])
        job = {"between": between, "distance": distance, "weight": "weight"}
        result = spanner_lib.build(table, cost=[None, "price"][seed % 2], **job, **options)
        kept = kept_by(result, edges, required, options)
        assert (measure(edges, kept) <= budgets * (1 + oracle.TOLERANCE)).all(), seed
        assert result.stats.get("cost") == (pytest.approx(costs[kept].sum()) if seed % 2 else None)
        if options["effort"] and "previous" not in options and not options["both_ways"]:
            for edge in np.flatnonzero(kept & ~required):
                assert (measure(edges, kept & (np.arange(len(kept)) != edge)) > budgets).any()
        if kept.sum() > 1:
            kept[random.choice(np.flatnonzero(kept))] = False
            check = spanner_lib.verify(table, table.filter(kept), stretch=options["stretch"], **job)
            assert check.ok == (measure(edges, kept) <= budgets * (1 + oracle.TOLERANCE)).all()
            verdicts.append(check.ok)
    assert 10 < sum(verdicts) < len(verdicts) - 10


def test_costs_combine_with_each_guarantee_and_budget():
    for seed in range(78):
        random, edges, required, table, options = case(seed)
        costs, table = with_costs(random, table)
        kind, one_way = [None, None, "link", "vertex"][seed % 4], seed % 4 > 0
        options |= {"distance": "one-way" if one_way else "roundtrip", "survive": kind}
        if seed % 3 == 0:
            options["max_degree"] = max(oracle.most_links(edges, slice(None)) - 1, 1)
        if seed % 5 == 0:
            options |= {"stretch": None, "max_cost": 0.8 * costs.sum() + 0.1, "effort": seed % 2}
        try:
            result = spanner_lib.build(table, cost="price", weight="weight", **options)
        except InputError as refusal:
            assert "max_" in str(refusal)
            continue
        kept, stretch = kept_by(result, edges, required, options), result.stats["stretch"]
        assert result.stats["cost"] == pytest.approx(costs[kept].sum())
        assert result.stats["cost"] <= options.get("max_cost", np.inf)
        assert oracle.most_links(edges, kept) <= options.get("max_degree", np.inf)
        assert oracle.holds(edges, kept, stretch, one_way), seed
        assert not kind or oracle.survives(edges, kept, stretch, kind), seed


@pytest.mark.parametrize("between", [None, [0, 5, 9, 17, 23]])
def test_each_effort_costs_less_and_all_beat_counting_edges(between):
    random = np.random.default_rng(3)
    edges = families.complete(random, 25)
    costs = random.uniform(1, 100, len(edges.src))
    table = families.as_table(edges).append_column("price", pa.array(costs))
    options = {"stretch": 2, "between": between, "weight": "weight"}
    totals = [spanner_lib.build(table, **options).edges["price"].to_numpy().sum()]
    totals += [
        spanner_lib.build(table, cost="price", effort=e, **options).stats["cost"] for e in range(3)
    ]
    assert totals[0] > totals[1] >= totals[2] >= totals[3]
    assert totals[3] < totals[1]


def test_a_huge_stretch_finds_the_junction_of_a_steiner_tree():
    graph = nx.Graph()
    graph.add_weighted_edges_from([(a, b, 19) for a, b in ("ab", "bc", "ca")])
    graph.add_weighted_edges_from([("x", end, 11) for end in "abc"])
    options = {"between": list("abc"), "cost": "weight", "both_ways": True, "effort": 2}
    assert spanner_lib.build(graph, stretch=1000, **options).stats["cost"] == 2 * 33


LINE = pa.table({"src": [*"abc"], "dst": [*"bcd"], "weight": [1.0, 2.0, 4.0]})


def test_unknown_ids_and_limits_are_refused_and_impossible_trips_counted():
    with pytest.raises(InputError, match="the graph lacks: 'q'"):
        spanner_lib.build(LINE, between=["a", "q"])
    with pytest.raises(InputError, match=r"from 'a' to 'c' a limit of 2\.5, but .* is 3\."):
        spanner_lib.build(LINE, between=[("a", "c", 2.5)], distance="one-way")
    result = spanner_lib.build(LINE, between=["a", "b", "c"], distance="one-way")
    assert result.stats["between"] == {"vertices": 3, "impossible": 3}
    assert "no route for 3 trips" in result.warnings[0]
    assert len(result.edges) == 2
    corners = spanner_lib.build(nx.grid_2d_graph(3, 3), between={"id": [(0, 0), (2, 2)]}, k=1)
    assert len(corners.edges) == 8
    assert (
        "'max_km'"
        in spanner_lib.build(LINE, between={"src": ["a"], "dst": ["b"], "max_km": [1]}).warnings[0]
    )
    alone = spanner_lib.build(LINE, between=["a"], cost="weight", effort=2)
    assert "empty" in alone.warnings[0]


def test_an_output_knows_its_trips_and_never_claims_all_pairs(cli, tmp_path):
    edges = families.grid(np.random.default_rng(0), 64)
    pq.write_table(families.as_table(edges), graph := tmp_path / "g.parquet")
    (chosen := tmp_path / "chosen.csv").write_text("id\n0\n7\n63\n")
    command = "build", graph, (out := tmp_path / "out"), "--between", chosen, "--max-edges", 50
    said = cli(*command, "--work-dir", tmp_path / "work").out
    assert "up to date" in cli(*command).out
    assert json.loads((out / "manifest.json").read_text())["edges_out"] <= 50
    chosen.write_text("id\n0\n7\n56\n")
    assert cli(*command).status == 2
    assert cli("verify", graph, out, "--between", chosen).status == 1
    cli("report", out, tmp_path / "page.html")
    for text in (said, cli("verify", graph, out).out, (tmp_path / "page.html").read_text()):
        assert "3 chosen vertices" in text
        assert "all pairs" not in text


def without_crossing(edges, zones, kept=slice(None)):
    """Distances where only the source's own edges may leave a zone."""
    works = np.zeros(len(edges.src), bool)
    works[kept] = True
    rows = [
        oracle.distances(edges, works & ((edges.src >= zones) | (edges.src == source)))[source]
        for source in range(zones)
    ]
    return np.vstack([*rows, oracle.distances(edges, works & (edges.src >= zones))[zones:]])


def test_no_path_crosses_a_zone(tmp_path):
    path, caught = tmp_path / "net.tntp", 0
    for seed in range(52):
        random, edges, _, _, options = case(seed)
        zones, stretch = int(random.integers(2, 4)), options["stretch"]
        rows = [
            f"{a} {b} {w!r} ;" for a, b, w in zip(*(c.tolist() for c in edges[1:]), strict=True)
        ]
        head = f"<FIRST THRU NODE> {zones}\n<END OF METADATA>\n~ init_node term_node length ;\n"
        path.write_text(head + "\n".join(rows))
        budgets = stretch * without_crossing(edges, zones) * (1 + oracle.TOLERANCE)
        job = {"stretch": stretch, "between": None}
        if seed % 2:
            job["between"] = chosen = np.union1d(edges.src, edges.dst)[:4]
            is_chosen = np.isin(np.arange(edges.n), chosen)
            budgets[~np.outer(is_chosen, is_chosen)] = np.inf
        result = spanner_lib.build(path, **options | job | {"keep": None})
        kept = kept_by(result, edges, np.zeros(len(rows), bool), options)
        assert (without_crossing(edges, zones, kept) <= budgets).all(), seed
        assert spanner_lib.verify(path, result, all_pairs=True)

        plain = spanner_lib.build(families.as_table(edges), distance="one-way", **job).edges
        if len(plain):
            holds = (without_crossing(edges, zones, oracle.kept_in(edges, plain)) <= budgets).all()
            assert spanner_lib.verify(path, plain, all_pairs=True, **job).ok == holds, seed
            caught += not holds
    assert caught > 10


def test_zones_hold_for_a_streamed_call_and_for_listed_roundtrips(tmp_path):
    rows = "3 1 1 ;\n1 4 1 ;\n3 4 5 ;\n4 3 5 ;\n2 3 1 ;\n4 2 1 ;"
    (path := tmp_path / "net.tntp").write_text(f"<FIRST THRU NODE> 3\n~ from to length ;\n{rows}")
    assert len(spanner_lib.build(path, algorithm="streamed").edges) == 6
    assert oracle.triples(spanner_lib.build(path, between=[(3, 4)]).edges) == [(3, 4, 5), (4, 3, 5)]
    with pytest.raises(InputError, match="cannot bound a roundtrip"):
        spanner_lib.build(path, between=[(3, 4, 6)])


@pytest.mark.skipif(not ANAHEIM.exists(), reason="../shared is absent")
def test_anaheim():
    job = {"weight": "free_flow_time", "stretch": 1.5}
    rows = np.array(
        [
            line.split()[:5]
            for line in ANAHEIM.read_text().splitlines()
            if line.strip()[:1].isdigit()
        ],
        float,
    )
    edges = families.make(417, rows[:, 0], rows[:, 1], rows[:, 4])
    for between in (None, ANAHEIM.with_name("Anaheim_trips.tntp")):
        result = spanner_lib.build(ANAHEIM, between=between, **job)
        before, after = (
            without_crossing(edges, 39, kept)[1:39, 1:39]
            for kept in (slice(None), oracle.kept_in(edges, result.edges))
        )
        assert (after <= 1.5 * before * (1 + oracle.TOLERANCE)).all()
        assert (result.stats["distance"], result.warnings) == ("one-way", [])
    assert "FIRST THRU NODE" in spanner_lib.build(ANAHEIM, prune=False, **job).warnings[0]


def test_verify_takes_the_builds_own_list_there_and_back(tmp_path):
    graph, trips = tmp_path / "graph.csv", tmp_path / "trips.csv"
    graph.write_text("src,dst,weight\n0,1,1\n1,0,1\n0,2,5\n2,0,5\n1,2,5\n2,1,5\n")
    trips.write_text("src,dst\n0,1\n")
    result = spanner_lib.build(graph, between=trips, survive="link")
    assert spanner_lib.verify(graph, result, between=trips).possible_trips == 2
    assert spanner_lib.verify(graph, result, between=trips, distance="one-way").possible_trips == 1

    with graph.open("a") as file:
        file.write("1,3,0.1\n3,0,0.1\n")  # only the way back now has a far shorter route
    assert not spanner_lib.verify(graph, result, between=trips).ok
