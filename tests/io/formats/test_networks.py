"""GML, GEXF, Pajek and SIF, and zip archives of any format."""

import io
import zipfile

import igraph
import networkx as nx
import pandas as pd
import pytest

from spanner_lib.errors import TooLargeError
from spanner_lib.io import memory
from spanner_lib.io.plain_table import read_plain_table
from spanner_lib.io.source import Source
from spanner_lib.options import ReadOptions
from tests.io.reading import attribute_of, edges_of, ids_of, read, refusal_of

EDGES = {("Köln", "New York"): 1.5, ("New York", "A&B"): 2.0, ("A&B", "Köln"): 3e-7}
CSV = "src,dst,km\na,b,1\nb,a,2\n"
GEXF = (
    '<gexf><graph>\n<nodes><node id="a"/><node id="b"/></nodes>\n<edges>{}</edges></graph></gexf>'
)


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.Graph, nx.MultiDiGraph])
@pytest.mark.parametrize("write", [nx.write_gml, nx.write_gexf, nx.write_pajek])
def test_networkx(write, kind, tmp_path):
    graph = kind([(*ends, {"weight": weight}) for ends, weight in EDGES.items()])
    graph.add_node("alone", role="depot")
    write(graph, tmp_path / "graph")
    found = read(tmp_path / "graph")
    assert edges_of(found) == edges_of(read(graph))
    assert found.vertices["role"][ids_of(found).index("alone")].as_py() == "depot"


@pytest.mark.parametrize(("kind", "key"), [("gml", "name"), ("pajek", "id"), ("pajek", "name")])
def test_igraph(kind, key, tmp_path):
    rows = [(*ends, weight) for ends, weight in EDGES.items()] + [("Köln", "New York", 9)]
    graph = igraph.Graph.TupleList(rows, directed=True, weights=True)
    graph.vs[key] = graph.vs["name"]
    graph.write(str(tmp_path / "graph"), kind)
    assert sorted(edges_of(read(tmp_path / "graph")).values()) == sorted(EDGES.values())


@pytest.mark.parametrize(
    "content",
    [
        '*Vertices 3\n1 a\n2 "b"\n3 c\n*Arcs\n1 2 5 w 9\n*Edgeslist\n2 3\n',
        "*Vertices 3\n1 a\n2 b\n3 c\n*Matrix\n0 5 0\n0 0 1\n0 1 0\n*Partition p\n*Vertices 3\n1\n",
        GEXF.replace("</nodes>", '<node id="c"/></nodes>').format(
            '<edge source="a" target="b" weight="5" type="directed"/><edge source="b" target="c"/>'
        ),
    ],
)
def test_mixed_directions_and_default_weights(content, save):
    assert edges_of(read(save(content))) == {("a", "b"): 5, ("b", "c"): 1, ("c", "b"): 1}


def test_sif(save):
    graph = read(save("a 1\tpp\tb\tc\nalone\nb\tpd\ta 1\n", "graph.sif"))
    assert attribute_of(graph, "interaction") == {
        ("a 1", "b"): "pp",
        ("a 1", "c"): "pp",
        ("b", "a 1"): "pd",
    }
    assert "alone" in ids_of(graph)
    assert "line 2" in refusal_of(save("a pp b\nb pp\n", "graph.sif"))


def test_zip(save, tmp_path):
    extras = {"README.md": "x", "__MACOSX/._g.csv": "x", "data/.DS_Store": "x"}
    path = save(zipped({"../g.csv": CSV} | extras))
    assert (
        edges_of(read(path)) == edges_of(read(path, format="csv")) == {("a", "b"): 1, ("b", "a"): 2}
    )
    assert read_plain_table(Source(path, "table", ReadOptions())).table.num_rows == 2
    frame = pd.read_csv(io.StringIO(CSV))
    frame.to_json(tmp_path / "g.json.zip")
    parts = save(
        zipped(
            {f"g/part-{at}.parquet": frame[at : at + 1].to_parquet(index=False) for at in (0, 1)}
        ),
        "p",
    )
    assert edges_of(read(tmp_path / "g.json.zip")) == edges_of(read(parts)) == edges_of(read(path))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("graph [\nnode [ id 1", "line 2 is never closed"),
        ("graph [\nedge [ source 1 ] ]", "line 2: the edge needs"),
        ("graph [ node [ id 1 ]\nedge [ source 1 target 2 ] ]", "line 2 (1 -> 2)"),
        ("graph [" + "a [" * 200, "nested"),
        (GEXF.format('<edge source="a" target="b" weight="-1"/>'), "line 3 (-1"),
        (GEXF[:-9], "truncated"),
        ('<!DOCTYPE g [<!ENTITY e SYSTEM "other">]>' + GEXF, "entity"),
        ("*Vertices 2\n*Arcs\n1 3\n", "line 3"),
        ("*Vertices 2\n*Arcs\n1 2 1\n2 1 far\n", "line 4 (far)"),
        ("*Vertices 2\n*Matrix\n0 1\n", "truncated"),
        ("*Vertices 1000000000000\n", "line 1"),
        (zipped({"a.csv": CSV, "b.csv": CSV}), "'a.csv', 'b.csv'"),
        (zipped({"a.zip": zipped({"a.csv": CSV})}), "holds a zip archive"),
        (zipped({"a.csv": CSV + "a,c,-1\n"}), "graph/a.csv"),
        (zipped({"a.csv": CSV})[:-30], "truncated"),
    ],
    ids=lambda value: "zip" if isinstance(value, bytes) else value[:20],
)
def test_damaged(content, words, save):
    assert words in refusal_of(save(content))


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("g.gml", lambda: "graph [" + "node [ id 1 ]\n" * 40_000 + "]"),
        ("g.gexf", lambda: GEXF.format('<edge source="a" target="b"/>' * 20_000)),
        ("g.net", lambda: "*Vertices 1000000\n"),
        ("g.sif", lambda: "a pp b\n" * 20_000),
        ("g.zip", lambda: zipped({"g.csv": "1,2\n" * 2_000_000})),
    ],
)
def test_oversized(name, make, save):
    path = save(make(), name)
    with memory.limited(memory.BASE_BYTES + (6 << 20)), pytest.raises(TooLargeError):
        read(path)
