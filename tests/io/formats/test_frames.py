"""pandas in its other shapes, the graphs of other libraries, and the way back to pandas."""

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import rustworkx
import scipy.sparse

import spanner_lib
from tests.io.reading import attribute_of, edges_of, ids_of, read, refusal_of

EDGES = {("a", "b"): 1.5, ("b", "c"): 2.0, ("c", "a"): 3.0, ("a", "c"): 9.0}


def frame():
    ends = dict(zip("pq", zip(*EDGES, strict=True), strict=True))
    return pd.DataFrame({"km": [*EDGES.values()], "lanes": [1, 2, 2, 1], **ends})


def test_a_sparse_frame_is_a_matrix():
    matrix = scipy.sparse.csr_array(([1.5, 2.0], ([0, 1], [1, 0])), shape=(3, 3))
    assert edges_of(read(pd.DataFrame.sparse.from_spmatrix(matrix))) == edges_of(read(matrix))
    labelled = pd.DataFrame.sparse.from_spmatrix(matrix, [*"abc"], [*"abc"])[[*"cab"]]
    assert edges_of(read(labelled)) == {("a", "b"): 1.5, ("b", "a"): 2}
    assert ids_of(read(labelled)) == [*"abc"]


@pytest.mark.parametrize("fill", [np.nan, np.inf, 9.0])
def test_the_fill_value_of_a_sparse_frame(fill):
    dense = pd.Series(EDGES).unstack().fillna(np.inf)
    assert edges_of(read(dense.astype(pd.SparseDtype(float, fill)))) == EDGES


@pytest.mark.parametrize("names", [[None, None], ["city", "city"], ["p", "q"], ["p", None]])
def test_a_series_with_two_levels(names):
    assert edges_of(read(pd.Series(EDGES).rename_axis(names))) == EDGES


def test_a_series_with_one_level_is_refused():
    assert "two levels" in refusal_of(pd.Series([1, 2]))


INDEXED = {
    "named": (lambda: frame().set_index(["p", "q"]), {}),
    "unnamed": (lambda: pd.Series(EDGES).to_frame("km"), {}),
    "stored positions": (lambda: frame().set_index(["p", "q"]), {"src": 3, "dst": 4, "weight": 1}),
}


@pytest.mark.parametrize("algorithm", [None, "streamed"])
@pytest.mark.parametrize("kind", INDEXED)
def test_an_index_means_the_same_in_parquet(tmp_path, kind, algorithm):
    make, options = INDEXED[kind]
    pd.concat([make()] * 2).to_parquet(tmp_path / "edges")
    options = options | ({"algorithm": algorithm} if algorithm else {})
    kept = spanner_lib.build(tmp_path / "edges", stretch=1, **options).edges.to_pylist()
    assert {(e["src"], e["dst"]): e["weight"] for e in kept} == dict([*EDGES.items()][:3])


def test_an_end_that_parquet_only_notes(tmp_path):
    table = pd.DataFrame({"km": [4.0, 5.0], "dst": [1, 0]}).rename_axis("src")
    table.to_parquet(tmp_path / "edges")
    assert edges_of(read(tmp_path / "edges")) == edges_of(read(table)) == {(0, 1): 4, (1, 0): 5}


def network():
    graph = nx.DiGraph([(*ends, {"km": km, "road": "A1"}) for ends, km in EDGES.items()])
    graph.add_node("lone")
    return graph


@pytest.mark.parametrize(
    "convert", [nx.to_dict_of_dicts, igraph.Graph.from_networkx, rustworkx.networkx_converter]
)
def test_graphs_of_other_libraries(convert):
    graph = read(convert(network()))
    assert (edges_of(graph), ids_of(graph)) == (EDGES, ["a", "b", "c", "lone"])
    assert set(attribute_of(graph, "road").values()) == {"A1"}


def test_undirected_graphs_without_names():
    rust = rustworkx.PyGraph()
    rust.extend_from_weighted_edge_list([(0, 2, 4.0)])
    rust.remove_node(1)
    assert (edges_of(read(rust)), ids_of(read(rust))) == ({(0, 2): 4, (2, 0): 4}, [0, 2])
    assert edges_of(read(igraph.Graph([(0, 1)]))) == {(0, 1): 1, (1, 0): 1}


def test_a_dict_of_dicts_of_weights():
    cells = {"a": {"a": -1, "b": 2, "c": None}, "b": {"a": 0.5, "c": np.inf}}
    assert edges_of(read(cells)) == {("a", "b"): 2, ("b", "a"): 0.5}
    assert "the edge ('a', 'b')" in refusal_of({"a": {"b": -2}})
    assert edges_of(read(frame().rename(columns={"p": "src", "q": "dst"}).to_dict())) == EDGES


@pytest.mark.parametrize("options", [{}, {"undirected": True}, {"algorithm": "streamed"}])
def test_to_pandas_gives_the_tables_own_rows(options):
    table = frame().astype({"p": "category", "km": "float32", "lanes": "Int8"})
    table = table.set_axis([7, 7, 3, 5]).assign(extra=[{1}, None, "x", 2.5])
    table = pd.concat([table.assign(km=table.km * 2), table])
    result = spanner_lib.build(table, stretch=1, src="p", dst="q", **options)
    pd.testing.assert_frame_equal(result.to_pandas(), table.iloc[4:7])


def test_to_pandas_of_other_inputs():
    series = pd.Series(EDGES)
    pd.testing.assert_series_equal(spanner_lib.build(series, stretch=1).to_pandas(), series[:3])
    named = spanner_lib.build(frame().to_dict("list"), stretch=1, src="p", dst="q").to_pandas()
    assert [*named] == ["p", "q", "km", "lanes", "spanner_phase"]
    ring = spanner_lib.build(nx.DiGraph([((0, 0), (0, 1)), ((0, 1), (0, 0))])).to_pandas()
    assert [*ring.src] == [(0, 0), (0, 1)]
