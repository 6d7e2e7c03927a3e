"""Files that are easy to misread, which are kept beside the checkout with their right results."""

import json
from pathlib import Path

import pyarrow.parquet as pq
import pytest

FILES = Path(__file__).resolve().parents[3] / "shared" / "misread"
RUNS = json.loads((FILES / "expected.json").read_bytes()) if FILES.is_dir() else []

pytestmark = pytest.mark.skipif(not RUNS, reason="the sample files in ../shared are absent")


@pytest.mark.parametrize("run", RUNS, ids=[run["file"] for run in RUNS])
def test_file_is_read_rightly_or_refused(run, cli, tmp_path):
    file, options = FILES / run["file"], run["options"]
    status, printed, logged = cli("inspect", file, "--json", *options)
    if "refused" in run:
        assert status == 2
        assert run["refused"] in logged
        return
    assert status == 0
    facts = json.loads(printed)
    warnings = " ".join(facts["warnings"])
    if "or_says" in run and run["or_says"] in warnings:
        return
    assert run["says"] in warnings if "says" in run else not warnings
    for key in {"vertices", "edges", "lightest", "heaviest"} & run.keys():
        assert facts[key] == pytest.approx(run[key], abs=1e-4)
    if "ids" in run or "edge" in run:
        out = tmp_path / "out"
        one_way = ["--distance", "one-way"] if "edge" in run else []
        assert cli("build", file, out, "--stretch", "1", *options, *one_way).status == 0
        if "ids" in run:
            assert sorted(pq.read_table(out / "vertices")["id"].to_pylist()) == run["ids"]
        if "edge" in run:
            edges = pq.read_table(out / "edges", columns=["src", "dst", "weight"]).to_pylist()
            assert run["edge"] in [[*edge.values()] for edge in edges]
