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
