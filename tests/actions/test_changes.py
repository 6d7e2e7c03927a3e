"""The table of changes, its export, and the manifest on standard output."""

import csv
import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import spanner_lib
from tests import families, oracle


def pairs(table):
    return {row[:2] for row in oracle.triples(table)}


@pytest.mark.parametrize("options", [{}, {"algorithm": "streamed"}])
def test_applying_the_changes_gives_the_new_result(options):
    old, new = (families.complete(np.random.default_rng(seed), 20 - seed) for seed in (0, 1))
    before = spanner_lib.build(families.as_table(old), stretch=1.5, **options)
    after = spanner_lib.build(families.as_table(new), stretch=1.5, previous=before, **options)
    added, removed = (
        {(row["src"], row["dst"]) for row in after.changes.to_pylist() if row["change"] == kind}
        for kind in ("added", "removed")
    )
    assert before.changes is None and added and any(19 in pair for pair in removed)
    assert added == pairs(after.edges) - pairs(before.edges)
    assert removed == pairs(before.edges) - pairs(after.edges)


def test_ids_that_became_text_are_the_same_vertices():
    before = spanner_lib.build({"src": [1, 2], "dst": [2, 1]})
    after = spanner_lib.build({"src": ["1", "2", "x"], "dst": ["2", "x", "1"]}, previous=before)
    assert after.changes.to_pydict() == {
        "src": ["2", "x", "2"],
        "dst": ["x", "1", "1"],
        "change": ["added", "added", "removed"],
    }


def test_a_nightly_job_stores_and_exports_its_changes(cli, tmp_path, engine):
    links, out = tmp_path / "links.parquet", tmp_path / "out"
    build = "build", links, out, "--previous", out, "--overwrite", "--json", "--engine", engine
    pq.write_table(pa.table({"src": [*"abc"], "dst": [*"bca"]}), links)
    assert "added" not in json.loads(cli(*build).out)
    assert "built afresh" in cli("export", out, tmp_path / "none.csv", "--changes").err

    pq.write_table(pa.table({"src": [*"ab"], "dst": [*"ba"]}), links)
    manifest = json.loads(cli(*build).out)
    assert (
        manifest == json.loads((out / "manifest.json").read_text()) == json.loads(cli(*build).out)
    )
    rows = [("b", "a", "added"), ("b", "c", "removed"), ("c", "a", "removed")]
    expected = [dict(zip(("src", "dst", "change"), row, strict=True)) for row in rows]
    assert pq.read_table(out / "changes").to_pylist() == expected
    for name, read in (("c.csv", csv.DictReader), ("c.json", json.load)):
        assert cli("export", out, tmp_path / name, "--changes").out.endswith(": 3 changes\n")
        with (tmp_path / name).open() as file:
            assert list(read(file)) == expected
    assert cli("export", out, tmp_path / "c.graphml", "--changes").status == 2
    assert cli("build", links, out, "--overwrite").status == 0 and not (out / "changes").exists()
