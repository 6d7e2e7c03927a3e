"""Files in the shapes that other tools export: TNTP, triangles, R, pandas, NetworkX and arrows."""

import numpy as np
import pyarrow as pa
import pytest

from spanner_lib.errors import InputError
from tests.io import reading


def edges_of(source, **options):
    return reading.edges_of(reading.read(source, **options))


@pytest.fixture
def read(save):
    return lambda text, name="graph.txt", **options: edges_of(save(text, name), **options)


def both_ways(edges):
    return edges | {(dst, src): weight for (src, dst), weight in edges.items()}


LINKS = "\t1\t2\t900\t4\t6\t;\n\t2\t1\t450\t2\t3.5;\n"
HEADER = "~ \tInit node \tTerm node \tCapacity \tLength \tFree Flow Time \t;\n"


@pytest.mark.parametrize(
    "opening", ["<NUMBER OF LINKS> 2\n<END OF METADATA>\n\n" + HEADER, HEADER, "~ a note\n", ""]
)
def test_tntp(read, opening):
    assert read(opening + LINKS, "net.tntp", weight="length") == {(1, 2): 4, (2, 1): 2}


def test_tntp_is_known_by_its_header(read):
    assert read(HEADER + LINKS, weight="Free Flow Time") == {(1, 2): 6, (2, 1): 3.5}


def test_tntp_link_count_is_checked(read):
    with pytest.raises(InputError, match="declares 3 links, but has 2"):
        read("<NUMBER OF LINKS> 3\n" + HEADER + LINKS)


RAGGED = [
    ",a,b,c,d\na,0\nb,1,0\nc,2,4,0\nd,3,5,6,0\n",
    "Town;a;b;c;d\na\nb;1\nc;2;4\nd;3;5;6\n",
    ",a,b,c,d\nb,1\nc,2,4\nd,3,5,6\n",
    "  a b c\nb 1\nc 2 4\nd 3 5 6\n",
    "4\na\nb 1\nc 2 4\nd 3 5 6\n",
    ",a,b,c,d\na,0,1,2,3\nb,0,4,5\nc,0,6\nd,0\n",
    ",b,c,d\na,1,2,3\nb,,4,5\nc,,,6\n",
    "a,b,c,d\n0\n1,0\n2,4,0\n3,5,6,0\n",
    "0\n1 0\n2 4 0\n3 5 6 0\n",
    "1\n2,4\n3,5,6\n",
    "1\t2\t3\n4\t5\n6\n",
]
PADDED = [
    ",a,b,c,d\na,0,,,\nb,1,0,,\nc,2,4,0,\nd,3,5,6,0\n",
    ",a,b,c,d\na,,1,2,3\nb,,,4,5\nc,,,,6\nd,,,,\n",
    ",a,b,c,d\na,0,1,2,3\nb,0,0,4,5\nc,0,0,0,6\nd,0,0,0,0\n",
    "0,,,\n1,0,,\n2,4,0,\n3,5,6,0\n",
]


@pytest.mark.parametrize("text", RAGGED + PADDED)
def test_triangle_is_read_both_ways(read, text, caplog):
    a, b, c, d = "abcd" if "a" in text else range(4)
    expected = {(a, b): 1, (a, c): 2, (a, d): 3, (b, c): 4, (b, d): 5, (c, d): 6}
    assert read(text, undirected=True) == both_ways(expected)
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


@pytest.mark.parametrize("text", RAGGED)
def test_triangle_needs_undirected(read, text):
    with pytest.raises(InputError, match=r"triang.*--undirected"):
        read(text)


@pytest.mark.parametrize("text", PADDED)
def test_padded_triangle_is_read_with_a_warning(read, text, caplog):
    read(text)
    assert "triangle" in caplog.text
    assert "--undirected" in caplog.text


def test_a_blank_that_ends_a_ragged_row_is_no_edge(read):
    edges = read(",a,b,c,d\na\nb,1\nc,2,\nd,3,,6\n", undirected=True)
    assert edges == both_ways({("a", "b"): 1, ("a", "c"): 2, ("a", "d"): 3, ("c", "d"): 6})


@pytest.mark.parametrize("is_lower", [True, False])
def test_triangle_longer_than_the_sample(read, is_lower):
    size = 120
    spans = [range(i) if is_lower else range(i + 1, size) for i in range(size)]
    text = "".join(",".join(str(i + j) for j in span) + "\n" for i, span in enumerate(spans))
    expected = {(i, j): i + j for i in range(size) for j in range(size) if i != j}
    assert read(text, undirected=True) == expected


@pytest.mark.parametrize(
    "text",
    [
        ",Zone,x y,2z\n0,x y,0,1\n1,2z,2,0\n",
        '"","Zone","x.y","X2z"\n"1","x y",0,1\n"2","2z",2,0\n',
        '"","X2z","x.y"\n"x y",1,0\n"2z",0,2\n',
    ],
)
def test_labels_from_pandas_and_r(read, text):
    assert read(text) == {("x y", "2z"): 1, ("2z", "x y"): 2}


def test_typed_matrix_with_row_numbers():
    table = pa.table({"index": [0, 1], "zone": ["x y", "z"], "x.y": [0, 2], "z": [1, 0]})
    assert edges_of(table) == {("x y", "z"): 1, ("z", "x y"): 2}


def test_no_edge_settles_the_zeros_of_a_matrix():
    matrix = np.array([[0, 1, 0], [2, 0, 0], [0, 0, 0]])
    with pytest.raises(InputError, match=r"--no-edge 0.*--zeros edge"):
        edges_of(matrix)
    assert edges_of(matrix, no_edge=(0.0,)) == {(0, 1): 1, (1, 0): 2}


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("a b {'weight': 1.5, 'kind': 'x, {y}'}\nb a {'weight': 2}\n", (1.5, 2)),
        ("a,b,{'km': np.float64(1.5), 'src': <P (0 0)>}\nb,a,{'km': np.int64(2)}\n", (1.5, 2)),
        ("# written by NetworkX\na b {}\nb a {}\n", (1, 1)),
        ("a -> b 1.5\nb -> a 2\n", (1.5, 2)),
        ("a -> b: 1,5\na <- b: 2\n", (1.5, 2)),
        ("a->b,3\nb->a,2\n", (3, 2)),
        ("a -> b\nb → a;\n", (1, 1)),
        ("a -- b 3\n", (3, 3)),
        ('"a" <-> "b" [weight=3]\n', (3, 3)),
        ("here,there,lag\na,b,12ms\nb,a,13 ms\n", (12, 13)),
    ],
)
def test_edges_line_by_line(read, text, weights):
    options = {"weight": "lag"} if "lag" in text else {}
    assert read(text, **options) == {("a", "b"): weights[0], ("b", "a"): weights[1]}


def test_a_dict_is_never_run(read, tmp_path):
    with pytest.raises(InputError, match="line 1"):
        read(f"a b {{'weight': open({str(tmp_path / 'made')!r}, 'w')}}\n")
    assert not (tmp_path / "made").exists()


def test_numbers_that_end_ids_are_not_weights(read):
    assert read("Gate 1 -> Gate 2\nGate 2 -> Gate 3\n") == {
        ("Gate 1", "Gate 2"): 1,
        ("Gate 2", "Gate 3"): 1,
    }
    assert read("Gate 1 -> Gate 2 100\n") == {("Gate 1", "Gate 2"): 100}


def test_arrows_inside_cells_are_left_alone(read):
    assert read("a--b,c,1\nc->d,e,2\n") == {("a--b", "c"): 1, ("c->d", "e"): 2}


def test_a_chain_of_arrows_is_refused(read):
    with pytest.raises(InputError, match="line 2"):
        read("a -> b\nb -> c -> a\n")
