"""Coordinates as people write them, and the ids of places."""

import csv
import json

import openpyxl
import pyarrow as pa
import pytest

from spanner_lib.actions.inputs import Input
from spanner_lib.actions.runtime import Runtime
from spanner_lib.errors import InputError
from spanner_lib.io import input_warnings
from spanner_lib.io.read import read_graph
from spanner_lib.options import ReadOptions, RunOptions


def read(tmp_path, rows, delimiter=",", **options):
    path, warnings = tmp_path / "places.csv", input_warnings.Warnings()
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=delimiter).writerows(row.split("|") for row in rows)
    with input_warnings.keeping(warnings):
        return read_graph(path, ReadOptions(**options)).vertices.to_pydict(), warnings


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize(
    "cells",
    [
        "33.125S|070.250W",
        "33.125° S|70.25° W",
        "S 33.125|w70.25",
        "\u221233.125|\u221270.250",
        "-33.125|-70.250",
        "-33,125|-70,250",
        "33°07'30\"S|70°15'00\"W",
        "33° 7.5′ S|70° 15′ W",
        "-33:07:30|-70:15",
    ],
)
def test_spellings_of_degrees(tmp_path, cells, delimiter):
    rows = ["lat|lon", cells, cells.replace("33", "34"), cells.replace("70", "71")]
    places, warnings = read(tmp_path, rows, delimiter)
    assert places["lat"] == pytest.approx([-33.125, -34.125, -33.125])
    assert places["lon"] == pytest.approx([-70.25, -70.25, -71.25])
    assert not warnings


@pytest.mark.parametrize("cell", ["north", "33.1E", "-33.1S", "33°61'N", "33.5°10'N", "1.234.567"])
def test_an_unreadable_coordinate_is_named(tmp_path, cell):
    with pytest.raises(InputError, match="latitude") as refusal:
        read(tmp_path, ["lat|lon", f"{cell}|1E", f"{cell}|2E"])
    assert f"line 2 ({cell})" in str(refusal.value)


def test_places_at_the_origin_warn_only_if_far_from_the_rest(tmp_path):
    _, (warning,) = read(tmp_path, ["lat|lon", "48.1|9.2", "0|0", "48.3|9.1", "48.2|9.4"])
    assert "line 3" in warning and warning.endswith("[coordinates]")
    assert not read(tmp_path, ["lat|lon", "0|2", "0|0", "2|0", "2|2"])[1]


TOWNS = ["name|lat|lon|code", "Aa|1.5|2.5|07", "Bb|2.5|3.5|08", "Aa|3.5|1.5|09"]


def test_repeated_names_give_way_to_row_numbers(tmp_path):
    places, (warning,) = read(tmp_path, TOWNS)
    assert (places["id"], places["name"]) == ([0, 1, 2], ["Aa", "Bb", "Aa"])
    assert "'Aa' at line 4" in warning and warning.endswith("[ids]")


@pytest.mark.parametrize("column", ["code", 4])
def test_id_names_the_column_of_ids(tmp_path, column):
    places, warnings = read(tmp_path, TOWNS, id=column)
    assert places["id"] == ["07", "08", "09"] and not warnings


@pytest.mark.parametrize(
    ("column", "cause"), [("name", "earlier point"), ("lat", "a coordinate"), ("no", "no column")]
)
def test_an_unfit_id_column_is_refused(tmp_path, column, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, TOWNS, id=column)


def warnings_of(graph, is_streamed=False, **options):
    with Runtime(RunOptions(), graph) as runtime:
        given = Input(graph, ReadOptions(**options), runtime)
        given.stream(is_streamed)
        assert given.graph.facts.ids is not None
        return [warning for warning in given.warnings if warning.endswith("[ids]")]


@pytest.mark.parametrize("twin", ["a b ", " a b", "a  b", "a\u00a0b", "a b\u200b", "a\tb"])
@pytest.mark.parametrize("is_streamed", [False, True])
def test_ids_that_differ_only_in_spaces(tmp_path, twin, is_streamed):
    rows = [{"src": a, "dst": b} for a, b in [("a b", "c"), ("c", twin), ("c", "a b")]]
    (path := tmp_path / "edges.json").write_text(json.dumps(rows))
    for graph in (path, pa.Table.from_pylist(rows)):
        (warning,) = warnings_of(graph, is_streamed)
        assert ascii(twin) in warning


def test_id_is_refused_for_edges():
    with pytest.raises(InputError, match="--id is for a list of places"):
        warnings_of(pa.table({"src": [1, 2], "dst": [2, 1]}), id="src")


@pytest.mark.parametrize("twin", ["CAFÉ", "Café.", "Cafe\u0301"])
def test_ids_that_look_alike_in_a_workbook_and_in_json(tmp_path, twin):
    rows, book = [("Café", "Mill"), ("Mill", twin), ("Mill", "Café")], openpyxl.Workbook()
    for row in [("src", "dst"), *rows]:
        book.active.append(row)
    book.save(tmp_path / "edges.xlsx")
    (tmp_path / "edges.json").write_text(json.dumps([{"src": a, "dst": b} for a, b in rows]))
    for name in ("edges.xlsx", "edges.json"):
        (warning,) = warnings_of(tmp_path / name)
        assert ascii(twin) in warning
