"""Above the collect limit, a table is split into components. The result must not change."""

import json
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

import spanner_lib
from tests import families, oracle

COUNTS = ("vertices", "edges_in", "paper_edges", "edges_out", "rows_dropped", "components", "shape")


def rows(table):
    records = table.to_pylist() if hasattr(table, "to_pylist") else table.collect()
    return sorted(tuple(r.values() if isinstance(r, dict) else r) for r in records)


def driver_labels_at_most(monkeypatch, edges):
    monkeypatch.setattr("spanner_lib.graphs.split.driver_capacity", lambda memory: edges)


def mixed_graph():
    """One large component, small ones, edges on no cycle, a loop and parallel rows."""
    large = families.complete(np.random.default_rng(0), 90)
    small = families.chain_of_cycles(3)
    src = [*large.src, *small.src + 90, 0, 99, 5, 90, 90]
    dst = [*large.dst, *small.dst + 90, 99, 100, 5, 91, 91]
    weight = [*large.weight, *small.weight, 1, 1, 1, 1, 7]
    names = np.array([f"{'0' * (i % 3)}{i}é" for i in range(101)])
    notes = [f"row {i}" for i in range(len(src))]
    return pa.table({"from": names[src], "to": names[dst], "cost": weight, "a.note": notes})


@pytest.mark.heavy
def test_text_ids_and_attributes(spark, tmp_path):
    table = mixed_graph()
    pq.write_table(table, tmp_path / "graph.parquet")
    frame = spark.read.parquet(str(tmp_path / "graph.parquet"))
    large, local = spanner_lib.build(frame, collect_limit=20), spanner_lib.build(table)
    assert large.edges.columns == local.edges.column_names
    assert rows(large.edges) == rows(local.edges)
    assert rows(large.vertices) == rows(local.vertices)
    assert [large.stats[key] for key in COUNTS] == [local.stats[key] for key in COUNTS]

    check = spanner_lib.verify(frame, large, collect_limit=len(table) - 4, all_pairs=True)
    assert check == spanner_lib.verify(table, local, all_pairs=True)
    foreign = pa.table({"src": ["x"], "dst": ["y"], "weight": [1.0]})
    assert "'x' -> 'y'" in spanner_lib.verify(frame, foreign, stretch=3, collect_limit=0).problem


@pytest.mark.heavy
def test_a_chain_of_30_cycles_from_a_text_file(spark, cli, tmp_path, monkeypatch):
    driver_labels_at_most(monkeypatch, 60)
    table, graph = families.as_table(families.chain_of_cycles(30)), tmp_path / "chain.csv"
    pyarrow.csv.write_csv(table, graph)
    large = "--engine", "spark", "--collect-limit", 60
    status, _, logged = cli("build", graph, tmp_path / "out", *large)
    assert status == 0
    assert "GraphFrames is finding" in logged
    assert "90 edges lie within a component" in logged
    assert oracle.triples(tmp_path / "out") == oracle.triples(spanner_lib.build(table).edges)
    assert json.loads((tmp_path / "out/manifest.json").read_text())["components"] == 30
    assert sorted(entry.name for entry in tmp_path.iterdir()) == ["chain.csv", "out"]


@pytest.mark.heavy
def test_a_checkpoint_in_the_last_step_of_a_search_is_survived(spark, monkeypatch):
    monkeypatch.setattr("spanner_lib.spark.labels.CHECKPOINT_INTERVALS", (1, 47))
    driver_labels_at_most(monkeypatch, 0)
    frame = spark.createDataFrame([(1, 2), (2, 1)], "src int, dst int")
    assert spanner_lib.build(frame, collect_limit=0).stats["edges_out"] == 2
    assert (
        not spark.sparkContext._jsc.sc().conf().contains("spark.graphx.pregel.checkpointInterval")
    )


def test_what_trimming_leaves_for_the_driver_needs_no_graphframes(spark, caplog, monkeypatch):
    driver_labels_at_most(monkeypatch, 3)
    edges = [("a", "b"), ("b", "a"), ("b", "c"), ("c", "d"), *((f"x{i}", "a") for i in range(9))]
    frame = spark.createDataFrame(edges, "src string, dst string")
    with caplog.at_level("INFO"):
        result = spanner_lib.build(frame, collect_limit=3)
    assert oracle.triples(result.edges) == [("a", "b", 1), ("b", "a", 1)]
    assert "2 edges lie within a component" in caplog.text
    assert "GraphFrames" not in caplog.text


def test_a_table_without_a_cycle(spark):
    frame = spark.createDataFrame([(1, 2), (1, 3)], "src int, dst int")
    result = spanner_lib.build(frame, collect_limit=0)
    assert (result.edges.count(), result.vertices.count()) == (0, 3)


def test_a_component_that_cannot_fit_is_refused_with_the_settings_to_raise(spark):
    frame = spark.createDataFrame([(1, 2), (2, 1), (3, 1)], "src int, dst int")
    with pytest.raises(spanner_lib.InputError, match=r"2 vertices .* GiB.*memoryOverhead"):
        spanner_lib.build(frame, collect_limit=2, max_memory="1m")


def test_a_missing_jar_is_named_by_the_one_step_that_needs_it(spark, monkeypatch):
    monkeypatch.setattr("spanner_lib.spark.graphframes_jar._CLASS", "org.graphframes.Absent")
    frame = spark.createDataFrame([(1, 2), (2, 1)], "src int, dst int")
    build = partial(spanner_lib.build, frame, collect_limit=0, distance="one-way")
    assert build().stats["edges_out"] == 2
    driver_labels_at_most(monkeypatch, 0)
    with pytest.raises(spanner_lib.MissingDependencyError, match=r"GraphFrames jar.*max_memory="):
        build()
