"""A table that stays in Spark gets the same edges as one in memory, for every guarantee."""

import numpy as np
import pyarrow as pa
import pytest

import spanner_lib
from spanner_lib import InputError
from spanner_lib.engines.run import Run
from spanner_lib.graphs.in_memory import MemoryGraph
from spanner_lib.io.read import read_graph
from spanner_lib.options import ReadOptions, Sampling
from tests import families, oracle
from tests.solving import spec_of
from tests.spark.routes import split_graph

NAMES = ("src", "dst", "weight", "pin")
ROWS = [
    *((a, b, 1.0 + (3 * a + b) % 4, "no") for a in range(4) for b in range(4) if a != b),
    (0, 3, 50.0, "Yes"),  # parallel to a lighter row
    (3, 10, 1.0, "1"),  # between components
    (3, 11, 5.0, None),
    (10, 11, 1.0, "0"),
    (20, 21, 1.0, "no"),
    (21, 20, 2.0, "no"),
]
OLD = [("3", "10"), ("1", "3"), ("3", "1"), ("0", "1"), ("1", "2"), ("2", "0"), ("x", "0")]


def in_memory(rows, **options):
    table = pa.Table.from_pylist([dict(zip(NAMES, row, strict=False)) for row in rows])
    return MemoryGraph(read_graph(table, ReadOptions(**options)))


@pytest.fixture(scope="module")
def large(spark):
    frame = spark.createDataFrame(ROWS, "src long, dst long, weight double, pin string")
    with split_graph(spark, frame, ReadOptions(keep="pin")) as graph:
        yield graph


@pytest.mark.parametrize(
    "options", [{"survive": "link", "max_degree": 5}, {"both_ways": True, "girth": True}]
)
def test_building_around_kept_and_previous_edges(large, options):
    arguments = Run(), spec_of(**options), in_memory(OLD)
    ours, local = large.build(*arguments), in_memory(ROWS, keep="pin").build(*arguments)
    for there, here in zip(ours[:2], local[:2], strict=True):
        assert there.to_pylist() == here.to_pylist()
    assert +ours.summary.counts == +local.summary.counts


@pytest.mark.parametrize("between", [pytest.param(None, marks=pytest.mark.heavy), [1, 4, 30]])
def test_costs_and_chosen_trips_on_a_frame(spark, between):
    random = np.random.default_rng(0)
    table = families.as_table(families.several_components(random, 60)).to_pandas()
    table["cost"] = random.uniform(0, 5, len(table))
    options = {"weight": "weight", "cost": "cost", "between": between, "distance": "one-way"}
    ours = spanner_lib.build(spark.createDataFrame(table), collect_limit=10, **options)
    local = spanner_lib.build(table, **options)
    assert oracle.triples(ours.edges) == oracle.triples(local.edges)
    assert ours.stats["cost"] == local.stats["cost"]


@pytest.mark.heavy
def test_a_task_refuses_an_impossible_cap(large):
    with pytest.raises(InputError, match="vertex 3 needs at least"):
        large.build(Run(), spec_of(max_degree=2, survive="link"))


def test_a_score_adds_up_over_the_parts_of_a_table(large):
    spec = spec_of(distance="one-way").with_method(is_scoring=True)
    ours, local = (
        graph.check(Run(), spec, in_memory(OLD), reweigh=True)[0].score
        for graph in (large, in_memory(ROWS))
    )
    assert ours == pytest.approx(local)
    assert 0 < ours.reachable < ours.joined


def test_verifying_old_edges_at_new_weights(large):
    arguments = Run(), spec_of(Sampling(all_pairs=True), distance="one-way"), in_memory(OLD)
    found = large.check(*arguments, reweigh=True)
    assert found == in_memory(ROWS).check(*arguments, reweigh=True)
    assert found[1] == 1


@pytest.mark.heavy
def test_graphframes_finds_weak_components_that_the_driver_cannot(spark, monkeypatch, caplog):
    monkeypatch.setattr("spanner_lib.graphs.split.driver_capacity", lambda memory: 0)
    edges = spark.createDataFrame([("b", "a"), ("c", "a"), ("y", "x")], "src string, dst string")
    with caplog.at_level("INFO"), split_graph(spark, edges, ReadOptions()) as graph:
        vertices = graph.build(Run(), spec_of(distance="one-way")).vertices.to_pydict()
    assert "GraphFrames is finding" in caplog.text
    assert (vertices["id"], vertices["component"]) == ([*"abcxy"], [*"aaaxx"])
