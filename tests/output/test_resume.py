"""Stopping a run, and resuming it from its work folder."""

import json
import signal

import numpy as np
import pyarrow.parquet as pq
import pytest

from tests import families, oracle
from tests.processes import COMMAND, finish, start, wait_until


def resumed(folder):
    return json.loads((folder / "manifest.json").read_text())["resumed"]


@pytest.mark.heavy_on_spark
def test_saved_steps_serve_only_the_same_input_and_options(cli, example, tmp_path, engine):
    def build(name, *flags, graph=example):
        options = "--work-dir", tmp_path / "work", "--engine", engine
        assert cli("build", graph, tmp_path / name, *options, *flags).status == 0
        return resumed(tmp_path / name)

    assert build("first") == []
    assert {"radii", "landmarks", "scales", "pruned"} <= set(build("again"))
    assert oracle.triples(tmp_path / "again") == oracle.triples(tmp_path / "first")
    assert build("other options", "--no-prune") == []
    pq.write_table(pq.read_table(example)[1:], tmp_path / "changed.parquet")
    assert build("other input", "--no-prune", graph=tmp_path / "changed.parquet") == []


def test_a_damaged_step_is_computed_again(cli, example, tmp_path):
    cli("build", example, tmp_path / "first", "--work-dir", tmp_path / "work")
    saved = next(tmp_path.rglob("radii"))
    saved.write_bytes(saved.read_bytes()[:-9])
    _, _, logged = cli("build", example, tmp_path / "again", "--work-dir", tmp_path / "work")
    assert "checksum" in logged
    assert "radii" not in resumed(tmp_path / "again")
    assert oracle.triples(tmp_path / "again") == oracle.triples(tmp_path / "first")


def test_a_work_folder_on_a_hadoop_file_system(cli, example, tmp_path, remote):
    for name in ("first", "again"):
        options = "--work-dir", f"{remote}/work", "--no-prune"
        assert cli("build", example, tmp_path / name, *options).status == 0
    assert "radii" in resumed(tmp_path / "again")


@pytest.mark.parametrize(
    ("name", "number"),
    [
        ("local", signal.SIGTERM),
        ("local", signal.SIGINT),
        pytest.param("spark", signal.SIGTERM, marks=pytest.mark.spark),
        pytest.param("spark", signal.SIGINT, marks=[pytest.mark.spark, pytest.mark.heavy]),
    ],
)
@pytest.mark.heavy_on_spark
def test_a_signal_stops_the_run_and_the_next_resumes(cli, tmp_path, name, number):
    graph, out, work = tmp_path / "grid.parquet", tmp_path / "out", tmp_path / "work"
    pq.write_table(families.as_table(families.grid(np.random.default_rng(0), 20000)), graph)
    process = start(*COMMAND, "build", graph, out, "--work-dir", work, "--engine", name)
    wait_until(lambda: any(work.glob("*/*/radii")), process)
    process.send_signal(number)
    _, logged = finish(process, status=3)
    assert "stopped by a signal" in logged
    assert "Traceback" not in logged
    assert sorted(entry.name for entry in tmp_path.iterdir()) == ["grid.parquet", "work"]
    assert not any(work.glob("*/*/pruned"))
    assert cli("build", graph, out, "--work-dir", work).status == 0
    assert "radii" in resumed(out)
