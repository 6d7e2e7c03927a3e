"""The shares of the routes, the lists of changes, and what the page folds."""

import json
import re
from itertools import pairwise, permutations

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

import spanner_lib
from spanner_lib.actions.shape import Network
from spanner_lib.core.search.graph import Edges
from spanner_lib.problem.routing import Router
from spanner_lib.report import shares
from spanner_lib.report.page import render
from tests.report.test_content import STORED, kite, words_of


@pytest.fixture(scope="module")
def graph():
    """Without ties, so that each trip has one shortest route. Some trips have none."""
    graph, random = nx.gnm_random_graph(40, 110, seed=1, directed=True), np.random.default_rng(0)
    nx.set_edge_attributes(graph, {edge: random.uniform(1, 9) for edge in graph.edges}, "weight")
    assert not nx.is_strongly_connected(graph) and not nx.number_of_isolates(graph)
    return graph


def measured(graph, between, is_roundtrip):
    src, dst, weight = map(np.array, zip(*sorted(graph.edges(data="weight")), strict=True))
    network = Network(pa.table({"src": src, "dst": dst}))
    router = Router(Edges(len(graph), network.src, network.dst, weight))
    return network, shares.shares_of(network, router, between, is_roundtrip)


def trips_of(kind, graph):
    """The table ``between``, and each trip's flow."""
    if kind == "all":
        return None, dict.fromkeys(permutations(graph, 2), 1)
    if kind == "among":
        return pa.table({"id": range(0, 40, 2)}), dict.fromkeys(permutations(range(0, 40, 2), 2), 1)
    random = np.random.default_rng(0)
    flows = {trip: random.exponential() ** 3 for trip in list(permutations(graph, 2))[::5]}
    src, dst = zip(*flows, strict=True)
    between = pa.table({"src": src, "dst": dst, "flow": list(flows.values())})
    if kind == "roundtrips":
        flows = {(u, v): flows.get((u, v), 0) + flows.get((v, u), 0) for u in graph for v in graph}
    return between, flows


@pytest.mark.parametrize("is_sample", [False, True])
@pytest.mark.parametrize("kind", ["all", "among", "flows", "roundtrips"])
def test_shares_are_those_of_the_shortest_paths(graph, kind, is_sample, monkeypatch):
    if is_sample:
        monkeypatch.setattr(shares, "_MOST_TRIPS", 10)
    between, flows = trips_of(kind, graph)
    paths, through, on, total = dict(nx.all_pairs_dijkstra_path(graph)), np.zeros(40), {}, 0
    for (u, v), flow in flows.items():
        if path := paths[u].get(v):
            through[path[1:-1]] += flow
            total += flow
            for link in map(frozenset, pairwise(path)):
                on[link] = on.get(link, 0) + flow
    network, found = measured(graph, between, kind == "roundtrips")
    links = map(frozenset, zip(network.low.tolist(), network.high.tolist(), strict=True))
    slack = 0.015 if is_sample else 1e-12
    assert found.is_sample == is_sample
    assert found.of_vertex == pytest.approx(through / total, abs=slack)
    assert found.of_link == pytest.approx([on.get(link, 0) / total for link in links], abs=slack)


def test_long_routes_get_a_smaller_sample(monkeypatch):
    monkeypatch.setattr(shares, "_MOST_HOPS", 100_000)
    path = nx.path_graph(200).to_directed()
    nx.set_edge_attributes(path, 1.0, "weight")
    _, found = measured(path, None, False)
    assert found.is_sample and found.routes < 3000
    before = np.arange(200)
    assert found.of_vertex == pytest.approx(2 * before * (199 - before) / (200 * 199), abs=0.05)


def test_the_page_says_if_it_took_a_sample(monkeypatch):
    assert "That is 12 routes" in words_of(kite())
    monkeypatch.setattr(shares, "_MOST_TRIPS", 10)
    assert "estimated from a seeded sample" in words_of(kite())


def test_a_result_too_large_to_route_is_ranked_by_links(monkeypatch):
    monkeypatch.setattr("spanner_lib.report.page.MOST_ROUTED", 4)
    monkeypatch.setattr("spanner_lib.report.page.MOST_ASKED", 4)
    html = kite()
    assert "with the most links. c 3 links" in words_of(html)
    assert "finds routes in at most 4 edges" in html and 'id="network"' not in html


def test_long_lists_fold_and_are_whole():
    manifest = json.loads(STORED.read_text()) | {"vertices": 60, "edges_out": 58}
    path = pa.table({"src": [*range(29), *range(1, 30)], "dst": [*range(1, 30), *range(29)]})
    html = render(manifest, path.append_column("weight", [[1.0] * 58]), pa.table({"id": range(60)}))
    html = html.partition("Single points of failure")[2]
    assert all(f"<code>{v}</code> – <code>{v + 1}</code>" in html for v in range(29))
    assert all(f"<li><code>{v}</code></li>" in html for v in (*range(1, 29), *range(30, 60)))
    assert re.findall(r"<summary>(\d+) more", html) == ["21", "20", "22"]


def test_the_picture_follows_the_guarantee_and_empty_sections_are_lines():
    manifest = json.loads(STORED.read_text()) | {"vertices": 3, "added": 0, "removed": 0}
    edges = pa.table({"src": [*"abcbca"], "dst": [*"bcaabc"], "weight": [1.0] * 6})
    html = render(manifest, edges, pa.table({"id": [*"abc"]}))
    assert re.findall("<h2>(.*?)<", html)[:2] == ["Guarantee", "The spanner"]
    assert re.findall('class="quiet"><b>(.*?)<', html) == [
        "Changes since the previous result.",
        "No single point of failure.",
        "Vertices with no edge.",
    ]


@pytest.mark.parametrize("is_located", [False, True])
def test_changes_are_listed_and_drawn(cli, tmp_path, is_located):
    """Vertex x leaves the input altogether, and y loses its only link."""
    sites = {"id": [*"abcdy"], "name": ["Ash", None, None, None, None]}
    sites |= {"x": [0, 1, 1, 0, 2], "y": [0, 0, 1, 1, 2]} if is_located else {}

    def build(edges, **options):
        src, dst = zip(*edges.split(), strict=True)
        graph = pa.table({"src": src, "dst": dst})
        return spanner_lib.build(graph, stretch=1, distance="one-way", vertices=sites, **options)

    before = build("ab ba bc cb ac cd ax xa dy")
    build("ab ba bc cb cd da ad", previous=before).write(tmp_path / "out")
    assert cli("report", tmp_path / "out", tmp_path / "page.html").status == 0
    html = (tmp_path / "page.html").read_text(encoding="utf-8")
    text = words_of(html)
    assert "1 link added Ash (a) – d 3 links removed Ash (a) → c Ash (a) – x d → y" in text
    drawn = dict(re.findall('<path class="(added|removed)" d="(.*?)"', html))
    assert [drawn[kind].count("l") for kind in ("added", "removed")] == [1, 1 + is_located]
    assert f"a place for one end: {2 - is_located} removed link" in text
