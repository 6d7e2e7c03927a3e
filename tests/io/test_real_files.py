"""Public data sets and awkward samples, which are kept beside the checkout and not in it."""

import json
from math import inf
from pathlib import Path

import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import pytest

from tests.io.reading import edges_of, read, refusal_of

DATA = Path(__file__).resolve().parents[3] / "shared"
INPUTS, RAW, TABLES = DATA / "inputs", DATA / "graphs" / "raw", DATA / "graphs" / "tables"

pytestmark = pytest.mark.skipif(
    not (INPUTS.is_dir() and RAW.is_dir()), reason="the sample graphs in ../shared are absent"
)

EXPECTED = json.loads((INPUTS / "expected.json").read_bytes()) if INPUTS.is_dir() else {}
TABLE_OF = {
    "br17.atsp": "br17",
    "ftv170.atsp": "ftv170",
    "rbg323.atsp": "rbg323",
    "SeattleData_1": "seattle99",
    "ping_grouped.csv": "wonderproxy",
    "ORTEC-VRPTW-ASYM-dd43a785-d1-n880-k50.txt": "ortec881",
    "email-Eu-core.txt.gz": "email-eu-core",
    "wiki-Vote.txt.gz": "wiki-vote",
    "jagmesh7.mtx": "jagmesh7",
    "out.opsahl-usairport": "usairport",
    "rome99.gr": "rome99",
    "USA-road-t.NY.gr.gz": "usa-road-t-ny",
}
RATINGS = "soc-sign-bitcoinotc.csv.gz"
SERVERS = "ping_servers.csv"


def edges_on_shortest_roundtrips(graph):
    """What a spanner of stretch 1 keeps, which is what the expected results list."""
    edges = edges_of(graph)
    network = nx.DiGraph([(u, v, {"weight": weight}) for (u, v), weight in edges.items()])
    distance = nx.floyd_warshall(network)
    return {
        (u, v): w for (u, v), w in edges.items() if w == distance[u][v] and distance[v][u] < inf
    }


@pytest.mark.parametrize("name", [name for name in EXPECTED if "edges" in EXPECTED[name]])
def test_awkward_file_gives_its_expected_graph(name):
    graph = read(INPUTS / name)
    assert len(graph.vertices) == EXPECTED[name]["vertices"]
    assert edges_on_shortest_roundtrips(graph) == {(u, v): w for u, v, w in EXPECTED[name]["edges"]}


@pytest.mark.parametrize("name", [name for name in EXPECTED if "refused" in EXPECTED[name]])
def test_awkward_file_is_refused_with_its_cause(name):
    cause = refusal_of(INPUTS / name).replace(name, "")
    assert [word for word in EXPECTED[name]["refused"] if word not in cause] == []


def test_every_raw_file_is_tested():
    assert {path.name for path in RAW.iterdir()} == {*TABLE_OF, RATINGS, SERVERS}


@pytest.mark.parametrize(("name", "clean"), TABLE_OF.items())
def test_raw_file_has_the_edges_of_its_clean_table(name, clean):
    graph = read(RAW / name, weight="avg" if clean == "wonderproxy" else None)
    table = pq.read_table(TABLES / f"{clean}.parquet")
    assert len(graph.src) == len(table)
    # The tables renumber the vertices, and that of the airports inverts the passenger counts.
    weights = 1 / graph.weight if clean == "usairport" else graph.weight
    np.testing.assert_allclose(np.sort(weights), np.sort(table["weight"]), rtol=1e-12)


def test_several_measurements_need_the_weight_named():
    message = refusal_of(RAW / "ping_grouped.csv")
    assert "'avg'" in message and "--weight" in message


def test_a_list_of_servers_is_read_as_places():
    graph = read(RAW / SERVERS)
    assert (graph.points[:2], len(graph.vertices)) == (("longitude", "latitude"), 213)


def test_negative_ratings_need_unweighted():
    message = refusal_of(RAW / RATINGS)
    assert "3,563 rows have a negative weight" in message and "--unweighted" in message
    graph = read(RAW / RATINGS, unweighted=True)
    assert (len(graph.vertices), len(graph.src), set(graph.weight)) == (5881, 35592, {1})
