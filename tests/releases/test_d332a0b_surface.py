"""A program written against release d332a0b works in every later release.

The names here are those that it added to 826097f's, written out. A later release may add to them,
so nothing asserts that a list is complete. If one of these tests fails, change the library and not
the test.
"""

import json
from itertools import permutations

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import spanner_lib
from tests import oracle
from tests.processes import COMMAND, execute
from tests.releases.test_826097f_surface import BOTH, CYCLE, NewApi, NewCommand, refuses
from tests.releases.test_cb87f5f_surface import LINKS, triples

SHAPE = {
    "links": 3,
    "max_degree": 2,
    "bridges": 0,
    "cut_vertices": 0,
    "unlinked_vertices": 1,
    "mean_hops": 1.5,
    "max_hops": 2,
}
CODES = [
    *("ends", "parallel", "header", "title", "matrix", "labels", "encoding", "ids", "types"),
    *("weight", "strength", "no-route", "zeros", "direction", "undirected", "outweighed"),
    *("limit", "impossible-trips", "zones", "empty", "options", "points", "comment"),
]

# Each pair of four vertices is linked both ways. The links of the hub h are shorter, but dearer.
WHEEL = pa.Table.from_pylist(
    [
        {"src": a, "dst": b, "weight": 2.0, "price": 10.0}
        if "h" in (a, b)
        else {"src": a, "dst": b, "weight": 3.0, "price": 1.0}
        for a, b in permutations("abch", 2)
    ]
)
STAR = WHEEL.filter([weight == 2 for weight in WHEEL["weight"].to_pylist()])

# Three places in a row, and the edges that any stretch above 1 needs between them.
PLACES = "id,east,north\na,0,0\nb,3,4\nc,9,12\n"
CHAIN = {("a", "b", 5), ("b", "a", 5), ("b", "c", 10), ("c", "b", 10)}

# A format, a file, and the edges that stretch 1 needs of it.
FORMATS = [
    (
        "json",
        '[{"src": "a", "dst": "b", "weight": 1}, {"src": "b", "dst": "a", "weight": 2}]',
        BOTH,
    ),
    (
        "gml",
        'graph [ directed 1 node [ id 0 label "a" ] node [ id 1 label "b" ]\n'
        "edge [ source 0 target 1 weight 1 ] edge [ source 1 target 0 weight 2 ] ]\n",
        BOTH,
    ),
    (
        "gexf",
        '<gexf><graph defaultedgetype="directed"><nodes><node id="a"/><node id="b"/></nodes><edges>'
        '<edge source="a" target="b" weight="1"/><edge source="b" target="a" weight="2"/>'
        "</edges></graph></gexf>",
        BOTH,
    ),
    ("pajek", '*Vertices 2\n1 "a"\n2 "b"\n*Arcs\n1 2 1\n2 1 2\n', BOTH),
    ("sif", "a pp b\nb pp a\n", {("a", "b", 1), ("b", "a", 1)}),
    (
        "tsplib",
        "TYPE: TSP\nDIMENSION: 2\nEDGE_WEIGHT_TYPE: EUC_2D\n"
        "NODE_COORD_SECTION\n1 0 0\n2 3 4\nEOF\n",
        {(1, 2, 5), (2, 1, 5)},
    ),
]


@pytest.fixture(params=["keywords", "flags", "dashed", "underscored"])
def user(request, cli, tmp_path):
    return NewApi() if request.param == "keywords" else NewCommand(cli, tmp_path, request.param)


@pytest.fixture(params=["flags", "dashed"])
def command(request, cli, tmp_path):
    return NewCommand(cli, tmp_path, request.param)


@pytest.fixture
def file(tmp_path):
    """Writes text, or an Arrow table as Parquet, and returns the path."""

    def write(name, content):
        if isinstance(content, str):
            (tmp_path / name).write_text(content)
        else:
            pq.write_table(content, tmp_path / name)
        return str(tmp_path / name)

    return write


@pytest.fixture
def wheel(file):
    return file("wheel.parquet", WHEEL)


@pytest.fixture
def star(file):
    return file("star.parquet", STAR)


def inspection(command, graph, **options):
    status, printed, logged = command("inspect", graph, json=True, **options)
    assert status == 0, logged
    return json.loads(printed)


def test_the_shape(user, file):
    stats, _ = user.build(file("links.parquet", LINKS), stretch=1)
    assert stats["shape"].items() >= SHAPE.items()


@pytest.mark.parametrize("kind", ["link", "vertex"])
def test_survive(user, wheel, star, kind):
    stats, edges = user.build(wheel, stretch=3, survive=kind)
    assert (stats["options"]["survive"], stats["distance"]) == (kind, "one-way")
    assert (stats["verification"]["survive"], stats["shape"]["bridges"]) == (kind, 0)
    assert spanner_lib.verify(WHEEL, edges, stretch=3, survive=kind).ok
    assert user.curve(wheel, [3], survive=kind) == [{"stretch": 3, "edges": edges.num_rows}]
    verdict = user.verify(wheel, star, stretch=3, survive=kind)
    assert (verdict["ok"], verdict["survive"], "h" in verdict["failure"]) == (False, kind, True)


@pytest.mark.parametrize("user", ["keywords", "flags"], indirect=True)
def test_survive_none_sets_the_outputs_own_aside(user, wheel, tmp_path):
    """The release did not take this value from a configuration file."""
    output = tmp_path / "output"
    spanner_lib.build(WHEEL, survive="link").write(output)
    assert user.verify(wheel, output)["survive"] == "link"
    assert user.verify(wheel, output, survive="none").get("survive") is None


def test_max_degree(user, wheel):
    stats, edges = user.build(wheel, stretch=3, max_degree=2)
    assert (stats["options"]["max_degree"], stats["shape"]["max_degree"]) == (2, 2)
    assert user.build(wheel, max_degree=2)[0]["options"]["least_stretch"] is True
    assert user.curve(wheel, [1, 3], max_degree=2) == [
        {"stretch": 1, "edges": None},
        {"stretch": 3, "edges": edges.num_rows},
    ]
    refuses(user, wheel, "stretch", stretch=1, max_degree=2)


def test_cost(user, wheel):
    stats, edges = user.build(wheel, stretch=3, cost="price")
    total = sum(edges["price"].to_pylist())
    assert (stats["options"]["cost"], stats["cost"]) == ("price", total)
    assert total < sum(STAR["price"].to_pylist())
    point = {"stretch": 3, "edges": edges.num_rows, "cost": total}
    assert user.curve(wheel, [3], cost="price") == [point]
    assert user.verify(wheel, wheel, stretch=1, cost="price")["ok"]


def test_max_cost(user, wheel):
    stats, _ = user.build(wheel, cost="price", max_cost=30)
    assert (stats["options"]["max_cost"], stats["cost"] <= 30) == (30, True)
    assert stats["stretch"] > 1


def test_inspect_checks_a_cost(command, file):
    graph = file("graph.csv", "src,dst,weight,price,refund\na,b,1,5,-1\nb,a,2,5,-1\n")
    assert inspection(command, graph, cost="price")["edges"] == 2
    assert command("inspect", graph, cost="refund").status == 2


def test_between_vertices(user, wheel, file):
    chosen = file("chosen.csv", "id\na\nb\n")
    stats, edges = user.build(wheel, stretch=1, between=chosen)
    assert triples(edges) == {("a", "b", 3), ("b", "a", 3)}
    assert (stats["guarantee"], "between" in stats["options"]) == ("chosen_pairs", True)
    assert stats["between"].items() >= {"vertices": 2, "impossible": 0}.items()
    assert user.curve(wheel, [1], between=chosen) == [{"stretch": 1, "edges": 2}]
    spanner = file("spanner.parquet", edges.select(["src", "dst", "weight"]))
    verdict = user.verify(wheel, spanner, stretch=1, between=chosen)
    assert (verdict["ok"], isinstance(verdict["between"], str)) == (True, True)
    assert not user.verify(wheel, spanner, stretch=1)["ok"]


def test_between_trips_with_limits(user, wheel, star, file):
    trips = file("trips.csv", "src,dst,limit\na,b,6\nc,h,\n")
    stats, edges = user.build(wheel, stretch=3, between=trips)
    assert stats["between"].items() >= {"trips": 2, "limits": 1, "impossible": 0}.items()
    assert triples(edges) >= {("a", "b", 3), ("b", "a", 3)}
    assert not user.verify(wheel, star, stretch=3, between=trips)["ok"]


@pytest.mark.parametrize(
    ("between", "rows"),
    [
        (["b", "a"], [{"id": "a"}, {"id": "b"}]),
        (pa.table({"id": ["a", "b"]}), [{"id": "a"}, {"id": "b"}]),
        ([("a", "b", 6)], [{"src": "a", "dst": "b", "limit": 6}]),
    ],
    ids=["ids", "table", "tuples"],
)
def test_between_in_memory_and_in_the_output(between, rows, tmp_path):
    result = spanner_lib.build(WHEEL, stretch=1, between=between)
    assert result.between.to_pylist() == rows
    result.write(tmp_path / "output")
    assert pq.read_table(tmp_path / "output/between").to_pylist() == rows
    assert spanner_lib.verify(WHEEL, tmp_path / "output").ok


def test_the_streamed_algorithm(user, wheel):
    stats, edges = user.build(wheel, stretch=1.5, algorithm="streamed")
    assert (stats["streamed"], stats["distance"]) == (True, "one-way")
    assert (stats["verification"]["per_edge"], triples(edges)) == (True, triples(STAR))
    assert user.curve(wheel, [1.5], algorithm="streamed") == [{"stretch": 1.5, "edges": 6}]


def test_points(user, file):
    places = file("places.csv", PLACES)
    stats, edges = user.build(places, stretch=1.1, points="east,north")
    assert triples(edges) == CHAIN
    columns = {"x": "east", "y": "north", "globe": False, "crs": None}
    assert stats["input"]["points"].items() >= columns.items()
    assert user.curve(places, [1.1], points="east,north") == [{"stretch": 1.1, "edges": 4}]
    links = file("links.parquet", edges.select(["src", "dst", "weight"]))
    assert user.verify(places, links, stretch=1.1, points="east,north")["ok"]


def test_points_as_a_pair_and_by_their_usual_names(command, file):
    places = file("places.csv", PLACES)
    assert triples(spanner_lib.build(places, points=("east", "north")).edges) == CHAIN
    assert inspection(command, places, points="east,north")["vertices"] == 3
    stats, edges = command.build(file("globe.csv", "id,lon,lat\na,0,0\nb,1,0\n"))
    assert stats["input"]["points"]["globe"] is True
    assert edges["weight"].to_pylist() == pytest.approx([111.2, 111.2], abs=0.1)


@pytest.fixture
def workbook(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        WHEEL.to_pandas().to_excel(book, sheet_name="wheel", index=False)
        LINKS.to_pandas().to_excel(book, sheet_name="links", index=False)
    return tmp_path / "book.xlsx"


def test_sheet(user, workbook, file):
    stats, edges = user.build(workbook, stretch=1, format="excel", sheet="links")
    assert (stats["options"]["sheet"], triples(edges)) == ("links", CYCLE)
    assert user.curve(workbook, [1], sheet="wheel") == [{"stretch": 1, "edges": 12}]
    assert user.verify(workbook, file("links.parquet", LINKS), stretch=1, sheet="links")["ok"]


def test_inspect_takes_a_sheet(command, workbook):
    counts = [inspection(command, workbook, sheet=name)["edges"] for name in ("wheel", "links")]
    assert counts == [12, 6]


LOOK_ALIKE = "src,dst,weight\na,b,1\nb,A,2\nA,a,2\n"


def test_accept(user, file):
    graph = file("graph.csv", LOOK_ALIKE)
    assert [warning[-5:] for warning in user.build(graph)[0]["warnings"]] == ["[ids]"]
    refuses(user, graph, "ids", strict=True, accept=["zeros"])
    assert user.build(graph, strict=True, accept=CODES)[0]["warnings"] == []
    assert user.verify(graph, graph, stretch=1, strict=True, accept="ids")["ok"]
    assert user.curve(graph, [1], strict=True, accept=["ids"]) == [{"stretch": 1, "edges": 3}]


def test_inspect_takes_accept(command, file):
    graph = file("graph.csv", LOOK_ALIKE)
    assert inspection(command, graph, strict=True, accept=["ids"])["warnings"] == []


@pytest.mark.parametrize(("name", "text", "edges"), FORMATS, ids=[case[0] for case in FORMATS])
def test_the_formats_of_text(user, file, name, text, edges):
    assert triples(user.build(file("graph.txt", text), stretch=1, format=name)[1]) == edges


def test_a_delta_table(user, tmp_path):
    from deltalake import write_deltalake

    write_deltalake(tmp_path / "table", WHEEL)
    write_deltalake(tmp_path / "table", LINKS, mode="overwrite", schema_mode="overwrite")
    assert triples(user.build(tmp_path / "table", stretch=1, format="delta")[1]) == CYCLE


def test_geometry(user, tmp_path):
    import geopandas

    lines = geopandas.GeoSeries.from_wkt(["LINESTRING (0 0, 1 1)"] * 6, crs=4326)
    roads = geopandas.GeoDataFrame(LINKS.to_pandas(), geometry=lines)
    roads.to_file(tmp_path / "map.gpkg", layer="roads")
    edges = user.build(tmp_path / "map.gpkg", stretch=1, format="geo", sheet="roads")[1]
    assert triples(edges) == CYCLE
    result = spanner_lib.build(roads, stretch=1)
    assert isinstance(result.to_pandas(), geopandas.GeoDataFrame)
    result.write(tmp_path / "output")
    assert geopandas.read_parquet(tmp_path / "output/edges").crs == roads.crs


def test_zones(user, file):
    """The short way from 2 to 3 passes through the zone 1, so the long way stays."""
    links = "2 1 9 1 9 ;\n1 3 9 1 9 ;\n2 3 9 5 9 ;\n"
    network = file("town_net.tntp", f"<FIRST THRU NODE> 2\n<END OF METADATA>\n{links}")
    stats, edges = user.build(network, stretch=1, weight="length")
    assert (stats["options"]["zones"], stats["input"]["zones"]) == (True, 1)
    assert (stats["distance"], (2, 3, 5) in triples(edges)) == ("one-way", True)


@pytest.mark.parametrize("kind", ["series", "dicts", "igraph", "rustworkx"])
def test_the_kinds_of_graph(kind):
    rows = [(0, 1, 2.0), (1, 0, 3.0)]
    if kind == "series":
        graph = pd.Series({(src, dst): weight for src, dst, weight in rows})
    elif kind == "dicts":
        graph = {src: {dst: weight} for src, dst, weight in rows}
    elif kind == "igraph":
        import igraph

        graph = igraph.Graph([row[:2] for row in rows], True, edge_attrs={"weight": [2.0, 3.0]})
    else:
        import rustworkx

        graph = rustworkx.PyDiGraph()
        graph.extend_from_weighted_edge_list(rows)
    assert triples(spanner_lib.build(graph).edges) == set(rows)


def test_to_pandas():
    renamed = LINKS.rename_columns(["from", "to", "ms", "note"])
    kept = spanner_lib.build(renamed, stretch=1).to_pandas()
    assert set(kept[["from", "to", "ms"]].itertuples(index=False, name=None)) == CYCLE
    own = renamed.to_pandas().set_axis(list("uvwxyz"))
    pd.testing.assert_frame_equal(spanner_lib.build(own, stretch=1).to_pandas(), own[:3])


def test_the_members_of_results():
    result = spanner_lib.build(WHEEL)
    plain = spanner_lib.verify(WHEEL, result)
    assert result.between is None
    assert (plain.survive, plain.failure, plain.between) == (None, None, None)
    assert not plain.per_edge
    failed = spanner_lib.verify(WHEEL, STAR, stretch=3, survive="link")
    assert (failed.survive, len(failed.failure), "h" in failed.failure) == ("link", 2, True)
    assert "2" in spanner_lib.verify(WHEEL, STAR, stretch=3, between=["a", "b"]).between


def test_the_new_exports(cli, file, tmp_path):
    output = tmp_path / "output"
    spanner_lib.build(file("globe.csv", "id,lon,lat\na,0,0\nb,1,2\n")).write(output)
    assert cli("export", output, tmp_path / "peers.json").status == 0
    assert json.loads((tmp_path / "peers.json").read_text()) == {"a": ["b"], "b": ["a"]}
    assert cli("export", output, tmp_path / "map.geojson").status == 0
    features = json.loads((tmp_path / "map.geojson").read_text())["features"]
    lines = [feature["geometry"]["coordinates"] for feature in features]
    assert sorted((line[0], line[-1]) for line in lines) == [([0, 0], [1, 2]), ([1, 2], [0, 0])]


def test_compile_has_help(cli):
    status, printed, _ = cli("compile", "--help")
    assert (status, "roundtrip-spanner compile" in printed) == (0, True)


@pytest.mark.heavy
def test_compile():
    assert "kernels are ready" in execute(*COMMAND, "compile")[0]


@pytest.mark.heavy
@pytest.mark.parametrize("given", ["dataframe", "uri", "above_the_limit"])
def test_the_tables_are_dataframes_where_spark_read_the_input(spark, remote, file, given):
    from pyspark.sql import DataFrame

    path, options = file("links.parquet", LINKS), {}
    if given == "dataframe":
        graph = spark.read.parquet(f"{remote}/links.parquet")
    elif given == "uri":
        graph = f"{remote}/links.parquet"
    else:
        graph, options = path, {"engine": "spark", "collect_limit": LINKS.num_rows - 1}
    result = spanner_lib.build(graph, stretch=1, **options)
    assert isinstance(result.edges, DataFrame)
    assert isinstance(result.vertices, DataFrame)
    assert set(oracle.triples(result.edges)) == CYCLE
    assert sorted(row.id for row in result.vertices.collect()) == ["a", "b", "c", "d"]
    assert sorted(result.to_pandas()["note"]) == ["ab", "bc", "ca"]
    result.edges.unpersist()
    result.vertices.unpersist()
