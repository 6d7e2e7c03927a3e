"""A row means the same in a large table as in a small one."""

from datetime import timedelta

import pyarrow as pa
import pytest

import spanner_lib
from spanner_lib.io.read import read_graph
from spanner_lib.options import ReadOptions
from tests.io.reading import edges_of
from tests.spark.routes import split_graph

LINKS = """src,dst,cost,back,both
1,2,2ms,4ms,yes
2,1,4ms,1ms,yes
2,3,-1,8ms,yes
3,4,0,,no
4,4,1ms,1ms,no
"""


def test_a_frame_and_a_large_file_follow_the_local_rule(spark, tmp_path):
    options = ReadOptions(
        weight="cost", reverse_weight="back", two_way="both", no_edge=-1, strength=True
    )
    path = tmp_path / "links.csv"
    path.write_text(LINKS)
    edges = {(1, 2): 0.5, (2, 1): 0.25, (3, 2): 0.125}
    dropped = {"self_loop": 1, "parallel": 1, "no_edge": 1}
    local = read_graph(path, options)
    assert (edges_of(local), local.dropped) == (edges, dropped)

    kinds = "src long, dst long, cost string, back string, both string"
    frame = spark.read.csv(str(path), kinds, header=True)
    for given in (frame, str(path)):
        with split_graph(spark, given, options) as graph:
            assert edges_of(graph.on_driver()) == edges
            assert (graph.facts.vertices, graph.facts.dropped) == (4, dropped)
            assert graph.facts.columns == local.columns


def test_units_are_compared_across_partitions(spark):
    rows = spark.sparkContext.parallelize([(1, 2, "3 km"), (2, 1, "4 mi")], 2)
    frame = spark.createDataFrame(rows, "src long, dst long, weight string")
    with pytest.raises(spanner_lib.InputError, match=r"unit: km at .* mi at"):
        spanner_lib.build(frame, collect_limit=0)


@pytest.mark.parametrize("limit", [100, pytest.param(0, marks=pytest.mark.heavy)])
def test_durations_and_ties_between_lists_and_maps(spark, limit):
    rows = [
        (1, 2, timedelta(days=1, milliseconds=500), [10], {"a": 1}),
        (1, 2, timedelta(days=1, milliseconds=500), [9, 1], {"a": 1}),
        (2, 1, timedelta(seconds=3), [], {"a": 10}),
        (2, 1, timedelta(seconds=3), [], {"a": 9}),
    ]
    kinds = (
        "src long, dst long, time interval day to second, stops array<int>, tags map<string,int>"
    )
    large = spanner_lib.build(spark.createDataFrame(rows, kinds), collect_limit=limit)
    kept = large.edges.orderBy("src").select("weight", "stops", "tags").collect()
    assert [tuple(row) for row in kept] == [(86400.5, [9, 1], {"a": 1}), (3, [], {"a": 9})]

    src, dst, time, stops, tags = zip(*rows, strict=True)
    maps = pa.array(tags, pa.map_(pa.string(), pa.int32()))
    table = pa.table({"src": src, "dst": dst, "time": time, "stops": stops, "tags": maps})
    local = spanner_lib.build(table).edges.select(["weight", "stops", "tags"]).to_pydict()
    assert local == {
        "weight": [86400.5, 3],
        "stops": [[9, 1], []],
        "tags": [[("a", 1)], [("a", 9)]],
    }
