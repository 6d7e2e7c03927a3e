"""What a graph means, whichever reader it came from."""

import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from spanner_lib.io import threads
from spanner_lib.io.gate import distinct
from spanner_lib.io.read import read_graph
from tests.io.reading import attribute_of, edges_of, ids_of, read, refusal_of


@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize("spell", [int, lambda n: int(n) * 10**15, "v{}".format])
def test_the_lightest_row_counts_in_any_row_order(spell, undirected, monkeypatch):
    monkeypatch.setattr(threads, "SLICE", 16)
    for seed in range(15):
        rng = np.random.default_rng(seed)
        numbers = rng.integers(0, [12, 12, 3, 4], (rng.integers(1, 150), 4)).tolist()
        rows = [(spell(u), spell(v), weight, tag) for u, v, weight, tag in numbers]
        mirrored = [(v, u, *rest) for u, v, *rest in rows] if undirected else []
        best = {(u, v): rest for u, v, *rest in sorted(rows + mirrored, reverse=True) if u != v}

        columns = zip(("src", "dst", "weight", "tag"), zip(*rows, strict=True), strict=True)
        graph = read(dict(columns), undirected=undirected)
        assert list(edges_of(graph).items()) == sorted((pair, w) for pair, (w, _) in best.items())
        assert attribute_of(graph, "tag") == {pair: tag for pair, (_, tag) in best.items()}
        assert ids_of(graph) == sorted({end for row in rows for end in row[:2]})


@pytest.mark.parametrize("vertices", [2, 1000, 2**27, 2**28, 2**31 - 1])
def test_edges_are_sorted_whether_or_not_they_fit_one_key(vertices, monkeypatch):
    monkeypatch.setattr(threads, "SLICE", 100)
    rng = np.random.default_rng(vertices)
    used = np.append(rng.integers(0, vertices, 20), np.arange(-20, 20) % vertices)
    src, dst = rng.choice(used, (2, 1024)).astype(np.int32)
    order = np.lexsort((dst, src))
    result = distinct.sort_edges(src, dst, vertices)
    np.testing.assert_array_equal(result, (src[order], dst[order], order))


def test_dropped_rows_are_counted_and_a_loop_keeps_its_vertex():
    graph = read({"src": [1, 1, 1, 9], "dst": [2, 2, 2, 9]})
    assert graph.dropped == {"self_loop": 1, "parallel": 2}
    assert ids_of(graph) == [1, 2, 9]


@pytest.mark.parametrize(
    ("src", "dst", "kind", "ids"),
    [
        (pa.array([-128], pa.int8()), pa.array([127], pa.int8()), pa.int8(), [-128, 127]),
        (pa.array([1], pa.int32()), pa.array([2**53 + 1]), pa.int64(), [1, 2**53 + 1]),
        (pa.array([2**64 - 1], pa.uint64()), pa.array([1]), pa.uint64(), [1, 2**64 - 1]),
        (pa.array([1.0]), pa.array([2.0]), pa.int64(), [1, 2]),
        (pa.array(["1"]), pa.array(["2"]), pa.string(), ["1", "2"]),
        (pa.array([1]), pa.array(["a"]), pa.string(), ["1", "a"]),
        (pa.array([b"\xff"]), pa.array([b"\x00"]), pa.binary(), [b"\x00", b"\xff"]),
    ],
)
def test_ids_keep_their_value(src, dst, kind, ids):
    graph = read({"src": src, "dst": dst})
    assert (graph.vertices["id"].type, ids_of(graph)) == (kind, ids)


def test_a_float_that_may_have_been_rounded_is_no_id():
    assert "exact vertex ids" in refusal_of({"src": [2.0**53], "dst": [1.0]})


@pytest.mark.parametrize(("written", "weight"), [(Decimal("0.1"), 0.1), ("0.1", 0.1), (-0.0, 0.0)])
def test_weights_of_other_types(written, weight):
    graph = read({"src": [1], "dst": [2], "weight": [written]})
    assert graph.weight.tobytes() == np.float64(weight).tobytes()


def test_a_clashing_column_is_kept_under_another_name():
    columns = {"src": [1], "dst": [2], "km": [3], "Weight": [4], "girth": [5], "input_girth": [6]}
    assert read(columns, weight="km").edge_table(np.arange(1), {}).to_pylist() == [
        {
            "src": 1,
            "dst": 2,
            "weight": 3,
            "input_Weight": 4,
            "input_input_girth": 5,
            "input_girth": 6,
        }
    ]


def test_an_empty_table_passes_only_on_request(save):
    for source in (pa.table({"src": [], "dst": []}), save("src,dst,weight\n")):
        assert "empty" in refusal_of(source)
        assert edges_of(read_graph(source, allow_empty=True)) == {}


def test_reading_a_file_imports_no_heavy_package(save, tmp_path):
    text = save("src,dst,km,road\na,b,1,A1\nb,a,0,\nb,a,0,A2\n")
    pq.write_table(pa.table({"src": [2, 1], "dst": [1, 2], "km": [1, 2]}), tmp_path / "table")
    script = (
        "import sys; from spanner_lib.io.read import read_graph\n"
        "for path in sys.argv[1:]: read_graph(path)\n"
        "print(*sys.modules)"
    )
    command = [sys.executable, "-c", script, text, tmp_path / "table"]
    loaded = subprocess.check_output(command, text=True, cwd=Path(__file__).parents[3]).split()
    assert {"pandas", "scipy.io", "networkx", "pyspark"} & set(loaded) == set()
