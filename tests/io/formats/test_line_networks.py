"""Layers of lines without columns for their ends, and distances on the ground."""

import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.io.reading import edges_of, ids_of, read, refusal_of

geopandas = pytest.importorskip("geopandas")
shapely = pytest.importorskip("shapely")

BENT = [[(0, 0), (3, 0), (3, 4)], [(3, 4), (6, 8)], [(6, 8), (0, 0)]]
EDGES = {(0, 1): 7, (1, 2): 5, (2, 0): 10}
NORTH = [(10, 60), (10, 61), (11, 60)]
DEGREE = 111.19508  # kilometres along a meridian


def layer(lines=BENT, crs=32632, **columns):
    return geopandas.GeoDataFrame(columns, geometry=[*map(shapely.LineString, lines)], crs=crs)


def places(**columns):
    return geopandas.GeoDataFrame(columns, geometry=[*map(shapely.Point, NORTH)], crs=4326)


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp", "parquet", "native"])
def test_lines_meet_at_their_ends_and_are_exported(cli, tmp_path, suffix):
    frame, path = layer(lanes=[1, 2, 2], level=[1, 2, 1]), tmp_path / f"streets.{suffix}"
    if suffix in ("parquet", "native"):
        frame.to_parquet(path, geometry_encoding="WKB" if suffix == "parquet" else "geoarrow")
    else:
        frame.to_file(path)
    assert edges_of(read(path)) == EDGES
    assert cli("build", path, tmp_path / "out", "--stretch", "1").status == 0
    assert cli("export", tmp_path / "out", tmp_path / "kept.geojson").status == 0
    features = json.loads((tmp_path / "kept.geojson").read_text())["features"]
    assert sorted(len(each["geometry"]["coordinates"]) for each in features) == [2, 2, 3]


def test_ids_follow_the_coordinates_and_not_the_rows():
    graph = read(layer(BENT[::-1]))
    assert edges_of(graph) == EDGES
    assert graph.vertices.to_pydict() == {"id": [0, 1, 2], "x": [0, 3, 6], "y": [0, 4, 8]}


def test_columns_that_agree_with_the_lines_are_the_ends():
    assert ids_of(read(layer(p=[*"abc"], q=[*"bca"], km=[1, 2, 3]))) == [*"abc"]


def test_parts_share_the_weight_of_their_line():
    shapes = [shapely.MultiLineString(BENT[:2]), shapely.LineString(BENT[2])]
    frame = geopandas.GeoDataFrame({"minutes": [24, 1]}, geometry=shapes, crs=32632)
    assert edges_of(read(frame)) == pytest.approx({(0, 1): 14, (1, 2): 10, (2, 0): 1})


def test_a_row_without_a_line_is_named():
    frame = layer()
    frame.loc[1, "geometry"] = None
    assert "row 2" in refusal_of(frame)


def test_lines_that_only_cross_get_a_warning(caplog):
    read(layer())
    assert "[pieces]" not in caplog.text
    read(layer([[(0, 1), (3, 1)], [(0, 2), (3, 2)], [(1, 0), (1, 3)]]))
    assert "3 pieces" in caplog.text


@pytest.mark.parametrize("crs", [4326, 3857, 3395, 4807])
def test_distances_are_on_the_ground(crs):
    line = layer([NORTH[:2]], 4326).to_crs(crs)
    line["Shape_Length"] = line.geometry[0].length
    assert [*edges_of(read(line)).values()] == pytest.approx([DEGREE], rel=1e-4)
    graph = read(places().to_crs(crs))
    assert graph.points.globe
    assert graph.vertices["latitude"].to_pylist() == pytest.approx([60, 61, 60])


@pytest.mark.parametrize("crs", [4326, 3857])
def test_parquets_own_geometry_type(tmp_path, crs):
    frame = places().to_crs(crs)

    class Wkb(pa.ExtensionType):
        def __arrow_ext_serialize__(self):
            return json.dumps({"crs": frame.crs.to_json_dict()}).encode()

        @classmethod
        def __arrow_ext_deserialize__(cls, storage, serialized):
            return cls(storage, "geoarrow.wkb")

    shapes = Wkb(pa.binary(), "geoarrow.wkb").wrap_array(pa.array([*frame.geometry.to_wkb()]))
    pq.write_table(pa.table({"geom": shapes}), path := tmp_path / "a.parquet", store_schema=False)
    if "Geometry" not in str(pq.read_metadata(path).schema):
        pytest.skip("this PyArrow does not write the type")
    assert read(path).vertices["latitude"].to_pylist() == pytest.approx([60, 61, 60])


def test_places_keep_their_numbers(tmp_path):
    frame = places(id=[7, 30, 500])
    frame.to_file(tmp_path / "a.gpkg", layer_options={"FID": "id"})
    document = json.loads(places().to_json())
    for feature, number in zip(document["features"], frame["id"], strict=True):
        feature["id"] = number
    (tmp_path / "a.geojson").write_text(json.dumps(document))
    for name in ("a.gpkg", "a.geojson"):
        assert ids_of(read(tmp_path / name)) == [7, 30, 500]


def test_columns_that_only_sound_like_ends_give_way_to_the_lines():
    assert edges_of(read(layer(level_from=[0, 0, 0], level_to=[0, 0, 0]))) == EDGES


@pytest.mark.parametrize("column", ["weight_limit", "MaxWeight", "max_length"])
def test_a_limit_on_vehicles_is_no_weight(column):
    assert edges_of(read(layer(**{column: [3.5, 7.5, 40]}))) == EDGES
