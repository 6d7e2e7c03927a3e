"""``survive`` and ``max_degree``, alone and with the options that they must combine with."""

import json
import re

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import spanner_lib
from spanner_lib import InputError
from tests import exhaustive, families, oracle
from tests.mixtures import KINDS, case, kept_by


@pytest.mark.parametrize("kind", ["link", "vertex"])
@pytest.mark.heavy
def test_results_survive_and_verify_agrees_with_the_oracle_on_damaged_ones(kind):
    verdicts = []
    for seed in range(130):
        random, edges, required, table, options = case(seed)
        result = spanner_lib.build(table, survive=kind, **options)
        kept, stretch = kept_by(result, edges, required, options), options["stretch"]
        assert result.stats["distance"] == "one-way"
        assert oracle.survives(edges, kept, stretch, kind), seed

        kept[random.choice(np.flatnonzero(kept))] = False
        kept[random.integers(len(kept))] = True
        check = spanner_lib.verify(
            table, table.filter(kept), stretch=stretch, survive=kind, keep="pin"
        )
        assert check.ok == oracle.survives(edges, kept, stretch, kind), seed
        if check.failure and not check.ok:
            works = dict(oracle.failures(edges, kind))[check.failure]
            before, after = (
                oracle.distances(edges, w)[check.worst_pair] for w in (works, works & kept)
            )
            assert check.worst_roundtrips == pytest.approx((before, after))
            assert after > stretch * before
        verdicts.append((check.ok, bool(check.failure)))
    assert verdicts.count((False, True)) > 15
    assert verdicts.count((True, True)) > 5


@pytest.mark.parametrize("kind", ["link", "vertex"])
def test_after_effort_1_no_edge_can_go(kind):
    for seed in range(len(KINDS)):
        _, edges, _, _, _ = case(seed, 9)
        result = spanner_lib.build(families.as_table(edges), stretch=2, survive=kind, effort=1)
        kept = oracle.kept_in(edges, result.edges)
        for edge in np.flatnonzero(kept):
            assert not oracle.survives(edges, kept & (np.arange(len(kept)) != edge), 2, kind)


@pytest.mark.heavy
def test_a_cap_is_kept_or_refused_in_every_combination():
    built, refused = 0, []
    for seed in range(78):
        random, edges, required, table, options = case(seed)
        cap, kind = int(random.integers(3, 8)), [None, None, "link", "vertex"][seed % 4]
        one_way = seed % 4 > 0
        options |= {"distance": "one-way" if one_way else "roundtrip", "survive": kind}
        options["effort"] = min(options["effort"], 1 if kind else 2)
        if seed % 3 == 0:
            options["stretch"] = None
        if seed % 6 == 0:
            options["max_edges"] = len(edges.src) * 3 // 4
        try:
            result = spanner_lib.build(table, max_degree=cap, **options)
        except InputError as refusal:
            refused.append(examined(str(refusal), edges, required, table, cap, options))
            continue
        kept, stretch = kept_by(result, edges, required, options), result.stats["stretch"]
        assert oracle.most_links(edges, kept) <= cap, seed
        assert stretch <= (options["stretch"] or np.inf)
        assert kept.sum() <= options.get("max_edges", np.inf)
        assert oracle.holds(edges, kept, stretch, one_way), seed
        assert not kind or oracle.survives(edges, kept, stretch, kind), seed
        built += 1
    assert built > 35
    assert {"proved", "advised"} <= set(refused)


def examined(refusal, edges, required, table, cap, options):
    """Confirms what a refusal says, and tells its kind."""
    most, rules = options.get("max_edges"), (options["distance"] == "one-way", options["survive"])
    if "cannot be met" in refusal:
        assert not exhaustive.fits(edges, required, *rules, options["both_ways"], cap, most)
        return "proved"
    assert "could not be met" in refusal
    if advice := re.search(r"least stretch reached is ([\d.]+)\. Ask", refusal):
        options = options | {"stretch": float(advice[1])}
    elif advice := re.search(r"least size reached is (\d+) edges", refusal):
        options = options | {"max_edges": int(advice[1])}
    else:  # it claims only to have tried, and so the input itself must be above the cap
        assert oracle.most_links(edges, slice(None)) > cap
        assert "more links" in refusal
        return "tried"
    kept = kept_by(spanner_lib.build(table, max_degree=cap, **options), edges, required, options)
    assert oracle.most_links(edges, kept) <= cap
    assert kept.sum() <= (options.get("max_edges") or np.inf)
    return "advised"


def hub(spokes):
    ids = [f"s{i}" for i in range(spokes)]
    return pa.table({"src": ["hub"] * spokes, "dst": ids, "weight": [1.0] * spokes})


def test_an_impossible_cap_is_refused_by_a_vertex_before_any_search(caplog):
    caplog.set_level("INFO")
    with pytest.raises(InputError, match="vertex 'hub' needs at least 5 links"):
        spanner_lib.build(hub(5), undirected=True, max_degree=4)
    bow_tie = nx.Graph(["ab", "bx", "xa", "cd", "dx", "xc"])
    assert spanner_lib.build(bow_tie, max_degree=2).stats["shape"]["max_degree"] == 2
    caplog.clear()
    with pytest.raises(InputError, match="vertex 'x' needs at least 4 links to survive"):
        spanner_lib.build(bow_tie, max_degree=3, survive="link")
    with pytest.raises(InputError, match="marks 5 links of vertex 'hub'"):  # on no cycle
        spanner_lib.build(hub(5).append_column("pin", [[True] * 5]), keep="pin", max_degree=4)
    with pytest.raises(InputError, match="vertex 0 must stay joined to 2 others"):
        spanner_lib.build(nx.cycle_graph(3), max_degree=1)
    assert "Stretch" not in caplog.text


def test_the_least_stretch_under_a_cap_is_found_and_named():
    """Two links a vertex make a ring at best, in which the farthest of 8 is 4 links away."""
    graph, options = nx.complete_graph(8), {"max_degree": 2, "both_ways": True}
    assert 4 <= spanner_lib.build(graph, **options).stats["stretch"] <= 4.04
    with pytest.raises(InputError, match=r"at stretch 3\. The least stretch reached is 4"):
        spanner_lib.build(graph, stretch=3, **options)
    assert spanner_lib.curve(graph, [3, 4], **options)["edges"].to_pylist() == [None, 16]


def test_a_nightly_mesh_is_stable_and_obeys_a_lower_cap(cli, tmp_path):
    edges = families.complete(np.random.default_rng(0), 25)
    pq.write_table(families.as_table(edges), graph := tmp_path / "g.parquet")
    command = "build", graph, (out := tmp_path / "out"), "--both-ways", "--survive", "link"
    command += "--previous", out, "--overwrite"
    assert cli(*command, "--max-degree", 6).status == 0
    first = oracle.triples(out)
    assert "up to date" in cli(*command, "--max-degree", 6).out
    assert "0 added and 0 removed" in cli(*command, "--max-degree", 6, "--stretch", 9).out
    assert oracle.triples(out) == first
    assert cli(*command, "--max-degree", 5, "--stretch", 9).status == 0
    assert oracle.most_links(edges, oracle.kept_in(edges, out)) <= 5
    assert json.loads((out / "manifest.json").read_text())["added"] < 10

    assert "after any one link fails" in cli("verify", graph, out).out
    status, printed, _ = cli("verify", graph, out, "--stretch", 1.01, "--survive", "none")
    assert status == 1
    assert "without" not in printed


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"survive": "link", "algorithm": "cover2"}, "survive"),
        ({"survive": "link", "distance": "one-way", "keep_ties": True}, "keep_ties"),
        ({"survive": "edge"}, "link or vertex"),
        ({"max_degree": 3, "prune": False}, "max_degree"),
        ({"max_degree": 0}, "at least 1"),
    ],
)
def test_what_cannot_combine_is_refused_by_name(options, named):
    with pytest.raises(InputError, match=named):
        spanner_lib.build(hub(2), **options)


def test_workers_and_the_order_of_rows_change_nothing():
    random = np.random.default_rng(1)
    table = families.as_table(families.complete(random, 70))
    options = {"survive": "vertex", "max_degree": 12, "stretch": 2}
    shuffled = table.take(random.permutation(len(table)))
    one, other = (
        spanner_lib.build(t, workers=w, **options) for t, w in ((table, 1), (shuffled, 5))
    )
    assert oracle.triples(one.edges) == oracle.triples(other.edges)
