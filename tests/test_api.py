"""``spanner_lib.build`` and ``verify``, and the libraries that results go on to."""

import sys

import duckdb
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest
from scipy.sparse import csr_array

import spanner_lib
from tests import families, oracle
from tests.processes import execute

EDGES = families.zero_cycles(np.random.default_rng(0), 30)
TABLE = families.as_table(EDGES)


def as_matrix():
    matrix = np.full((EDGES.n, EDGES.n), np.inf)
    matrix[EDGES.src, EDGES.dst] = EDGES.weight
    return matrix


def as_networkx():
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(oracle.triples(TABLE))
    return graph


@pytest.mark.parametrize(
    "make",
    [
        TABLE.to_pandas,
        lambda: pl.from_arrow(TABLE),
        lambda: csr_array((EDGES.weight, (EDGES.src, EDGES.dst))),
        as_matrix,
        as_networkx,
    ],
)
def test_every_kind_of_graph_gives_the_same_spanner(make):
    result = spanner_lib.build(make())
    assert oracle.triples(result.edges) == oracle.triples(spanner_lib.build(TABLE).edges)
    assert oracle.holds(EDGES, oracle.kept_in(EDGES, result.edges), 3)
    assert spanner_lib.verify(make(), result, all_pairs=True).ok


def test_results_go_back_into_verify_in_every_form():
    result = spanner_lib.build(TABLE, stretch=1.5)
    for form in (result.edges, result.to_networkx(), result.to_scipy()):
        assert spanner_lib.verify(TABLE, form, stretch=1.5, all_pairs=True)
        assert not spanner_lib.verify(TABLE, form, stretch=1, all_pairs=True)


def test_networkx_nodes_attributes_and_zeros_survive():
    graph = nx.DiGraph()
    graph.add_node("alone", colour="red")
    graph.add_edge((0, 0), (0, 1), weight=0.0, road="A1")
    graph.add_edge((0, 1), (0, 0), weight=2.0)
    result = spanner_lib.build(graph)
    back = result.to_networkx()
    assert set(back) == set(graph)
    assert back.nodes["alone"]["colour"] == "red"
    assert (back[0, 0][0, 1]["weight"], back[0, 0][0, 1]["road"]) == (0.0, "A1")
    assert "road" not in back[0, 1][0, 0]
    assert sorted(result.to_scipy().data) == [0, 2]
    assert set(spanner_lib.verify(graph, result).worst_pair) == {(0, 0), (0, 1)}


def test_write_publishes_what_the_command_would(cli, example, tmp_path):
    spanner_lib.build(example).write(tmp_path / "out")
    assert "up to date" in cli("build", example, tmp_path / "out").out
    other = spanner_lib.build(example, k=3)
    with pytest.raises(spanner_lib.InputError, match="overwrite"):
        other.write(tmp_path / "out")
    other.write(tmp_path / "out", overwrite=True)
    assert spanner_lib.verify(example, tmp_path / "out").stretch == 5


READERS = {
    "pyarrow": pq.read_table,
    "pandas": lambda folder: pl.from_pandas(pd.read_parquet(folder)).to_arrow(),
    "polars": lambda folder: pl.read_parquet(f"{folder}/*.parquet").to_arrow(),
    "duckdb": lambda folder: duckdb.read_parquet(f"{folder}/*.parquet").pl().to_arrow(),
}


def test_every_reader_opens_what_the_driver_and_the_executors_write(spark, example, tmp_path):
    for name, graph in (("driver", example), ("executors", spark.read.parquet(str(example)))):
        result = spanner_lib.build(graph, stretch=1, prune=False)
        result.write(tmp_path / name)
        edges, vertices = (str(tmp_path / name / table) for table in ("edges", "vertices"))
        expected = oracle.triples(result.edges)
        assert oracle.triples(spark.read.parquet(edges)) == expected
        for read in READERS.values():
            assert oracle.triples(read(edges)) == expected
            assert len(read(vertices)) == 120


def test_graphframes_runs_an_algorithm_on_the_result(spark, example):
    result = spanner_lib.build(example)
    found = result.to_graphframe().shortestPaths(["site-000"]).collect()
    hops = dict(nx.single_target_shortest_path_length(result.to_networkx(), "site-000"))
    assert {row.id: row.distances["site-000"] for row in found} == hops


def test_a_missing_package_is_named_with_its_remedy(monkeypatch):
    result = spanner_lib.build(TABLE)
    monkeypatch.setitem(sys.modules, "networkx", None)
    with pytest.raises(spanner_lib.MissingDependencyError, match="pip install networkx"):
        result.to_networkx()


def test_a_misspelt_keyword_is_refused():
    with pytest.raises(TypeError, match="wieght"):
        spanner_lib.build(TABLE, wieght="weight")


def test_importing_loads_nothing_heavy_and_the_local_engine_no_spark(example):
    program = (
        "import sys, spanner_lib; print('numba' in sys.modules);"
        f"spanner_lib.build({str(example)!r}); print('pyspark' in sys.modules)"
    )
    assert execute(sys.executable, "-c", program)[0].split() == ["False", "False"]


def test_a_digraph_is_never_doubled():
    square = [(1, 2), (2, 3), (3, 4), (4, 1)]
    graph = nx.DiGraph(square)
    assert spanner_lib.verify(graph, graph, stretch=1, undirected=True).max_stretch == 2


def test_a_proof_on_a_small_graph_reports_the_true_largest_stretch():
    edges = families.complete(np.random.default_rng(0), 100)
    result = spanner_lib.build(families.as_table(edges))
    check = spanner_lib.verify(families.as_table(edges), result, stretch=100, all_pairs=True)
    largest = oracle.stretches(edges, oracle.kept_in(edges, result.edges)).max()
    assert check.max_stretch == pytest.approx(largest)


@pytest.mark.parametrize("switch", ["prune", "girth", "undirected", "unweighted", "header"])
def test_a_switch_given_as_text_is_refused(switch):
    with pytest.raises(spanner_lib.InputError, match=f"{switch} must be True or False"):
        spanner_lib.build(TABLE, **{switch: "no"})
