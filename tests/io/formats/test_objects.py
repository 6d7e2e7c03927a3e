"""Graphs that are already in memory."""

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse

from tests.io.reading import attribute_of, edges_of, ids_of, read, refusal_of

COLUMNS = {"to": ["b", "a"], "from": ["a", "b"], "cost": [0.0, 2.5], "road": ["A1", None]}
TABLES = {
    "dict": dict,
    "Arrow": pa.table,
    "Arrow batch": pa.record_batch,
    "Arrow stream": lambda columns: pa.table(columns).to_reader(1),
    "pandas": pd.DataFrame,
    "pandas nullable": lambda columns: pd.DataFrame(columns).convert_dtypes(),
    "pandas categories": lambda columns: pd.DataFrame(columns).astype("category"),
    "pandas index": lambda columns: pd.DataFrame(columns).set_index(["from", "to"]),
    "Polars": pl.DataFrame,
    "Polars lazy": pl.LazyFrame,
    "Polars categories": lambda columns: pl.DataFrame(columns).cast({pl.String: pl.Categorical}),
}


@pytest.mark.parametrize("kind", TABLES)
def test_tables(kind):
    graph = read(TABLES[kind](COLUMNS))
    assert edges_of(graph) == {("a", "b"): 0, ("b", "a"): 2.5}
    assert attribute_of(graph, "road") == {("a", "b"): "A1", ("b", "a"): None}


@pytest.mark.parametrize("kind", TABLES)
def test_a_missing_value_is_refused_by_its_row(kind):
    assert "row 2" in refusal_of(TABLES[kind](COLUMNS | {"cost": [1.0, None]}))
    assert "'to': row 1" in refusal_of(TABLES[kind](COLUMNS | {"to": [None, "a"]}))


def test_a_number_names_a_pandas_column_before_a_position():
    frame = pd.DataFrame([[5, "a", "b"]])
    assert edges_of(read(frame, src=1, dst=2, weight=0)) == {("a", "b"): 5}


def test_a_labelled_frame_is_a_matrix():
    frame = pd.DataFrame({"b": [4, 0], "a": [0, 7]}, index=["a", "b"])
    assert edges_of(read(frame)) == {("a", "b"): 4, ("b", "a"): 7}


def test_networkx_keeps_attributes_zeros_and_isolated_nodes():
    network = nx.DiGraph([(1, 2, {"length": 0, "road": "A1"}), (2, 1, {"length": 2.5})])
    network.add_node(0, radius=9)
    graph = read(network)
    assert edges_of(graph) == {(1, 2): 0, (2, 1): 2.5}
    assert attribute_of(graph, "road") == {(1, 2): "A1", (2, 1): None}
    assert graph.vertices.to_pydict() == {"id": [0, 1, 2], "input_radius": [9, None, None]}


def test_an_undirected_multigraph_keeps_its_lightest_edge_both_ways():
    graph = read(nx.MultiGraph([(1, 2, {"weight": 5}), (2, 1, {"weight": 3})]))
    assert edges_of(graph) == {(1, 2): 3, (2, 1): 3}
    assert attribute_of(graph, "key") == {(1, 2): 1, (2, 1): 1}


def test_any_networkx_nodes_can_be_recovered():
    network = nx.cycle_graph([(0, 1), 1, "1", frozenset(), 2**70, "é"], nx.DiGraph)
    graph = read(network)
    pairs = zip(graph.src, graph.dst, strict=True)
    assert {(graph.labels[u], graph.labels[v]) for u, v in pairs} == set(network.edges)
    assert not graph.weighted


def test_a_networkx_edge_without_the_weight_is_refused():
    assert "the edge (2, 1)" in refusal_of(nx.DiGraph([(1, 2, {"weight": 1}), (2, 1, {})]))


@pytest.mark.parametrize("kind", ["coo_array", "csr_array", "csc_array", "csr_matrix"])
def test_scipy_keeps_explicit_zeros_and_isolated_vertices(kind):
    matrix = getattr(scipy.sparse, kind)(([0.0, 2.5], ([0, 1], [1, 0])), shape=(3, 3))
    assert edges_of(read(matrix)) == {(0, 1): 0, (1, 0): 2.5}
    assert ids_of(read(matrix)) == [0, 1, 2]
    assert edges_of(read(matrix, zeros="absent")) == {(1, 0): 2.5}


def test_repeated_scipy_entries_are_never_summed():
    matrix = scipy.sparse.coo_array(([5, 3], ([0, 0], [1, 1])), shape=(2, 2))
    assert edges_of(read(matrix)) == {(0, 1): 3}


@pytest.mark.parametrize(
    ("matrix", "edges"),
    [
        (
            np.array([[-1, 0, np.inf], [np.nan, 9, 2], [3, np.inf, 0]]),
            {(0, 1): 0, (1, 2): 2, (2, 0): 3},
        ),
        (np.ma.masked_equal([[0, 4], [-1, 0]], -1), {(0, 1): 4}),
        (np.array([[True, True], [False, False]]), {(0, 1): 1}),
        (np.array([[0, 4], [7, 0]], np.uint8).T, {(0, 1): 7, (1, 0): 4}),
    ],
)
def test_numpy(matrix, edges):
    before = matrix.copy()
    assert edges_of(read(matrix)) == edges
    np.testing.assert_array_equal(matrix, before)


def test_a_matrix_of_mostly_zeros_needs_their_meaning():
    matrix = np.eye(3, k=1)
    assert "--zeros" in refusal_of(matrix)
    assert edges_of(read(matrix, zeros="absent")) == {(0, 1): 1, (1, 2): 1}
    assert len(read(matrix, zeros="edge").src) == 6


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ([(1, 2)], "A list cannot be read"),
        (np.ones((4, 3)), "square"),
        (np.ones((2, 2), complex), "real numbers"),
        (scipy.sparse.coo_array((10**12, 10**12)), "limit"),
        ({"src": [1, 2], "dst": [1]}, "not a table"),
        ({"src": [1], "dst": [2], "weight": [True]}, "holds bool values"),
        (nx.DiGraph(), "empty"),
    ],
)
def test_unusable_objects(source, words):
    assert words in refusal_of(source)


@pytest.mark.parametrize(
    ("header", "is_doubtful"),
    [
        ("station_a,station_b,valid_from,valid_to,km", True),
        ("caller,callee,data_source,label,km", True),
        ("caller,callee,start,end,km", True),
        ("flight,carrier,origin,destination,km", False),
        ("carrier,origin_zone,destination_zone,label,km", False),
        ("node1,node2,label,note,km", False),
    ],
)
def test_ends_that_a_loose_name_chose_over_the_first_columns(caplog, header, is_doubtful):
    read(pa.table({name: [i, i + 9] for i, name in enumerate(header.split(","))}))
    assert ("passing over" in caplog.text) == is_doubtful


def test_a_duration_is_not_passed_over_for_another_number():
    durations = pa.array([5], pa.duration("s"))
    table = pa.table({"src": [1], "dst": [2], "duration": durations, "lanes": [2]})
    assert edges_of(read(table)) == {(1, 2): 5}


def test_many_zeros_among_weights_get_a_warning(caplog):
    read(np.array([[0, 2.5, 0], [1.5, 0, 3], [0, 4, 0]]))
    assert "--zeros absent" in caplog.text
