"""Values outrank names, and a number is not a length for being the only one."""

import json
import random

import networkx as nx
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

from spanner_lib.errors import InputError
from spanner_lib.io import input_warnings, memory
from spanner_lib.io.formats import gexf, graphml
from tests.io.reading import edges_of, read, read_in_pieces, refusal_of

ENDS = ["src dst", "From_Bus To_Bus", "node1 node2", "u v", "home work", "FromZONEID ToZONEID"]
DECOYS = [
    lambda row, draw: {"UID": f"L{row}"},
    lambda row, draw: {"SUID": 70 + 4 * row},
    lambda row, draw: {"id": row},
    lambda row, draw: {"wire1_id": 10**6 + 2 * row, "wire2_id": 10**6 + 2 * row + 1},
    lambda row, draw: {"FromLatitude": draw.uniform(50, 51), "ToLatitude": draw.uniform(50, 51)},
    lambda row, draw: {"lanes": draw.randint(1, 4)},
    lambda row, draw: {"operator": draw.choice(["north", "south"])},
    lambda row, draw: {"year": draw.randint(1990, 2020)},
]


def warned(reader, source, **options):
    """The graph, and the warnings about its ends and its weight."""
    with input_warnings.keeping(warnings := input_warnings.Warnings()):
        graph = reader(source, **options)
    return graph, [each for each in warnings if each.endswith(("[ends]", "[weight]"))]


@pytest.mark.parametrize("seed", range(42))
def test_ends_and_weight_are_right_or_there_is_a_warning(tmp_path, seed):
    draw = random.Random(seed)
    size = 20_000 if seed % 40 == 0 else int(20 * 100 ** draw.random())
    vertices = max(8, size // draw.choice([2, 5, 12]))
    form = draw.choice([int, "N{}".format])
    pairs = [draw.sample(range(vertices), 2) for _ in range(size)]
    pairs = sorted(pairs) if draw.random() < 0.5 else pairs
    src, dst = draw.choice(ENDS).split()
    weight = draw.choice(["weight", "km", "Length", "travel_time"])
    decoys = draw.sample(DECOYS, draw.randint(1, 4))
    rows = [
        {src: form(a), dst: form(b), weight: draw.randint(1, 300)}
        | {key: value for decoy in decoys for key, value in decoy(row, draw).items()}
        for row, (a, b) in enumerate(pairs)
    ]
    order = draw.sample(list(rows[0]), len(rows[0]))
    if src in ("node1", "home"):  # only their order tells which is the source
        first, second = sorted(map(order.index, (src, dst)))
        order[first], order[second] = src, dst
    source = pa.Table.from_pylist(rows).select(order)
    if write := [None, pyarrow.csv.write_csv, pq.write_table][seed % 3]:
        write(source, str(source := tmp_path / "table"))
    expected = {}
    for row in sorted(rows, key=lambda row: -row[weight]):
        expected[row[src], row[dst]] = row[weight]
    try:
        graph, warnings = warned(read_in_pieces if write and seed % 2 else read, source)
    except InputError as error:
        pytest.fail(f"{order}: {error}")
    assert warnings or edges_of(graph) == expected, order


RING = [(a, (a + 1) % 6) for a in range(6)]


def table_of(header, form):
    return "\n".join([header, *(form.format(a=a, b=b, w=a + 3) for a, b in RING)])


@pytest.mark.parametrize(
    ("header", "form", "doubts"),
    [
        ("UID,From Bus,To Bus,Length", "L{a},{a},{b},{w}", 0),
        ("FromZone,FromLat,from_x,from_y,ToZone,ToLat,km", "{a},5.{a},1,2,{b},5.{b},{w}", 0),
        ("source,target,to_site,from_site,km", "p{a},q{a},{b},{a},{w}", 1),
        ("wire1,wire2,box1,box2,km", "1{a},2{a},{a},{b},{w}", 0),
    ],
)
def test_values_outrank_names(save, header, form, doubts):
    graph, warnings = warned(read, save(table_of(header, form)))
    assert (edges_of(graph), len(warnings)) == ({(a, b): a + 3 for a, b in RING}, doubts)


def test_flags_outrank_values(save):
    file = save(table_of("wire1,wire2,box1,box2,km", "1{a},2{a},{a},{b},{w}"))
    graph, warnings = warned(read, file, src="wire1", dst="wire2")
    assert (edges_of(graph)[10, 20], warnings) == (3, [])


def test_coordinates_alone_are_no_ends(save):
    file = save(table_of("from_lat,from_lon,to_lat,to_lon,km", "5.{a},6.{a},5.{b},6.{b},{w}"))
    assert "--src" in refusal_of(file)
    names = "pickup_longitude,pickup_latitude,dropoff_longitude,dropoff_latitude,km"
    assert "--src" in refusal_of(save(table_of(names, "5.{a},6.{a},5.{b},6.{b},{w}")))


def test_ids_and_words_of_a_graph_are_no_weights(save):
    data = [{"source": a, "target": b, "SUID": 70 + a, "interaction": "pp"} for a, b in RING]
    elements = {"nodes": [{"data": {"id": a}} for a, _ in RING], "edges": data}
    graph, warnings = warned(read, save(json.dumps({"elements": elements})))
    assert (edges_of(graph), warnings) == (dict.fromkeys(RING, 1), [])


@pytest.mark.parametrize(
    "write", [nx.write_gexf, nx.write_graphml, nx.write_gml, nx.write_edgelist]
)
def test_an_unnamed_attribute_gets_a_warning(tmp_path, write):
    network = nx.DiGraph([(a, b, {"lanes": a + 1}) for a, b in RING])
    write(network, tmp_path / "graph")
    for source in (network, tmp_path / "graph"):
        (warning,) = warned(read, source)[1]
        assert "--weight lanes" in warning
        assert warned(read, source, weight="lanes")[1] == []


@pytest.mark.parametrize(
    "links", ['*Arcs\n1 2 l "12" c Blue\n2 3 k1 0.5 W 4', "*Arcslist\n1 -2\n-2 3"]
)
def test_how_pajek_draws_a_line_changes_no_edge(save, links):
    graph, warnings = warned(read, save(f"*Vertices 3\n{links}\n"))
    assert (edges_of(graph), warnings) == ({(1, 2): 1, (2, 3): 1}, [])


@pytest.mark.parametrize(("root", "reader"), [("gexf", gexf), ("graphml", graphml)])
def test_xml_that_is_too_large_is_refused_unparsed(save, monkeypatch, root, reader):
    monkeypatch.setattr(reader, "parse_xml", lambda *_: pytest.fail("it was parsed"))
    edges = '<edge source="a" target="b"/>\n' * 100_000
    with memory.limited(memory.BASE_BYTES + (30 << 20)):
        assert "--max-memory" in refusal_of(save(f"<{root}><graph>{edges}</graph></{root}>"))


def test_long_is_a_coordinate_only_beside_a_latitude(save):
    path = save("from_long_name,to_long_name,from_lat,from_long,km\na,b,50,8,3\nb,a,51,9,4\n")
    assert edges_of(read(path)) == {("a", "b"): 3, ("b", "a"): 4}
