"""A build sees one version of a local file, or fails."""

import pyarrow.parquet as pq
import pytest

from spanner_lib.io import read
from tests.spark.test_snapshot import ring


@pytest.mark.parametrize("change", ["rewritten", "cut short", "a new part"])
def test_a_local_file_that_changes_while_it_is_read(cli, tmp_path, monkeypatch, change):
    (tmp_path / "in").mkdir()
    part, format_of = tmp_path / "in/0.parquet", read.format_of
    pq.write_table(ring(1.0), part)

    def meanwhile(source):
        if change == "cut short":
            part.write_bytes(part.read_bytes()[:99])
        else:
            pq.write_table(ring(0.25)[:5], part if change == "rewritten" else f"{part}.1")
        return format_of(source)

    monkeypatch.setattr(read, "format_of", meanwhile)
    status, _, logged = cli("build", tmp_path / "in", tmp_path / "out")
    assert (status, "changed while it was being read" in logged) == (3, True), logged
    assert not (tmp_path / "out").exists()
