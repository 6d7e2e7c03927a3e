"""An output that release 826097f wrote opens, and is up to date, in every later release.

That release made it in ``826097f/`` with the commands below. Never write it again.

    roundtrip-spanner build buses.csv first --weight minutes --distance one-way --stretch 1
    roundtrip-spanner build buses.csv output --weight minutes --distance one-way --stretch 1.5 \\
        --both-ways --keep express --previous first
"""

import json
import shutil
from pathlib import Path

import pytest

import spanner_lib
from tests import oracle
from tests.releases.test_cb87f5f_output import snapshot

STORED = Path(__file__).parent / "826097f"
BUILD = (
    *("build", "buses.csv", "output", "--weight", "minutes", "--distance", "one-way"),
    *("--stretch", 1.5, "--both-ways", "--keep", "express", "--previous", "first"),
)


@pytest.fixture(autouse=True)
def output(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "copy"))
    return tmp_path / "copy/output"


def test_it_verifies_by_its_own_distance_stretch_and_weight(cli):
    status, printed, _ = cli("verify", "buses.csv", "output", "--all-pairs", "--json")
    verdict = json.loads(printed)
    assert (status, verdict["distance"], verdict["stretch"]) == (0, "one-way", 1.5)
    assert spanner_lib.verify("buses.csv", "output", all_pairs=True).ok


def test_it_gets_a_report_and_exports(cli):
    assert cli("report", "output", "page.html").status == 0
    assert "buses.csv" in Path("page.html").read_text(encoding="utf-8")
    assert cli("export", "output", "edges.csv").status == 0
    lines = Path("edges.csv").read_text(encoding="utf-8").splitlines()
    assert lines[0] == '"from","to","minutes","express","line","spanner_phase"'
    assert (len(lines), lines[-1]) == (14, '"Ås","pier",30,"yes","X","kept"')


def test_it_serves_as_a_previous_result():
    options = {"distance": "one-way", "stretch": 1.5, "both_ways": True, "keep": "express"}
    stats = spanner_lib.build("buses.csv", weight="minutes", previous="output", **options).stats
    assert (stats["added"], stats["removed"]) == (0, 0)


def test_the_same_command_finds_it_up_to_date_and_names_its_version(cli, output):
    before = snapshot(output)
    status, printed, _ = cli(*BUILD)
    assert (status, "is up to date" in printed, "version 0.1.0" in printed) == (0, True, True)
    assert snapshot(output) == before


def test_overwrite_builds_it_again_once(cli, output):
    assert cli(*BUILD, "--overwrite").out.startswith("Wrote")
    assert oracle.triples(output) == oracle.triples(STORED / "output")
    assert "is up to date" in cli(*BUILD, "--overwrite").out
