"""The manifest's ``shape`` and the single points of failure, against NetworkX."""

import json
from collections import Counter

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

import spanner_lib
from spanner_lib.actions.shape import Network, measure_shape
from spanner_lib.audit.evidence import merge_evidence
from spanner_lib.solver.solution import Summary
from tests import families, oracle
from tests.solving import spec_of


def digraph_of(result):
    graph = nx.DiGraph()
    graph.add_nodes_from(result.vertices["id"].to_pylist())
    graph.add_weighted_edges_from(oracle.triples(result.edges))
    return graph


def counts_of(graph):
    links = graph.to_undirected()
    return {
        "links": links.number_of_edges(),
        "max_degree": max(degree for _, degree in links.degree),
        "bridges": len(list(nx.bridges(links))),
        "cut_vertices": len(list(nx.articulation_points(links))),
        "unlinked_vertices": nx.number_of_isolates(links),
    }


def fewest_hops(graph):
    """By pair, the edges of a shortest route that has fewest. The weights are whole numbers."""
    lengths = nx.all_pairs_dijkstra_path_length(
        graph, weight=lambda u, v, edge: 1000 * int(edge["weight"]) + 1
    )
    return {(u, v): length % 1000 for u, row in lengths for v, length in row.items() if u != v}


def random_table(seed, n, m):
    random = np.random.default_rng(seed)
    src, dst = random.integers(n, size=(2, m))
    return pa.table({"src": src, "dst": dst, "weight": random.integers(4, size=m).astype(float)})


@pytest.mark.parametrize(
    "options", [{}, {"distance": "one-way"}, {"algorithm": "streamed"}, {"keep": "must"}], ids=str
)
def test_the_shape_is_networkxs(options):
    for seed in range(12):
        n = 4 + 4 * seed
        table = random_table(seed, n, n * (1 + seed % 4))
        table = table.append_column("must", pa.array(np.arange(len(table)) % 3 == 0))
        result = spanner_lib.build(table, stretch=2, weight="weight", pairs=10**6, **options)
        graph = digraph_of(result)
        hops = fewest_hops(graph)
        if "algorithm" in options:
            measured = {(u, v) for u, v, _ in oracle.triples(table) if u != v}
        else:
            measured = [(u, v) for u, v in hops if "distance" in options or (v, u) in hops]
        routes = [hops[pair] for pair in measured]
        assert result.stats["shape"] == counts_of(graph) | {
            "mean_hops": pytest.approx(np.mean(routes)) if routes else None,
            "max_hops": max(routes, default=None),
        }, seed


@pytest.mark.parametrize("distance", ["roundtrip", "one-way"])
def test_workers_and_row_order_change_no_hop(distance):
    table = families.as_table(families.zero_cycles(np.random.default_rng(0), 300))
    shuffled = table.take(np.random.default_rng(1).permutation(len(table)))
    one = spanner_lib.build(table, distance=distance, workers=1)
    three = spanner_lib.build(shuffled, distance=distance, workers=3)
    assert one.stats["shape"] == three.stats["shape"]


def test_a_link_is_the_only_way_if_its_loss_ends_some_reachability():
    def reachable(graph):
        return {vertex: nx.descendants(graph, vertex) for vertex in graph}

    for seed in range(40):
        graph = nx.gnm_random_graph(10, 8 + seed // 2, seed=seed, directed=True)
        src, dst = np.array(graph.edges).T
        network, whole = Network(pa.table({"src": src, "dst": dst})), reachable(graph)
        ids = np.array(network.ids)
        assert not (network.is_bridge & network.is_only_way).any()
        needed = network.is_bridge | network.is_only_way
        for a, b, is_needed in zip(ids[network.low], ids[network.high], needed, strict=True):
            damaged = nx.restricted_view(graph, [], [(a, b), (b, a)])
            assert is_needed == (reachable(damaged) != whole), seed


@pytest.mark.parametrize(
    ("edges", "survive", "said"),
    [
        ("ab bc ca cd", None, None),
        ("ab ba bc cb ca ac", "vertex", None),
        ("ab bc ca", "link", "3 links with no way round in some direction, such as 'a' - 'b'"),
        ("ab ba bc cb", "link", "2 links whose loss splits it, such as 'a' - 'b'"),
        ("ab ba bc cb", "vertex", "; 1 vertex whose loss splits it, such as 'b'"),
    ],
)
def test_the_log_names_the_inputs_single_points(monkeypatch, edges, survive, said):
    logged = []
    monkeypatch.setattr(
        "spanner_lib.actions.shape.log.warning", lambda text, *values: logged.append(text % values)
    )
    src, dst = zip(*edges.split(), strict=True)
    summary = Summary(Counter(), merge_evidence([]))
    measure_shape(pa.table({"src": src, "dst": dst}), 4, summary, spec_of(survive=survive))
    assert [line.endswith(said) for line in logged] == [True] * bool(said)


def test_the_result_line_states_links_the_cap_and_the_failure(cli, tmp_path, monkeypatch):
    (tmp_path / "graph.csv").write_text("src,dst\n1,2\n2,1\n2,3\n3,1\n")
    command = "build", tmp_path / "graph.csv", tmp_path / "out", "--stretch", 1
    assert "4 of 4 edges on 3 links, stretch 1 proved for all pairs\n" in cli(*command).out
    manifest = json.loads((tmp_path / "out/manifest.json").read_text())
    manifest["options"] |= {"survive": "link", "max_degree": 3}
    monkeypatch.setattr("spanner_lib.cli.commands.build_output", lambda *_: (manifest, True))
    assert cli(*command).out.endswith(
        "3 links, at most 2 at a vertex, stretch 1 proved for all pairs, after any one link fails\n"
    )
