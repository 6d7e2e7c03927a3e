"""Non-relays and groups where the rows are not held: in passes, and above the collect limit."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from scipy.spatial.distance import cdist

import spanner_lib
from spanner_lib.graphs.grouped_rows import GroupedRows
from spanner_lib.solver.unlisted.reports import REPORTS
from tests import families, oracle
from tests.rules import Network

NETWORK = Network.complete(24)
OPTIONS = {
    "relays": {"no_relay": "nat", "stretch": 1.5},
    "regions": {"fail_together": "region", "stretch": 2},
    "ducts": {"fail_together": "duct", "stretch": 2},
    "relays, vertices": {"no_relay": "nat", "survive": "vertex", "stretch": 2, "effort": 1},
    "relays, regions": {"no_relay": "nat", "fail_together": "region", "both_ways": True},
    "relays, ducts": {"no_relay": "nat", "fail_together": "duct", "survive": "link", "effort": 2},
    "ducts, cost": {"fail_together": "duct", "cost": "weight", "stretch": 2},
    "relays, cap": {"no_relay": "nat", "max_degree": 7},
    "regions, budget": {"fail_together": "region", "max_edges": 150},
}


@pytest.fixture(autouse=True)
def tiny_pieces(monkeypatch):
    monkeypatch.setattr("spanner_lib.io.pieces.parquet.PIECE_ROWS", 97)
    monkeypatch.setattr("spanner_lib.problem.shards.SHARD_ROWS", 200)
    monkeypatch.setattr("spanner_lib.graphs.row_counts.REPORTS", 3)


def stored(table, path):
    pq.write_table(table, path, row_group_size=61)
    return path


def streamed(graph, network=NETWORK, **options):
    return spanner_lib.build(graph, vertices=network.vertices, algorithm="streamed", **options)


def assert_holds(network, result, options):
    kept = oracle.kept_in(network.edges, result.edges)
    assert network.holds(kept, **{**options, "stretch": result.stats["stretch"]})
    assert oracle.most_links(network.edges, kept) <= options.get("max_degree", np.inf)
    assert kept.sum() <= options.get("max_edges", np.inf)


@pytest.mark.parametrize("name", OPTIONS)
def test_a_rule_holds_whatever_the_format_the_workers_and_the_rows_order(name, tmp_path):
    options, table = OPTIONS[name], NETWORK.table
    path = stored(table, tmp_path / "g.parquet")
    result = streamed(path, workers=1, **options)
    assert result.stats["streamed"]
    assert_holds(NETWORK, result, options)
    check = spanner_lib.verify(path, result)
    assert check.ok and check.per_edge
    if not options.keys() & {"max_degree", "max_edges"}:
        held = spanner_lib.build(table, vertices=NETWORK.vertices, **options)
        assert len(result.edges) <= 1.15 * len(held.edges)

    shuffled = table.take(np.random.default_rng(2).permutation(len(table)))
    pyarrow.csv.write_csv(shuffled, tmp_path / "s.csv")
    for other in (tmp_path / "s.csv", shuffled):
        again = streamed(other, workers=3, **options)
        assert oracle.triples(again.edges) == oracle.triples(result.edges)


@pytest.mark.parametrize("name", [*OPTIONS][:6])
def test_a_streamed_check_agrees_with_scipy_on_damaged_results(name, tmp_path):
    options, verdicts = {"stretch": 3, **OPTIONS[name], "effort": 0}, set()
    for seed in range(4):
        network, random = Network.complete(10, seed), np.random.default_rng(seed)
        path = stored(network.table, tmp_path / f"{seed}.parquet")
        result = streamed(path, network, **options)
        spare = network.table.select(["src", "dst", "weight"])
        kept = oracle.kept_in(network.edges, result.edges) | (random.random(len(spare)) < 0.7)
        for _ in range(4):
            kept[random.choice(np.flatnonzero(kept))] = False
            check = spanner_lib.verify(path, replace(result, edges=spare.filter(kept)))
            assert check.ok == network.holds(kept, **options)
            verdicts.add(check.ok)
    assert verdicts == {True, False}


@pytest.mark.parametrize("column", ["region", "duct"])
def test_a_streamed_check_names_the_group_and_the_true_detour(column, tmp_path):
    path = stored(NETWORK.table, tmp_path / "g.parquet")
    plain = streamed(path, stretch=1.5, no_relay="nat")
    check = spanner_lib.verify(path, plain, fail_together=column)
    assert check.per_edge and not check.ok
    works = oracle.kept_in(NETWORK.edges, plain.edges) & NETWORK.without(column, check.failed_group)
    after = NETWORK.distances(works, "nat")[check.worst_pair]
    assert check.worst_roundtrips[1] == pytest.approx(after)
    assert after > 1.5 * check.worst_roundtrips[0]


def test_loops_parallel_rows_and_gaps_change_nothing(tmp_path):
    """An edge is in the group of its lightest row."""
    for seed in range(6):
        random = np.random.default_rng(seed)
        ends = random.integers(0, 14, (2, 70))
        network = Network(families.make(14, *ends, random.integers(0, 6, 70).astype(float)), seed)
        table, options = network.table, {"no_relay": "nat", "fail_together": "duct", "stretch": 2}
        heavier = table.set_column(2, "weight", pa.array(network.edges.weight + 1))
        heavier = heavier.set_column(3, "duct", pa.array(random.permutation(network.duct)))
        rows = pa.concat_tables([heavier, table, table.set_column(1, "dst", table["src"])])
        result = streamed(stored(rows, tmp_path / f"{seed}.parquet"), network, **options)
        assert_holds(network, result, options)
        assert oracle.triples(result.edges) == oracle.triples(
            streamed(table, network, **options).edges
        )


def test_the_driver_learns_the_groups_of_few_rows(tmp_path, monkeypatch):
    """All edges out of a vertex share a duct, so nearly every row is exempt from some failure."""
    network, asked, groups_of = Network.complete(120), [], GroupedRows.of
    network.duct = network.edges.src.astype(str)

    def counting(self, edges):
        asked.append(len(edges.src))
        return groups_of(self, edges)

    monkeypatch.setattr(GroupedRows, "of", counting)
    monkeypatch.setattr("spanner_lib.problem.shards.SHARD_ROWS", 4000)
    monkeypatch.setattr("spanner_lib.io.pieces.parquet.PIECE_ROWS", 4000)
    pq.write_table(network.table, tmp_path / "g.parquet")
    result = streamed(tmp_path / "g.parquet", network, fail_together="duct")
    assert_holds(network, result, {"fail_together": "duct"})
    assert max(asked) < len(network.duct) / 5


def test_saved_passes_are_not_used_once_a_column_has_changed(tmp_path):
    network, path = Network.complete(12), tmp_path / "g.parquet"

    def resumes(**options):
        stored(network.table, path)
        return bool(streamed(path, network, work_dir=tmp_path / "work", **options).stats["resumed"])

    for flag, column in (
        ("no_relay", "nat"),
        ("fail_together", "region"),
        ("fail_together", "duct"),
    ):
        assert [resumes(**{flag: column}) for _ in "12"] == [False, True]
        setattr(network, column, np.roll(getattr(network, column), 1))
        assert not resumes(**{flag: column})


def test_a_streamed_column_of_blanks_gets_a_warning(tmp_path):
    table = NETWORK.table.set_column(3, "duct", pa.nulls(len(NETWORK.duct), pa.int64()))
    result = streamed(stored(table, tmp_path / "g.parquet"), fail_together="duct")
    assert [warning.code for warning in result.warnings] == ["groups"]
    assert oracle.triples(result.edges) == oracle.triples(streamed(NETWORK.table).edges)


@pytest.mark.parametrize("name", ["relays", "regions", "relays, regions"])
def test_many_places_go_through_the_passes(name, monkeypatch):
    monkeypatch.setattr("spanner_lib.spec.resolving.MOST_LISTED", 20)
    xy = np.random.default_rng(5).random((30, 2))
    xy[1] = xy[0]
    lengths, options = cdist(xy, xy), OPTIONS[name]
    columns = Network.complete(30).vertices
    places = columns.append_column("x", [xy[:, 0]]).append_column("y", [xy[:, 1]])
    result = spanner_lib.build(places, **options)
    src, dst = (result.edges[end].to_numpy() for end in ("src", "dst"))
    np.testing.assert_allclose(result.edges["weight"], lengths[src, dst])
    lengths[src, dst] = result.edges["weight"]
    network = Network(families.make(30, *np.divmod(np.arange(900), 30), lengths.ravel()))
    assert result.stats["streamed"] and network.vertices == columns
    assert_holds(network, result, options)
    assert spanner_lib.verify(places, result, all_pairs=True).ok
    plain = spanner_lib.build(places, stretch=result.stats["stretch"])
    rules = {flag: options.get(flag) for flag in ("no_relay", "fail_together")}
    assert not spanner_lib.verify(places, plain, all_pairs=True, **rules).ok


@pytest.mark.parametrize("column", ["region", "duct"])
def test_spark_streams_the_same_edges_and_verdict(column, spark, tmp_path, monkeypatch):
    monkeypatch.setattr("spanner_lib.graphs.row_counts.REPORTS", REPORTS)  # as executors have it
    path = stored(NETWORK.table, tmp_path / "g.parquet")
    options = {"no_relay": "nat", "fail_together": column}
    here, there = (streamed(path, engine=engine, **options) for engine in ("local", "spark"))
    assert oracle.triples(there.edges) == oracle.triples(here.edges)
    plain = streamed(path, no_relay="nat")
    checks = [spanner_lib.verify(path, plain, engine=e, **options) for e in ("local", "spark")]
    assert checks[0].problem == checks[1].problem is not None


@pytest.mark.parametrize(
    "options",
    [
        {"fail_together": "duct", "cost": "weight"},
        {"fail_together": "region", "max_hops": 2},
        {"fail_together": "duct", "no_relay": "nat"},
    ],
    ids=str,
)
@pytest.mark.heavy
def test_above_the_collect_limit_the_edges_and_the_verdict_are_the_same(options, spark, tmp_path):
    random = np.random.default_rng(6)
    src, dst = np.divmod(np.arange(900), 30)
    inner = src // 6 == dst // 6  # five components
    network = Network(families.make(30, src[inner], dst[inner], 1 + random.random(inner.sum())))
    path, split = (
        stored(network.table, tmp_path / "g.parquet"),
        {"engine": "spark", "collect_limit": 9},
    )
    here, there = (
        spanner_lib.build(path, vertices=network.vertices, **options, **running)
        for running in ({}, split)
    )
    assert oracle.triples(there.edges) == oracle.triples(here.edges)
    assert_holds(network, here, options)
    fewer = spanner_lib.build(path, vertices=network.vertices, **options | {"fail_together": None})
    check = spanner_lib.verify(path, fewer, fail_together=options["fail_together"], **split)
    column = options["fail_together"]
    assert not check.ok and check.failed_group in set(getattr(network, column)) - {""}
