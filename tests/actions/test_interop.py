"""Another library gets the input's weight under the name that the user knows it by."""

import networkx as nx
import pytest

import spanner_lib


def ring(**scales):
    graph = nx.DiGraph()
    for step, (a, b) in enumerate(["ab", "bc", "ca"], 1):
        graph.add_edge(a, b, **{name: step * scale for name, scale in scales.items()})
    return graph


@pytest.mark.parametrize(
    ("scales", "options", "name", "expected"),
    [
        ({"distance": 5}, {"weight": "distance"}, "weight", {"distance": 5, "weight": 5}),
        ({"distance": 5}, {"weight": "distance"}, "length", {"distance": 5, "length": 5}),
        ({"weight": 4}, {"strength": True}, "weight", {"weight": 0.25, "input_weight": 4}),
        ({"weight": 4}, {"strength": True}, "length", {"weight": 4, "length": 0.25}),
        ({"weight": 4}, {"unweighted": True}, "hops", {"weight": 4, "hops": 1}),
        ({"km": 5, "weight": 9}, {"weight": "km"}, "km", {"km": 5, "weight": 9}),
        ({"km": 5, "toll": 9}, {"weight": "km"}, "toll", {"km": 5, "toll": 5, "input_toll": 9}),
    ],
)
def test_networkx_loses_no_attribute(scales, options, name, expected):
    result = spanner_lib.build(ring(**scales), **options)
    back = result.to_networkx() if name == "weight" else result.to_networkx(weight=name)
    assert {key: back["a"]["b"].get(key) for key in expected} == expected
    assert ("weight" in back["a"]["b"]) == ("weight" in expected)


def test_networkx_measures_by_the_inputs_attribute():
    back = spanner_lib.build(ring(distance=5), weight="distance").to_networkx()
    assert nx.shortest_path_length(back, "a", "c", weight="distance") == 15


def test_pandas_and_the_exports_keep_the_name(cli, tmp_path):
    result = spanner_lib.build(ring(distance=5), weight="distance")
    assert list(result.to_pandas()["distance"]) == [5, 10, 15]
    result.write(tmp_path / "out")
    assert cli("export", tmp_path / "out", tmp_path / "out.graphml").status == 0
    assert nx.read_graphml(tmp_path / "out.graphml")["a"]["b"]["distance"] == 5
    frame = spanner_lib.build(ring(weight=4), strength=True).to_pandas()
    assert (frame["weight"][0], frame["length"][0]) == (4, 0.25)


def test_a_graphframe_keeps_the_name(spark):
    frame = spark.createDataFrame(
        [("a", "b", 5.0), ("b", "a", 7.0)], "src string, dst string, km double"
    )
    for graph in (frame, frame.toPandas()):
        edges = spanner_lib.build(graph).to_graphframe().edges.collect()
        assert sorted((row.km, row.weight) for row in edges) == [(5, 5), (7, 7)]
