"""A file that declares or unpacks to more than the memory limit is refused within that limit."""

import gzip
import io
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import spanner_lib
from spanner_lib.errors import InputError
from spanner_lib.io import memory
from spanner_lib.io.read import read_graph
from spanner_lib.io.text import lines
from spanner_lib.io.threads import map_ahead
from tests.io.reading import opened

LIMIT = 512 << 20
MARKET = b"%%MatrixMarket matrix "
TSPLIB = b"DIMENSION: %d\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n"
GRAPHML = b'<graphml><graph edgedefault="directed"><node id="a"/><node id="b"/>'
EDGE = b'<edge source="a" target="b"/>'
READER = f"""
import re, sys
from spanner_lib.errors import InputError
from spanner_lib.io import memory
from spanner_lib.io.read import read_graph
try:
    with memory.limited({LIMIT}):
        read_graph(sys.argv[1])
except InputError as error:
    print(error)
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def bomb(head, repeated):
    """A gigabyte once unpacked."""
    return gzip.compress(head) + gzip.compress(repeated * ((1 << 20) // len(repeated))) * 1024


def npy_header(size):
    file = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": (size, size)}
    np.lib.format.write_array_header_1_0(file, header)
    return file.getvalue()


def parquet(rows, groups, note=None):
    columns = {"src": np.zeros(rows, np.int64), "dst": np.ones(rows, np.int64)}
    if note is not None:
        columns["note"] = note
    table, file = pa.table(columns), io.BytesIO()
    with pq.ParquetWriter(file, table.schema, store_schema=False) as writer:
        for _ in range(groups):
            writer.write_table(table)
    return file.getvalue()


def repeated_text():
    return pa.DictionaryArray.from_arrays(np.zeros(20_000, np.int32), ["x" * 100_000])


FILES = {
    "dimacs header": lambda: b"p sp 49000000 1\na 1 2 1\n",
    "market header": lambda: MARKET + b"coordinate real general\n49000000 49000000 1\n1 2 1\n",
    "dense market header": lambda: MARKET + b"array real general\n40000 40000\n1\n",
    "tsplib header": lambda: TSPLIB % 40_000 + b"1\n",
    "npy header": lambda: npy_header(40_000),
    "csv": lambda: bomb(b"src,dst,weight\n", b"1,2,3\n"),
    "csv of text": lambda: bomb(b"src,dst,note\n", b"a,b," + b"x" * 900 + b"\n"),
    "wide csv": lambda: bomb(b"src,dst,weight,a,b,c,d,e,f,g,h\n", b"1," * 10 + b"1\n"),
    "dimacs": lambda: bomb(b"p sp 2 1\n", b"a 1 2 1\n"),
    "market": lambda: bomb(MARKET + b"coordinate real general\n2 2 1\n", b"1 2 1\n"),
    "tsplib": lambda: bomb(TSPLIB % 3, b"1 " * 50 + b"\n"),
    "npy": lambda: bomb(npy_header(3), b"\0"),
    "graphml": lambda: bomb(GRAPHML, EDGE),
    "packed parquet": lambda: bomb(parquet(1, 1), b"\0"),
    "parquet runs": lambda: parquet(1_000_000, 10),
    "parquet dictionary": lambda: parquet(20_000, 1, repeated_text()),
    "parquet lists": lambda: parquet(1, 1, pa.ListArray.from_arrays([0, 20_000], repeated_text())),
    "one line": lambda: bomb(b"", b"1,"),
    "blank lines": lambda: bomb(b"", b"\n"),
}
CAUSES = {"one line": "line 1: the line is longer", "blank lines": "in 100,000 lines"}


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
@pytest.mark.parametrize("kind", FILES)
def test_too_large_a_file_is_refused_within_the_limit(tmp_path, kind):
    path = tmp_path / "graph"
    path.write_bytes(FILES[kind]())
    printed = subprocess.check_output([sys.executable, "-c", READER, path], text=True)
    message, peak = printed.splitlines()
    assert message.startswith(str(path))
    assert CAUSES.get(kind, "--max-memory") in message
    assert int(peak) << 10 < LIMIT


def test_a_sparse_matrix_of_too_many_vertices_is_refused():
    sparse = pytest.importorskip("scipy.sparse")
    matrix = sparse.coo_array(([1.0], ([0], [1])), shape=(40_000_000, 40_000_000))
    with memory.limited(LIMIT), pytest.raises(InputError, match="40,000,000 vertices"):
        read_graph(matrix)


def test_parts_count_together_and_a_stream_has_no_limit(tmp_path):
    for part in range(8):
        (tmp_path / f"{part}.csv").write_text("src,dst,weight\n" + "1,2,3\n" * 20_000)
    with memory.limited(memory.BASE_BYTES + (4 << 20)):
        assert len(read_graph(tmp_path / "0.csv").src) == 1
        with pytest.raises(InputError, match="--max-memory"):
            read_graph(tmp_path)
        with opened(tmp_path) as files:
            assert files.table.rows == 160_000


def test_lines_of_data_are_not_limited_in_number(tmp_path):
    (tmp_path / "g").write_text("a -> b\n\n" * 120_000)
    assert read_graph(tmp_path / "g").dropped["parallel"] == 119_999


def test_graphml_may_be_one_long_line(tmp_path, monkeypatch):
    monkeypatch.setattr(lines, "BLOCK_BYTES", 100)
    monkeypatch.setattr(lines, "MAX_LINE_BYTES", 500)
    (tmp_path / "g").write_bytes(GRAPHML + EDGE * 100 + b"</graph></graphml>")
    assert read_graph(tmp_path / "g").dropped["parallel"] == 99


def test_the_limit_reaches_worker_threads_and_ends_with_its_block():
    with memory.limited(LIMIT), pytest.raises(InputError, match="limit is 512 MiB"):
        list(map_ahead(lambda size: memory.admit("g", size, "it"), [LIMIT]))
    memory.admit("g", LIMIT, "it")


def test_nested_text_in_several_row_groups_is_not_damage(tmp_path):
    tags = pa.array([[(f"key{row}", row)] for row in range(6)], pa.map_(pa.string(), pa.int64()))
    table = pa.table({"src": [0, 1, 2, 3, 4, 5], "dst": [1, 2, 3, 4, 5, 0], "tags": tags})
    table = table.append_column("weight", [[1.0] * 6])
    pq.write_table(table, tmp_path / "ring.parquet", row_group_size=2)
    assert (
        spanner_lib.build(tmp_path / "ring.parquet").edges["tags"].to_pylist() == tags.to_pylist()
    )
