"""Names and coordinates from a table of vertices, in messages, the report and the exports."""

import json
import re

import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import spanner_lib
from spanner_lib.errors import InputError
from spanner_lib.report.page import render
from tests.report.test_content import STORED, words_of

PATH = pa.table({"src": [1, 2, 2, 3, 3, 4], "dst": [2, 1, 3, 2, 4, 3], "ms": [1.0] * 6})
SITES = {
    "id": [1, 2, 3, 4, 5],
    "name": ["Oslo", "<b>Bern", None, "Lima", "Spare"],
    "site_lon": ["10.75E", "7.45E", "3.5", "77.04W", None],
    "site_lat": ["59.91N", "46.95N", "40", "12.05S", None],
}


def test_a_failed_check_has_names_and_its_fields_have_ids():
    check = spanner_lib.verify(PATH, PATH[2:], stretch=2, distance="one-way", vertices=SITES)
    assert "Oslo (1)" in check.problem
    assert re.search(r"worst pair: .*Oslo \(1\)", str(check))
    assert 1 in check.worst_pair
    assert "Oslo" not in json.dumps({**check.to_json(), "problem": None})
    foreign = pa.table({"src": [1, 3], "dst": [4, 9], "ms": [1.0, 1.0]})
    problem = spanner_lib.verify(PATH, foreign, stretch=2, vertices=SITES).problem
    assert "Oslo (1) -> Lima (4) is not there; 3 -> 9 is not there" in problem


def test_a_refusal_has_names():
    star = pa.table({"src": [1, 1, 1], "dst": [2, 3, 4]})
    with pytest.raises(InputError, match=r"cannot be met: .*Oslo \(1\)"):
        spanner_lib.build(star, undirected=True, max_degree=2, stretch=2, vertices=SITES)


def test_a_warning_has_names():
    pairs = [(a, b) for a in range(40) for b in range(40) if a != b]
    rows = [{"src": a, "dst": b, "km": 0.01 if (a, b) == (0, 39) else abs(a - b)} for a, b in pairs]
    sites = {"id": [*range(40)], "name": [f"Stop {at}" for at in range(40)]}
    (warning,) = spanner_lib.build(pa.Table.from_pylist(rows), vertices=sites).warnings
    assert "Stop 0 (0) -> Stop 39 (39) (0.01)" in warning


@pytest.fixture
def output(tmp_path):
    spanner_lib.build(PATH, vertices=SITES).write(tmp_path / "out")
    return tmp_path / "out"


def test_the_report(cli, output, tmp_path):
    assert cli("report", output, tmp_path / "page.html").status == 0
    html = (tmp_path / "page.html").read_text("utf-8")
    assert "<h2>Map</h2>" in html and "<b>Bern" not in html
    assert "<title>Oslo (1) → &lt;b&gt;Bern (2): 1, and back: 1</title>" in html
    text = words_of(html)
    assert "3 – Lima (4)" in text
    assert "Spare (5) The table of vertices lists 1 vertex that the input lacks" in text
    assert re.search(r"Of the pairs measured, .*Bern \(2\).* grew most", text)


def test_the_exports(cli, output, tmp_path):
    for name in ("links.geojson", "graph.graphml"):
        assert cli("export", output, tmp_path / name).status == 0
    first, *_, last = json.loads((tmp_path / "links.geojson").read_text())["features"]
    assert [first["properties"][f"{end}_name"] for end in ("src", "dst")] == ["Oslo", "<b>Bern"]
    assert last["geometry"]["coordinates"][0] == [-77.04, -12.05]
    labels = nx.get_node_attributes(nx.read_graphml(tmp_path / "graph.graphml"), "label")
    assert [*labels.values()] == ["Oslo", "<b>Bern", "3", "Lima", "Spare"]


def test_a_projected_layer_is_exported_in_degrees(cli, tmp_path):
    geopandas = pytest.importorskip("geopandas")
    shapes = geopandas.points_from_xy([9, 9.1, 9.2], [48, 48.1, 48.3], crs="EPSG:4326")
    layer = geopandas.GeoDataFrame({"id": [1, 2, 3, 4]}, geometry=[*shapes, None], crs=shapes.crs)
    spanner_lib.build(PATH, vertices=layer.to_crs("EPSG:25832")).write(tmp_path / "out")
    assert cli("export", tmp_path / "out", tmp_path / "links.geojson").status == 0
    first, *_, last = json.loads((tmp_path / "links.geojson").read_text())["features"]
    assert first["geometry"]["coordinates"][1] == pytest.approx([9.1, 48.1])
    assert last["geometry"] is None


def test_the_report_states_hops_groups_and_relays():
    manifest = json.loads(STORED.read_text()) | {"distance": "one-way", "non_relays": 2}
    manifest["options"] |= {"max_hops": 3, "fail_together": "region", "no_relay": "kind=leaf"}
    manifest["verification"] |= {"groups_of": "vertices", "beyond_hops": 4, "failed_group": "east"}
    text = words_of(render(manifest, None))
    for words in (
        "its length, in at most 3 hops, after the vertices of any one",
        "Paths cross no vertex whose kind is leaf",
        "that bars 2 vertices",
        "a route of at most 3 hops that is at most 3 times as long as the input's best route",
        "leaves out 4 trips",
        "all the vertices that share a value of region fail together",
        "every pair of vertices and every failure",
        "the vertices whose region is east",
    ):
        assert words in text


def test_the_sites_of_the_example(cli, tmp_path):
    graph, sites = tmp_path / "pings.parquet", tmp_path / "sites.parquet"
    assert cli("example", graph, "--sites", sites).status == 0
    found = json.loads(cli("inspect", graph, "--vertices", sites, "--json").out)["vertex_table"]
    assert (found["name"], found["lacking"], found["added"]) == ("name", 0, 0)
    table = pq.read_table(sites)
    assert [len(table[column].unique()) for column in ("name", "region")] == [120, 6]
