"""The ends are the two columns that share their values, where no flag or name settles it."""

import json
import random
from itertools import permutations

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

import spanner_lib
from spanner_lib.actions.inspection import inspect_input
from tests import oracle
from tests.io.reading import edges_of, read

# A header, a row's form, and the ends. n numbers the rows, x and y are small, and w is a length.
KINDS = [
    (
        "VendorID,tpep_pickup_datetime,passenger_count,trip_distance,RatecodeID,PULocationID,"
        "DOLocationID,payment_type",
        "{x},2024-01-01 00:{x}0:00,{y},{w},{x},{u},{v},{y}",
        "PULocationID DOLocationID",
    ),
    ("vendor,seats,km,pickup_zone,dropoff_zone", "{x},{y},{w},{u},{v}", "pickup_zone dropoff_zone"),
    ("channel_id,node1_pub,node2_pub,delay", "7{n}1,02a{u},02a{v},{w}", "node1_pub node2_pub"),
    ("scid,block,node1,node2,delay", "7x{n}x0,70{n},02a{u},02a{v},{w}", "node1 node2"),
    ("name,bus0,bus1,s_nom,length,from_relation", "{n},{u},{v},4.5,{w},67{n}", "bus0 bus1"),
    ("line,heading,stop_a,stop_b,km", "L{x},way{y},S{u},S{v},{w}", "stop_a stop_b"),
    ("from_stop_id,to_stop_id,type,min_time", "{u}N,{v}N,2,{w}", "from_stop_id to_stop_id"),
    (
        "ride_id,rideable_type,start_station_id,end_station_id,duration",
        "r{n},bike,5{u}.03,5{v}.03,{w}",
        "start_station_id end_station_id",
    ),
    ("osmid,highway,length,u,v,key", "9{n},road,{w},{u},{v},0", "u v"),
    ("id,pre_root_id,post_root_id,nt,km", "{n},72{u},72{v},t{x},{w}", "pre_root_id post_root_id"),
    ("a,b,valid_from,valid_to,km", "{u},{v},2020-01-0{x},2021-01-0{y},{w}", "a b"),
    ("linkID,nodeID,nodeID,Length", "{n},{u},{v},{w}", "nodeID_2 nodeID_3"),
    ("node1,node2,data_source,km", "{u},{v},survey,{w}", "node1 node2"),
    ("ride,bike,start_name,end_name,km", "r{n},b{x},S{u},S{v},{w}", "start_name end_name"),
    ("home,work,lanes_a,lanes_b,km", "{u},{v},{x},{y},{w}", "home work"),
    ("", "{u},{v},{z}", "column_1 column_2"),
]


def rows_of(form, size, shuffled=False):
    draw = random.Random(size)
    rows = [
        form.format(n=n, u=u, v=v, x=n % 2 + 1, y=n % 3 + 1, z=draw.randint(1, size), w=n % 7 + 2.5)
        for n, (u, v) in enumerate(permutations(range(1, size + 1), 2), 1)
    ]
    return draw.sample(rows, len(rows)) if shuffled else rows


@pytest.mark.parametrize(("size", "shuffled"), [(7, False), (7, True), (70, False), (70, True)])
@pytest.mark.parametrize(("header", "form", "ends"), KINDS)
def test_the_ends_are_found_in_any_order_of_rows(save, header, form, ends, size, shuffled):
    found = inspect_input(save("\n".join([header, *rows_of(form, size, shuffled)])), {})
    assert [found["columns"]["src"], found["columns"]["dst"]] == ends.split()
    assert (found["edges"], found["warnings"]) == (size * (size - 1), [])


@pytest.mark.parametrize(
    ("form", "code"),
    [("L{u},way{v},{w}", "ends"), ("{n},{u},{v},{w}", "ends"), ("{x},{y},{w}", "parallel")],
)
@pytest.mark.parametrize("undirected", [False, True])
def test_doubtful_ends_get_the_only_hint(save, form, code, undirected):
    file, options = save("\n".join(rows_of(form, 7))), {"undirected": undirected}
    options["weight"] = form.count(",") + 1
    (warning,) = inspect_input(file, options)["warnings"]
    assert "--src" in warning
    assert warning.endswith(f"[{code}]")
    settled = inspect_input(file, options | {"src": 1, "dst": 2})["warnings"]
    assert not any("--src" in warning for warning in settled)


def test_a_long_table_whose_ends_share_nothing_is_not_called_undirected(save):
    (warning,) = inspect_input(save("\n".join(rows_of("a{u},b{v},{w}", 30))), {})["warnings"]
    assert warning.endswith("[ends]")


def test_a_repeated_name_does_not_block_a_position():
    table = pa.table([[7, 8], [1, 2], [2, 1], [5, 6]], ["link", "node", "node", "km"])
    assert edges_of(read(table, src=3, dst=2)) == {(2, 1): 5, (1, 2): 6}


def test_a_name_among_integers_is_no_doubt_but_a_total_is(save):
    rows = "src,dst,km\n1,2,5\n2,3,5\n3,1,5\n1,2_220kV,4\n2_220kV,1,4\n"
    assert inspect_input(save(rows), {})["warnings"] == []
    (warning,) = inspect_input(save(rows + "All,Total,9\n"), {})["warnings"]
    assert warning.endswith("[ids]")


STREETS = {"u": [1, 2, 1, 3], "v": [2, 3, 3, 4], "km": [1, 2, 3, 4]}
AGAINST = [(1, 2, 1), (2, 3, 2), (3, 1, 3), (3, 4, 4), (4, 3, 4)]


@pytest.mark.parametrize("algorithm", [{}, {"algorithm": "streamed"}])
@pytest.mark.parametrize(
    ("write", "marks"),
    [(pyarrow.csv.write_csv, ["FT", "FT", "TF", "B"]), (pq.write_table, [1.0, 1.0, -1.0, 0.0])],
)
def test_two_way_reads_a_row_that_runs_backward(tmp_path, write, marks, algorithm):
    write(pa.table({**STREETS, "oneway": marks}), str(tmp_path / "streets"))
    options = {"two_way": f"oneway={marks[-1]}", "strict": True, **algorithm}
    spanner_lib.build(tmp_path / "streets", stretch=1, **options).write(tmp_path / "out")
    assert oracle.triples(tmp_path / "out") == AGAINST


def test_a_backward_row_has_its_reverse_weight_if_there_is_one():
    table = {"u": [1, 2], "v": [2, 3], "km": [None, 2], "back": [5, None], "dir": ["TF", "TF"]}
    assert edges_of(read(table, two_way="dir=B", reverse_weight="back")) == {(2, 1): 5, (3, 2): 2}


@pytest.mark.heavy
def test_spark_chooses_and_reads_alike(spark):
    rows = zip([7, 8, 9, 10], *STREETS.values(), ["yes", "yes", "-1", "no"], strict=True)
    frame = spark.createDataFrame(list(rows), ["link", "node", "node", "km", "oneway"])
    result = spanner_lib.build(frame, stretch=1, two_way="5=no", strict=True)
    assert sorted(map(tuple, result.edges.select("src", "dst", "weight").collect())) == AGAINST


def test_an_accepted_warning_passes_strict(cli, save, tmp_path):
    graph, out = save("pre,post,synapses\na,b,7\nb,a,2\n"), tmp_path / "out"
    config = save('strict = true\naccept = ["strength"]\n', "job.toml")
    assert cli("build", graph, out, "--strict", "--accept", "ends").status == 2
    assert cli("build", graph, out, "--config", config).status == 0
    assert json.loads((out / "manifest.json").read_text())["warnings"] == []
    assert "up to date" in cli("build", graph, out, "--strict", "--accept", "strength").out
    assert cli("build", graph, out, "--strict").status == 2
    assert "1 warning" in cli("build", graph, tmp_path / "warned").out
    assert cli("build", graph, tmp_path / "warned", "--config", config).status == 0
    assert spanner_lib.build(graph, strict=True, accept="strength").warnings == []
    with pytest.raises(spanner_lib.InputError, match="takes one of"):
        spanner_lib.build(graph, accept=["strong"])


def test_numbered_lines_beside_the_true_ends_get_a_warning(save):
    rows = (
        f"{r},{s},{100 * r + s},{100 * r + s + 1},4" for r in range(1, 16) for s in range(1, 16)
    )
    graph = save("\n".join(["route,seq,stop,following,minutes", *rows]))
    assert "src=3, dst=4" in spanner_lib.build(graph).warnings[0]
