"""Every option in passes: over a table, and over the pairs of many places."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy.spatial.distance import cdist

import spanner_lib
from spanner_lib.solver.unlisted.reports import REPORTS
from tests import families, oracle

N = 45
EDGES = families.complete(np.random.default_rng(0), N)
PRICES = np.random.default_rng(1).integers(1, 100, len(EDGES.src)).astype(float)
TABLE = families.as_table(EDGES).append_column("price", pa.array(PRICES))
ONE_WAY = {"distance": "one-way"}
OPTIONS = {
    "link": {"survive": "link", "stretch": 1.5},
    "vertex": {"survive": "vertex", "stretch": 2, "both_ways": True, "effort": 1},
    "cost": {"cost": "price", "stretch": 1.5},
    "cap": {"max_degree": 5, "stretch": 2},
    "effort": {"effort": 2, "stretch": 2},
    "edges": {"max_edges": 200},
    "spending": {"max_cost": 4000, "cost": "price"},
}


@pytest.fixture(autouse=True)
def tiny_pieces(monkeypatch):
    monkeypatch.setattr("spanner_lib.io.pieces.parquet.PIECE_ROWS", 197)
    monkeypatch.setattr("spanner_lib.problem.shards.SHARD_ROWS", 500)
    monkeypatch.setattr("spanner_lib.graphs.row_counts.REPORTS", 3)


def stored(table, path):
    pq.write_table(table, path, row_group_size=161)
    return path


def streamed(graph, **options):
    return spanner_lib.build(graph, algorithm="streamed", **options)


def assert_keeps_its_promises(edges, result, options):
    kept, stretch = oracle.kept_in(edges, result.edges), result.stats["stretch"]
    assert result.stats["streamed"]
    assert oracle.holds(edges, kept, stretch, one_way=True)
    assert "survive" not in options or oracle.survives(edges, kept, stretch, options["survive"])
    assert oracle.most_links(edges, kept) <= options.get("max_degree", np.inf)
    assert kept.sum() <= options.get("max_edges", np.inf)
    return kept


@pytest.mark.parametrize("name", OPTIONS)
def test_an_option_keeps_its_promise_whatever_the_workers_and_the_rows_order(name, tmp_path):
    options = OPTIONS[name]
    result = streamed(stored(TABLE, tmp_path / "g.parquet"), workers=1, **options)
    kept = assert_keeps_its_promises(EDGES, result, options)
    held = spanner_lib.build(TABLE, **ONE_WAY, **options)
    assert result.stats["stretch"] <= 1.15 * held.stats["stretch"]
    if "cost" in options:
        assert result.stats["cost"] == PRICES[kept].sum() <= options.get("max_cost", np.inf)
    if "stretch" in options:
        figure = "cost" if "cost" in options else "edges_out"
        assert result.stats[figure] <= 1.12 * held.stats[figure]

    shuffled = TABLE.take(np.random.default_rng(2).permutation(len(TABLE)))
    for other in (stored(shuffled, tmp_path / "s.parquet"), shuffled):
        again = streamed(other, workers=3, max_memory="1g", **options)
        assert oracle.triples(again.edges) == oracle.triples(result.edges)


def test_spark_gives_the_same_edges_and_verdict(spark, tmp_path, monkeypatch):
    monkeypatch.setattr("spanner_lib.graphs.row_counts.REPORTS", REPORTS)  # as executors have it
    path = stored(TABLE, tmp_path / "g.parquet")
    options = {"survive": "link", "cost": "price", "previous": streamed(path), "stretch": 3}
    here, there = (streamed(path, engine=engine, **options) for engine in ("local", "spark"))
    assert oracle.triples(there.edges) == oracle.triples(here.edges)
    assert spanner_lib.verify(path, there, engine="spark").per_edge


def test_after_effort_1_no_edge_can_go_and_no_effort_gives_more_edges(monkeypatch):
    monkeypatch.setattr("spanner_lib.graphs.row_counts.REPORTS", REPORTS)  # to exchange with
    results = [streamed(TABLE, stretch=1.6, effort=effort) for effort in (0, 1, 2)]
    sizes = [len(result.edges) for result in results]
    assert sizes[0] >= sizes[1] > sizes[2]
    for result in results[1:]:
        kept = oracle.kept_in(EDGES, result.edges)
        for edge in np.flatnonzero(kept):
            assert not oracle.holds(EDGES, kept & (np.arange(len(kept)) != edge), 1.6, True)


def test_a_table_that_outgrows_memory_overnight_keeps_its_edges(tmp_path):
    edges = families.complete(np.random.default_rng(3), 200)
    path, options = tmp_path / "g.parquet", {"stretch": 1.5, **ONE_WAY}
    pq.write_table(families.as_table(edges), path)
    first = spanner_lib.build(path, **options)
    second = spanner_lib.build(path, previous=first, max_memory="303m", **options)
    assert (first.stats.get("streamed"), second.stats["streamed"]) == (None, True)
    assert oracle.triples(second.edges) == oracle.triples(first.edges)
    assert set(second.edges["spanner_phase"].to_pylist()) == {"previous"}

    random, result = np.random.default_rng(4), second
    for _ in range(3):
        edges = edges._replace(weight=edges.weight * random.uniform(0.98, 1.02, len(edges.src)))
        result = streamed(families.as_table(edges), previous=result, **options)
        assert_keeps_its_promises(edges, result, options)
        assert 0 < result.stats["added"] + result.stats["removed"] < 0.06 * len(result.edges)


def test_a_streamed_check_names_the_failure_and_the_true_detour():
    plain = streamed(TABLE, stretch=1.5)
    check = spanner_lib.verify(TABLE, plain, survive="vertex")
    assert check.per_edge and not check.ok
    kept = oracle.kept_in(EDGES, plain.edges)
    works = dict(oracle.failures(EDGES, "vertex"))[check.failure]
    after = oracle.distances(EDGES, kept & works)[check.worst_pair]
    assert check.worst_roundtrips[1] == pytest.approx(after)
    assert after > 1.5 * check.worst_roundtrips[0]


def test_saved_passes_are_not_used_once_the_costs_have_changed(tmp_path):
    options = {"cost": "price", "work_dir": tmp_path / "work"}
    path = stored(TABLE, tmp_path / "g.parquet")
    assert [bool(streamed(path, **options).stats["resumed"]) for _ in "12"] == [False, True]
    stored(TABLE.set_column(3, "price", pa.array(100 - PRICES)), path)
    assert not streamed(path, **options).stats["resumed"]


@pytest.mark.parametrize(
    "options", [{"survive": "vertex"}, {"cost": "weight", "effort": 1}, {"max_degree": 4}], ids=str
)
def test_many_places_go_through_the_passes(options, monkeypatch):
    monkeypatch.setattr("spanner_lib.spec.resolving.MOST_LISTED", 20)
    xy = np.random.default_rng(5).random((40, 2))
    xy[1] = xy[0]
    places = pa.table({"x": xy[:, 0], "y": xy[:, 1]})
    result = spanner_lib.build(places, stretch=2, **options)
    src, dst = (result.edges[end].to_numpy() for end in ("src", "dst"))
    lengths = cdist(xy, xy)
    np.testing.assert_allclose(result.edges["weight"], lengths[src, dst])
    lengths[src, dst] = result.edges["weight"]
    edges = families.make(40, *np.divmod(np.arange(1600), 40), lengths.ravel())
    assert_keeps_its_promises(edges, result, options)
    assert set(zip(src, dst, strict=True)) == set(zip(dst, src, strict=True))

    assert spanner_lib.verify(places, result, all_pairs=True).ok
    cut = replace(result, edges=result.edges.filter((src != 7) & (dst != 7)))
    assert not spanner_lib.verify(places, cut).ok
    assert spanner_lib.verify(places, result, survive="vertex").ok == ("survive" in options)
    again = spanner_lib.build(places, stretch=2, previous=result, **options)
    assert oracle.triples(again.edges) == oracle.triples(result.edges)
