"""JSON in each of its shapes, from the library or the service that usually writes it."""

import json

import networkx as nx
import pandas as pd
import pytest

from spanner_lib.errors import TooLargeError
from spanner_lib.io import memory
from spanner_lib.io.plain_table import read_plain_table
from spanner_lib.io.source import Source
from spanner_lib.options import ReadOptions
from tests.io.reading import attribute_of, edges_of, ids_of, read, refusal_of

EDGES = {("a", "b"): 1.5, ("b", "c"): 2.0, ("c", "a"): 3.0, ("a", "c"): 4.0}
FRAME = pd.DataFrame([(*ends, km) for ends, km in EDGES.items()], columns=["src", "dst", "km"])
GRAPH = nx.DiGraph([(*ends, {"km": km}) for ends, km in EDGES.items()])
TIMES = [[0, 10, 20], [11, 0, None], [21, 31, 0]]
METRES = [[time and 9 * time for time in row] for row in TIMES]
CELLS = [(i, j, time) for i, row in enumerate(TIMES) for j, time in enumerate(row)]
TIMED = {(i, j): time for i, j, time in CELLS if time}
PLACES = [{"location": [13.0 + at, 52.0]} for at in range(3)]
BOTH = {"durations": TIMES, "distances": METRES}


def google(time):
    if time is None:
        return {"status": "ZERO_RESULTS"}
    return {"status": "OK", "duration": {"value": time}, "distance": {"value": 9 * time}}


def route(i, j, time):
    if time is None:
        return {"originIndex": i, "destinationIndex": j, "condition": "ROUTE_NOT_FOUND"}
    counts = {"originIndex": i, "destinationIndex": j, "distanceMeters": 9 * time}
    given = {key: count for key, count in counts.items() if count}
    return given | {"status": {}, "duration": f"{time}s", "condition": "ROUTE_EXISTS"}


REPLIES = {
    "OSRM": {"code": "Ok", **BOTH, "sources": PLACES, "destinations": PLACES},
    "VROOM": {"vehicles": [{"id": 1}], "matrices": {"car": BOTH}},
    "Valhalla, concise": {"sources_to_targets": BOTH},
    "Valhalla": {
        "sources_to_targets": [
            [
                {"from_index": i, "to_index": j, "time": t, "distance": t and 9 * t}
                for j, t in enumerate(row)
            ]
            for i, row in enumerate(TIMES)
        ]
    },
    "Google": {
        "origin_addresses": ["x", "x", ""],
        "destination_addresses": ["x", "x", ""],
        "rows": [{"elements": [*map(google, row)]} for row in TIMES],
    },
    "Google Routes": [route(*cell) for cell in reversed(CELLS)],
}


@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table", "values"])
def test_pandas_edges(orient, save):
    assert edges_of(read(save(FRAME.to_json(orient=orient)))) == EDGES


@pytest.mark.parametrize("orient", ["index", "split"])
def test_pandas_matrix(orient, save):
    matrix = FRAME.pivot(index="src", columns="dst", values="km")
    assert edges_of(read(save(matrix.to_json(orient=orient)))) == EDGES


def test_a_folder_of_json_lines(save):
    save(FRAME[:1].to_json(orient="records", lines=True), "parts/0.json")
    folder = save(FRAME[1:].to_json(orient="records", lines=True), "parts/1.json").parent
    assert edges_of(read(folder)) == EDGES
    assert read_plain_table(
        Source(folder, "table", ReadOptions())
    ).table.to_pydict() == FRAME.to_dict("list")
    save('\n{"src": "a", "dst": "d", "km": -1}', "parts/2.json")
    assert "2.json line 2" in refusal_of(folder)


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize(
    "write",
    [
        nx.node_link_data,
        nx.adjacency_data,
        nx.cytoscape_data,
        nx.to_dict_of_dicts,
        lambda graph: list(graph.edges(data=True)),
    ],
)
def test_networkx(write, kind, save):
    assert edges_of(read(save(json.dumps(write(kind(GRAPH)))))) == EDGES


def test_links_by_position_keep_the_nodes(save):
    nodes = [{"name": "a", "group": 7}, {"name": "b"}, {"name": "alone"}]
    links = [{"source": 0, "target": 1, "value": 2}]
    graph = read(save(json.dumps({"directed": False, "nodes": nodes, "links": links})))
    assert edges_of(graph) == {("a", "b"): 2, ("b", "a"): 2}
    assert graph.vertices.to_pydict() == {"id": ["a", "alone", "b"], "group": [7, None, None]}


def test_plain_shapes(save):
    assert edges_of(read(save(json.dumps(TIMES)))) == TIMED
    assert edges_of(read(save('{"1": [2], "2": [1]}'))) == {(1, 2): 1, (2, 1): 1}
    assert edges_of(read(save('[{"src": 1, "dst": 2, "km": "2.5"}]'))) == {(1, 2): 2.5}
    assert ids_of(read(save('{"a": {"b": 2, "c": null}, "b": {"a": 1}}'))) == ["a", "b", "c"]


@pytest.mark.parametrize("service", REPLIES)
def test_routing_reply(service, save):
    path = save(json.dumps(REPLIES[service]))
    graph = read(path, weight="duration")
    assert edges_of(graph) == TIMED
    assert attribute_of(graph, "distance") == edges_of(read(path, weight="distances"))
    assert attribute_of(graph, "distance")[0, 1] == 90
    assert "--weight duration or --weight distance" in refusal_of(path)


def test_other_destinations_than_origins(save):
    reply = {"durations": [[5, 0], [6, 7]], "sources": PLACES[:2], "destinations": PLACES[::-2]}
    assert edges_of(read(save(json.dumps(reply)))) == {(0, 2): 5, (1, 2): 6, (1, 0): 7}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('[{"src": 1,\n"dst"', "line 2, column 6"),
        ('{"src": 1, "dst": 2}\n[3]', "line 2: expected an object"),
        ('{"src": 1, "dst": 2, "km": 1}\n{"src": 2, "dst": 1, "km": "far"}', "line 2 (far)"),
        ('{"a": {"b": 1, "b": 2}}', "'b' twice"),
        ('[{"src": "\\ud800", "dst": "a"}]', "line 1"),
        ('{"durations": [[0, 1], ["x", 0]]}', "row 2, column 1"),
        ('{"durations": [[0, 1, 2], [1, 0, 2]]}', "2 × 3"),
        ('{"durations": [[5, 1], [1, 7]]}', "not the same places"),
        ('[{"originIndex": 1000000000, "duration": "1s"}]', "1 elements"),
        ('{"nodes": [1], "links": [{"source": 1, "target": 2}]}', "link 1"),
        ('{"a": 1, "b": [2]}', "known shape"),
        pytest.param("[" * 200_000, "nested too deeply", id="deep"),
    ],
)
def test_damaged(content, words, save):
    assert words in refusal_of(save(content))


def test_oversized(save):
    path = save("[" + "{}," * 100_000 + "{}]")
    with memory.limited(memory.BASE_BYTES + (16 << 20)), pytest.raises(TooLargeError):
        read(path)


def test_a_reply_whose_rows_are_empty_holds_no_edges(save):
    assert "holds no edges" in refusal_of(save('{"durations": [[]]}'))
