"""Every output opens in Spark, pandas, Polars and DuckDB, and has the rows that were proved."""

from contextlib import contextmanager
from dataclasses import replace

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import spanner_lib
from spanner_lib.output.filesystem import LocalFileSystem
from spanner_lib.output.portable import portable
from spanner_lib.output.table_files import write_arrow
from tests.output.arrow_kinds import CHANGED, KEPT, links_with_every_kind, nestings, one

LINKS = {"src": [1, 2], "dst": [2, 1], "weight": [1.0, 2.0]}


@pytest.fixture(scope="module")
def edges(tmp_path_factory):
    output = tmp_path_factory.mktemp("kinds") / "out"
    spanner_lib.build(links_with_every_kind()).write(output)
    return output / "edges"


def test_pandas_polars_and_duckdb_open_every_kind(edges):
    assert len(pd.read_parquet(edges)) == 2
    assert len(pl.read_parquet(f"{edges}/*.parquet")) == 2
    assert len(duckdb.sql(f"from '{edges}/*.parquet'").fetchall()) == 2


def test_spark_opens_every_kind(edges, spark):
    assert len(spark.read.parquet(str(edges)).collect()) == 2


def test_what_all_readers_open_is_left_alone():
    for column in KEPT:
        table = pa.table({"top": column, **nestings(column)})
        assert portable(table).equals(table)


@pytest.mark.parametrize(
    ("column", "kind", "value"), CHANGED, ids=[str(c[0].type) for c in CHANGED]
)
def test_conversions_at_any_depth(column, kind, value):
    table = pa.table({"top": column, **nestings(column)})
    stored = portable(table)
    stored.validate(full=True)
    assert stored["top"].type == stored["list"].type.value_type == kind
    first, second = stored.to_pylist()
    assert first == {"top": value, "list": [value], "map": [("k", value)], "struct": {"a": [value]}}
    assert (second["list"], second["map"], second["struct"]) == (None, None, None)
    assert portable(table[:0]).schema == stored.schema == portable(stored).schema


def test_chunks_make_one_table_with_one_warning_for_lost_digits(tmp_path, caplog):
    nanoseconds = pa.timestamp("ns")
    piece = pa.table({"exact": one(1000, nanoseconds), "fine": one(1001, nanoseconds)})
    table = pa.concat_tables(piece[:rows] for rows in (2, 0, 1))
    assert write_arrow(table, LocalFileSystem(), str(tmp_path)) == 3
    assert pq.read_table(tmp_path)["fine"].cast(pa.int64()).to_pylist() == [1, None, 1]
    (warning,) = caplog.messages
    assert "'fine' are cut to microseconds" in warning


def test_no_rows_make_an_empty_table(tmp_path):
    assert write_arrow(pa.table({"id": pa.nulls(0)}), LocalFileSystem(), str(tmp_path)) == 0
    assert pq.read_table(tmp_path).schema.types == [pa.string()]


def test_the_result_in_memory_keeps_its_nanoseconds():
    seen = one(1001, pa.timestamp("ns"))
    assert spanner_lib.build({**LINKS, "seen": seen}).edges["seen"].combine_chunks() == seen


def test_a_column_that_parquet_cannot_hold_is_named(tmp_path):
    result = spanner_lib.build({**LINKS, "gap": one((1, 2, 3), pa.month_day_nano_interval())})
    with pytest.raises(spanner_lib.SpannerError, match="cannot hold the column 'gap'"):
        result.write(tmp_path / "out")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("table", ["edges", "vertices"])
def test_a_table_that_lost_a_row_is_not_published(tmp_path, table):
    result = spanner_lib.build(LINKS)
    with pytest.raises(spanner_lib.VerificationError, match=f"{table} has 1 rows, but .* has 2"):
        replace(result, **{table: getattr(result, table)[:1]}).write(tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_storage_that_gives_back_other_bytes_is_noticed(tmp_path):
    class Faulty(LocalFileSystem):
        @contextmanager
        def reading(self, path):
            pq.write_table(pa.table({"id": [2]}), path)
            with super().reading(path) as file:
                yield file

    table = pa.table({"id": [1]})
    assert write_arrow(table, Faulty(), str(tmp_path)) is None
