"""A few rows that are far too short are named, and a table that is merely noisy is left alone."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import spanner_lib
from spanner_lib.actions.inspection import inspect_input
from spanner_lib.problem import shards
from tests.processes import ROOT


def times(bad=0, value=0.01, noise=0.0, n=150, seed=0):
    """A complete table, and the ends of its bad rows, which join places that are far apart."""
    random = np.random.default_rng(seed)
    places, (src, dst) = 60 * random.random((n, 2)), np.nonzero(~np.eye(n, dtype=bool))
    minutes = np.hypot(*(places[src] - places[dst]).T)
    rows = random.choice(np.flatnonzero(minutes > 30), bad, replace=False)
    minutes *= random.uniform(1 - noise, 1 + noise, len(src))
    minutes[rows] = value
    table = pa.table({"src": src + 1000, "dst": dst + 1000, "minutes": minutes})
    return table, {(f"{src[row] + 1000}", f"{dst[row] + 1000}", f"{value:g}") for row in rows}


def doubts(graph, **options):
    return [w for w in inspect_input(graph, options)["warnings"] if w.endswith("[shortcuts]")]


def named(warning):
    return set(re.findall(r"(\d+) -> (\d+) \(([\d.]+)\)", warning))


@pytest.mark.parametrize("bad", [1, 20, 50])
@pytest.mark.parametrize(("value", "noise"), [(0, 0), (0.01, 0), (0.01, 0.1)])
def test_the_bad_rows_are_named_in_any_order(bad, value, noise):
    table, rows = times(bad, value, noise)
    (warning,) = doubts(table)
    assert named(warning) == rows
    assert doubts(table.take(np.random.default_rng(0).permutation(len(table)))) == [warning]


def test_strict_refuses_them_until_they_are_accepted():
    table, _ = times(3, n=40)
    with pytest.raises(spanner_lib.InputError, match="shortcuts"):
        spanner_lib.build(table, strict=True)
    assert spanner_lib.build(table, strict=True, accept=["shortcuts"]).warnings == []


def test_a_streamed_table_gets_the_same_warning(tmp_path, monkeypatch, engine):
    monkeypatch.setattr(shards, "SHARD_ROWS", 5_000)
    table, _ = times(20)
    path = tmp_path / "times.parquet"
    pq.write_table(table, path, row_group_size=5_000)
    streamed = spanner_lib.build(path, algorithm="streamed", engine=engine, collect_limit=100)
    (ours,), (held,) = streamed.warnings, doubts(path)
    assert named(ours) == named(held) != set()


@pytest.mark.parametrize("noise", [0, 0.05, 0.1, 0.2, 0.3, 0.6])
def test_noise_is_no_fault(noise):
    for seed, n in enumerate([16, 20, 30, 60, 150] * 2):
        assert doubts(times(noise=noise, n=n, seed=seed)[0]) == []


@pytest.mark.parametrize("slow", [lambda true: 99_999, lambda true: true + 60])
def test_rows_that_are_too_long_do_not_make_others_look_short(slow):
    table, _ = times()
    minutes = table["minutes"].to_numpy().copy()
    minutes[:149:2] = slow(minutes[:149:2])  # half of the first place's rows
    assert doubts(table.set_column(2, "minutes", pa.array(minutes))) == []


@pytest.mark.parametrize("name", ["wonderproxy", "seattle99", "london-bike", "ortec881", "rbg323"])
def test_real_tables_get_no_warning(name):
    path = ROOT.parent / "shared/graphs/tables" / f"{name}.parquet"
    if not path.exists():
        pytest.skip("the shared graphs are absent")
    assert doubts(path) == []
