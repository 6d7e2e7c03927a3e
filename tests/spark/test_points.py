"""On Spark, a list of places is brought to the driver."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from spanner_lib.graphs.resources import Resources
from spanner_lib.options import ReadOptions, RunOptions


@pytest.mark.heavy
def test_places_above_the_collect_limit_keep_their_order(spark, tmp_path):
    from spanner_lib.spark.backend import SparkBackend

    places = {"lat": [row / 4 for row in range(40)], "lon": [0.5] * 40}
    pq.write_table(pa.table(places), path := tmp_path / "places.parquet")
    frame = spark.range(40, numPartitions=3).selectExpr("id / 4 lat", "0.5d lon")
    with Resources(RunOptions(collect_limit=1)) as resources:
        backend = SparkBackend(resources, spark, None, catalog=False, stops=False)
        for given in (frame, str(path)):
            held = backend.open(given, ReadOptions()).load(allow_empty=False, text_ids=False)
            assert held.graph.points == ("lon", "lat", True, None)
            assert held.graph.vertices.to_pydict() == {"id": [*range(40)], **places}


@pytest.mark.heavy
@pytest.mark.parametrize("columns", ["lon double, lat double, id string", "lon double, lat double"])
def test_the_order_of_rows_is_in_the_fingerprint_only_where_it_gives_the_ids(spark, columns):
    from spanner_lib.spark.backend import SparkBackend

    is_named = "id" in columns
    rows = [(0.5, 1.5, "a"), (2.5, 1.0, "b"), (7.5, 3.0, "c")]
    rows = [row if is_named else row[:2] for row in rows]
    with Resources(RunOptions()) as resources:
        backend = SparkBackend(resources, spark, None, catalog=False, stops=False)
        forward, backward = (
            backend.open(spark.createDataFrame(given, columns), ReadOptions()).fingerprint
            for given in (rows, rows[::-1])
        )
    assert (forward == backward) == is_named
