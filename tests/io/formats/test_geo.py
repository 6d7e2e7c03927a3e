"""Geographic layers as GeoPandas writes them, and outputs as it reads them."""

import gzip
import json
import sqlite3
import sys
import zipfile
from contextlib import closing

import geopandas
import pytest
from shapely import LineString

import spanner_lib
from spanner_lib.errors import MissingDependencyError, TooLargeError
from spanner_lib.io import memory
from tests.io.reading import edges_of, read, refusal_of

EDGES = {(1, 2): 1.5, (2, 3): 2.0, (3, 1): 3.0, (1, 3): 9.0}
FILES = ["roads.geojson", "roads.gpkg", "roads.shp", "roads.shp.zip"]


def roads(crs=27700):
    rows = [
        {"u": u, "v": v, "length": km, "name": "Allée", "geometry": LineString([(u, 0), (v, km)])}
        for (u, v), km in EDGES.items()
    ]
    return geopandas.GeoDataFrame(rows, crs=crs)


def saved(folder, name, frame=None):
    frame = roads() if frame is None else frame
    (frame.to_parquet if name.endswith("parquet") else frame.to_file)(folder / name)
    return folder / name


def assert_same_roads(found, crs=27700):
    assert found.crs == roads(crs).crs
    assert [*found.geometry] == [*roads().geometry[:3]]
    assert set(found["name"]) == {"Allée"}


@pytest.mark.parametrize("name", [*FILES, "roads.parquet", None])
def test_geometry_reaches_the_output(tmp_path, name):
    result = spanner_lib.build(saved(tmp_path, name) if name else roads(), stretch=1, strict=True)
    result.write(tmp_path / "out")
    assert_same_roads(geopandas.read_parquet(tmp_path / "out/edges"))
    assert_same_roads(result.to_pandas())


def test_streamed_and_exported(tmp_path, cli):
    frame = roads(4326).rename_geometry("girth").set_index(["u", "v"])
    path, out = saved(tmp_path, "roads.parquet", frame.iloc[[0, 1, 2, 3] * 2]), tmp_path / "out"
    assert cli("build", path, out, "--stretch", 1, "--algorithm", "streamed").status == 0
    assert_same_roads(geopandas.read_parquet(out / "edges"), 4326)
    for name in ("edges.csv", "edges.graphml"):
        assert cli("export", out, tmp_path / name).status == 0
        assert frame.geometry.iloc[0].wkb.hex() in (tmp_path / name).read_text()


def test_the_sheet_names_the_layer(tmp_path):
    path = saved(tmp_path, "roads.gpkg")
    roads()[:2].to_file(path, layer="few")
    assert "'few', 'roads' with --sheet" in refusal_of(path)
    assert len(edges_of(read(path, sheet="Few"))) == 2
    assert "no layer 'rail'" in refusal_of(path, sheet="rail")


def test_a_shapefile_by_its_folder_and_its_side_files(tmp_path):
    path = saved(tmp_path, "roads.shp")
    assert edges_of(read(tmp_path)) == EDGES
    before = spanner_lib.build(path).stats["input"]["fingerprint"]
    saved(tmp_path, "roads.shp", roads(3857))
    assert spanner_lib.build(path).stats["input"]["fingerprint"] != before
    roads().to_file(path, encoding="cp1252")
    path.with_suffix(".cpg").unlink()
    assert "--encoding" in refusal_of(path)
    assert read(path, encoding="cp1252").attributes["name"][0].as_py() == "Allée"
    path.with_suffix(".dbf").unlink()
    assert "without its .dbf" in refusal_of(path)


def test_a_sequence_of_features_compressed(save):
    lines = "\n".join(map(json.dumps, roads().iterfeatures()))
    assert edges_of(read(save(gzip.compress(lines.encode())))) == EDGES


def test_areas_without_ends_are_refused(tmp_path):
    lines = roads().drop(columns=["u", "v"])
    lines = lines.set_geometry(lines.envelope)
    for source in (saved(tmp_path, "roads.gpkg", lines), lines[["name", "geometry"]]):
        assert "no columns for the source and the target" in refusal_of(source)


@pytest.mark.parametrize("name", [*FILES, "roads.dbf"])
def test_a_file_that_is_cut_short(tmp_path, name):
    path, cut = saved(tmp_path, name.replace("dbf", "shp")), tmp_path / name
    cut.write_bytes(cut.read_bytes()[: cut.stat().st_size * 3 // 4])
    assert "damaged" in refusal_of(path, format="geo")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda d: d["features"][1]["properties"].update(length=-1), "row 2"),
        (lambda d: d["features"][1]["properties"].update(length=True), "row 2"),
        (lambda d: d.update(features=[]), "empty"),
        (lambda d: d["features"][2]["geometry"].update(coordinates=[["a"]]), "feature 3"),
        (lambda d: d.update(crs={"type": "link", "properties": {"href": "a.prj"}}), "a link"),
    ],
)
def test_bad_geojson(save, change, words):
    document = json.loads(roads().to_json())
    change(document)
    assert words in refusal_of(save(json.dumps(document)))


def test_deep_nesting(save):
    assert "nested" in refusal_of(save('{"type": "FeatureCollection", "features": ' + "[" * 10**5))


def test_content_never_opens_another_file(tmp_path, save):
    other = saved(tmp_path, "roads.gpkg")
    layer = f'<OGRVRTLayer name="roads"><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>'
    virtual = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"
    saved(tmp_path, "a.shp")
    for name in ("a.geojson", "a.shp"):
        assert "damaged" in refusal_of(save(virtual, name), format="geo")
    assert edges_of(read(saved(tmp_path, "b.geojson", roads().assign(name=virtual)))) == EDGES
    with closing(sqlite3.connect(other)) as database:
        database.executescript("DROP TABLE roads; CREATE VIEW roads AS SELECT 1 u, 2 v")
    assert "no layer that is a table" in refusal_of(other)


@pytest.mark.parametrize("name", FILES)
def test_the_memory_limit(tmp_path, name):
    path = saved(tmp_path, name, roads().iloc[[0] * 1000])
    with memory.limited(memory.BASE_BYTES + 50_000), pytest.raises(TooLargeError):
        read(path)


def test_an_archive_is_measured_before_it_is_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.shp", bytes(1 << 20))
    with memory.limited(memory.BASE_BYTES + 50_000):
        assert "1,048,576 bytes of a.shp" in refusal_of(tmp_path / "a.zip")


def test_the_missing_extra_is_named(tmp_path, monkeypatch):
    layer, parquet = saved(tmp_path, "roads.gpkg"), saved(tmp_path, "roads.parquet")
    for module in ("pyogrio", "pyproj"):
        monkeypatch.setitem(sys.modules, module, None)
    assert edges_of(read(parquet)) == EDGES
    with pytest.raises(MissingDependencyError, match=r"pip install 'roundtrip-spanner\[geo\]'"):
        read(layer)


@pytest.mark.heavy
@pytest.mark.parametrize("options", [{}, {"algorithm": "streamed"}])
def test_spark_keeps_the_index_and_the_geometry(spark, tmp_path, options):
    frame = roads().rename(columns={"u": "a", "v": "b"}).set_index(["a", "b"])
    path = saved(tmp_path, "roads.parquet", frame.iloc[[0, 1, 2, 3] * 2])
    result = spanner_lib.build(path, stretch=1, engine="spark", collect_limit=1, **options)
    assert result.edges.count() == 3
    result.write(tmp_path / "out")
    assert_same_roads(geopandas.read_parquet(tmp_path / "out/edges").sort_values("src"))
    assert_same_roads(result.to_pandas().sort_values("a"))
