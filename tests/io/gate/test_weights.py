"""What a row means: no edge, an edge backward, a strength, a unit."""

import json
from datetime import timedelta

import numpy as np
import pyarrow as pa
import pytest

from spanner_lib.errors import InputError
from spanner_lib.options import ReadOptions
from tests.io.reading import attribute_of, edges_of, ids_of, read, refusal_of


@pytest.fixture(params=["file", "table"])
def source(request, tmp_path):
    """Rows a-b, b-c, c-d and so on, with these columns of text."""

    def make(**columns):
        count = len(columns["cost"])
        columns = {"src": list("abcd"[:count]), "dst": list("bcde"[:count]), **columns}
        if request.param == "table":
            return pa.table(columns)
        lines = [columns, *zip(*columns.values(), strict=True)]
        (tmp_path / "g.csv").write_text("".join(",".join(line) + "\n" for line in lines))
        return tmp_path / "g.csv"

    return make


def test_no_edge_drops_rows_and_keeps_their_vertices(source):
    graph = read(source(cost=["2", "-1.0", "", "inf"]), no_edge=["-1", "missing"])
    assert edges_of(graph) == {("a", "b"): 2}
    assert ids_of(graph) == list("abcde")
    assert graph.dropped == {"self_loop": 0, "parallel": 0, "no_edge": 3}


@pytest.mark.parametrize(
    ("cell", "options", "words"),
    [
        ("", {}, "--no-edge missing"),
        ("inf", {}, "--no-edge missing"),
        ("-1", {}, "--no-edge=-1."),
        ("oops", {"no_edge": "missing"}, "not a number"),
        ("3 km", {}, "more than one unit"),
    ],
)
def test_a_bad_weight_is_refused_with_its_remedy(source, cell, options, words):
    assert words in refusal_of(source(cost=["2", "3", cell]), **options)


def test_a_matrix_has_no_column_to_suggest():
    matrix = np.array([[0, 2], [-1, 0]])
    assert "--weight" not in refusal_of(matrix)
    assert edges_of(read(matrix, no_edge=-1)) == {(0, 1): 2}


def test_reverse_weights(source):
    rows = source(cost=["2", "-1", "-1"], back=["3", "5", "-1"])
    graph = read(rows, weight="cost", reverse_weight="back", no_edge=-1)
    assert edges_of(graph) == {("a", "b"): 2, ("b", "a"): 3, ("c", "b"): 5}
    assert graph.dropped == {"self_loop": 0, "parallel": 0, "no_edge": 1}


def test_only_two_way_rows_need_a_reverse_weight(source):
    rows = source(cost=["2", "4"], back=["8", ""], both=["Yes", "no"])
    graph = read(rows, weight="cost", reverse_weight="back", two_way="both", strength=True)
    assert edges_of(graph) == {("a", "b"): 0.5, ("b", "a"): 0.125, ("b", "c"): 0.25}


@pytest.mark.parametrize(
    ("flags", "option"),
    [
        ([True, None], "f"),
        ([1.0, 2.0], "f"),
        (["T", ""], "f"),
        ([False, True], "f=false"),
        ([0, 1], "f=no"),
        ([2.0, None], "f=2"),
        (["B", "FT"], "f=b"),
        ([None, "FT"], "f="),
    ],
)
def test_two_way(flags, option):
    table = pa.table({"src": [1, 2], "dst": [2, 3], "weight": [5, 6], "f": flags})
    assert edges_of(read(table, two_way=option)) == {(1, 2): 5, (2, 1): 5, (2, 3): 6}


def test_strength_keeps_its_column(source):
    graph = read(source(cost=["4", "0"]), strength=True)
    assert edges_of(graph) == {("a", "b"): 0.25}
    assert str(attribute_of(graph, "cost")["a", "b"]) == "4"


@pytest.mark.parametrize(
    ("cells", "weights"),
    [
        (["12ms", "13.5 ms", "0"], [12, 13.5, 0]),
        (["1 min", "2 Mins"], [1, 2]),
        (["00:12:30", "25:00:00.5", "1 days 00:00:01"], [750, 90000.5, 86401]),
    ],
)
def test_units_and_clocks(source, cells, weights):
    assert read(source(cost=cells), weight="cost").weight.tolist() == weights


def test_a_duration_column_is_in_seconds():
    table = pa.table({"src": [1], "dst": [2], "time": [timedelta(minutes=2, milliseconds=500)]})
    assert edges_of(read(table)) == {(1, 2): 120.5}


def test_chosen_options_survive_json():
    options = ReadOptions(no_edge=["Missing", np.float32(0), "-1", 0], strict=True)
    assert options.chosen == json.loads(json.dumps(options.chosen))
    assert options.chosen == {"no_edge": [-1, 0, "missing"]}
    assert ReadOptions(**options.chosen).no_edge == options.no_edge


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"strength": True, "unweighted": True}, "--strength and --unweighted"),
        ({"reverse_weight": "b", "undirected": True}, "--reverse-weight and --undirected"),
        ({"no_edge": "never"}, "--no-edge takes"),
    ],
)
def test_senseless_options(options, words):
    with pytest.raises(InputError, match=words):
        ReadOptions(**options)
