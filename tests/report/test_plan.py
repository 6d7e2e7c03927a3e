"""The report and the exports of a result whose trips are weighed."""

import json
import re

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from spanner_lib.output.filesystem import LocalFileSystem
from spanner_lib.report import write_curve
from spanner_lib.report.page import render
from tests.report.test_content import STORED, words_of
from tests.report.test_page import Page

NAME = "<i>Mill</i> & Co"
STAGES = [(0, 4, 2), (1, 14, 1.5), (2, 54, 1.25), (3, 104, 1)]


def result(located=True, **options):
    """The path a-b-c-d-e, where d-e is already there. The roads a-f and f-e are left out."""
    manifest = json.loads(STORED.read_text()) | {"vertices": 6, "edges_in": 12, "edges_out": 8}
    manifest |= {"distance": "one-way", "cost": 104}
    manifest["options"] |= {"cost": "euros", "both_ways": True, **options}
    manifest["input"] |= {"columns": None, "vertex_table": {"name": "name", "coordinates": None}}
    worst = [("a", "e", 7, 2, 4), ("b", "c", 1, 1, 1)]
    manifest["traffic"] = {
        "flow_column": options.get("flow"),
        "flow": 100,
        "mean_stretch": 1.125,
        "within": [[1, 0.6], [1.1, 0.99999], [2, 1], [3, 1]],
        "worst": [
            dict(zip(("src", "dst", "flow", "shortest", "length"), trip, strict=True))
            for trip in worst
        ],
    }
    if "order" in options:
        keys = "step", "spent", "mean_stretch"
        manifest["traffic"]["stages"] = [dict(zip(keys, stage, strict=True)) for stage in STAGES]
    edges = {"src": [*"abcdbcde"], "dst": [*"bcdeabcd"], "weight": [1.0] * 8}
    edges |= {"euros": [20, 5, 25, 2] * 2, "step": [2, 1, 3, 0] * 2}
    edges |= {"load": [10.0, 70, 0, 5, 40, 30, 0, 20]}
    vertices = {"id": [*"abcdef"], "name": [NAME, *[None] * 5]}
    vertices |= {"x": [0, 1, 2, 3, 4, 2], "y": [0, 0, 0, 0, 0, 2]} if located else {}
    left_out = {"src": [*"affe"], "dst": [*"faef"], "weight": [1.0] * 4}
    return [manifest, *map(pa.table, (edges, vertices, left_out))]


def rows_of(html, table):
    body = re.search(f'id="{table}">(.*?)</table>', html, re.DOTALL)[1]
    return [words_of(f"<body>{row}") for row in body.split("</tr>")[1:-1]]


def links_of(html):
    """The class and the width of each link, by the id of its second end."""
    found = re.findall(r'<path class="(\w+)" [^>]*--width:([\d.]+)px"><title>.*?→ (\w)', html)
    return {end: (kind, float(width)) for kind, width, end in found}


@pytest.mark.parametrize("located", [True, False])
def test_loads_are_widths_and_steps_are_colours(located):
    html = render(*result(located, flow="riders", order=2))
    kinds, widths = zip(*map(links_of(html).get, "bcde"), strict=True)
    assert kinds == ("band2", "band1", "band4", "band0")
    assert (widths - np.min(widths)) / np.ptp(widths) == pytest.approx([0.5, 1, 0, 0.25], abs=0.03)
    legend = dict(re.findall(r'<li><i class="(band\d)"></i>(.*?)<', html))
    assert [legend[kind] for kind in kinds] == ["Step 2", "Step 1", "Step 3", "Already there"]
    assert re.search('class="left-out" d="(.*?)"', html)[1].count("l") == 2
    assert ("There are no coordinates" in html) != located


def test_the_first_steps_are_listed_with_both_directions_added_up():
    rows = rows_of(render(*result(flow="riders", order=2)), "first")
    assert rows[0] == "1 b – c 100 10"
    assert [row.split()[0] for row in rows] == ["1", "2", "3"]


def test_directions_with_two_steps_are_listed_apart():
    manifest, edges, *rest = result(flow="riders", order=2, both_ways=False)
    edges = edges.drop_columns("step").append_column("step", [[2, 3, 3, 0, 2, 1, 3, 0]])
    html = render(manifest, edges, *rest)
    rows = rows_of(html, "first")
    assert (rows[0], rows[2]) == ("1 c → b 30 5", "3 b → c 70 5")
    assert links_of(html)["c"][0] == "band1"


def test_the_mean_is_plotted_against_the_money():
    html = render(*result(flow="riders", order=2))
    x, y = np.array(re.findall(r'cx="([\d.]+)%" cy="([\d.]+)%"', html), float).T
    assert (x - x[0]) / np.ptp(x) == pytest.approx([0, 0.1, 0.5, 1], abs=1e-3)
    assert (y[-1] - y) / np.ptp(y) == pytest.approx([1, 0.5, 0.25, 0], abs=1e-3)
    assert "No step 4 2.000 Step 1 14 1.500" in words_of(html)
    assert "--order FACTOR" not in html


def test_detours_and_the_worst_trips_by_name():
    html = render(*result(flow="<u>"))
    text, page = words_of(html), Page(html)
    assert "No detour 60.0% Up to 10% longer 99.9% Up to 100% longer 100% The trips" in text
    assert "104 . On average, trips are 12.5% longer" in text
    assert rows_of(html, "worst") == ["&lt;i&gt;Mill&lt;/i&gt; &amp; Co (a) → e 7 2 4 2.00"]
    assert {f"{NAME} (a)", "<u>"} <= set(page.texts)
    assert "u" not in page.tags
    assert "<i>Mill" not in html


def test_an_inputs_own_load_and_step_mean_nothing():
    html = render(*result(flow="riders"))
    assert {kind for kind, _ in links_of(html).values()} == {"built"}
    assert rows_of(html, "first")[0] == "b – c 100 10"
    assert "--order FACTOR" in html
    html = render(*result(order=2))
    assert len({width for _, width in links_of(html).values()}) == 1
    assert "Load" not in html
    assert "Each trip counts once" in html


def test_the_ends_of_a_few_trips_are_marked():
    html = render(*result(flow="riders"), pa.table({"src": ["b", "f"], "dst": ["e", "b"]}))
    assert re.findall('class="hub"><title>(.*?)<', html) == ["b", "e"]


def test_the_manifest_alone_gives_the_figures():
    html = render(result(flow="riders", order=2)[0], None)
    assert rows_of(html, "worst") == ["a → e 7 2 4 2.00"]
    assert "What the money buys" in html


def test_far_roads_left_out_do_not_shrink_the_map():
    manifest, edges, vertices, left_out = result(flow="riders")
    vertices = vertices.drop_columns("y").append_column("y", [[0, 0, 0, 0, 0, 1000]])
    x = re.findall(r'<circle cx="([\d.]+)"', render(manifest, edges, vertices, left_out))
    assert np.ptp(np.array(x, float)) > 800


def test_the_pairs_left_out_of_a_list_of_points_are_not_drawn():
    manifest, *tables = result(order=2)
    manifest["input"]["points"] = {"x": "x", "y": "y", "globe": False, "crs": None}
    html = render(manifest, *tables)
    assert len(links_of(html)) == 4
    assert 'class="left-out"' not in html


def test_many_links_share_a_few_paths():
    manifest, n = result(flow="riders", order=2)[0], 20_000
    random = np.random.default_rng(0)
    edges = {"src": np.arange(n), "dst": np.arange(n) + 1, "weight": np.ones(n)}
    edges |= {"load": random.random(n), "step": random.integers(1, 4, n)}
    vertices = {"id": np.arange(n + 1), "x": random.random(n + 1), "y": random.random(n + 1)}
    manifest["input"].pop("vertex_table")
    html = render(manifest, pa.table(edges), pa.table(vertices))
    paths = re.findall(r'<path class="band\d" d="(.*?)"', html)
    assert len(paths) < 100
    assert sum(path.count("l") for path in paths) == n


def test_the_curve_shows_the_mean_if_its_table_has_one(tmp_path):
    table = pa.table({"stretch": [1, 2, 3], "edges": [9, 6, 4], "cost": [80.0, 40, 20]})
    page = tmp_path / "curve.html"
    write_curve(table, "t", LocalFileSystem(), str(page))
    assert "Mean stretch" not in page.read_text(encoding="utf-8")
    table = table.append_column("mean_stretch", [[1, 1.1, 1.4]])
    write_curve(table, "t", LocalFileSystem(), str(page))
    html = page.read_text(encoding="utf-8")
    assert "<td>2</td><td>6</td><td>40</td><td>1.100</td>" in html
    x, y = np.array(re.findall(r'cx="(.*?)%" cy="(.*?)%"', html)[3:], float).T
    assert x / x[-1] == pytest.approx([0.25, 0.5, 1], abs=1e-3)
    assert (y[-1] - y) / np.ptp(y) == pytest.approx([1, 0.25, 0], abs=1e-3)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"order": 2}, "The stretch is the least found for at most 8 edges."),
        ({"fixed_stretch": True}, "Within that bound, the mean stretch is the least found for at"),
        ({"flow": "riders"}, "at most 8 edges. No bound was asked for"),
    ],
)
def test_the_guarantee_says_what_the_budget_went_to(options, words):
    assert words in words_of(render(*result(max_edges=8, **options)))


@pytest.fixture
def built(cli, tmp_path, monkeypatch):
    """Builds for three trips along a-b-c-d. The road a-e-d is longer, and has its own columns."""
    monkeypatch.chdir(tmp_path)
    roads = {"from": [*"abcae"], "to": [*"bcded"], "km": [1, 1, 1, 4, 4], "load": [*"vwxyz"]}
    pd.DataFrame(roads | {"step": 9, "euros": [3, 4, 5, 6, 7]}).to_csv("roads.csv", index=False)
    places = {"id": [*"abcde"], "name": [NAME, *"BCDE"], "x": [0, 1, 2, 3, 1], "y": [0, 0, 0, 0, 1]}
    pd.DataFrame(places).to_csv("places.csv", index=False)
    trips = {"src": [*"adb"], "dst": [*"dcd"], "vans": [5, 100, 20]}
    pd.DataFrame(trips).to_csv("trips.csv", index=False)

    def build(flags):
        usual = "--undirected --both-ways --weight km --distance one-way --stretch 1"
        usual += " --vertices places.csv --between trips.csv"
        done = cli("build", "roads.csv", "out", *f"{usual} {flags}".split())
        assert done.status == 0, done
        assert cli("report", "out", "page.html").status == 0
        return (tmp_path / "page.html").read_text(encoding="utf-8")

    return build


@pytest.mark.parametrize(("column", "cost"), [("euros", 10), ("km", 2), ("step", 18)])
def test_the_report_of_a_build(built, column, cost):
    html = built(f"--flow vans --order 2 --cost {column}")
    assert rows_of(html, "first")[0] == f"1 C (c) – D (d) 125 {cost}"
    assert re.search('class="left-out" d="(.*?)"', html)[1].count("l") == 2
    assert f"{NAME} (a)" in Page(html).texts
    assert not re.search(r"<i>Mill|\b(src|href)=|@import|url\((?!#)", html)


def test_exports_carry_loads_and_steps(built, cli, tmp_path):
    built("--flow vans --order 2")
    for suffix in ("csv", "graphml", "geojson"):
        assert cli("export", "out", f"plan.{suffix}").status == 0
    features = json.loads((tmp_path / "plan.geojson").read_text(encoding="utf-8"))["features"]
    edges = nx.read_graphml("plan.graphml").edges(data=True)
    for rows in (
        pd.read_csv("plan.csv").to_dict("records"),
        [feature["properties"] for feature in features],
        [{"from": src, "to": dst, **data} for src, dst, data in edges],
    ):
        found = {row["from"] + row["to"]: row for row in rows}
        assert [found[ends]["load"] for ends in ("ab", "ba", "cd", "dc")] == [5, 0, 25, 100]
        assert [found[ends]["link_load"] for ends in ("ab", "ba", "cd", "dc")] == [5, 5, 125, 125]
        assert [found[ends]["step"] for ends in ("ab", "ba", "cd", "dc")] == [3, 3, 1, 1]
        assert (found["ab"]["input_load"], found["ab"]["input_step"]) == ("v", 9)


def test_without_flows_an_inputs_load_is_exported_as_it_was(built, cli):
    built("")
    assert cli("export", "out", "plan.csv").status == 0
    rows = pd.read_csv("plan.csv")
    assert (set(rows["load"]), set(rows["step"])) == ({*"vwx"}, {9})
    assert "link_load" not in rows
