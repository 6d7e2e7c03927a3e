"""A file is its own snapshot, so a run ends once it is no longer the file that was opened."""

import os

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

from spanner_lib.errors import SpannerError
from spanner_lib.graphs.streamed import StreamedGraph
from spanner_lib.io.pieces.parts import same
from spanner_lib.solver.unlisted.rows import RowDemands
from tests.io.reading import opened

KINDS = ["parquet", "csv", "npy"]


def write(path, n=20, scale=1):
    matrix = scale * np.random.default_rng(n).integers(1, 5, (n, n)) * (1 - np.eye(n))
    src, dst = np.nonzero(matrix)
    table = pa.table({"src": src, "dst": dst, "weight": matrix[src, dst]})
    if path.suffix == ".npy":
        np.save(path, matrix)
    elif path.suffix == ".csv":
        pyarrow.csv.write_csv(table, path)
    else:
        pq.write_table(table, path, row_group_size=100, compression="none")
    return path


def with_the_same_size_and_time(path):
    before, other = path.stat(), write(path.with_stem("other"), scale=2)
    assert other.stat().st_size == before.st_size
    os.utime(other, ns=(before.st_atime_ns, before.st_mtime_ns))
    other.replace(path)


CHANGES = {
    "fewer rows": lambda path: write(path, 9),
    "more rows": lambda path: write(path, 30),
    "half written": lambda path: os.truncate(path, 200),
    "removed": lambda path: path.unlink(),
}


def between_passes(monkeypatch, change):
    build = RowDemands.thin

    def changed_first(*arguments):
        change()
        return build(*arguments)

    monkeypatch.setattr(RowDemands, "thin", changed_first)


@pytest.mark.parametrize("change", [*CHANGES, "other weights"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_build_ends_with_status_3(kind, change, cli, tmp_path, monkeypatch):
    path, out = write(tmp_path / f"g.{kind}"), tmp_path / "out"
    between_passes(monkeypatch, lambda: CHANGES.get(change, with_the_same_size_and_time)(path))
    outcome = cli("build", path, out, "--algorithm", "streamed")
    assert (outcome.status, out.exists()) == (3, False)
    assert f"{path} changed while it was being read" in outcome.err


@pytest.mark.parametrize("kind", ["parquet", "npy"])
def test_a_check_blames_the_change_and_not_the_spanner(kind, cli, tmp_path, monkeypatch):
    path, out, check = write(tmp_path / f"g.{kind}"), tmp_path / "out", StreamedGraph.check
    assert cli("build", path, out, "--algorithm", "streamed").status == 0

    def changed_first(*arguments, **keywords):
        with_the_same_size_and_time(path)
        return check(*arguments, **keywords)

    monkeypatch.setattr(StreamedGraph, "check", changed_first)
    outcome = cli("verify", path, out, "--all-pairs")
    assert (outcome.status, "changed while it was being read" in outcome.err) == (3, True)


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("kind", ["parquet", "npy"])
def test_a_task_gives_no_rows_of_another_file(kind, change, tmp_path):
    path = write(tmp_path / f"g.{kind}")
    with opened(path) as files:
        parts = files.table.shards.parts
        assert sum(len(rows.src) for rows in parts.gather("rows", same)) == 380
        CHANGES[change](path)
        with pytest.raises(SpannerError, match=r"changed while|is gone") as caught:
            parts.gather("rows", same)
    assert caught.value.exit_status == 3
