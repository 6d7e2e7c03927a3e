"""The contract of the command line: outputs, streams and exit statuses."""

import json

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

from tests import families, oracle


def manifest_of(folder):
    return json.loads((folder / "manifest.json").read_text())


def test_an_output_has_the_documented_tables_and_counts(cli, tmp_path):
    graph, out = tmp_path / "graph.csv", tmp_path / "out"
    rows = ["a,b,5,slow", "a,b,1,fast", "b,a,2,back", "c,c,1,loop", "b,d,1,away"]
    graph.write_text("\n".join(["from,to,cost,note", *rows]))
    status, printed, logged = cli("build", graph, out, "--girth")
    assert status == 0
    assert "2 of 3 edges" in printed
    assert "weight 'cost'" in logged
    edges = pq.read_table(out / "edges")
    assert edges.column_names == ["src", "dst", "weight", "spanner_phase", "girth", "note"]
    assert edges.drop_columns("spanner_phase").to_pylist() == [
        {"src": "a", "dst": "b", "weight": 1.0, "girth": 3.0, "note": "fast"},
        {"src": "b", "dst": "a", "weight": 2.0, "girth": 3.0, "note": "back"},
    ]
    vertices = pq.read_table(out / "vertices").to_pydict()
    assert list(vertices) == ["id", "component", "radius", "landmark"]
    assert (vertices["id"], vertices["component"]) == (list("abcd"), list("aacd"))
    manifest = manifest_of(out)
    assert manifest["rows_dropped"] == {"self_loop": 1, "parallel": 1, "between_components": 1}
    assert [manifest[key] for key in ("format_version", "edges_in", "edges_out")] == [1, 3, 2]


def test_the_manifest_says_what_the_guarantee_rests_on(cli, example, tmp_path):
    cli("build", example, tmp_path / "pruned")
    cli("build", example, tmp_path / "paper", "--no-prune")
    pruned, paper = manifest_of(tmp_path / "pruned"), manifest_of(tmp_path / "paper")
    assert (pruned["guarantee"], paper["guarantee"]) == ("all_pairs", "theorem")
    assert pruned["edges_out"] < pruned["paper_edges"] == paper["edges_out"]
    assert set(oracle.triples(tmp_path / "pruned")) < set(oracle.triples(tmp_path / "paper"))


def test_a_graph_without_a_cycle_gives_an_empty_table_and_says_why(cli, tmp_path):
    graph = tmp_path / "tree.csv"
    graph.write_text("src,dst\n1,2\n1,3\n")
    status, _, logged = cli("build", graph, tmp_path / "out", "--quiet")
    assert status == 0
    assert logged.count("\n") == 1
    assert "no cycle" in logged
    assert oracle.triples(tmp_path / "out") == []
    assert cli("verify", graph, tmp_path / "out", "--all-pairs").status == 0
    assert cli("report", tmp_path / "out", tmp_path / "page.html").status == 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["-k", 0], "at least 1"),
        (["--stretch", 0.9], "at least 1"),
        (["--stretch", "nan"], "finite"),
        (["-k", 2, "--stretch", 3], "not both"),
        (["--workers", 0], "workers"),
        (["--weight", "latency"], "latency_ms"),
        (["--engine", "local", "--master", "local[1]"], "no master"),
        (["--max-memory", "lots"], "8g"),
        (["--max-memory", "1m"], "--max-memory"),
        (["--config", "absent.toml"], "absent.toml"),
        (["--format", "orc"], "spark"),
    ],
)
def test_bad_usage_exits_2_and_writes_nothing(cli, example, tmp_path, options, cause):
    status, printed, logged = cli("build", example, tmp_path / "out", *options)
    assert (status, printed) == (2, "")
    assert cause in logged
    assert "Traceback" not in logged
    assert not list(tmp_path.iterdir())


def test_the_example_never_replaces_another_file(cli, tmp_path):
    path = tmp_path / "new" / "mesh.csv"
    assert cli("example", path).status == cli("example", path).status == 0
    path.write_text("mine")
    assert cli("example", path).status == 2
    assert path.read_text() == "mine"


@pytest.fixture
def built(cli, tmp_path):
    """A graph, its file, and the edges of its spanner."""
    edges, graph = families.complete(np.random.default_rng(0), 40), tmp_path / "graph.parquet"
    pq.write_table(families.as_table(edges), graph)
    assert cli("build", graph, tmp_path / "out").status == 0
    return edges, graph, pq.read_table(tmp_path / "out/edges").select(["src", "dst", "weight"])


def test_verify_reports_scipys_figures(cli, built, tmp_path):
    edges, graph, spanner = built
    status, printed, _ = cli("verify", graph, tmp_path / "out", "--json")
    true = oracle.stretches(edges, oracle.kept_in(edges, spanner))
    verdict = json.loads(printed)
    assert (status, verdict["ok"], verdict["pairs_checked"]) == (0, True, 40 * 39 // 2)
    assert verdict["mean_stretch"] == pytest.approx(true[np.triu_indices(40, 1)].mean())
    assert verdict["max_stretch"] == pytest.approx(true.max())
    assert true[tuple(verdict["worst_pair"])] == pytest.approx(true.max())
    assert cli("verify", graph, tmp_path / "out", "--stretch", 1.01).status == 1


def without_a_needed_edge(edges, spanner):
    rests = (spanner.filter(np.arange(len(spanner)) != row) for row in range(len(spanner)))
    return next(rest for rest in rests if not oracle.holds(edges, oracle.kept_in(edges, rest), 3))


def with_a_foreign_edge(edges, spanner):
    return pa.concat_tables([spanner, pa.table({"src": [0], "dst": [99], "weight": [1.0]})])


def with_a_changed_weight(edges, spanner):
    weight = spanner["weight"].to_numpy().copy()
    weight[7] = np.nextafter(weight[7], 0)
    return spanner.set_column(2, "weight", pa.array(weight))


def with_a_heavier_twin(edges, spanner):
    twin = spanner[:1].set_column(2, "weight", pc.add(spanner["weight"][:1], 1))
    return pa.concat_tables([spanner[1:], twin])


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (without_a_needed_edge, "FAILED"),
        (with_a_foreign_edge, "0 -> 99 is not there"),
        (with_a_changed_weight, "has weight"),
        (with_a_heavier_twin, "has weight"),
    ],
)
def test_verify_fails_a_damaged_spanner(cli, built, tmp_path, engine, damage, cause):
    edges, graph, spanner = built
    pyarrow.csv.write_csv(damage(edges, spanner), tmp_path / "theirs.csv")
    status, printed, _ = cli(
        "verify", graph, tmp_path / "theirs.csv", "--stretch", 3, "--engine", engine
    )
    assert status == 1
    assert cause in printed


def test_anyones_table_needs_a_stretch(cli, built, tmp_path):
    _, graph, spanner = built
    pyarrow.csv.write_csv(spanner, tmp_path / "theirs.csv")
    status, _, logged = cli("verify", graph, tmp_path / "theirs.csv")
    assert status == 2
    assert "--stretch" in logged
    assert cli("verify", graph, tmp_path / "theirs.csv", "--stretch", 3).status == 0


def test_verify_reads_the_input_as_the_build_did(cli, tmp_path):
    graph = tmp_path / "graph.csv"
    graph.write_text("src,dst,day,night\n007,7,1,2\n7,NA,3,4\n")
    assert cli("build", graph, tmp_path / "out", "--weight", "night", "--undirected").status == 0
    assert cli("verify", graph, tmp_path / "out").status == 0
    assert cli("verify", graph, tmp_path / "out", "--weight", "day", "--undirected").status == 1
    assert cli("verify", graph, tmp_path / "out", "--weight", "night").status == 0


@pytest.mark.parametrize(
    ("rows", "status", "doubled"),
    [("1,2\n2,3\n3,4\n4,1\n", 0, True), ("1,2\n2,1\n2,3\n3,4\n4,1\n", 1, False)],
)
def test_a_directed_spanner_of_an_undirected_graph_gains_no_edge(
    cli, tmp_path, rows, status, doubled
):
    graph, theirs = tmp_path / "square.csv", tmp_path / "theirs.csv"
    graph.write_text("src,dst\n1,2\n2,3\n3,4\n4,1\n")
    theirs.write_text("src,dst\n" + rows)
    outcome = cli("verify", graph, theirs, "--undirected", "--stretch", 1)
    assert (outcome.status, "read as undirected" in outcome.err) == (status, doubled)


def test_a_work_folder_that_is_a_file_is_bad_usage(cli, example, tmp_path):
    status, _, logged = cli("build", example, tmp_path / "out", "--work-dir", example)
    assert (status, "is not a folder" in logged) == (2, True)
