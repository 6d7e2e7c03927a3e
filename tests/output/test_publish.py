"""What a run may do to an OUTPUT that exists, locally and on a Hadoop file system."""

import json
import shutil
from pathlib import Path

import pyarrow as pa
import pytest

from spanner_lib.errors import BusyError
from spanner_lib.output.filesystem import LocalFileSystem
from spanner_lib.output.manifest import read_manifest
from spanner_lib.output.publish import destination
from tests import oracle

VERSION_1 = Path(__file__).parents[1] / "releases/version1"
_ON_HADOOP = [pytest.mark.spark, pytest.mark.xdist_group("session")]


@pytest.fixture(params=["local", pytest.param("hadoop", marks=_ON_HADOOP)])
def out(request, tmp_path):
    """The address of ``tmp_path/out``."""
    return f"{tmp_path if request.param == 'local' else request.getfixturevalue('remote')}/out"


@pytest.fixture
def graph(tmp_path_factory):
    return shutil.copy(VERSION_1 / "graph.csv", tmp_path_factory.mktemp("input"))


def snapshot(folder):
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file: (file.read_bytes(), file.stat().st_mtime_ns) for file in files}


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--stretch 2 --effort 1", "effort, stretch"),
        ("--no-prune", "prune"),
        ("--distance one-way --effort 1", "algorithm, distance, effort"),
    ],
)
def test_a_refusal_names_the_options_that_differ(cli, graph, out, flags, named):
    assert cli("build", graph, out).status == 0
    assert f"(its manifest differs in {named})" in cli("build", graph, out, *flags.split()).err


def test_a_rerun_finds_its_result_and_anything_else_needs_overwrite(cli, graph, out, tmp_path):
    assert cli("build", graph, out).status == 0
    first = snapshot(tmp_path)
    assert "up to date" in cli("build", graph, out, "--workers", 1).out
    status, _, logged = cli("build", graph, out, "--stretch", 1)
    assert status == 2
    assert "other options" in logged
    Path(graph).write_text(Path(graph).read_text() + "x,y,1,new\ny,x,1,new\n")
    assert "another input" in cli("build", graph, out).err
    assert snapshot(tmp_path) == first
    assert cli("build", graph, out, "--overwrite").status == 0
    assert ("x", "y", 1.0) in oracle.triples(tmp_path / "out")
    assert cli("verify", graph, out).status == 0
    assert [entry.name for entry in tmp_path.iterdir()] == ["out"]


def test_an_output_that_lost_a_file_is_not_up_to_date(cli, graph, out, tmp_path):
    cli("build", graph, out)
    next((tmp_path / "out/edges").glob("*.parquet")).unlink()
    assert "files have changed" in cli("build", graph, out).err
    assert cli("build", graph, out, "--overwrite").status == 0


@pytest.mark.parametrize(
    "name", ["out", "out/notes.txt", "out/manifest.json", "out/edges/a.parquet"]
)
def test_overwrite_refuses_what_is_not_ours(cli, graph, out, tmp_path, name):
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / name).write_text("{}")
    before = snapshot(tmp_path)
    status, _, logged = cli("build", graph, out, "--overwrite")
    assert status == 2
    assert "not an output" in logged
    assert snapshot(tmp_path) == before


def test_overwrite_refuses_an_output_that_holds_the_input_or_other_files(cli, graph, out, tmp_path):
    cli("build", graph, out)
    (tmp_path / "out/notes.txt").write_text("mine")
    before = snapshot(tmp_path)
    assert "holds the input" in cli("build", f"{out}/edges", out, "--overwrite").err
    assert "notes.txt" in cli("build", graph, out, "--overwrite", "-k", 3).err
    assert snapshot(tmp_path) == before


def test_a_second_run_on_one_output_is_turned_away(cli, graph, out, tmp_path, request):
    files = LocalFileSystem()
    if out.startswith("viewfs"):
        from spanner_lib.spark.hadoop import HadoopFileSystem

        files = HadoopFileSystem(request.getfixturevalue("spark"), out)
    with destination(files, out, overwrite=False):
        status, _, logged = cli("build", graph, out, "--overwrite")
    assert status == 3
    assert "Another run" in logged
    assert cli("build", graph, out).status == 0


def test_a_run_that_lost_its_lock_commits_nothing(tmp_path):
    table = pa.table({"id": [1]})
    with (
        pytest.raises(BusyError),
        destination(LocalFileSystem(), str(tmp_path / "out"), overwrite=True) as target,
    ):
        (tmp_path / ".out.lock").unlink()
        target.publish((table, table), {"edges_out": 1, "vertices": 1})
    assert not (tmp_path / "out").exists()


def test_a_version_1_output_opens(cli, graph, tmp_path):
    out = shutil.copytree(VERSION_1 / "output", tmp_path / "out")
    assert cli("verify", graph, out, "--all-pairs").status == 0
    assert cli("report", out, tmp_path / "page.html").status == 0
    assert "up to date" in cli("build", graph, out).out


@pytest.mark.parametrize(
    ("version", "is_built"), [("0.1.9", True), (None, True), ("0.10.0", False)]
)
def test_overwrite_builds_again_what_an_earlier_version_wrote(
    cli, graph, tmp_path, version, is_built
):
    out = shutil.copytree(VERSION_1 / "output", tmp_path / "out")
    manifest = json.loads((out / "manifest.json").read_text())
    manifest["versions"] = {"roundtrip-spanner": version} if version else {}
    (out / "manifest.json").write_text(json.dumps(manifest))
    status, printed, logged = cli("build", graph, out)
    assert (status, "is up to date" in printed, "--overwrite" in logged) == (0, True, is_built)
    assert f"written by version {version or 'unknown'}" in printed
    assert ("Wrote" in cli("build", graph, out, "--overwrite").out) == is_built
    again = cli("build", graph, out, "--overwrite").out
    assert ("is up to date" in again, "written by" in again) == (True, not is_built)


def test_a_newer_format_is_refused_by_every_command(cli, graph, tmp_path):
    out = shutil.copytree(VERSION_1 / "output", tmp_path / "out")
    manifest = json.loads((out / "manifest.json").read_text())
    (out / "manifest.json").write_text(json.dumps({**manifest, "format_version": 2}))
    for arguments in (
        ("verify", graph, out),
        ("report", out, tmp_path / "page.html"),
        ("build", graph, out, "--overwrite"),
    ):
        status, _, logged = cli(*arguments)
        assert status == 2
        assert "format_version 2" in logged


@pytest.mark.parametrize("command", ["verify", "report", "export"])
def test_a_reader_notices_an_output_that_is_replaced_under_it(
    cli, graph, tmp_path, monkeypatch, command
):
    out, other = shutil.copytree(VERSION_1 / "output", tmp_path / "out"), tmp_path / "other"
    cli("build", graph, other, "--stretch", 1)

    def then_replaced(files, folder):
        manifest = read_manifest(files, folder)
        shutil.copytree(other, out, dirs_exist_ok=True)
        return manifest

    monkeypatch.setattr("spanner_lib.output.commit.read_manifest", then_replaced)
    paths = (graph, out) if command == "verify" else (out, tmp_path / "file.csv")
    status, _, logged = cli(command, *paths)
    assert (status, "replaced while it was being read" in logged) == (3, True)
