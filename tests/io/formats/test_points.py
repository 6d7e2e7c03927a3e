"""Lists of places, from each kind of input."""

import json
import struct
from dataclasses import replace

import deltalake
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from spanner_lib.errors import InputError
from spanner_lib.graphs.opened_delta import OpenedDelta
from spanner_lib.graphs.resources import Resources
from spanner_lib.io import input_warnings
from spanner_lib.io.geometry import with_geometry
from spanner_lib.io.source import Source
from spanner_lib.options import ReadOptions, RunOptions
from tests.io.reading import ids_of, opened, read, refusal_of

TOWNS = pd.DataFrame({"name": ["b", "a"], "lat": [1.5, 2.5], "lon": [3.5, 4.5], "radius": [7, 8]})
TSP = "DIMENSION: 2\nEDGE_WEIGHT_TYPE: {}\nNODE_COORD_SECTION\n02 10.30 -20.30\n 1  0 1e1\nEOF\n"
WRITERS = {
    "csv": lambda path: TOWNS.to_csv(path, index=False),
    "tsv": lambda path: TOWNS.to_csv(path, index=False, sep=";", decimal=","),
    "parquet": lambda path: TOWNS.set_index("name").to_parquet(path),
    "json": lambda path: TOWNS.to_json(path, orient="records"),
    "xlsx": lambda path: TOWNS.to_excel(path, index=False),
    "zip": lambda path: TOWNS.to_csv(path.with_suffix(".zip"), index=False),
}


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (path := tmp_path / "input").write_text(text)
        return path

    return save


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("points", [None, "lat,lon"])
def test_any_table_gives_the_same_places_and_is_not_streamed(tmp_path, kind, points):
    WRITERS[kind](path := tmp_path / f"towns.{kind}")
    graph = read(path, points=points)
    assert graph.points == ("lon", "lat", True, None) and not len(graph.src)
    expected = {"id": ["a", "b"], "lon": [4.5, 3.5], "lat": [2.5, 1.5], "input_radius": [8, 7]}
    assert graph.vertices.to_pydict() == expected
    with opened(path, points=points) as files:
        assert files.table is None


def test_a_delta_table_counts_its_rows_from_the_oldest(tmp_path):
    fingerprints = set()
    for copy, order in enumerate([[1.5, 2.5, 3.5, 4.5], [4.5, 2.5, 1.5, 3.5]]):
        for lon in order:
            part = pa.table({"lon": [lon], "lat": [0.5]})
            deltalake.write_deltalake(tmp_path / str(copy), part, mode="append")
        source = Source(tmp_path / str(copy), "towns", ReadOptions())
        table = OpenedDelta(source, Resources(RunOptions()))
        places = table.load(allow_empty=False, text_ids=False).graph.vertices
        assert places["lon"].to_pylist() == order
        fingerprints.add(table.fingerprint)
    assert len(fingerprints) == 2


def test_a_polars_frame():
    assert read(pl.from_pandas(TOWNS)).vertices.to_pylist() == read(TOWNS).vertices.to_pylist()


def test_ids_without_a_header(saved):
    assert ids_of(read(saved("7,1,2\n5,3,4\n"), points=(2, 3))) == [5, 7]
    assert ids_of(read(np.ones((3, 2)), points="1,2")) == [0, 1, 2]


def test_tsplib(saved):
    assert read(saved(TSP.format("ATT"))).vertices.to_pylist()[1] == {
        "id": 2,
        "x": pytest.approx(10.3 / 10**0.5),
        "y": pytest.approx(-20.3 / 10**0.5),
    }
    place = read(saved(TSP.format("GEO"))).vertices.to_pylist()[1]
    assert place == pytest.approx({"id": 2, "longitude": -20.5, "latitude": 10.5})


def test_geojson(saved):
    pytest.importorskip("pyogrio")
    shapes = [{"type": "Point", "coordinates": [at, 2, 9]} for at in range(3)]
    features = [{"type": "Feature", "geometry": shape} for shape in shapes]
    graph = read(saved(json.dumps({"type": "FeatureCollection", "features": features})))
    assert graph.points.globe and graph.vertices["longitude"].to_pylist() == [0, 1, 2]


def test_projected_geometries_are_planar():
    shapes = [struct.pack("<BIdd", 1, 1, 500, 600), struct.pack(">BIdd", 0, 1, 700, 800), None]
    crs = {"type": "ProjectedCRS", "id": {"authority": "EPSG", "code": 3857}}
    table = with_geometry(pa.table({"g": shapes}), {"g": {"encoding": "WKB", "crs": crs}})
    graph = read(table[:2])
    assert graph.points == ("x", "y", False, "EPSG:3857")
    assert graph.vertices["y"].to_pylist() == [600, 800]
    assert "row 3" in refusal_of(table)


@pytest.mark.parametrize(
    ("row", "cause"),
    [("b,,1", "blank"), ("b,1,91", "90"), ("b,361,1", "360"), ("a,1,1", "id"), (",1,1", "id")],
)
def test_a_bad_row_is_named(saved, row, cause):
    message = refusal_of(saved(f"id,lon,lat\na,1,2\n{row}\n"))
    assert "line 3" in message and cause in message


@pytest.mark.parametrize(
    ("text", "is_points", "warns"),
    [
        ("id,x,y\n0,35,30\n1,42,47\n2,33,15\n", True, False),
        ("0,35,30\n1,42,47\n2,33,15\n3,57,44\n", False, True),
        ("x,y\n1,2\n2,3\n3,1\n", False, True),
        ("x,y,weight\n1,2,5\n2,3,5\n3,1,5\n4,1,5\n", False, False),
        ("a,b,km,lon,lat\n1,2,1,0.5,0.5\n2,3,1,0.5,0.5\n3,1,1,0.5,0.5\n", False, False),
        (",x,y\nx,0,1\ny,2,0\n", False, False),
    ],
)
def test_points_or_edges(saved, text, is_points, warns):
    with input_warnings.keeping(warnings := input_warnings.Warnings()):
        assert (read(saved(text)).points is not None) == is_points
    assert any("--points" in warning for warning in warnings) == warns


def test_options():
    assert replace(ReadOptions(points=["x", 2]), undirected=True).chosen["points"] == "x,2"
    with pytest.raises(InputError, match="--points and --keep contradict"):
        ReadOptions(points="x,y", keep="k")
    assert read(TOWNS, cost="length").edge_data == {}
    assert "--cost" in refusal_of(TOWNS, cost="radius")
