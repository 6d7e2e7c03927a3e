"""A program written against release 826097f works in every later release.

The names here are those that it added to cb87f5f's, written out. A later release may add to them,
so nothing asserts that a list is complete. If one of these tests fails, change the library and not
the test.
"""

import importlib
import json

import networkx as nx
import pyarrow.parquet as pq
import pytest

import spanner_lib
from tests.releases.test_cb87f5f_surface import DETOUR, LINKS, Api, Command, triples

CYCLE = {("a", "b", 9), ("b", "c", 7), ("c", "a", 11)}
INSPECTION = {
    "other_columns": ["note"],
    "vertices": 4,
    "edges": 6,
    "rows_dropped": {"self_loop": 0, "parallel": 0},
    "edges_with_a_reverse": 4,
    "weighted": True,
    "lightest": 7,
    "heaviest": 30,
    "warnings": [],
}
BOTH = {("a", "b", 1), ("b", "a", 2)}

# Options, a file, and the edges that stretch 1 needs of it.
READINGS = [
    ({"two_way": "x"}, "src,dst,weight,x\na,b,1,yes\n", {("a", "b", 1), ("b", "a", 1)}),
    ({"two_way": "x=B"}, "src,dst,weight,x\na,b,1,B\nb,c,1,F\n", {("a", "b", 1), ("b", "a", 1)}),
    ({"reverse_weight": "x"}, "src,dst,weight,x\na,b,1,2\n", BOTH),
    ({"no_edge": [-1, "missing"]}, "src,dst,weight\na,b,1\nb,a,2\na,c,-1\nc,a,\n", BOTH),
    ({"strength": True}, "src,dst,weight\na,b,1\nb,a,0.5\n", BOTH),
    ({"keep": "x"}, "src,dst,weight,x\na,b,1,no\nb,a,2,no\nb,c,3,yes\n", {*BOTH, ("b", "c", 3)}),
    (
        {"format": "tntp", "weight": "length"},
        "<END OF METADATA>\n1 2 9 1 9 ;\n2 1 9 2 9 ;\n",
        {(1, 2, 1), (2, 1, 2)},
    ),
    ({"format": "networkx"}, "a b {'weight': 1}\nb a {'weight': 2}\n", BOTH),
    ({"format": "arrows"}, "a -> b 1\nb -> a 2\n", BOTH),
]


class NewApi(Api):
    def curve(self, graph, stretches, **options):
        return spanner_lib.curve(graph, stretches=stretches, **options).to_pylist()


class NewCommand(Command):
    @staticmethod
    def flag(key, value):
        values = value if isinstance(value, list) else [value]
        return [word for each in values for word in Command.flag(key, each)]

    def curve(self, graph, stretches, **options):
        listed = ",".join(map(str, stretches)) if self.way == "flags" else stretches
        status, printed, logged = self("curve", graph, stretches=listed, json=True, **options)
        assert status == 0, logged
        return json.loads(printed)


@pytest.fixture(params=["keywords", "flags", "dashed", "underscored"])
def user(request, cli, tmp_path):
    return NewApi() if request.param == "keywords" else NewCommand(cli, tmp_path, request.param)


@pytest.fixture
def links(tmp_path):
    pq.write_table(LINKS, tmp_path / "links.parquet")
    return tmp_path / "links.parquet"


def refuses(user, graph, words, **options):
    if isinstance(user, Api):
        with pytest.raises(spanner_lib.InputError, match=words):
            user.build(graph, **options)
    else:
        status, _, logged = user("build", graph, user.folder / "refused", **options)
        assert (status, words in logged) == (2, True)


def test_the_names_import(cli):
    assert "curve" in spanner_lib.__all__
    assert importlib.import_module("spanner_lib.api").curve is spanner_lib.curve
    assert [cli(name, "--help").status for name in ("curve", "inspect", "export")] == [0, 0, 0]


def test_the_stats_and_the_defaults(user, links):
    stats, _ = user.build(links)
    assert (stats["distance"], stats["warnings"]) == ("roundtrip", [])
    columns = {"src": "src", "dst": "dst", "weight": "weight", "attributes": {"note": "note"}}
    assert stats["input"]["columns"].items() >= columns.items()
    assert stats["verification"].items() >= {"distance": "roundtrip", "edges_missing": 0}.items()


def test_one_way_distances_and_ties(user, tmp_path):
    graph = tmp_path / "graph.csv"
    graph.write_text("src,dst,weight\na,b,1\nb,c,2\na,c,3\n")
    stats, edges = user.build(graph, distance="one-way", stretch=1)
    assert (stats["distance"], stats["options"]["algorithm"]) == ("one-way", "greedy")
    assert edges["spanner_phase"].to_pylist() == ["greedy", "greedy"]
    stats, edges = user.build(graph, distance="one-way", stretch=1, keep_ties=True)
    assert (stats["options"]["keep_ties"], edges.num_rows) == (True, 3)
    assert user.verify(graph, graph, stretch=1, distance="one-way")["distance"] == "one-way"


def test_the_options_of_the_result(user, links):
    stats, edges = user.build(links, stretch=1, both_ways=True)
    assert (stats["options"]["both_ways"], edges.num_rows) == (True, 5)
    stats, edges = user.build(links, stretch=1, algorithm="greedy", effort=3)
    assert (stats["options"]["effort"], triples(edges)) == (3, CYCLE)
    stats, edges = user.build(links, max_edges=3)
    assert (stats["options"]["max_edges"], triples(edges)) == (3, CYCLE)


def test_previous(user, links, tmp_path):
    spanner_lib.build(LINKS, stretch=1).write(tmp_path / "before")
    stats, edges = user.build(links, previous=str(tmp_path / "before"))
    assert (stats["added"], stats["removed"], "previous" in stats["options"]) == (0, 0, True)
    assert edges["spanner_phase"].to_pylist() == ["previous"] * 3


def test_reweigh(user, tmp_path):
    graph, spanner = tmp_path / "graph.csv", tmp_path / "spanner.csv"
    graph.write_text("src,dst,weight\na,b,1\nb,a,2\n")
    spanner.write_text("src,dst,weight\na,b,5\nb,a,5\nb,c,5\n")
    verdict = user.verify(graph, spanner, stretch=1, reweigh=True)
    assert (verdict["ok"], verdict["edges_missing"]) == (True, 1)


def test_results_in_memory():
    result = spanner_lib.build(LINKS, previous=spanner_lib.build(LINKS, stretch=1))
    assert (result.stats["added"], result.warnings) == (0, [])
    check = spanner_lib.verify(LINKS, DETOUR, stretch=3)
    assert (check.distance, check.edges_missing) == ("roundtrip", 0)
    roads = spanner_lib.build(nx.path_graph(3), both_ways=True)
    assert not roads.to_networkx().is_directed()


@pytest.mark.parametrize(
    ("options", "text", "edges"), READINGS, ids=["-".join(case[0]) for case in READINGS]
)
def test_the_reading_options(user, tmp_path, options, text, edges):
    graph = tmp_path / "graph.txt"
    graph.write_text(text)
    stats, built = user.build(graph, stretch=1, **options)
    assert triples(built) == edges
    assert options.keys() <= stats["options"].keys()
    assert stats["rows_dropped"].get("no_edge", 0) == len(options.get("no_edge", ()))
    assert user.curve(graph, [1], **options) == [{"stretch": 1, "edges": len(edges)}]
    spanner_lib.build(graph, stretch=1, **options).write(tmp_path / "expected")
    assert user.verify(graph, tmp_path / "expected", **options)["ok"]


def test_warnings_and_strict(user, tmp_path):
    graph = tmp_path / "graph.csv"
    graph.write_text("src,dst,weight\na,b,1\nb,A,2\nA,a,2\n")
    assert any("look alike" in warning for warning in user.build(graph)[0]["warnings"])
    refuses(user, graph, "look alike", strict=True)


def test_remote_is_an_option(user, links):
    refuses(user, links, "two places", remote="sc://127.0.0.1", engine="local")


def test_curve(user, links):
    assert user.curve(links, [2, 1]) == [{"stretch": 2, "edges": 3}, {"stretch": 1, "edges": 3}]
    options = {"distance": "one-way", "keep_ties": True, "both_ways": True, "algorithm": "greedy"}
    assert user.curve(links, [1], workers=1, **options)[0]["edges"] == 6
    assert user.curve(links, [1], effort=1)[0]["edges"] == 3
    assert user.curve(links, [1], prune=False)[0]["edges"] == 5


def test_the_default_curve_and_its_plot(cli, links, tmp_path):
    assert spanner_lib.curve(LINKS)["stretch"].to_pylist() == [1.1, 1.5, 2, 3]
    assert cli("curve", links, "--plot", tmp_path / "curve.html").status == 0
    assert "<svg" in (tmp_path / "curve.html").read_text(encoding="utf-8")


def test_inspect(cli, links):
    assert cli("inspect", links).status == 0
    found = json.loads(cli("inspect", links, "--json", "--weight", "weight").out)
    assert found.items() >= INSPECTION.items()
    assert "Parquet" in found["read_as"]
    assert found["columns"].keys() >= {"src", "dst", "weight", "reverse_weight", "two_way"}


def test_export(cli, tmp_path):
    output, file = tmp_path / "output", tmp_path / "edges.csv"
    spanner_lib.build({"from": ["=a", "b"], "to": ["b", "=a"], "ms": [1, 2]}).write(output)
    assert cli("export", output, file).status == 0
    assert file.read_text().startswith('"from","to","ms"')
    assert '"=a"' not in file.read_text()
    assert cli("export", output, file, "--bare-ids").status == 2
    assert cli("export", output, file, "--bare-ids", "--overwrite").status == 0
    assert '"=a"' in file.read_text()
    assert cli("export", output, tmp_path / "edges.graphml").status == 0
    assert nx.read_graphml(tmp_path / "edges.graphml")["=a"]["b"]["ms"] == 1
