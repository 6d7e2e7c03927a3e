"""Files that others wrote, through the whole command. They lie beside the checkout, if at all."""

import json

import pyarrow.parquet as pq
import pytest

from tests import oracle
from tests.processes import ROOT

SHARED = ROOT.parent / "shared"
EXPECTED = SHARED / "inputs" / "expected.json"
CASES = json.loads(EXPECTED.read_text(encoding="utf-8")) if EXPECTED.exists() else {}
EXPORTS = SHARED / "exports" / "expected.json"
RUNS = json.loads(EXPORTS.read_text(encoding="utf-8")) if EXPORTS.exists() else []
SAVED = SHARED / "saved" / "expected.json"
INSPECTIONS = json.loads(SAVED.read_text(encoding="utf-8")) if SAVED.exists() else []


@pytest.mark.parametrize("run", INSPECTIONS, ids=lambda r: " ".join([r["file"], *r["options"]]))
def test_a_saved_file_is_read_rightly(cli, run):
    status, printed, logged = cli("inspect", SAVED.parent / run["file"], "--json", *run["options"])
    found = json.loads(printed) if status == 0 else {"warnings": [logged]}
    warnings = " ".join(found["warnings"])
    if "or_says" not in run or run["or_says"] not in warnings:
        figures = run.keys() & {"vertices", "edges", "lightest", "heaviest"}
        assert {key: found.get(key) for key in figures} == {key: run[key] for key in figures}
        assert run["says"] in warnings if "says" in run else not warnings


@pytest.mark.parametrize("name", CASES)
def test_an_input_gives_its_expected_result(cli, tmp_path, engine, name):
    out, expected = tmp_path / "out", CASES[name]
    status, _, logged = cli(
        "build", EXPECTED.parent / name, out, "--stretch", 1, "--engine", engine
    )
    if "refused" in expected:
        assert status == 2
        assert all(word.lower() in logged.lower() for word in expected["refused"]), logged
        assert not list(tmp_path.iterdir())
    else:
        assert status == 0, logged
        assert oracle.triples(out) == sorted(map(tuple, expected["edges"]))
        assert len(pq.read_table(out / "vertices")) == expected["vertices"]


@pytest.mark.parametrize("run", RUNS, ids=lambda run: " ".join([run["file"], *run["options"]]))
@pytest.mark.heavy_on_spark
def test_an_export_gives_its_expected_result(cli, tmp_path, engine, run):
    graph, out = EXPORTS.parent / run["file"], tmp_path / "out"
    status, _, logged = cli(
        "build", graph, out, "--stretch", 1, "--engine", engine, *run["options"]
    )
    if "refused" in run:
        assert status == 2
        assert all(word in logged for word in run["refused"]), logged
        return
    assert status == 0, logged
    warnings = " ".join(json.loads((out / "manifest.json").read_text())["warnings"])
    assert all(word in warnings for word in run["says"]) if "says" in run else not warnings
    if "edges" in run:
        assert oracle.triples(out) == sorted(map(tuple, run["edges"]))
