"""An output that release cb87f5f wrote opens, and is up to date, in every later release.

That release made it in ``cb87f5f/`` with the command below. Never write it again.

    roundtrip-spanner build ferries.csv output --stretch 3.5 --weight minutes --girth
"""

import json
import shutil
from pathlib import Path

import pytest

import spanner_lib

STORED = Path(__file__).parent / "cb87f5f"
FLAGS = ("--stretch", 3.5, "--weight", "minutes", "--girth")
KEYWORDS = {"stretch": 3.5, "weight": "minutes", "girth": True}


def snapshot(folder):
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file: (file.read_bytes(), file.stat().st_mtime_ns) for file in files}


@pytest.fixture
def graph(tmp_path):
    return shutil.copy(STORED / "ferries.csv", tmp_path)


@pytest.fixture
def output(tmp_path):
    return shutil.copytree(STORED / "output", tmp_path / "output")


def test_the_command_verifies_it_with_the_stored_stretch_and_weight(cli, graph, output):
    before = snapshot(output)
    status, printed, _ = cli("verify", graph, output, "--all-pairs", "--json")
    verdict = json.loads(printed)
    assert (status, verdict["ok"], verdict["all_pairs"], verdict["stretch"]) == (0, True, True, 3.5)
    assert snapshot(output) == before


def test_the_api_verifies_it_and_measures_what_the_release_did(graph, output):
    stored = json.loads((output / "manifest.json").read_text())["verification"]
    check = spanner_lib.verify(graph, output, all_pairs=True)
    assert (check.ok, check.stretch, check.pairs_checked) == (True, 3.5, stored["pairs_checked"])
    assert check.max_stretch == pytest.approx(stored["max_stretch"])


def test_it_fails_against_other_weights(cli, graph, output):
    assert cli("verify", graph, output, "--all-pairs", "--weight", "fare").status == 1


def test_it_gets_a_report(cli, output, tmp_path):
    before = snapshot(output)
    assert cli("report", output, tmp_path / "page.html").status == 0
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "ferries.csv" in page
    assert "quay-east" in page
    assert snapshot(output) == before


def test_the_same_command_finds_it_up_to_date(cli, graph, output):
    before = snapshot(output)
    assert cli("build", graph, output, *FLAGS).status == 0
    assert snapshot(output) == before


def test_the_same_call_finds_it_up_to_date_and_builds_it_again_with_overwrite(graph, output):
    before, result = snapshot(output), spanner_lib.build(graph, **KEYWORDS)
    result.write(output)
    assert snapshot(output) == before
    result.write(output, overwrite=True)
    versions = json.loads((output / "manifest.json").read_text())["versions"]
    assert versions["roundtrip-spanner"] == spanner_lib.__version__ != "0.1.0"


def test_other_options_replace_it_only_with_overwrite(cli, graph, output):
    before = snapshot(output)
    assert cli("build", graph, output, "--weight", "fare").status == 2
    assert snapshot(output) == before
    assert cli("build", graph, output, "--weight", "fare", "--overwrite").status == 0
    assert spanner_lib.verify(graph, output, weight="fare", all_pairs=True).ok
