"""A build sees one version of a table that Spark reads."""

import pyarrow as pa
import pytest

import spanner_lib
from spanner_lib.actions.runtime import Runtime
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
