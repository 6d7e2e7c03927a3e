"""One-way distances, links, previous results and curves, through the command and the API."""

import json

import networkx as nx
import numpy as np
import pytest

import spanner_lib
from spanner_lib.actions.inputs import Input
from spanner_lib.actions.runtime import Runtime
from spanner_lib.options import ReadOptions, RunOptions
from tests import oracle
from tests.processes import ROOT


@pytest.fixture
def write(tmp_path):
    def write(*rows, header="src,dst,weight"):
        path = tmp_path / "graph.csv"
        path.write_text("\n".join([header, *rows]) + "\n")
        return path

    return write


def test_a_one_way_output_is_verified_as_one(cli, write, tmp_path):
    graph, out = write("a,b,1", "b,c,1", "a,c,1.5"), tmp_path / "out"
    flags = "--distance", "one-way", "--config", ROOT / "conf/laptop.toml", "--strict"
    printed = cli("build", graph, out, *flags).out
    assert "2 of 3 edges on 2 links, one-way stretch 3 proved" in printed
    assert oracle.triples(out) == [("a", "b", 1), ("b", "c", 1)]
    check = spanner_lib.verify(graph, out, stretch=1.2, all_pairs=True)
    assert check.problem.startswith("the distance from 'a' to 'c' grew from 1.5 to 2")
    assert spanner_lib.verify(graph, out, stretch=1.2, distance="roundtrip")


def test_a_nightly_build_in_place(cli, write, tmp_path):
    out = tmp_path / "out"
    nightly = out, "--previous", out, "--overwrite"
    graph = write("a,b,1", "b,c,1", "c,a,1")
    assert "afresh" in cli("build", graph, *nightly).err
    assert "up to date" in cli("build", graph, *nightly).out
    write("a,b,2", "b,d,1", "d,a,1")
    assert cli("build", graph, *nightly[:-1]).status == 2
    assert "2 added and 2 removed" in cli("build", graph, *nightly).out
    assert oracle.triples(out) == [("a", "b", 2), ("b", "d", 1), ("d", "a", 1)]
    assert "up to date" in cli("build", graph, *nightly).out


def test_an_unchanged_input_changes_nothing(example):
    first = spanner_lib.build(example)
    second = spanner_lib.build(example, previous=first)
    assert oracle.triples(second.edges) == oracle.triples(first.edges)
    assert (second.stats["added"], second.stats["removed"]) == (0, 0)


def test_a_previous_that_is_no_output_is_refused(cli, example, tmp_path):
    status, _, logged = cli("build", example, tmp_path / "new/out", "--previous", example)
    assert (status, "is not an output" in logged) == (2, True)
    assert not (tmp_path / "new").exists()


def test_reweigh_reads_as_the_build_did_and_counts_missing_edges(cli, write, tmp_path):
    out, header = tmp_path / "out", "src,dst,cost,ms"
    graph = write("a,b,1,1", "b,a,1,1", "b,c,1,1", "c,b,1,1", header=header)
    assert cli("build", graph, out, "--weight", "ms").status == 0
    write("a,b,1,2", "b,a,1,2", "b,c,1,2", header=header)
    verdict = json.loads(cli("verify", graph, out, "--reweigh", "--all-pairs", "--json").out)
    assert (verdict["ok"], verdict["edges_missing"]) == (True, 1)
    write("a,b,1,9", "b,a,1,9", "b,c,1,1", "c,b,1,1", "a,c,1,1", "c,a,1,1", header=header)
    check = spanner_lib.verify(graph, out, reweigh=True, all_pairs=True)
    assert (check.ok, check.worst_roundtrips) == (False, (2, 20))


def test_a_curve_has_the_sizes_of_builds(cli, example, tmp_path):
    page = tmp_path / "curve.html"
    rows = json.loads(cli("curve", example, "--stretches", "3,1.5", "--json", "--plot", page).out)
    built = {t: len(spanner_lib.build(example, stretch=t).edges) for t in (3, 1.5)}
    assert rows == [{"stretch": t, "edges": edges} for t, edges in built.items()]
    assert "<svg" in page.read_text()
    assert cli("curve", example, "--stretches", "2,x").status == 2


def test_export_gives_back_the_names(cli, write, tmp_path):
    cli("build", write("a,b,1", "b,a,2", header="from,to,ms"), tmp_path / "out")
    assert "2 edges" in cli("export", tmp_path / "out", tmp_path / "links.csv").out
    assert "from,to,ms" in (tmp_path / "links.csv").read_text().replace('"', "")


@pytest.mark.parametrize(("back", "kind"), [(1, nx.Graph), (2, nx.DiGraph)])
def test_links_of_one_weight_make_an_undirected_graph(back, kind):
    result = spanner_lib.build(np.array([[0, 1], [back, 0]]), both_ways=True)
    assert type(result.to_networkx()) is kind


@pytest.mark.parametrize(
    ("rows", "flags"),
    [
        (["a,b,1", "b,a,1"], ["--both-ways"]),
        (["a,b,1", "b,a,2", "b,c,1", "c,d,1", "d,e,1"], ["--distance", "one-way"]),
    ],
)
def test_a_hint_names_the_flag_until_it_is_given(cli, write, tmp_path, rows, flags):
    hint = f"pass {' '.join(flags)}"
    assert hint in cli("build", write(*rows), tmp_path / "plain").err
    assert hint not in cli("build", write(*rows), tmp_path / "flagged", *flags).err


def test_export_replaces_other_content_only_when_told(cli, write, tmp_path):
    graph, out, file = write("a,b,1", "b,a,1"), tmp_path / "out", tmp_path / "edges.csv"
    before = graph.read_text()
    cli("build", graph, out)
    assert cli("export", out, graph).status == 2
    assert graph.read_text() == before
    assert [cli("export", out, file).status for _ in range(2)] == [0, 0]
    assert cli("export", out, graph, "--overwrite").status == 0
    assert graph.read_text() == file.read_text()


@pytest.mark.parametrize(("stretch", "named"), [("2.9", False), ("3", True)])
def test_the_papers_spanner_is_named_from_stretch_3(cli, write, tmp_path, stretch, named):
    result = cli("build", write("a,b,1", "b,a,1"), tmp_path / "out", "--stretch", stretch)
    assert ("paper's spanner" in result.out) == named


def test_a_one_way_proof_gives_its_reason(cli, write, tmp_path):
    graph, out = write("a,b,1", "b,c,1", "a,c,1.5"), tmp_path / "out"
    cli("build", graph, out, "--distance", "one-way")
    assert cli("verify", graph, out, "--all-pairs").out.endswith(
        "from the detours that were found.\n"
    )


def test_a_budget_below_the_previous_size_is_met(cli, write, tmp_path):
    graph = write(*(f"{a},{b},1" for a in "abcde" for b in "abcde" if a != b))
    old, new = tmp_path / "old", tmp_path / "new"
    cli("build", graph, old, "--stretch", 1)
    assert cli("build", graph, new, "--max-edges", 12, "--previous", old).status == 0
    manifest = json.loads((new / "manifest.json").read_text())
    assert len(oracle.triples(new)) == 20 - manifest["removed"] <= 12
    assert spanner_lib.verify(graph, new, all_pairs=True)


@pytest.mark.parametrize(
    ("capacity", "undirected", "wanted"), [(3, False, True), (6, False, False), (6, True, True)]
)
def test_the_jar_is_only_for_what_the_driver_cannot_label(
    write, monkeypatch, capacity, undirected, wanted
):
    pytest.importorskip("pyspark")

    def start(self, *, graphframes):
        raise InterruptedError(graphframes)

    monkeypatch.setattr("spanner_lib.graphs.split.driver_capacity", lambda memory: capacity)
    monkeypatch.setattr("spanner_lib.spark.backend.SparkBackend.session", start)
    graph = write("a,b,1", "b,c,1", "c,d,1", "d,a,1")
    with (
        Runtime(RunOptions(engine="spark", collect_limit=1)) as runtime,
        pytest.raises(InterruptedError, match=str(wanted)),
    ):
        Input(graph, ReadOptions(undirected=undirected), runtime).load()
