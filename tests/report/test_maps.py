"""Maps in the report, and GeoJSON as GeoPandas reads it."""

import json
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from spanner_lib.output.manifest import paper_size, uses_paper
from spanner_lib.report.page import render

geopandas = pytest.importorskip("geopandas")
shapely = pytest.importorskip("shapely")

MANIFEST = Path(__file__).parents[1] / "releases/version1/output/manifest.json"
PACIFIC = {"Tokyo": (139.7, 35.7), "<b>Lima": (-77.0, -12.0), "Sydney": (151.2, -33.9)}


def points_result(places, links, globe=True, crs=None):
    """The manifest, edges and vertices of an output that was built from points."""
    ids, (x, y) = list(places), np.array(list(places.values()), float).T
    src, dst = ([ids[i] for i in end] for end in np.vstack([links, np.fliplr(links)]).T)
    edges = pa.table({"src": src, "dst": dst, "weight": np.ones(len(src))})
    manifest, n = json.loads(MANIFEST.read_text()), len(ids)
    manifest |= {"vertices": n, "edges_in": n * (n - 1), "edges_out": len(src)}
    manifest |= {"distance": "one-way", "guarantee": "all_pairs"}
    manifest["input"] |= {"columns": None}
    manifest["input"]["points"] = {"x": "e", "y": "n", "globe": globe, "crs": crs}
    manifest.pop("shape", None)
    return manifest, edges, pa.table({"id": ids, "e": x, "n": y})


@pytest.fixture
def exported(cli, tmp_path):
    def export(result=None):
        out = tmp_path / "out"
        if result:
            manifest, *tables = result
            manifest["files"] = {"edges/a.parquet": 1, "vertices/a.parquet": 1}
            for name, table in zip(manifest["files"], tables, strict=True):
                (out / name).parent.mkdir(parents=True)
                pq.write_table(table, out / name)
            (out / "manifest.json").write_text(json.dumps(manifest))
        assert cli("report", out, tmp_path / "page.html").status == 0
        assert "<h2>Map</h2>" in (tmp_path / "page.html").read_text(encoding="utf-8")
        assert cli("export", out, tmp_path / "map.geojson").status == 0
        return geopandas.read_file(tmp_path / "map.geojson")

    return export


def dots(html):
    found = re.findall(r'<circle cx="(.*?)" cy="(.*?)".*?<title>(.*?)<', html)
    return {name: (float(x), float(y)) for x, y, name in found}


def test_a_link_across_the_date_line_is_a_great_circle_in_two_parts(exported):
    lines = exported(points_result(PACIFIC, [(0, 1)]))
    globe = lines.crs.get_geod()
    direct = globe.inv(*PACIFIC["Tokyo"], *PACIFIC["<b>Lima"])[2]
    for line in lines.geometry:
        before, after = (part.coords for part in line.geoms)
        assert abs(before[-1][0]) == 180
        assert after[0] == (-before[-1][0], before[-1][1])
        assert globe.geometry_length(line) == pytest.approx(direct, rel=1e-3)
    assert list(lines.columns) == ["src", "dst", "weight", "geometry"]


@pytest.mark.parametrize(
    "ends", [[(0, 90), (-170, 80)], [(180, 0), (-179, 1)], [(0, 0), (180, 0)], [(5, 5), (5, 5)]]
)
def test_a_pole_the_date_line_itself_opposite_places_and_one_place(exported, ends):
    lines = exported(points_result(dict(zip("ab", ends, strict=True)), [(0, 1)]))
    globe = lines.crs.get_geod()
    direct = globe.inv(*ends[0], *ends[1])[2]
    assert globe.geometry_length(lines.geometry[0]) == pytest.approx(direct, rel=0.01)


def test_the_pacific_is_in_the_middle_and_north_is_up():
    html = render(*points_result(PACIFIC, [(0, 1), (1, 2), (0, 2)]))
    at = dots(html)
    assert at["Tokyo"][0] < at["&lt;b&gt;Lima"][0]
    assert at["Tokyo"][1] < at["Sydney"][1]
    assert all(words in html for words in ("000 km", "3 possible links", "--survive"))


def test_a_square_in_the_far_north_is_square():
    places = {"a": (20, 78), "b": (20 + 0.1 / np.cos(np.radians(78)), 78), "c": (20, 78.1)}
    a, b, c = map(dots(render(*points_result(places, [(0, 1), (0, 2)]))).get, "abc")
    assert b[0] - a[0] == pytest.approx(a[1] - c[1], rel=0.02)


def test_many_points_share_a_path_and_get_advice_on_failures_and_caps():
    places = dict(enumerate(np.random.default_rng(0).random((13_000, 2))))
    result = points_result(places, [(i, i + 1) for i in range(12_999)], globe=False)
    html = render(*result)
    assert re.search(r'class="bridge" d="(.*?)"', html)[1].count("l") == 12_999
    assert len(re.search("<svg.*</svg>", html, re.DOTALL)[0]) < 500_000
    assert all(flag in html for flag in ("--survive link", "--max-degree N"))
    assert not re.search("paper's|paper&#39;s", html)
    assert not uses_paper(result[0])
    assert paper_size(result[0]) == (0, False)


@pytest.mark.parametrize(("crs", "start"), [("EPSG:32632", (9, 0)), (None, (500_000, 0))])
def test_planar_points_are_transformed_if_their_system_is_known(exported, crs, start):
    result = points_result({"a": (500_000, 0), "b": (501_000, 0)}, [(0, 1)], False, crs)
    assert exported(result).geometry[0].coords[0] == pytest.approx(start)


@pytest.mark.parametrize(
    ("suffix", "attributes"),
    [
        ("graphml", lambda x, y: {"x": str(x), "y": str(y), "street_count": "2"}),
        ("graphml", lambda x, y: {"Longitude": x, "Latitude": y}),
        ("gml", lambda x, y: {"graphics": {"x": x, "y": y}}),
    ],
)
def test_coordinates_from_attributes(cli, exported, tmp_path, suffix, attributes):
    graph = nx.cycle_graph("abc", nx.DiGraph)
    for name, x in zip("abc", (1.0, 1.25, 1.5), strict=True):
        graph.add_node(name, **attributes(x, 2.5))
    getattr(nx, f"write_{suffix}")(graph, tmp_path / f"graph.{suffix}")
    assert cli("build", tmp_path / f"graph.{suffix}", tmp_path / "out").status == 0
    assert exported().geometry[0] == shapely.LineString([(1, 2.5), (1.25, 2.5)])


def test_the_edges_own_lines_are_kept(cli, exported, tmp_path):
    corners = [[(0, 0), (50, 20), (100, 0)], [(100, 90), (100, 0)], [(100, 90), (0, 0)]]
    columns = {"src": [*"abc"], "dst": [*"bca"], "weight": [1.0, 2, 3]}
    roads = geopandas.GeoDataFrame(columns, geometry=[*map(shapely.LineString, corners)], crs=3857)
    roads.to_parquet(tmp_path / "roads.parquet")
    assert cli("build", tmp_path / "roads.parquet", tmp_path / "out").status == 0
    assert exported().to_crs(3857).geom_equals_exact(roads, 0.01).all()
    a, b, c = map(dots((tmp_path / "page.html").read_text(encoding="utf-8")).get, "abc")
    assert (a[1], b[0]) == (b[1], c[0])


def test_geojson_is_refused_without_coordinates(cli, tmp_path):
    status, _, logged = cli("export", MANIFEST.parent, tmp_path / "map.geojson")
    assert (status, "has no coordinates" in logged) == (2, True)
    assert not (tmp_path / "map.geojson").exists()
