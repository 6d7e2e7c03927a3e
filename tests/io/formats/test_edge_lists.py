"""How a delimited edge list is understood: its columns, header, numbers, direction and parts."""

import logging

import pytest

from spanner_lib.io.read import read_graph
from spanner_lib.io.text import lines as text
from tests.io.reading import attribute_of, edges_of, ids_of, read, read_in_pieces, refusal_of

ROWS = "10,20,1.5\n20,30,2\n30,10,4\n10,30,8\n"
EDGES = {(10, 20): 1.5, (20, 30): 2, (30, 10): 4, (10, 30): 8}
HOPS = dict.fromkeys(EDGES, 1)
PAIRS = "10,20\n20,30\n30,10\n10,30\n"


@pytest.mark.parametrize(
    "header",
    [
        "src,dst,weight",
        "FROM,TO,COST",
        " Origin , Destination , Distance (km) ",
        "FromNodeId,ToNodeId,travel_time",
        "u,v,w",
        "Quelle,Ziel,Länge",
        "# src dst weight",
        'From,To,"Distance\n(km)"',
        '"Straße\nvon","Straße\nnach",Länge',
    ],
)
def test_headers(header, save, caplog):
    assert edges_of(read(save(f"{header}\n{ROWS}"))) == EDGES
    assert caplog.text == ""


@pytest.mark.parametrize(
    ("content", "options", "weight"),
    [
        ("cost,to,from\n5,b,a\n", {}, 5),
        (",x,y,z\n0,a,b,5\n1,a,b,6\n", {}, 5),
        ("id,source,target,label,timestamp\n7,a,b,x,99\n", {}, 1),
        ("src,dst,km,weight\na,b,5,6\n", {}, 6),
        ("src,dst,lanes,km\na,b,5,6\n", {}, 6),
        ("src,dst,km,minutes\na,b,5,6\n", {"weight": "MINUTES"}, 6),
        ("src,dst,km,minutes\na,b,5,6\n", {"unweighted": True}, 1),
        ("5,b,a\n", {"src": 3, "dst": "2", "weight": 1}, 5),
        ("p,q,r\n5,b,a\n", {"src": "r", "dst": "q"}, 5),
        ("a b 5 1600000000\n", {}, 5),
        ("src:dst:km\na:b:5\n", {"delimiter": ":"}, 5),
        ('src,dst,km\na,b,"1,234"\n', {"decimal": ","}, 1.234),
        ('src,dst,km\na,b,"1,234"\n', {"decimal": "."}, 1234),
        ('src,dst,km\na,b,"1,234"\na,b,2000.5\n', {}, 1234),
        ("src;dst;km\na;b;1 234,5\n", {}, 1234.5),
    ],
)
def test_columns_and_numbers(content, options, weight, save):
    assert edges_of(read(save(content), **options)) == {("a", "b"): weight}


def test_the_choice_is_logged(save, caplog):
    caplog.set_level(logging.INFO)
    read_graph(save("Roads\n\nFrom;To;km\na;b;1\nb;a;2\n"), name="roads.csv")
    assert caplog.messages == [
        "Reading roads.csv as a semicolon-separated edge list with its header on line 3; "
        "edges from 'From' to 'To', weight 'km'"
    ]


@pytest.mark.parametrize(
    "ids", [["007", "7"], ["+7", "7"], ["-0", "0"], ["0x1F", "31"], ["1", str(2**63)], ["1", "NA"]]
)
def test_ids_that_are_not_spelled_as_integers_stay_text(ids, save):
    assert ids_of(read(save(f"src,dst\n{ids[0]},{ids[1]}\n"))) == ids


def test_a_late_text_id_turns_the_earlier_blocks_into_text(save, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 16)
    assert ids_of(read(save(f"{ROWS}010,10,1\n"))) == ["010", "10", "20", "30"]


def test_ids_stay_text_on_request(save):
    assert ids_of(read_graph(save(ROWS), text_ids=True)) == ["10", "20", "30"]


def test_attributes_take_a_type_that_changes_no_value(save):
    graph = read(save("src,dst,km,lanes,toll,zip\na,b,1,2,0.5,01234\nb,a,1,,3,99\n"))
    assert graph.attributes.to_pydict() == {
        "lanes": [2, None],
        "toll": [0.5, 3],
        "zip": ["01234", "99"],
    }


def test_hashtags_are_ids_where_they_also_stand_as_targets(save):
    assert edges_of(read(save("# tags\n#a,#b\n#b,#a\n"))) == {("#a", "#b"): 1, ("#b", "#a"): 1}


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("# Undirected graph: roads\n1 2 5\n", {(1, 2): 5, (2, 1): 5}),
        ("% sym weighted\n1 2 5\n", {(1, 2): 5, (2, 1): 5}),
        ("% asym weighted\n1 2 5\n", {(1, 2): 5}),
        (
            "Source,Target,Type,Weight\n1,2,Undirected,5\n2,3,Directed,6\n3,4,,7\n",
            {(1, 2): 5, (2, 1): 5, (2, 3): 6, (3, 4): 7},
        ),
        ("Source,Target,Type,Weight\n1,2,road,5\n", {(1, 2): 5}),
    ],
)
def test_a_file_may_declare_itself_undirected(content, edges, save):
    path = save(content)
    assert edges_of(read(path)) == edges
    assert edges_of(read_in_pieces(path)) == edges


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (f"from,to\n-,-\n{PAIRS}", "line 2 (- -> -)"),
        (f"src,dst,km\n{ROWS}Total,4 roads,15.5\n", "line 6 (Total -> 4 roads)"),
        (f'{PAIRS}"1,030",10\n', "line 5 (1,030 -> 10)"),
        (f"{PAIRS}１０,20\n", "line 5 (１０ -> 20)"),
        ("src,dst\n1E+00,2E+00\n", "the id 1E+00 is kept as text"),
        ("src,dst\n1.0,2.0\n", "the id 1.0 is kept as text"),
        (f"{ROWS}#40,10,1\n#50,10,1\n", "line 5 (#40,10,1), line 6 (#50,10,1)"),
        ("Quelle,Ziel\na,b\nb,a\n", "line 1 (Quelle, Ziel) was read as an edge"),
        (f"0,1,2\n{ROWS}", "line 1 (0, 1, 2) was read as an edge"),
        (f"30,4\n{PAIRS}", "line 1 (30, 4) was read as an edge"),
        ("x,y,\nb,c,5\nc,b,6\n", "line 1 (x, y) was skipped as a title"),
        ("src,dst,time\n1,2,1600000000\n", "look like times"),
        ("1,2,3\n2,3,1\n3,1,2\n", "--format matrix"),
    ],
)
def test_a_doubtful_reading_is_reported_once(content, warning, save, caplog, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 8)
    read(save(content))
    assert [warning in message for message in caplog.messages] == [True]


@pytest.mark.parametrize(
    ("first", "rest", "edges"), [("0,1,2", ROWS, EDGES), ("30,4", PAIRS, HOPS)]
)
def test_the_header_option_settles_a_doubtful_first_line(first, rest, edges, save, caplog):
    path = save(f"{first}\n{rest}")
    assert edges_of(read(path, header=True)) == edges
    assert len(read(path, header=False).src) == len(edges) + 1
    assert caplog.text == ""


def test_a_folder_of_parts(save, tmp_path):
    save("", "_SUCCESS")
    save(b"\0", ".part-1.csv.crc")
    save("", "zone=1/part-0.csv")
    save("src,dst,km\n10,20,1.5\n20,30,2\n", "zone=1/part-1.csv")
    save("km,dst,src\n4,10,30\n", "zone=2/part-0.csv")
    save("10,30,8\n", "zone=2/part-1.csv")
    graph = read(tmp_path)
    assert edges_of(graph) == EDGES
    assert attribute_of(graph, "zone") == {(10, 20): 1, (20, 30): 1, (30, 10): 2, (10, 30): 2}


@pytest.mark.parametrize(
    ("second", "words"),
    [("from,to,cost\n1,2,3\n", "b.csv, line 1: the header differs"), ("1,2,-3\n", "b.csv line 1")],
)
def test_a_bad_part_is_named(second, words, save, tmp_path):
    save(f"src,dst,km\n{ROWS}", "a.csv")
    save(second, "b.csv")
    assert words in refusal_of(tmp_path)


@pytest.mark.parametrize("twin", ["KÖLN", "Ko\u0308ln", "Köln.", "Ｋöln", "Köln "])
def test_ids_that_look_alike_stay_apart_with_a_warning(twin, save, caplog):
    graph = read(save(f'src,dst\nKöln,Ulm\nUlm,"{twin}"\n'))
    assert edges_of(graph) == {("Köln", "Ulm"): 1, ("Ulm", twin): 1}
    assert "look alike" in caplog.text and ascii(twin) in caplog.text
