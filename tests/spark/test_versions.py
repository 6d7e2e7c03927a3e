"""A build sees one version of its input, and never the deleted rows of a table format."""

import deltalake
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import spanner_lib
from spanner_lib.actions.runtime import Runtime
from spanner_lib.io import read
from tests import oracle

RING = [(i, (i + 1) % 7) for i in range(7)]


def ring(weight):
    src, dst = zip(*RING, strict=True)
    return pa.table({"src": src, "dst": dst, "weight": [weight] * 7, "note": ["x"] * 7})


@pytest.mark.parametrize("weight", ["unix_micros(current_timestamp())", "rand() + uniform"])
def test_a_column_that_differs_from_scan_to_scan(spark, weight):
    from pyspark.sql import functions as F

    uniform = F.udf(lambda: __import__("random").random(), "double").asNondeterministic()
    frame = spark.createDataFrame(RING, "src long, dst long").withColumn("uniform", uniform())
    result = spanner_lib.build(frame.withColumn("weight", F.expr(weight)))
    assert result.edges.count() == result.stats["edges_out"] == 7


def test_a_table_that_is_rewritten_during_the_build(spark, monkeypatch):
    def write(weight):
        frame = spark.createDataFrame(ring(weight).to_pandas())
        frame.write.saveAsTable("moving", mode="overwrite")

    def after_reading(*arguments):
        write(2.0)
        return new_run(*arguments)

    write(1.0)
    before, new_run = spanner_lib.build("table:moving").stats, Runtime.new_run
    monkeypatch.setattr(Runtime, "new_run", after_reading)
    result = spanner_lib.build("table:moving")
    assert oracle.triples(result.edges) == oracle.triples(ring(1.0))
    assert result.stats["input"]["fingerprint"] == before["input"]["fingerprint"]


@pytest.mark.parametrize("change", ["rewritten", "cut short", "a new part"])
def test_a_local_file_that_changes_while_it_is_read(cli, tmp_path, monkeypatch, change):
    (tmp_path / "in").mkdir()
    part, format_of = tmp_path / "in/0.parquet", read.format_of
    pq.write_table(ring(1.0), part)

    def meanwhile(source):
        if change == "cut short":
            part.write_bytes(part.read_bytes()[:99])
        else:
            pq.write_table(ring(0.25)[:5], part if change == "rewritten" else f"{part}.1")
        return format_of(source)

    monkeypatch.setattr(read, "format_of", meanwhile)
    status, _, logged = cli("build", tmp_path / "in", tmp_path / "out")
    assert (status, "changed while it was being read" in logged) == (3, True), logged
    assert not (tmp_path / "out").exists()


def write_table(kind, folder):
    """A real Delta table with a deleted version. Of the others, the layout that marks them."""
    if kind == "Delta":
        for weight in (1.0, 2.0):
            deltalake.write_deltalake(folder, ring(weight), mode="overwrite", partition_by="note")
        return "note=x"
    mark, part = {
        "Hudi": (".hoodie/hoodie.properties", "note=x"),
        "Iceberg": ("metadata/00001-a.metadata.json", "data/note=x"),
    }[kind]
    (folder / mark).parent.mkdir(parents=True)
    (folder / mark).touch()
    (folder / part).mkdir(parents=True)
    pq.write_table(ring(1.0), folder / part / "0.parquet")
    return part


def assert_refused(cli, address, kind, part, out):
    refused = [[address, "--format", "parquet"], [f"{address}/{part}"]]
    if kind == "Delta":  # the driver reads it
        assert oracle.triples(spanner_lib.build(address).edges) == oracle.triples(ring(2.0))
    for arguments in refused if kind == "Delta" else [[address], *refused]:
        status, _, logged = cli("build", arguments[0], out, *arguments[1:])
        assert (status, f"{kind} table" in logged) == (2, True), logged


KINDS = pytest.mark.parametrize("kind", ["Delta", "Hudi", "Iceberg"])


@KINDS
def test_a_table_format_on_disk_is_never_read_as_parquet(cli, tmp_path, kind):
    part = write_table(kind, tmp_path / "in")
    assert_refused(cli, tmp_path / "in", kind, part, tmp_path / "out")


@KINDS
def test_on_a_spark_without_its_jars_too(cli, tmp_path, remote, kind):
    part = write_table(kind, tmp_path / "in")
    assert_refused(cli, f"{remote}/in", kind, part, tmp_path / "out")
