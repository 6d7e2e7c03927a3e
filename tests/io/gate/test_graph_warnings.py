"""Warnings on evidence, and none on clean inputs: in memory and on Spark alike."""

import json

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest

import spanner_lib
from tests import families
from tests.io.reading import edges_of, read, refusal_of

RING = {"src": [*"abcd"], "dst": [*"bcda"], "km": [3, 4, 5, 6]}
STAR = {"src": [*"aaabcd"], "dst": [*"bcdaaa"]}
DOUBTFUL = [
    ({**STAR, "s": [40, 50, 999999, 45, 55, 999999]}, "no_edge=[999999]", {"no_edge": [999999]}),
    ({**STAR, "s": [7, 0, 0, 8, 0, 0]}, "no_edge=[0]", {"zeros": "edge"}),
    ({**STAR, "trips": [7, 1, 2, 8, 3, 4]}, "strength=True", {"strength": True}),
    ({**STAR, "line": [7, 1, 2, 7, 1, 2]}, "unweighted=True", {"weight": "line"}),
    ({"a": [1, 2, 3, 3, 3, 4], "b": [2, 3, 1, 4, 5, 6]}, "undirected=True", {"undirected": True}),
    ({**RING, "km_back": [3, 4, 5, 7]}, 'reverse_weight="km_back"', {"reverse_weight": "km_back"}),
    ({**RING, "oneway": [True, False, False, True]}, "oneway=false", {"two_way": "oneway=false"}),
    ({**RING, "Dir": ["FT", "B", "FT", "FT"]}, 'two_way="Dir=B"', {"two_way": "Dir=B"}),
    ({**RING, "oneway": ["FT", None, "", "FT"]}, "blank for 2", {"two_way": "oneway="}),
    ({**STAR, "s": [4, 5, 7654321, 4, 7654321, 6]}, "no_edge=[7654321]", {"accept": "no-route"}),
    ({**STAR, "s": [4, 5, 2**31 - 1, 4, 5, 6]}, "no_edge=[2147483647]", {"no_edge": [2**31 - 1]}),
]


@pytest.mark.parametrize(("columns", "advice", "settling"), DOUBTFUL)
def test_a_warning_names_the_option_that_settles_it(columns, advice, settling):
    (warning,) = spanner_lib.build(columns).warnings
    assert advice in warning
    with pytest.raises(spanner_lib.InputError, match="strict=True"):
        spanner_lib.build(columns, strict=True)
    assert spanner_lib.build(columns, strict=True, **settling).warnings == []


def test_a_dense_network_listed_once_is_noticed_in_any_orientation():
    random, (low, high) = np.random.default_rng(0), np.triu_indices(30, 1)
    flip = random.random(len(low)) < 0.5
    links = {"src": np.where(flip, high, low), "dst": np.where(flip, low, high)}
    assert "undirected=True" in spanner_lib.build(links).warnings[0]


@pytest.mark.parametrize(
    "family", [families.generic, families.complete, families.long_cycle, families.wide_weights]
)
def test_a_clean_graph_gets_no_warning(family):
    for edges in families.samples(family, 8):
        assert spanner_lib.build(families.as_table(edges), prune=False, k=1).warnings == []


def test_a_direction_column_is_no_doubt_where_both_directions_are_listed():
    streets = {"u": [1, 2, 2, 3], "v": [2, 1, 3, 1], "length": [5, 5, 6, 7]}
    assert spanner_lib.build({**streets, "oneway": [False, False, True, True]}).warnings == []


def test_the_direction_of_a_transit_trip_is_no_doubt():
    assert spanner_lib.build({**RING, "direction_id": [0, 0, 1, 1]}).warnings == []


@pytest.mark.parametrize(
    "marks", [{"oneway": ["FT", "TF", "FT", "FT"]}, {"dir_flag": [1, -1, 1, 1]}]
)
def test_rows_marked_as_running_backward_are_noticed(marks):
    (warning,) = spanner_lib.build({**RING, **marks}).warnings
    assert "two_way=" in warning


def test_a_small_square_that_counts_its_rows_is_told_how_to_name_its_ends(save):
    file = save("0 1 2 0.5\n1 2 0 0.25\n2 0 1 0.75\n3 2 1 1.5\n")
    assert "--src 2 --dst 3" in refusal_of(file)
    assert edges_of(read(file, src=2, dst=3, weight=4))[2, 0] == 0.25


def test_a_spark_table_gets_the_same_warnings(spark):
    columns = {**RING, "km": [0, 0, 0, 6], "oneway": [True, False, False, True]}
    frame = spark.createDataFrame(list(zip(*columns.values(), strict=True)), list(columns))
    ours, theirs = (spanner_lib.build(graph).warnings for graph in (columns, frame))
    assert len(ours) == 2
    assert [text.partition(": ")[2] for text in ours] == [t.partition(": ")[2] for t in theirs]


def test_a_warning_reaches_every_place(cli, tmp_path):
    graph, out = tmp_path / "trips.csv", tmp_path / "out"
    pyarrow.csv.write_csv(pa.table({**STAR, "trips": [7, 1, 2, 8, 3, 4]}), graph)
    assert cli("build", graph, out, "--strict").status == 2
    assert not out.exists()
    for verb in ("Wrote", "up to date"):
        status, printed, logged = cli("build", graph, out, "--quiet")
        assert (status, verb in printed, "1 warning" in printed) == (0, True, True)
        assert logged.count("--strength") == 1
    assert cli("build", graph, out, "--strict").status == 2
    (warning,) = json.loads((out / "manifest.json").read_text())["warnings"]
    cli("report", out, tmp_path / "page.html")
    assert "--strength" in (tmp_path / "page.html").read_text()
    assert warning in cli("inspect", graph).out
    found = json.loads(cli("inspect", graph, "--json").out)
    assert (found["edges"], found["columns"]["weight"], found["warnings"]) == (
        6,
        "trips",
        [warning],
    )


@pytest.mark.parametrize(
    ("header", "first"), [("ref,p,q,km", 900), ("ref,stop_a,stop_b,km", 1), ("gid,p,q,km", 1)]
)
def test_a_row_id_is_not_an_end(save, header, first):
    edges = {(1, 2): 5, (1, 3): 6, (2, 1): 7, (2, 3): 8, (3, 1): 9}
    rows = [f"{n},{u},{v},{w}" for n, ((u, v), w) in enumerate(edges.items(), first)]
    assert edges_of(read(save("\n".join([header, *rows])))) == edges


def test_a_column_of_sources_that_never_repeats_is_still_an_end(save):
    assert edges_of(read(save("p,q,r\n1,2,7\n2,3,7\n3,1,2\n"))) == {(1, 2): 7, (2, 3): 7, (3, 1): 2}
