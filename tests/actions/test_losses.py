"""Half a table must not replace a good nightly result unnoticed."""

import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import spanner_lib
from spanner_lib.graphs.in_memory import MemoryGraph

N = 40
SRC, DST = np.nonzero(~np.eye(N, dtype=bool))
PLACES = np.random.default_rng(0).random((N, 2))
FULL = pa.table({"src": SRC, "dst": DST, "km": np.hypot(*(PLACES[SRC] - PLACES[DST]).T)})
HALF = FULL.filter(SRC < N // 2)
CHANCE = np.random.default_rng(1).random(len(SRC))
LOSSES = [
    (SRC < 34, "vertices that send fell from {}40 to 34"),
    (DST < 34, "vertices that receive fell from {}40 to 34"),
    (CHANCE < 0.5, "edges fell from 1,560"),
]


@pytest.mark.parametrize(("left", "evidence"), LOSSES)
@pytest.mark.parametrize("is_old", [False, True])
def test_a_loss_is_named(left, evidence, is_old, tmp_path):
    previous = spanner_lib.build(FULL)
    if is_old:  # as an earlier release wrote it
        del previous.stats["input"]["senders"], previous.stats["input"]["receivers"]
    previous.write(tmp_path / "out")
    for form in (previous, tmp_path / "out"):
        (warning,) = spanner_lib.build(FULL.filter(left), previous=form).warnings
        assert evidence.format("at least " * is_old) in warning
        assert warning.endswith("[shrunk]")


def test_drift_and_growth_are_no_loss():
    drifted = FULL.filter((CHANCE < 0.95) & (SRC > 1) & (DST > 1))
    assert spanner_lib.build(drifted, previous=spanner_lib.build(FULL)).warnings == []
    assert spanner_lib.build(FULL, previous=spanner_lib.build(HALF)).warnings == []


def test_places_are_counted_and_not_their_pairs():
    places = pa.table({"id": range(N), "x": PLACES[:, 0], "y": PLACES[:, 1]})
    previous = spanner_lib.build(places, points="x,y")
    assert not spanner_lib.build(places[:36], points="x,y", previous=previous).warnings
    (warning,) = spanner_lib.build(places[:20], points="x,y", previous=previous).warnings
    assert "places fell from 40 to 20" in warning


def test_the_refusal_comes_before_the_build(monkeypatch):
    previous = spanner_lib.build(FULL)
    monkeypatch.delattr(MemoryGraph, "build")
    with pytest.raises(spanner_lib.InputError, match="shrunk"):
        spanner_lib.build(HALF, previous=previous, strict=True)


def test_strict_keeps_the_old_output_until_the_loss_is_accepted(cli, tmp_path, engine):
    table, out = tmp_path / "times.parquet", tmp_path / "out"
    nightly = "build", table, out, "--previous", out, "--overwrite", "--strict", "--engine", engine
    pq.write_table(FULL, table)
    assert cli(*nightly).status == 0
    good = (out / "manifest.json").read_text()
    pq.write_table(HALF, table)
    for _ in range(2):
        status, _, logged = cli(*nightly, "--collect-limit", 100)
        assert (status, (out / "manifest.json").read_text()) == (2, good)
        assert "vertices that send fell from 40 to 20" in logged
    assert cli(*nightly, "--accept", "shrunk").status == 0
    assert json.loads((out / "manifest.json").read_text())["warnings"] == []
    assert "up to date" in cli(*nightly).out


def test_a_second_try_of_the_same_night_warns_again(cli, tmp_path):
    table, out = tmp_path / "times.parquet", tmp_path / "out"
    nightly = "build", table, out, "--previous", out, "--overwrite"
    spanner_lib.build(FULL).write(out)
    pq.write_table(HALF, table)
    for flags in ([], [], ["--stretch", 2]):
        assert "from 40 to 20" in cli(*nightly, *flags).err
    assert cli(*nightly, "--strict").status == 2
