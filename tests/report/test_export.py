"""Exports, read back by Python's csv and by NetworkX."""

import csv
import json
from pathlib import Path

import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from spanner_lib.errors import InputError
from spanner_lib.output.filesystem import LocalFileSystem
from spanner_lib.report import export, write_report

FILES = LocalFileSystem()
RELEASES = sorted((Path(__file__).parents[1] / "releases").glob("*/output"))


@pytest.fixture
def output(tmp_path):
    def make(ids=("b", "a"), weight="km", attributes=None, strength=False, **columns):
        """A cycle through the ids."""
        ids, folder = list(ids), tmp_path / "out"
        edges = {"src": ids, "dst": ids[1:] + ids[:1], "weight": [0.5] * len(ids)}
        edges |= {"spanner_phase": ["all"] * len(ids), **columns}
        tables = {"edges": edges, "vertices": {"id": ids, "rank": range(len(ids))}}
        for name, table in tables.items():
            (folder / name).mkdir(parents=True)
            pq.write_table(pa.table(table), folder / name / "a.parquet")
        manifest = json.loads((RELEASES[0] / "manifest.json").read_text())
        manifest["files"] = {f"{name}/a.parquet": 1 for name in tables}
        manifest["options"]["strength"] = strength
        attributes = attributes or {name: name for name in columns}
        names = {"src": "from", "dst": "to", "weight": weight, "attributes": attributes}
        manifest["input"] |= {"columns": names, "weighted": weight is not None}
        (folder / "manifest.json").write_text(json.dumps(manifest))
        return folder

    return make


def exported(folder, target, **options):
    count = export(FILES, str(folder), FILES, str(target), **options)
    if target.suffix == ".graphml":
        graph = nx.read_graphml(target)
        assert graph.number_of_edges() == count
        return graph
    if target.suffix == ".json":
        return json.loads(target.read_text(encoding="utf-8"))
    with target.open(newline="", encoding="utf-8") as file:
        rows = list(csv.reader(file))
    assert len(rows) == count + 1
    return rows


@pytest.mark.parametrize(
    ("given", "header", "row"),
    [
        ({}, "km,spanner_phase", "0.5,all"),
        ({"weight": None}, "spanner_phase", "all"),
        (
            {"weight": "weight", "strength": True, "input_weight": [2, 2]}
            | {"attributes": {"weight": "input_weight"}},
            "weight,length,spanner_phase",
            "2,0.5,all",
        ),
        (
            {"weight": "length", "strength": True, "length": [2, 2]},
            "length,spanner_length,spanner_phase",
            "2,0.5,all",
        ),
        (
            {"input_spanner_phase": ["x", "y"]}
            | {"attributes": {"spanner_phase": "input_spanner_phase"}},
            "km,spanner_phase,spanner_spanner_phase",
            "0.5,y,all",
        ),
    ],
)
def test_columns_have_the_inputs_names(output, tmp_path, given, header, row):
    rows = exported(output(**given), tmp_path / "e.csv")
    assert [",".join(cells) for cells in rows[:2]] == [f"from,to,{header}", f"a,b,{row}"]


def test_formulas_stay_text_unless_bare(output, tmp_path):
    risky = ["=1+1", "'=1+1", "+x", "-x", "@x", "\tx", "\rx", " =x"]
    safe = ["a=b", "'x", 'a,"b"\n=c']
    folder = output(risky + safe, weight="=km", offset=[-5] * 11)
    header, *rows = exported(folder, tmp_path / "e.csv")
    assert header[2] == "'=km"
    assert {row[0] for row in rows} == {*(f"'{text}" for text in risky), *safe}
    assert {row[3] for row in rows} == {"-5"}
    header, *rows = exported(folder, tmp_path / "e.csv", bare_ids=True, overwrite=True)
    assert (header[2], [row[0] for row in rows]) == ("=km", sorted(risky + safe))


def test_bytes_and_other_types(output, tmp_path):
    folder = output(
        [b"\x00", b"\xff"],
        tags=[{"a": [1.0, float("nan")]}, None],
        open=[True, False],
        kind=pa.array(["x", None]).dictionary_encode(),
        at=pa.array([1, None], pa.timestamp("ns")),
    )
    tags, at = '{"a": [1.0, null]}', "1970-01-01 00:00:00.000000001"
    rows = exported(folder, tmp_path / "e.csv")
    assert rows[1] == ["00", "ff", "0.5", tags, "true", "x", at, "all"]
    graph = exported(folder, tmp_path / "e.graphml")
    assert graph["ff"]["00"] == {"km": 0.5, "open": False, "spanner_phase": "all", "weight": 0.5}
    assert graph["00"]["ff"]["tags"] == tags


def test_graphml_keeps_awkward_ids_apart(output, tmp_path):
    graph = exported(output(["\x01", "\\u0001", '<&"\n\t>']), tmp_path / "e.graphml")
    assert dict(graph.nodes(data="rank")) == {"\\u0001": 0, "\\\\u0001": 1, '<&"\n\t>': 2}


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"weight": "weight"}, {"weight": 0.5}),
        ({"weight": None}, {"weight": 0.5}),
        (
            {"weight": "votes", "strength": True, "votes": [2, 2]},
            {"votes": 2, "length": 0.5, "weight": 2},
        ),
        (
            {"input_weight": [7, 7], "attributes": {"weight": "input_weight"}},
            {"km": 0.5, "weight": 7, "spanner_weight": 0.5},
        ),
    ],
)
def test_graphml_has_labels_and_the_inputs_weight(output, tmp_path, given, expected):
    graph = exported(output([2, 1], **given), tmp_path / "e.graphml")
    assert dict(graph.nodes(data="label")) == {"1": "1", "2": "2"}
    assert graph["1"]["2"] == {**expected, "spanner_phase": "all"}


def test_peers_ignore_direction_and_list_every_vertex(cli, tmp_path):
    (tmp_path / "graph.csv").write_text("src,dst\n1,2\n2,1\n2,10\n10,1\n10,4\n")
    cli("build", tmp_path / "graph.csv", tmp_path / "out", "--stretch", 1)
    assert cli("export", tmp_path / "out", tmp_path / "peers.json").status == 0
    peers = json.loads((tmp_path / "peers.json").read_text())
    assert peers == {"1": ["2", "10"], "2": ["1", "10"], "4": [], "10": ["1", "2"]}


def test_refusals_write_nothing(output, tmp_path):
    folder = output()
    (tmp_path / "link.csv").symlink_to(folder / "manifest.json")
    (tmp_path / "folder.csv").mkdir()
    before = set(tmp_path.rglob("*"))
    for name in ("e.txt", "out/edges/e.csv", "link.csv", "folder.csv"):
        with pytest.raises(InputError, match=name):
            exported(folder, tmp_path / name)
    with pytest.raises(InputError, match="not an output"):
        exported(tmp_path, tmp_path / "e.csv")
    assert set(tmp_path.rglob("*")) == before
    (folder / "edges/a.parquet").unlink()
    with pytest.raises(InputError, match="cannot be read"):
        exported(folder, tmp_path / "e.csv")


@pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.parent.name)
def test_stored_outputs_export_and_report(folder, tmp_path):
    manifest = json.loads((folder / "manifest.json").read_text())
    header, *rows = exported(folder, tmp_path / "e.csv")
    names = manifest["input"].get("columns", {})
    ours = [names.get(column, column) for column in ("src", "dst", "weight")]
    assert (header[:3], len(rows)) == (ours, manifest["edges_out"])
    graph = exported(folder, tmp_path / "e.graphml").to_undirected()
    assert len(graph) == manifest["vertices"]
    peers = exported(folder, tmp_path / "peers.json")
    assert {v: set(listed) for v, listed in peers.items()} == {v: set(graph[v]) for v in graph}
    write_report(FILES, str(folder), FILES, str(tmp_path / "page.html"))
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert f"<b>{graph.number_of_edges():,} links</b>" in page
    assert ("is included in these steps" in page) == ("compiling" not in manifest["seconds"])
