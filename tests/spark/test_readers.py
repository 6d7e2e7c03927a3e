"""Tables that Spark reads pass the same gate, and mean the same, as files that we read."""

import math

import pyarrow as pa
import pytest

import spanner_lib
from tests import oracle

TRIANGLE = [("007", "7", 1.0), ("7", "NA", 0.0), ("NA", "007", 2.5)]


@pytest.fixture
def triangle(spark):
    rows = [*TRIANGLE, ("007", "7", 9.0), ("7", "7", 1.0)]
    return spark.createDataFrame(rows, "Origin string, Destination string, Cost double")


def test_a_catalog_table(spark, cli, triangle, tmp_path):
    triangle.write.saveAsTable("flights")
    assert cli("build", "table:default.flights", tmp_path / "out").status == 0
    assert oracle.triples(tmp_path / "out") == TRIANGLE
    assert "up to date" in cli("build", "table:default.flights", tmp_path / "out").out
    status, _, logged = cli("build", "table:default.absent", tmp_path / "other")
    assert status == 2
    assert "absent" in logged


@pytest.mark.parametrize("kind", ["orc", "json"])
def test_a_format_that_only_spark_reads(cli, triangle, tmp_path, kind):
    triangle.write.format(kind).save(str(tmp_path / "in [1]"))
    options = "--format", kind, "--engine", "spark"
    assert cli("build", tmp_path / "in [1]", tmp_path / "out", *options).status == 0
    assert oracle.triples(tmp_path / "out") == TRIANGLE


def test_a_malformed_record_is_never_read_as_nulls(spark, cli, tmp_path):
    (tmp_path / "in.json").write_text('{"src": 1, "dst": 2}\n{"src": 2, "dst":\n')
    options = "--format", "json", "--engine", "spark"
    status, _, logged = cli("build", tmp_path / "in.json", tmp_path / "out", *options)
    assert status == 2
    assert "in.json" in logged


@pytest.mark.parametrize("kind", ["parquet", "csv"])
def test_input_and_output_on_a_hadoop_file_system(cli, triangle, tmp_path, remote, kind):
    triangle.write.format(kind).option("header", True).save(str(tmp_path / "in"))
    assert cli("build", f"{remote}/in", f"{remote}/out").status == 0
    assert oracle.triples(tmp_path / "out") == TRIANGLE
    assert cli("verify", f"{remote}/in", f"{remote}/out").status == 0
    assert cli("report", f"{remote}/out", tmp_path / "page.html").status == 0


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ((1, 2, -1.0), "negative"),
        ((1, 2, math.nan), "not a number"),
        ((1, 2, None), "blank"),
        ((1, 2, math.inf), "infinite"),
        ((1, None, 1.0), "blank"),
    ],
)
def test_a_bad_row_is_named(spark, row, cause):
    frame = spark.createDataFrame([(2, 1, 1.0), row], "src long, dst long, weight double")
    table = pa.table([[*pair] for pair in zip((2, 1, 1.0), row, strict=True)], frame.columns)
    messages = set()
    for given in (frame, table):
        with pytest.raises(spanner_lib.InputError, match=f"{cause}.*row 2") as refusal:
            spanner_lib.build(given)
        messages.add(str(refusal.value).partition(": ")[2])
    assert len(messages) == 1


@pytest.mark.parametrize("shape", ["{}", "array({})"])
def test_a_geometry_column_is_refused_by_name(spark, shape):
    pytest.importorskip("pyspark", "4.1", "GEOMETRY needs Spark 4.1")
    session = spark.newSession()
    session.conf.set("spark.sql.geospatial.enabled", "true")
    point = shape.format(f"st_geomfromwkb(x'0101000000{'00' * 16}')")
    frame = session.range(2).selectExpr("id src", "1 - id dst", f"{point} place")
    with pytest.raises(spanner_lib.InputError, match=r"'place' has Spark's GEOMETRY.*st_asbinary"):
        spanner_lib.build(frame)


def test_undirected_and_unweighted(spark):
    frame = spark.createDataFrame([(2**62 + 1, 2), (2, 2**62 + 1), (2, 3)], "src long, dst long")
    result = spanner_lib.build(frame, undirected=True)
    local = spanner_lib.build(frame.toPandas(), undirected=True)
    assert oracle.triples(result.edges) == oracle.triples(local.edges)
    assert result.stats["rows_dropped"] == local.stats["rows_dropped"]


def test_a_graphframe_keeps_its_session_attributes_and_isolated_vertices(spark):
    from graphframes import GraphFrame

    vertices = spark.createDataFrame([(1, 0.5), (2, 1.5), (9, 2.5)], "id int, radius double")
    edges = spark.createDataFrame(
        [(1, 2, 0.0, ["x"], "a"), (2, 1, 1.0, ["y"], "b")],
        "src int, dst int, weight double, tags array<string>, spanner_phase string",
    )

    def state():
        context = spark.sparkContext
        return spark.sql("set").collect(), context.getLocalProperty("spark.jobGroup.id")

    before = state()
    result = spanner_lib.build(GraphFrame(vertices, edges))
    assert result.edges.sparkSession is spark
    assert state() == before
    kept = result.edges.select("weight", "tags", "input_spanner_phase").orderBy("src")
    assert list(map(tuple, kept.collect())) == [(0.0, ["x"], "a"), (1.0, ["y"], "b")]
    assert dict(result.to_networkx().nodes(data="input_radius")) == {1: 0.5, 2: 1.5, 9: 2.5}
    assert result.to_scipy().nnz == 2
    assert result.to_graphframe().vertices.count() == 3
