"""The report as a file."""

import json
import re
import sys
from html.parser import HTMLParser

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from spanner_lib.report.document import _environment
from tests.processes import ROOT, execute

IDS = ["<script>document.title='run'</script>", '"><img src=x onerror=alert(1)>', "</svg>&amp;"]
COLUMN = "</td><h1>km"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture
def awkward(cli, tmp_path):
    graph = tmp_path / "<b>graph.parquet"
    pq.write_table(pa.table({"src": IDS, "dst": IDS[1:] + IDS[:1], COLUMN: [1, 2, 3]}), graph)
    assert cli("build", graph, tmp_path / "out", "--weight", COLUMN).status == 0
    assert cli("report", tmp_path / "out", tmp_path / "page.html").status == 0
    return tmp_path / "page.html"


def test_names_stay_text_in_the_file(awkward):
    page = Page(awkward.read_text(encoding="utf-8"))
    assert {*IDS, COLUMN, "Roundtrip spanner of <b>graph.parquet"} <= set(page.texts)
    assert [page.tags.count(tag) for tag in ("h1", "circle", "script", "img")] == [1, 3, 2, 0]


def test_the_page_has_the_manifests_figures_and_needs_no_other_file(cli, example, tmp_path):
    cli("build", example, tmp_path / "out")
    cli("report", tmp_path / "out", tmp_path / "page.html")
    html = (tmp_path / "page.html").read_text(encoding="utf-8")
    manifest, page = json.loads((tmp_path / "out/manifest.json").read_text()), Page(html)
    for key in ("edges_in", "paper_edges", "edges_out"):
        assert f"{manifest[key]:,} edges" in page.texts
    assert {*manifest["verification"]["worst_pair"], *manifest["seconds"]} <= set(page.texts)
    counts = [int(count.replace(",", "")) for count in re.findall(r": ([\d,]+) pairs", html)]
    assert counts == manifest["verification"]["histogram"]
    assert page.tags.count("circle") == manifest["vertices"]
    assert not re.search(r"\b(src|href)=|@import|url\((?!#)", html)


@pytest.mark.parametrize(
    ("rows", "words"), [("1,2,5\n2,3,5\n", "no cycle"), ("1,2,0\n2,1,0\n", "a stretch of 1.000")]
)
def test_an_empty_spanner_and_one_of_no_length(cli, tmp_path, rows, words):
    (tmp_path / "graph.csv").write_text("src,dst,weight\n" + rows)
    cli("build", tmp_path / "graph.csv", tmp_path / "out", "--stretch", 1)
    assert cli("report", tmp_path / "out", tmp_path / "page.html").status == 0
    html = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert words in html
    assert "nan" not in html


def test_only_a_page_needs_jinja2(cli, awkward, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "jinja2", None)
    _environment.cache_clear()
    assert cli("export", tmp_path / "out", tmp_path / "edges.graphml").status == 0
    status, _, logged = cli("report", tmp_path / "out", awkward)
    assert (status, "pip install jinja2" in logged) == (3, True)


def test_the_templates_are_found_in_the_zip_for_a_cluster(tmp_path):
    pytest.importorskip("pyspark")
    from spanner_lib.spark.cluster import write_package

    write_package(archive := tmp_path / "code.zip")
    script = (
        "import sys, spanner_lib.cli.commands as c; print(c.__file__, 'jinja2' in sys.modules);"
        "c.report({'output': sys.argv[1], 'page': 'page.html'})"
    )
    output = ROOT / "tests/releases/version1/output"
    printed = execute(sys.executable, "-c", script, output, cwd=tmp_path, PYTHONPATH=archive)[0]
    assert f"{archive}/spanner_lib/cli/commands.py False" in printed
    assert "Busiest vertices" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_page_replaces_only_an_earlier_page(cli, awkward, tmp_path):
    assert cli("report", tmp_path / "out", awkward).status == 0
    assert cli("report", tmp_path / "out", tmp_path / "out/manifest.json").status == 2
    assert cli("report", tmp_path, tmp_path / "other.html").status == 2
