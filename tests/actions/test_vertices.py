"""A table of vertices beside the edges: in every format, for every kind of graph."""

import json

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import spanner_lib
from spanner_lib.errors import InputError
from spanner_lib.output.object_store import ObjectStore
from tests import families

EDGES = pa.table({"src": [1, 2, 3, 2, 10], "dst": [2, 3, 10, 1, 1], "ms": [1.0, 2, 3, 4, 5]})
SITES = {
    "rank": [4, 3, 2, 1],
    "code": [10, 1, 3, 2],
    "name": ["Oslo", "Bern", "New York", "Lima"],
    "lon": [10.75, 7.45, -74.0, -77.04],
    "lat": [59.91, 46.95, 40.71, -12.05],
}
ROWS = [list(SITES), *zip(*SITES.values(), strict=True)]
NAMES = {1: "Bern", 2: "Lima", 3: "New York", 10: "Oslo"}
OURS = ["id", "component", "radius", "landmark"]


def by_id(result, column):
    vertices = getattr(result, "vertices", result)
    return dict(zip(vertices["id"].to_pylist(), vertices[column].to_pylist(), strict=True))


def codes(result):
    return [warning.code for warning in result.warnings]


def text(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def write_book(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


def places(crs="EPSG:4326"):
    geopandas = pytest.importorskip("geopandas")
    frame = pd.DataFrame(SITES)
    shapes = geopandas.points_from_xy(frame.pop("lon"), frame.pop("lat"), crs="EPSG:4326")
    return geopandas.GeoDataFrame(frame, geometry=shapes).to_crs(crs)


WRITERS = {
    "csv": lambda path: path.write_text(text(ROWS)),
    "tsv": lambda path: path.write_text(text(ROWS, "\t"), "utf-16"),
    "txt": lambda path: path.write_text(text(ROWS, ";").replace(".", ",")),
    "csv.gz": lambda path: pd.DataFrame(SITES).to_csv(path, index=False),
    "zip": lambda path: pd.DataFrame(SITES).to_csv(path, index=False),
    "parquet": lambda path: pd.DataFrame(SITES).set_index("code").to_parquet(path),
    "json": lambda path: pd.DataFrame(SITES).to_json(path, orient="records"),
    "jsonl": lambda path: pd.DataFrame(SITES).to_json(path, orient="records", lines=True),
    "xlsx": lambda path: write_book(path, sites=ROWS),
    "geojson": lambda path: places().to_file(path),
    "gpkg": lambda path: places("EPSG:3857").to_file(path),
    "shp": lambda path: places().to_file(path),
    "geo.parquet": lambda path: places().to_parquet(path),
    "delta": lambda path: pytest.importorskip("deltalake").write_deltalake(path, pa.table(SITES)),
}


def assert_has_the_sites(result):
    record = result.stats["input"]["vertex_table"]
    assert (record["id"], record["name"], codes(result)) == ("code", "name", [])
    assert by_id(result, "name") == NAMES
    assert by_id(result, "rank") == {1: 3, 2: 1, 3: 2, 10: 4}
    assert record["coordinates"]["globe"]
    assert by_id(result, record["coordinates"]["y"])[2] == pytest.approx(-12.05)


@pytest.mark.parametrize("suffix", WRITERS)
def test_each_format(tmp_path, suffix):
    WRITERS[suffix](path := tmp_path / f"sites.{suffix}")
    assert_has_the_sites(spanner_lib.build(EDGES, vertices=path))


@pytest.mark.parametrize("make", [dict, pa.table, pd.DataFrame, pl.DataFrame, lambda _: places()])
def test_each_kind_of_table(make):
    result = spanner_lib.build(EDGES, vertices=make(SITES))
    assert_has_the_sites(result)
    assert spanner_lib.verify(EDGES, result, vertices=make(SITES), reweigh=True).ok
    assert spanner_lib.curve(EDGES, [3], vertices=make(SITES)) == spanner_lib.curve(EDGES, [3])


def test_a_pandas_index_may_hold_the_ids():
    frame = pd.DataFrame({"town": ["Bern", "Lima"]}, index=["b", "a"])
    result = spanner_lib.build(nx.DiGraph(["ab", "ba"]), vertices=frame)
    assert by_id(result, "town") == {"a": "Lima", "b": "Bern"}
    numbered = pd.DataFrame({"town": [*NAMES.values()]}, index=[*NAMES])
    assert by_id(spanner_lib.build(EDGES, vertices=numbered), "town") == NAMES


@pytest.mark.parametrize("orient", ["index", "columns"])
@pytest.mark.parametrize("ids", [[1, 2], ["ams", "sin"]])
def test_the_keys_of_json_may_be_the_ids(tmp_path, orient, ids):
    pd.DataFrame({"name": [*"ab"]}, index=ids).to_json(tmp_path / "sites.json", orient=orient)
    result = spanner_lib.build(nx.Graph([ids]), vertices=tmp_path / "sites.json")
    assert by_id(result, "name") == dict(zip(ids, "ab", strict=True))


def test_columns_keep_their_types():
    columns = {"half": np.ones(2, np.float16), "tags": [[1], []], "at": pa.array([1, 2], "date32")}
    table = pa.table({"id": pa.array([2, 77], pa.uint8()), **columns})
    joined = spanner_lib.build(EDGES, vertices=table).vertices
    assert joined.take([1, 4]).select([*columns]).equals(table.select([*columns]))


def test_rules_name_the_columns_of_the_table():
    complete = np.ones((4, 4)) + np.diag([3.0], 3) + np.diag([3.0], -3)
    table = {"site": [0, 1, 2, 3], "nat": [False, True, True, False]}
    for rule, has_long_link in (("nat", True), ("site=1", False)):
        result = spanner_lib.build(complete, vertices=table, no_relay=rule, stretch=1)
        assert (4 in result.edges["weight"].to_pylist()) == has_long_link
        assert spanner_lib.verify(complete, result).ok


@pytest.mark.parametrize("kind", ["xlsx", "gpkg"])
def test_a_sheet_or_layer_of_the_input(cli, tmp_path, kind):
    graph, output = tmp_path / f"mesh.{kind}", tmp_path / "out"
    if kind == "xlsx":
        links = [EDGES.column_names, *zip(*EDGES.to_pydict().values(), strict=True)]
        write_book(graph, Sites=ROWS, links=links)
    else:
        places().to_file(graph, layer="Sites")
        pytest.importorskip("pyogrio").write_dataframe(EDGES.to_pandas(), graph, layer="links")
    assert cli("build", graph, output, "--vertices", "sites").status == 0
    assert by_id(pq.read_table(output / "vertices"), "name") == NAMES
    assert cli("verify", graph, output).status == 0
    with pytest.raises(InputError, match=r"has no (sheet|layer) 'towns'.*vertices"):
        spanner_lib.build(graph, vertices="towns")


NODES = "Node\tX\tY\t;\n1\t50\t0.5\t;\n2\t60\t1\t;\n3\t70\t2\t;\n10\t-5\t3\t;\n"


@pytest.mark.parametrize(
    "content",
    [
        NODES,
        NODES.replace("\t;", "").lower(),
        NODES.replace("\t;", ";").replace("\t", "  ").replace("\n", "\r\n"),
        f"<NUMBER OF NODES> 4\n<END OF METADATA>\n\n~ made by hand\n~ {NODES}",
        NODES.partition("\n")[2],
        NODES.replace("\t;", "").replace("\t", ","),
    ],
)
def test_a_tntp_node_file(tmp_path, content):
    (path := tmp_path / "town_node.tntp").write_text(content, newline="")
    result = spanner_lib.build(EDGES, vertices=path)
    assert [name.lower() for name in result.vertices.column_names] == [*OURS, "x", "y"]
    assert result.vertices[4].to_pylist() == [50, 60, 70, -5]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,a\n1,x\n2,y\n1,z\n", r"1 row has the id of an earlier .*line 4 \(1, as on line 2\)"),
        ("id,a\n1,x\n,y\n", "a blank id in column 'id': line 3"),
        ("id,a\n7,x\n8,y\n", "none of its columns, 'id', 'a', holds an id .* such as 1, 2, 3"),
        ("id,a\n", "is empty"),
        ("", "is empty"),
        (NODES + "11\t5", "line 6: expected 3 fields but found 2"),
        ("<NUMBER OF NODES> 4\n~ a b ;\n1 2 ;\n", "Give the one whose name ends in _node.tntp"),
    ],
)
def test_refusals(tmp_path, content, message):
    (path := tmp_path / "sites.txt").write_text(content)
    with pytest.raises(InputError, match=message):
        spanner_lib.build(EDGES, vertices=path)


def test_other_text_with_the_header_of_tntp_may_have_spaces_in_ids(tmp_path):
    (path := tmp_path / "nodes.tsv").write_text("node\tx\ty\nNew York\t1\t2\nOslo\t3\t4\n")
    result = spanner_lib.build(nx.Graph([("Oslo", "New York")]), vertices=path)
    assert by_id(result, "y") == {"New York": 2, "Oslo": 4}


def test_wrong_arguments(tmp_path):
    for given, message in [
        ({"vertices": tmp_path / "none.csv"}, "none.csv. does not exist"),
        ({"vertices": 5}, "or a table, not a int"),
        ({"vertices": SITES, "id": "key"}, "has no column 'key'"),
        ({"vertices": SITES, "id": "lon"}, "cannot serve as exact vertex ids"),
    ]:
        with pytest.raises(InputError, match=message):
            spanner_lib.build(EDGES, **given)


def test_values_outrank_names_and_a_close_call_is_doubted():
    clear = spanner_lib.build(EDGES, vertices={"id": [7, 8, 9, 1], "key": [1, 2, 3, 10]})
    assert (by_id(clear, "input_id")[10], codes(clear)) == (1, [])
    close = {"id": [0, 1, 2, 3], "key": [1, 2, 3, 10]}
    assert codes(spanner_lib.build(EDGES, vertices=close)) == ["ids"]
    named = spanner_lib.build(EDGES, vertices=close, id="id")
    assert by_id(named, "key") == {0: 1, 1: 2, 2: 3, 3: 10, 10: None}
    tied = {"parent": [2, 3, 10, 1], "node_id": [1, 2, 3, 10]}
    assert by_id(spanner_lib.build(EDGES, vertices=tied), "parent")[1] == 2


@pytest.mark.parametrize("header", ["", "host,area\n"])
def test_the_graph_shows_whether_a_line_of_words_is_a_header(tmp_path, header):
    (path := tmp_path / "sites.csv").write_text(f"{header}ams,west\nsin,east\n")
    result = spanner_lib.build(nx.DiGraph([("ams", "sin"), ("sin", "ams")]), vertices=path)
    assert by_id(result, "area" if header else "column_2") == {"ams": "west", "sin": "east"}


def test_lacking_and_added_vertices():
    table = {"id": ["0", "1", "2"], "name": [*"abc"]}
    result = spanner_lib.build(EDGES, vertices=table)
    assert by_id(result, "name") == {0: "a", 1: "b", 2: "c", 3: None, 10: None}
    assert result.edges.equals(spanner_lib.build(EDGES).edges)
    assert (result.stats["vertices"], result.stats["shape"]["unlinked_vertices"]) == (5, 1)
    assert codes(result) == ["vertices"]
    assert "lacks 2 of the graph's 4 vertices" in result.warnings[0]
    with pytest.raises(InputError, match=r"\[vertices\]"):
        spanner_lib.build(EDGES, vertices=table, strict=True)
    assert not spanner_lib.build(EDGES, vertices=table, accept=["vertices"]).warnings


def test_names_that_clash_lose_nothing():
    graph = nx.DiGraph([((0, 0), (0, 1)), ((0, 1), (0, 0))])
    nx.set_node_attributes(graph, "own", "kind")
    table = {"id": ["(0, 0)", "(0, 1)", "!"], "Kind": [*"abc"], "radius": [7, 8, 9]}
    result = spanner_lib.build(graph, vertices=table)
    assert result.vertices.column_names == [*OURS, "kind", "input_Kind", "input_radius"]
    nodes = result.to_networkx().nodes
    assert [nodes[0, 1][key] for key in ("kind", "input_Kind", "input_radius")] == ["own", "b", 8]
    assert "kind" not in nodes["!"]
    assert spanner_lib.verify(graph, result, all_pairs=True).ok


def dense(tmp_path, extra):
    """A table of 30 vertices, and a table that lacks the first and adds another."""
    table = families.as_table(families.complete(np.random.default_rng(0), 30))
    table = table.append_column("pin", pa.array(np.arange(len(table)) % 97 == 5))
    pq.write_table(table, tmp_path / "graph.parquet", row_group_size=100)
    ids = [*map(str, range(1, 30)), extra]
    return table, tmp_path / "graph.parquet", pa.table({"id": ids, "name": [f"n{i}" for i in ids]})


@pytest.mark.parametrize("extra", ["-4", "spare"])
def test_held_and_streamed_rows_give_the_same(tmp_path, extra):
    table, path, sites = dense(tmp_path, extra)
    options = {"vertices": sites, "algorithm": "streamed", "stretch": 1.5, "keep": "pin"}
    held, streamed = (spanner_lib.build(graph, **options) for graph in (table, path))
    assert held.edges.equals(streamed.edges)
    assert held.vertices.equals(streamed.vertices)
    assert {str(i): name for i, name in by_id(held, "name").items()} == {"0": None} | by_id(
        sites, "name"
    )
    pinned = table.filter(table["pin"])
    assert len(held.edges.filter(held.edges["pin"])) == len(pinned)
    assert spanner_lib.verify(path, streamed, all_pairs=True).ok
    assert spanner_lib.verify(table, held.edges, stretch=1.5, distance="one-way").ok


@pytest.mark.parametrize("extra", ["-4", "spare"])
def test_spark_gives_the_same(spark, tmp_path, extra):
    table, path, sites = dense(tmp_path, extra)
    sites = sites.append_column("area", pa.array(np.arange(len(sites)) % 4))
    rules = {"fail_together": "area", "no_relay": "name=n7"} if extra == "spare" else {}
    local = spanner_lib.build(table, vertices=sites, **rules)
    graph = spark.read.parquet(str(path)) if extra == "spare" else path
    frame = spark.createDataFrame(sites.to_pylist()[::-1]).select(sites.column_names)
    split = spanner_lib.build(graph, vertices=frame, engine="spark", collect_limit=20, **rules)
    assert split.stats["options"] == local.stats["options"]
    for ours, theirs in zip(split._in_arrow(), local._in_arrow(), strict=True):
        assert ours.to_pylist() == theirs.to_pylist()
    assert split.vertices.columns == [*OURS, "name", "area"]
    assert spanner_lib.verify(graph, split, engine="spark", collect_limit=20).ok


def test_a_table_in_a_bucket(bucket):
    with ObjectStore(bucket).writing(f"{bucket}/sites.csv") as file:
        file.write_text(text(ROWS))
    assert_has_the_sites(spanner_lib.build(EDGES, vertices=f"{bucket}/sites.csv", engine="local"))


def test_a_table_in_the_catalog(spark):
    spark.createDataFrame(pa.table(SITES).to_pylist()).createOrReplaceTempView("mesh_sites")
    assert_has_the_sites(spanner_lib.build(EDGES, vertices="table:mesh_sites"))


def test_a_list_of_places():
    towns = {"x": [0.5, 1, 2], "y": [0.5, 3, 1], "key": [*"cab"]}
    table = {"key": [*"abcd"], "people": [1, 2, 3, 4]}
    result = spanner_lib.build(towns, vertices=table, id="key", stretch=1.1)
    assert by_id(result, "people") == {"a": 1, "b": 2, "c": 3, "d": 4}
    assert by_id(result, "x") == {"a": 1, "b": 2, "c": 0.5, "d": None}
    assert (len(result.edges), result.stats["vertices"]) == (6, 4)
    assert spanner_lib.verify(towns, result, all_pairs=True).ok
    other = {"town": [*"abc"], "people": [1, 2, 3]}
    assert by_id(spanner_lib.build(towns, vertices=other, id="key"), "people")["c"] == 3


def test_an_output_follows_the_content_of_the_table(cli, tmp_path):
    graph, sites, output = tmp_path / "graph.parquet", tmp_path / "sites.csv", tmp_path / "out"
    pq.write_table(EDGES, graph)
    sites.write_text(text(ROWS))
    build = "build", graph, output, "--vertices", sites, "--id", "code"
    assert "Wrote" in cli(*build).out
    assert "sites.csv" not in (output / "manifest.json").read_text()
    sites.write_text(text([ROWS[0], *ROWS[:0:-1]]))
    assert "up to date" in cli(*build).out
    sites.write_text(text(ROWS).replace("Oslo", "Bergen"))
    assert "(its manifest differs in vertices)" in cli(*build).err
    assert "Wrote" in cli(*build, "--overwrite").out
    found = json.loads(cli("inspect", graph, "--vertices", sites, "--json").out)
    assert found["vertex_table"]["columns"] == ["rank", "name", "lon", "lat"]
    page = tmp_path / "curve.html"
    assert cli("curve", graph, "--vertices", sites, "--plot", page).status == 0
    assert "--vertices sites.csv" in page.read_text()

    sites.unlink()
    assert cli("verify", graph, output).status == 0
    assert cli("verify", graph, output, "--reweigh").status == 0
    assert cli("build", graph, tmp_path / "next", "--previous", output).status == 0
    assert "name" not in pq.read_table(tmp_path / "next/vertices").column_names
