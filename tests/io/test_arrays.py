"""Columns that Arrow's own ``take`` refuses: over 2 GiB of text, views, and rival dictionaries."""

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest

import spanner_lib
from spanner_lib.io import arrays
from tests.io.reading import read

CHUNKS, LENGTH = 260, 8 << 20
LONG = pa.array(["x" * LENGTH])  # all chunks share its buffer


def parallel_rows(count):
    """The last row is the lightest from 0 to 1, and the first is the only one back."""
    weight = np.r_[1.0, np.full(count - 2, 2.0), 1.0]
    src = np.r_[1, np.zeros(count - 1, int)]
    return {"src": src, "dst": 1 - src, "weight": weight}


@pytest.mark.parametrize(
    "chunk",
    [
        LONG,
        pa.ListArray.from_arrays([0, 1], LONG),
        pa.StructArray.from_arrays([LONG.cast(pa.binary())], ["a"]),
        pa.MapArray.from_arrays([0, 1], pa.array(["k"]), LONG),
    ],
    ids=["text", "list", "struct", "map"],
)
def test_over_two_gibibytes_in_an_attribute(chunk):
    table = pa.table({**parallel_rows(CHUNKS), "note": pa.chunked_array([chunk] * CHUNKS)})
    assert read(table).edge_table(np.arange(2), {})["note"].to_pylist() == chunk.to_pylist() * 2


def test_over_two_gibibytes_of_ids_get_a_type_that_holds_them():
    src = pa.chunked_array([LONG] * CHUNKS)
    graph = read(pa.table({"src": src, "dst": [str(row) for row in range(CHUNKS)]}))
    assert graph.vertices["id"].type == pa.large_string()
    assert pc.binary_length(graph.edge_table(np.arange(2), {})["src"]).to_pylist() == [LENGTH] * 2


def test_rows_that_repeat_get_a_type_that_holds_them(monkeypatch):
    monkeypatch.setattr(arrays, "MOST_BYTES", 1000)
    texts = pa.array(["x" * 100, "y"])
    for column in (texts, pa.ListArray.from_arrays([0, 1, 2], texts)):
        assert arrays.take(column, pa.array([0, 1])) == column
        many = arrays.take(column, pa.array([0] * 20))
        assert ("large_string" in str(many.type), many.to_pylist()) == (
            True,
            [column[0].as_py()] * 20,
        )
    assert arrays.plain(pa.DictionaryArray.from_arrays([0] * 20, texts)).type == pa.large_string()
    assert arrays.room_for_any(pa.array(["x" * 100, *"abcdefghijk"])).type == pa.large_string()


@pytest.mark.parametrize("extra", [[], [None]], ids=["too many", "a null"])
def test_dictionaries_that_do_not_merge(extra):
    chunks = [
        pa.DictionaryArray.from_arrays(
            pa.array(range(100), pa.int8()), [f"{letter}{n}" for n in range(100)] + extra
        )
        for letter in "ab"
    ]
    table = pa.table({**parallel_rows(200), "note": pa.chunked_array(chunks)})
    assert spanner_lib.build(table).edges["note"].to_pylist() == ["b99", "a0"]


def test_polars_text_at_any_depth(tmp_path):
    notes = {
        "list": [["a"], None, ["c", None]],
        "struct": [{"tags": ["a"]}, None, {"tags": []}],
        "pairs": pl.Series([["a", "b"], None, ["c", "d"]], dtype=pl.Array(pl.String, 2)),
        "kinds": pl.Series([["a"], None, ["c"]], dtype=pl.List(pl.Categorical)),
    }
    frame = pl.DataFrame({**parallel_rows(3), **notes})
    spanner_lib.build(frame).write(tmp_path / "out")
    stored = pl.read_parquet(tmp_path / "out/edges/*.parquet").select(*notes)
    assert stored.to_dicts() == frame[[2, 0]].select(*notes).to_dicts()


def test_ordinary_columns_keep_their_types():
    notes = {"text": ["a", "b"], "list": [["a"], []], "kind": pa.array("ab").dictionary_encode()}
    table = pa.table({"src": ["a", "b"], "dst": ["b", "a"], "weight": [1.0, 2.0], **notes})
    twice = pa.concat_tables([table, table])
    assert spanner_lib.build(twice).edges.select(table.column_names).schema == table.schema
