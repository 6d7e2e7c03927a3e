"""A table that is never held gives the bound, and the same edges however it is read."""

import errno
import json
import logging
import shutil
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

import spanner_lib
from spanner_lib.errors import InputError, SpannerError
from spanner_lib.graphs import row_counts
from spanner_lib.graphs.numbering import Numbering
from spanner_lib.graphs.resources import Resources
from spanner_lib.options import RunOptions
from spanner_lib.solver.unlisted.rows import RowDemands
from tests import families, oracle


@pytest.fixture(autouse=True)
def tiny_pieces(monkeypatch):
    """So that a small table has many pieces and shards, and sources that span several."""
    for module in ("io.pieces.parquet", "io.pieces.npy"):
        monkeypatch.setattr(f"spanner_lib.{module}.PIECE_ROWS", 97)
    monkeypatch.setattr("spanner_lib.problem.shards.SHARD_ROWS", 1500)


@pytest.fixture
def stored(tmp_path):
    def write(table, name="g.parquet", rows=61):
        if name.endswith(".csv"):
            pyarrow.csv.write_csv(table, tmp_path / name)
        else:
            pq.write_table(table, tmp_path / name, row_group_size=rows)
        return tmp_path / name

    return write


def streamed(graph, stretch=1.5, **options):
    return spanner_lib.build(graph, stretch=stretch, algorithm="streamed", **options)


def shuffled(table):
    return table.take(np.random.default_rng(1).permutation(len(table)))


def travel_times(n, seed=0):
    """All shortest times in a street grid, where nearly every row has an equally long detour."""
    times = oracle.distances(families.grid(np.random.default_rng(seed), n))
    src, dst = np.nonzero(np.isfinite(times))
    return families.make(len(times), src, dst, times[src, dst])


@pytest.mark.parametrize("family", [*families.FAMILIES, families.no_cycles])
def test_the_bound_holds_for_all_pairs(family, stored):
    for number, edges in enumerate(families.samples(family, 7)):
        if not len(edges.src):
            continue
        stretch, table = (1, 1.5, 3)[number % 3], families.as_table(edges)
        result = streamed(stored(table), stretch, src="src", dst="dst", weight="weight")
        assert oracle.holds(edges, oracle.kept_in(edges, result.edges), stretch, one_way=True)
        assert oracle.triples(streamed(table, stretch).edges) == oracle.triples(result.edges)


@pytest.mark.parametrize("stretch", [1.5, 3])
@pytest.mark.parametrize("kind", ["times", "complete", "clustered", "ties"])
def test_the_size_is_within_3_percent_of_holding_the_graph(kind, stretch):
    random = np.random.default_rng(3)
    edges = travel_times(400) if kind == "times" else getattr(families, kind)(random, 400)
    if kind == "ties":
        edges = families.make(200, *np.nonzero(random.random((200, 200)) < 0.5), 1)
    held = spanner_lib.build(families.as_table(edges), stretch=stretch, distance="one-way")
    assert len(streamed(families.as_table(edges), stretch).edges) <= 1.03 * len(held.edges)


def test_order_format_workers_and_memory_change_no_edge(stored, tmp_path):
    edges = travel_times(80)
    table, matrix = families.as_table(edges), np.zeros((edges.n, edges.n))
    matrix[edges.src, edges.dst] = edges.weight
    np.save(tmp_path / "rows.npy", matrix)
    np.save(tmp_path / "columns.npy", np.asfortranarray(matrix))
    expected = oracle.triples(streamed(table).edges)
    for graph, options in [
        (stored(table), {"workers": 1}),
        (stored(table, "one-group.parquet", 10**6), {"workers": 3}),
        (stored(table, "small-groups.parquet", 7), {"max_memory": "310m"}),
        (stored(shuffled(table), "shuffled.parquet"), {}),
        (stored(shuffled(table), "shuffled.csv"), {}),
        (tmp_path / "rows.npy", {}),
        (tmp_path / "columns.npy", {}),
    ]:
        assert oracle.triples(streamed(graph, **options).edges) == expected, graph


def awkward():
    """Parallel rows, loops, zeros, text ids, missing pairs, two components and a mark for none."""
    random = np.random.default_rng(5)
    src, dst = random.integers(0, 30, (2, 1500))
    src, dst = np.append(src, src[:400] + 30), np.append(dst, dst[:400] + 30)
    weight = random.integers(0, 200, len(src)).astype(float)
    weight[::17] = 9999
    names = np.array([f"zone é{n}" for n in range(60)])
    columns = {"src": names[src], "dst": names[dst], "weight": weight}
    return pa.table({**columns, "line": np.arange(len(src)), "pin": np.arange(len(src)) % 90 == 1})


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("g.parquet", {"keep": "pin"}),
        pytest.param(
            "g.parquet", {"undirected": True, "both_ways": True}, marks=pytest.mark.heavy_on_spark
        ),
        pytest.param("g.csv", {}, marks=pytest.mark.heavy_on_spark),
    ],
)
def test_an_awkward_table_means_what_it_does_in_memory(stored, engine, name, options):
    options = {"no_edge": [9999], **options}
    for table in (awkward(), awkward().sort_by("src"))[: 1 + (engine == "local")]:
        path = stored(table, name)
        result = streamed(path, engine=engine, **options)
        held = spanner_lib.build(path, stretch=1.5, distance="one-way", **options)
        for key in ("vertices", "edges_in", "rows_dropped", "components"):
            assert result.stats[key] == held.stats[key], key
        assert oracle.triples(result.edges) == oracle.triples(streamed(table, **options).edges)
        rows = result.edges
        if engine == "spark":  # Spark 3.5 has no toArrow
            rows = pa.Table.from_pylist([row.asDict() for row in rows.collect()])
        assert rows.column_names == held.edges.column_names
        origins = awkward().take(rows["line"].cast(pa.int64()))
        assert origins["weight"].to_pylist() == rows["weight"].to_pylist()
        reading = {key: value for key, value in options.items() if key != "both_ways"}
        bare = rows.select(["src", "dst", "weight"])
        reading.pop("keep", None)
        assert spanner_lib.verify(
            path, bare, stretch=1.5, distance="one-way", all_pairs=True, **reading
        ).ok
        pairs = {row[:2] for row in oracle.triples(rows)}
        if "both_ways" in options:
            assert pairs == {pair[::-1] for pair in pairs}
        if "keep" in options:
            assert result.stats["edges_by_phase"]["out"]["kept"] > 10
            assert {e[:2] for e in oracle.triples(held.edges.filter(held.edges["pin"]))} <= pairs


@pytest.mark.parametrize("name", ["g.parquet", "g.csv"])
@pytest.mark.parametrize(
    ("column", "value"),
    [("weight", -1.0), ("weight", float("nan")), ("weight", None), ("src", None), ("dst", None)],
)
def test_a_bad_row_near_the_end_gets_the_message_of_the_whole_reader(stored, name, column, value):
    columns = families.as_table(travel_times(30)).to_pydict()
    columns[column][-3] = columns[column][-200] = value
    path = stored(pa.table(columns), name)
    with pytest.raises(InputError) as whole:
        spanner_lib.build(path)
    with pytest.raises(InputError) as in_pieces:
        streamed(path)
    assert str(in_pieces.value) == str(whole.value)


def test_what_memory_refuses_is_streamed_and_verified(cli, stored, tmp_path):
    edges = travel_times(200)
    path, out = stored(families.as_table(edges), rows=5000), tmp_path / "out"
    command = "build", path, out, "--stretch", 2, "--max-memory", "302m"
    first = cli(*command)
    assert first.status == 0, first.err
    assert "too large to hold, so its rows are streamed" in first.err
    assert "one-way stretch 2 proved for all pairs" in first.out
    assert oracle.holds(edges, oracle.kept_in(edges, out), 2, one_way=True)
    assert "up to date" in "".join(cli(*command)[1:])
    verdict = json.loads(cli("verify", path, out, "--all-pairs", "--json", *command[-2:]).out)
    exact = oracle.stretches(edges, oracle.kept_in(edges, out), one_way=True).max()
    assert verdict["ok"]
    assert verdict["max_stretch"] == pytest.approx(exact)
    assert cli("verify", path, out, "--all-pairs", "--stretch", 1.2, *command[-2:]).status == 1
    assert cli("report", out, tmp_path / "report.html").status == 0

    refused = cli(*command, "--girth", "--overwrite")
    assert refused.status == 2
    assert "--girth needs the whole graph in memory" in refused.err


def test_a_streamed_check_finds_a_foreign_edge_and_a_missing_one(cli, stored, tmp_path):
    path = stored(families.as_table(travel_times(200)), rows=5000)
    edges = streamed(path).edges.select(["src", "dst", "weight"])
    flags = "--stretch", 1.5, "--distance", "one-way", "--all-pairs", "--max-memory", "302m"
    assert cli("verify", path, stored(edges, "whole.parquet"), *flags).status == 0
    cut = edges.filter(pa.array(edges["dst"].to_numpy() != 7))
    assert cli("verify", path, stored(cut, "cut.parquet"), *flags).status == 1
    light = edges.set_column(2, "weight", pa.array(edges["weight"].to_numpy() / 2))
    outcome = cli("verify", path, stored(light, "light.parquet"), *flags)
    assert outcome.status == 1
    assert "not a subgraph" in outcome.out


@pytest.mark.parametrize("layout", ["two files a source", "trips", "shuffled trips"])
def test_no_shard_grows_with_the_table(layout, stored, tmp_path, monkeypatch):
    table, sizes, count = families.as_table(travel_times(100)), [], row_counts._count
    if layout == "two files a source":
        for half in (0, 1):
            rows = table.take(np.arange(half, len(table), 2))
            pq.write_to_dataset(rows, path := tmp_path / "parts", partition_cols=["src"])
    else:
        table = table.take(np.arange(20_000) // 400)
        path = stored(shuffled(table) if "shuffled" in layout else table, rows=1000)
    expected = oracle.triples(streamed(table).edges)
    monkeypatch.setattr(row_counts, "_count", lambda *a: sizes.append(len(a[-1].src)) or count(*a))
    assert oracle.triples(streamed(path).edges) == expected
    assert 0 < max(sizes) <= 4500


def test_half_a_matrix_still_gets_its_warning(stored):
    path = stored(families.as_table(families.make(400, *np.triu_indices(400, 1), 1)), rows=9000)
    result = spanner_lib.build(path, max_memory="304m")
    assert result.stats["streamed"]
    assert "have a reverse" in result.stats["warnings"][0]


def test_reweighing_needs_no_column_that_only_the_build_used(stored):
    result = streamed(stored(awkward()), keep="pin")
    assert spanner_lib.verify(stored(awkward().drop(["pin"])), result, reweigh=True).ok


def test_the_copy_of_a_dead_run_is_removed_and_that_of_a_live_one_is_not(tmp_path):
    with Resources(RunOptions(work_dir=tmp_path)) as resources:
        (live := resources.spill_folder() / "0").write_text("rows")
        shutil.copytree(live.parent, dead := Path(f"{str(live.parent)[:-8]}deadbeef"))
        resources.spill_folder()
        assert (live.exists(), dead.exists()) == (True, False)


@pytest.mark.parametrize(("ids", "new"), [([4, 7], 1), ([4, 7], 5), ([4, 7], 99), ("ac", "b")])
def test_an_id_that_the_first_pass_did_not_see_is_never_taken_for_another(ids, new):
    number = Numbering(pa.array([*ids]))
    assert number(pa.array([ids[1], ids[0]])).tolist() == [1, 0]
    with pytest.raises(SpannerError, match="changed"):
        number(pa.array([ids[0], new]))


def test_a_budget_and_a_curve(stored):
    path = stored(families.as_table(travel_times(60)))
    sizes = spanner_lib.curve(path, stretches=[1.1, 2], algorithm="streamed")["edges"].to_pylist()
    assert sizes == [len(streamed(path, stretch).edges) for stretch in (1.1, 2)]
    assert len(streamed(path, None, max_edges=sizes[1]).edges) <= sizes[1]


def test_a_result_that_cannot_fit_is_refused(stored):
    path = stored(families.as_table(families.complete(np.random.default_rng(0), 200)), rows=5000)
    with pytest.raises(InputError, match="The result itself does not fit in memory"):
        spanner_lib.build(path, stretch=1, max_memory="301m")


def test_passes_resume_from_the_work_folder(stored, tmp_path, monkeypatch, caplog):
    table = families.as_table(families.complete(np.random.default_rng(0), 150))
    path, work = stored(table, rows=5000), tmp_path / "work"
    expected, one_pass = streamed(path, 1.05), RowDemands.unmet_by

    def interrupted(self, standing, this_round):
        if this_round.number == 3:
            raise KeyboardInterrupt
        return one_pass(self, standing, this_round)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(RowDemands, "unmet_by", interrupted)
        streamed(path, 1.05, work_dir=work)
    with caplog.at_level(logging.INFO, "spanner_lib"):
        result = streamed(path, 1.05, work_dir=work)
    assert result.stats["resumed"] == ["pass1", "pass2"]
    assert oracle.triples(result.edges) == oracle.triples(expected.edges)


def test_a_full_disk_is_named_and_nothing_is_left(cli, stored, tmp_path, monkeypatch):
    path, opened = stored(shuffled(families.as_table(travel_times(60)))), Path.open

    def filling(self, mode="r", *arguments, **keywords):
        if mode == "ab" and self.exists():
            raise OSError(errno.ENOSPC, "No space left on device")
        return opened(self, mode, *arguments, **keywords)

    monkeypatch.setattr(Path, "open", filling)
    work = tmp_path / "work"
    outcome = cli("build", path, tmp_path / "out", "--algorithm", "streamed", "--work-dir", work)
    assert outcome.status == 3
    assert "too full" in outcome.err
    assert [*work.iterdir()] == []
    assert {entry.name for entry in tmp_path.iterdir()} == {"g.parquet", "work"}


def test_a_file_that_changes_between_passes_is_not_published(cli, stored, tmp_path, monkeypatch):
    table, build = families.as_table(travel_times(60)), RowDemands.thin
    path = stored(table)

    def rewritten(self):
        stored(table.set_column(2, "weight", pa.array(table["weight"].to_numpy() * 2)))
        return build(self)

    monkeypatch.setattr(RowDemands, "thin", rewritten)
    outcome = cli("build", path, tmp_path / "out", "--algorithm", "streamed")
    assert (outcome.status, (tmp_path / "out").exists()) == (3, False)
    assert "changed while it was being read" in outcome.err


@pytest.mark.heavy
def test_spark_streams_a_frame_that_the_driver_cannot_hold(spark, stored):
    edges = travel_times(200)
    path = stored(shuffled(families.as_table(edges)), rows=5000)
    result = spanner_lib.build(spark.read.parquet(str(path)), stretch=1.5, max_memory="302m")
    assert result.stats["streamed"]
    assert oracle.triples(result.edges) == oracle.triples(streamed(path).edges)
    assert spanner_lib.verify(path, result, all_pairs=True, engine="spark").ok
