"""Bad input is refused with the file, the place, the cause and the fix."""

import io
import tracemalloc

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from spanner_lib.errors import InputError
from spanner_lib.io.text import lines as text
from tests.io.reading import opened, refusal_of

GOOD = "src,dst,km\na,b,1\nb,c,2\nc,a,3\n"
MTX = "%%MatrixMarket matrix coordinate real general\n"
TSP = "DIMENSION: {}\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n"
GRAPHML = '<graphml>\n<graph>\n<node id="a"/>\n{}\n</graph>\n</graphml>\n'
SQUARE = "0,{},6,7,1\n2,0,3,1,2\n7,8,0,2,3\n1,2,3,0,4\n5,6,7,8,0\n"
LABELLED = ",a,b,c\na,0,{},2\nb,3,0,4\nc,5,6,0\n"


def parquet(**columns):
    file = io.BytesIO()
    pq.write_table(pa.table(columns), file)
    return file.getvalue()


def npy(shape, cells):
    file = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)
    return file.getvalue() + np.ones(cells).tobytes()


# The content, then what the message must hold, in that order.
BAD_FILES = {
    "empty": ("", "empty", "Check"),
    "only a header": ("src,dst,km\n", "no edges", "Check"),
    "only comments": ("# roads\n\n", "no edges", "Check"),
    "one column": ("a\n", "line 1", "only one column", "--delimiter"),
    "short row": (GOOD + "a,c\n", "line 5", "expected 3 fields but found 2", "Complete"),
    "long row": (GOOD + "a,c,1,5\n", "line 5", "expected 3 fields but found 4", "quote"),
    "open quote": (GOOD + '"a,c,1\n', "line 5", "never closed", "Close"),
    "stray quote": (GOOD + '"a"x,c,1\n', "line 5", "after a closing quote", "double"),
    "joined files": (GOOD + GOOD, "the header again", "line 5", "folder"),
    "blank id": (GOOD + "\n# note\na, ,1\n", "blank id in column 'dst'", "line 7", "Fill in"),
    "blank weight": (GOOD + "a,c,\n", "blank", "line 5", "--unweighted"),
    "word as weight": (GOOD + "a,c,far\n", "not a number", "line 5 (far)", "Correct"),
    "NaN": (GOOD + "a,c,NaN\n", "not a number", "line 5 (NaN)", "Correct"),
    "negative": (GOOD + "a,c,-1\n", "negative", "line 5 (-1)", "--unweighted"),
    "infinite": (GOOD + "a,c,inf\n", "infinite", "line 5", "Correct"),
    "overflow": (GOOD + "a,c,1e300\n", "overflow", "line 5", "Rescale"),
    "underflow": (GOOD + "a,c,1e-400\n", "under 1e-290", "line 5", "Rescale"),
    "after two lines in quotes": (GOOD + '"a\nb",c,1\na,c,-1\n', "negative", "line 7", "Correct"),
    "unclear comma": (GOOD + 'a,c,"1,234"\n', "line 5", "thousands", "--decimal"),
    "unclear point": ("src;dst;km\na;b;1.234\n", "line 2", "thousands", "--decimal"),
    "zero byte": (GOOD + "a\0,c,1\n", "line 5", "zero byte", "Export"),
    "two weights": ("src,dst,cost,km\na,b,1,2\n", "'cost', 'km'", "--weight"),
    "two sources": ("src,from,dst\na,b,c\n", "'src', 'from'", "--src"),
    "repeated name": ("src,dst,km,km\na,b,1,2\n", "any of 'km_3', 'km_4'", "--weight"),
    "SNAP count": ("# Nodes: 3 Edges: 3\n1 2\n2 3\n", "declares 3 edges", "has 2", "truncated"),
    "bipartite": ("% bip unweighted\n1 1\n", "bipartite", "different ids"),
    "matrix or edges": ("0,1,2\n1,0,3\n2,3,0\n", "matrix or an edge list", "--format"),
    "mostly zeros": (",a,b,c\na,0,1,0\nb,0,0,1\nc,0,0,0\n", "4 of 6 cells", "--zeros"),
    "cut matrix": (SQUARE.format(1)[:-10], "5 columns but 4 rows", "truncated"),
    "word in a first row": (SQUARE.format("#REF!"), "line 1, column 2", "'#REF!'", "Correct"),
    "word below labels": (LABELLED.format("#REF!"), "line 2, column 3", "'#REF!'", "Correct"),
    "ragged first row": (LABELLED.format("1,1"), "line 2", "expected 4 fields", "Complete"),
    "negative cell": (LABELLED.format(-1), "negative", "from a to b", "Correct"),
    "row of totals": (LABELLED.format(1) + "Total,8,7,6\n", "label 'Total'", "remove"),
    "repeated row": (LABELLED.format(1) + "b,8,0,6\n", "several rows", "label 'b'", "one row"),
    "labels last": ("a,b,city\n0,1,a\n2,0,b\n", "row labels in column 3", "Move"),
    "only labels": (",a,b,c\n", "no edges", "Check"),
    "DIMACS count": ("p sp 2 2\na 1 2 1\n", "line 1 declares 2 edges", "1 follow", "correct"),
    "DIMACS vertex": ("p sp 2 1\na 0 2 1\n", "from 1 to 2", "line 2", "Correct"),
    "DIMACS tag": ("p sp 2 1\nx 1 2 1\n", "other than 'a'", "line 2", "Correct"),
    "DIMACS flow": ("p max 2 1\na 1 2 1\n", "line 1", "'p sp", "Correct"),
    "mtx count": (MTX + "2 2 1\n1 2 1\n2 1 1\n", "line 2 declares 1", "2 follow", "correct"),
    "mtx shape": (MTX + "2 3 1\n1 2 1\n", "(2, 3)", "square", "table"),
    "mtx complex": (MTX.replace("real", "complex") + "2 2 0\n", "complex", "--unweighted"),
    "TSPLIB count": (TSP.format(2) + "0 1 2\n", "need 4 weights", "3 follow", "correct"),
    "TSPLIB word": (TSP.format(2) + "0 1\nx 0\n", "line 5", "not a number", "Correct"),
    "TSPLIB points": ("DIMENSION: 2\nEDGE_WEIGHT_TYPE: MAN_2D\n", "MAN_2D", "Compute"),
    "GraphML cut": (GRAPHML.format("")[:-8], "truncated", "line 6", "again"),
    "GraphML end": (GRAPHML.format('<edge source="a" target="b"/>'), "line 4", "Declare"),
    "GraphML twin": (GRAPHML.format('<node id="a"/>'), "id of another vertex", "(a)", "once"),
    "hyperedge": (GRAPHML.format("<hyperedge/>"), "line 4", "hyperedge", "Replace"),
    "entity": ('<!DOCTYPE g [<!ENTITY e "x">]>' + GRAPHML.format(""), "line 1", "entity", "Write"),
    "Parquet cut": (parquet(src=[1], dst=[2])[:-9], "truncated", "again"),
    "Parquet null": (parquet(src=[1, None], dst=[2, 1]), "blank id", "row 2", "Fill in"),
    "Parquet ids": (parquet(src=[1.5], dst=[2.0]), "'src'", "exact", "Store"),
    "npy cut": (npy((3, 3), 8), "truncated", "72 bytes", "again"),
    "npy shape": (npy((4, 3), 12), "(4, 3)", "square", "table"),
    "zip cut": (b"PK\x03\x04\x14\x00", "truncated", "again"),
    "Avro": (b"Obj\x01", "--engine spark --format avro"),
    "Graphviz": ("digraph {\na -> b\n}\n", "Graphviz", "export"),
}


@pytest.mark.parametrize("block_bytes", [8, text.BLOCK_BYTES])
@pytest.mark.parametrize("case", BAD_FILES)
def test_bad_file(case, block_bytes, save, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", block_bytes)
    content, *parts = BAD_FILES[case]
    path = save(content)
    rest = message = refusal_of(path)
    for part in [str(path), *parts]:
        _, found, rest = rest.partition(part)
        assert found, f"{part!r} is missing from {message!r}"


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (GOOD, {"weight": "kms"}, "no column 'kms' for --weight. Give one of 'src', 'dst', 'km'"),
        (GOOD, {"src": 0}, "a position from 1 to 3"),
        (GOOD, {"src": "km", "weight": "km"}, "different columns"),
        (GOOD, {"weight": "km", "unweighted": True}, "contradict"),
        (GOOD, {"format": "doc"}, "Give one of parquet"),
        (GOOD, {"sheet": "roads"}, "Leave out --sheet"),
        (GOOD, {"format": "dimacs"}, "line 1: expected the DIMACS line"),
        (GOOD, {"encoding": "runes"}, "'runes' is unknown"),
        (GOOD, {"delimiter": "::"}, "one ASCII character"),
        ("a\na\n", {"format": "matrix"}, "only one column"),
        ("1 2\n2 1\n", {"weight": "km"}, "no column 'km'"),
        ("p sp 2 1\na 1 2 1\n", {"weight": "km"}, "no columns to choose from"),
    ],
)
def test_bad_option(content, options, words, save):
    assert words in refusal_of(save(content), **options)


def test_bad_rows_are_counted_over_all_blocks(save, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 32)
    message = refusal_of(save(GOOD + "a,c,-1\n" * 50))
    assert "50 rows have a negative weight" in message
    assert "line 5 (-1), line 6 (-1), line 7 (-1), and 47 more" in message


def test_a_stream_refuses_before_any_pass(save, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 8)
    with opened(save(GOOD + "a,c,-1\n")) as files, pytest.raises(InputError, match="line 5"):
        files.stream()


def test_a_path_with_no_graph(tmp_path):
    assert "does not exist" in refusal_of(tmp_path / "absent")
    assert "no data files" in refusal_of(tmp_path)
    (tmp_path / "other").mkdir()
    assert "'other', which is not a partition" in refusal_of(tmp_path)


CLAIMS = {
    "dimacs": lambda size: f"p sp {size} 1\na 1 2 1\n",
    "dimacs edges": lambda size: f"p sp 2 {size}\na 1 2 1\n",
    "sparse mtx": lambda size: f"{MTX}{size} {size} 1\n1 2 1\n",
    "dense mtx": lambda size: f"{MTX.replace('coordinate', 'array')}{size} {size}\n1\n",
    "tsplib": lambda size: TSP.format(size) + "0 1\n",
    "npy": lambda size: npy((size, size), 1),
}


@pytest.mark.parametrize(
    ("kind", "size"),
    [
        *((kind, size) for kind in CLAIMS for size in (10**12, 10**9)),
        *((kind, 40_000) for kind in ("dense mtx", "tsplib", "npy")),
    ],
)
def test_a_huge_claim_allocates_nothing(kind, size, save):
    path = save(CLAIMS[kind](size))
    tracemalloc.start()
    try:
        message = refusal_of(path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert "limit" in message or "declares" in message
    assert peak < 32 << 20  # buffers for reading
