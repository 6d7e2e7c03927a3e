"""``result.routes()``: which trips it answers, and in what table."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import csv

import spanner_lib
from spanner_lib import InputError
from spanner_lib.actions import route_tables, routes
from spanner_lib.io import trip_lists

# A ring a→b→c→a with the chord a→c, and a dead end d.
LINKS = {"src": [*"abcac"], "dst": [*"bcacd"], "ms": [1.0, 2.0, 4.0, 2.5, 1.0]}
ZONES = "<FIRST THRU NODE> 3\n~ from to length ;\n1 2 1 ;\n2 10 1 ;\n1 3 5 ;\n3 10 5 ;\n10 1 1 ;\n"


@pytest.fixture(scope="module")
def ring():
    return spanner_lib.build(LINKS, stretch=1, distance="one-way")


@pytest.fixture(scope="module")
def mesh():
    random = np.random.default_rng(0)
    src, dst = random.integers(0, 30, (2, 90)) * 7
    links = {"src": src, "dst": dst, "weight": random.integers(0, 4, 90)}
    return spanner_lib.build(links, stretch=1.5, distance="one-way")


def rows(table):
    return [tuple(row.values()) for row in table.to_pylist()]


def some_trips(result, count=300):
    src, dst = np.random.default_rng(1).choice(result.vertices["id"].to_numpy(), (2, count))
    return pa.table({"src": src, "dst": dst})


def test_each_trip_gets_a_row_in_its_order(ring):
    table = ring.routes([("b", "d"), ("d", "a"), ("a", "a"), ("a", "c"), ("b", "d")])
    assert table.column_names == ["src", "dst", "length", "hops", "next", "via"]
    assert rows(table) == [
        ("b", "d", 3.0, 2, "c", ["c"]),
        ("d", "a", None, None, None, None),
        ("a", "a", 0.0, 0, None, []),
        ("a", "c", 2.5, 1, "c", []),
        ("b", "d", 3.0, 2, "c", ["c"]),
    ]
    assert ring.routes([]).schema == table.schema


def test_the_default_is_all_pairs_by_their_shortest_routes(mesh):
    graph, table = mesh.to_networkx(), mesh.routes()
    shortest = dict(nx.all_pairs_dijkstra_path_length(graph))
    assert [row[:2] for row in rows(table)] == [*itertools.permutations(sorted(graph), 2)]
    for src, dst, length, hops, following, via in rows(table):
        assert length == shortest[src].get(dst)
        if length is not None:
            assert nx.path_weight(graph, [src, *via, dst], "weight") == length
            assert (hops, following) == (len(via) + 1, [*via, dst][0])
    assert mesh.routes(lengths=True) == table.select(["src", "dst", "length"])


@pytest.mark.parametrize(
    ("between", "trips"),
    [(["a", "c"], [("a", "c"), ("c", "a")]), ([("b", "d")], [("b", "d")])],
)
def test_the_default_is_what_it_was_built_between(between, trips):
    result = spanner_lib.build(LINKS, distance="one-way", between=between)
    assert [row[:2] for row in rows(result.routes())] == trips


def test_from_and_to(ring):
    assert ring.routes(from_="b") == ring.routes([("b", end) for end in "acd"])
    assert ring.routes(to="b") == ring.routes([(end, "b") for end in "acd"])
    assert ring.routes(from_="b", to="b") == ring.routes([("b", "b")])


def test_a_failure_comes_first(ring, caplog):
    for link in ("a,c", ("c", "a"), "a, c", np.array(["a", "c"])):
        assert rows(ring.routes([("a", "c")], without=link)) == [("a", "c", 3.0, 2, "b", ["b"])]
    assert ring.routes([("a", "d")], without="c")["length"].to_pylist() == [None]
    assert ring.routes(without=("a", "d")) == ring.routes()
    assert "no link between a and d" in caplog.text


def test_ids_with_commas_can_fail():
    ids = ["Paris, TX", "Rome", "x"]
    result = spanner_lib.build({"src": ids, "dst": ids[1:] + ids[:1]})
    for failure in ("Paris, TX", "Paris, TX,Rome"):
        assert result.routes([("x", "Rome")], without=failure)["length"].to_pylist() == [None]


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"trips": [("a", "z"), ("y", "z")]}, "trips= names an id that the result lacks: 'y'"),
        ({"from_": "z"}, "from_= names an id that the result lacks: 'z'"),
        ({"to": 7}, "to= names an id that the result lacks: 7"),
        ({"without": "a,z"}, "lacks: 'z'"),
        ({"without": ("a", "a")}, "two different ends"),
        ({"trips": [("a", None)]}, "blank id"),
        ({"trips": ["ab"]}, "is no trip"),
        ({"trips": 3}, "not a int"),
        ({"trips": {"p": ["a"], "q": ["b"]}}, "cannot tell where its trips start"),
        ({"trips": [("a", "b")], "to": "b"}, "both choose"),
        ({"trips": "absent.csv"}, "does not exist"),
    ],
)
def test_refusals(ring, asked, message):
    with pytest.raises(InputError, match=message):
        ring.routes(**asked)


@pytest.mark.parametrize("lengths", [False, True])
def test_pieces_change_nothing(mesh, monkeypatch, lengths):
    trips = some_trips(mesh)
    whole = [mesh.routes(asked, lengths=lengths) for asked in (None, trips)]
    monkeypatch.setattr(route_tables, "PIECE_TRIPS", 101)
    monkeypatch.setattr(route_tables, "_BATCH_CELLS", 90)
    monkeypatch.setattr(route_tables, "_HELD_CELLS", 500)
    monkeypatch.setattr(route_tables, "_SEARCHED_CELLS", 150)
    monkeypatch.setattr(routes, "PIECE_ROWS", 70)
    monkeypatch.setattr(trip_lists, "PIECE_ROWS", 47)
    assert [mesh.routes(asked, lengths=lengths) for asked in (None, trips)] == whole


def test_every_kind_of_table_gives_the_same(mesh, tmp_path):
    trips = some_trips(mesh)
    expected = mesh.routes(trips)
    named = trips.rename_columns(["origin", "destination"]).append_column("n", trips["src"])
    (tmp_path / "parts").mkdir()
    for at in (0, 1):
        csv.write_csv(named.slice(150 * at, 150), tmp_path / f"parts/{at}.csv")
    csv.write_csv(trips, tmp_path / "bare.csv", csv.WriteOptions(include_header=False))
    pq.write_table(named, tmp_path / "trips.parquet", row_group_size=70)
    files = [tmp_path / name for name in ("parts", "bare.csv", "trips.parquet")]
    for given in (*files, named.to_pandas(), trips.to_pandas().to_numpy(), trips.to_pydict()):
        assert mesh.routes(given) == expected
    pq.write_to_dataset(trips, tmp_path / "by_source", ["src"])
    assert sorted(rows(mesh.routes(tmp_path / "by_source")), key=str) == sorted(
        rows(expected), key=str
    )


def test_one_column_stands_for_all_trips_among_its_ids(ring):
    assert ring.routes({"id": [*"cac"]}) == ring.routes([("c", "a"), ("a", "c")])


def test_networkx_nodes_that_are_no_ids():
    graph = nx.cycle_graph([(0, 0), 1, "1", frozenset([2])], nx.DiGraph)
    result = spanner_lib.build(graph)
    trips = [((0, 0), frozenset([2])), ("1", 1)]
    assert result.routes(trips)["hops"].to_pylist() == [3, 3]
    assert result.routes(pd.DataFrame(trips, columns=["src", "dst"])) == result.routes(trips)
    assert result.routes(from_=1, to="1")["hops"].to_pylist() == [1]
    for failure in ((0, 0), ((0, 0), 1)):
        assert result.routes([("1", 1)], without=failure)["hops"].to_pylist() == [None]


def test_routes_keep_the_limit_on_hops():
    links = {"src": [*"abca"], "dst": [*"bcdd"], "ms": [1, 1, 1, 9]}
    result = spanner_lib.build(links, stretch=1, max_hops=2)
    assert rows(result.routes([("a", "d")])) == [("a", "d", 9.0, 1, "d", [])]


@pytest.mark.parametrize(
    ("rule", "column"), [("leaf", "leaf"), ("component", "component"), ("code=b", "leaf")]
)
def test_routes_cross_no_barred_vertex(rule, column, tmp_path):
    links = {"src": [*"aba"], "dst": [*"bcc"], "ms": [1, 1, 9]}
    sites = {"code": [*"abc"], column: [False, True, False]}
    spanner_lib.build(links, vertices=sites, id="code", no_relay=rule).write(tmp_path / "out")
    assert spanner_lib.load(tmp_path / "out").routes([("a", "c")])["length"].to_pylist() == [9]


def test_zones_are_known_with_or_without_their_column(tmp_path, caplog):
    (net := tmp_path / "net.tntp").write_text(ZONES)
    result = spanner_lib.build(net, stretch=1)
    assert result.routes([(1, 10)])["via"].to_pylist() == [[3]]
    stats = {key: value for key, value in result.stats.items() if key != "non_relays"}
    earlier = spanner_lib.Spanner(result.edges, result.vertices.drop_columns("zone"), stats)
    assert earlier.routes() == result.routes()
    spanner_lib.build(net, algorithm="cover2").routes()
    assert "routes may cross them" in caplog.text


def test_a_lost_rule_gives_no_routes():
    result = spanner_lib.build(LINKS, vertices={"id": ["b"], "leaf": [True]}, no_relay="leaf")
    damaged = spanner_lib.Spanner(result.edges, result.vertices.drop_columns("leaf"), result.stats)
    with pytest.raises(InputError, match="its routes are unknown"):
        damaged.routes()


def test_spark_gives_the_same_table(mesh, ring, spark, remote, tmp_path):
    trips = some_trips(mesh)
    expected = mesh.routes(trips)
    frame = spark.createDataFrame(rows(trips), "origin int, destination long")
    assert [tuple(row) for row in mesh.routes(frame).collect()] == rows(expected)
    frame.createOrReplaceTempView("trips_to_route")
    pq.write_table(trips, tmp_path / "trips.parquet")
    for given in ("table:trips_to_route", f"{remote}/trips.parquet"):
        assert mesh.routes(given) == expected
    assert mesh.routes(lengths=True, engine="spark") == mesh.routes(lengths=True)
    texts = spark.createDataFrame([("b", "d"), ("d", "a")], "src string, dst string")
    assert [tuple(row) for row in ring.routes(texts).collect()] == rows(
        ring.routes([("b", "d"), ("d", "a")])
    )
    with pytest.raises(InputError, match="lacks: 'z'"):
        ring.routes(spark.createDataFrame([("a", "z")], texts.schema))
