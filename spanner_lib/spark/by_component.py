"""Runs a job on each strongly connected component of an edge table too large for the driver.

Small components go straight to executors, many to a task. Large ones come to the driver one at a
time, and their searches are spread from there.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from functools import partial

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import to_arrow_schema
from pyspark.sql.types import StructType

from spanner_lib.pipeline.components import OVERHEAD, cost_to_spread
from spanner_lib.pipeline.memory import bytes_needed
from spanner_lib.pipeline.run import Run
from spanner_lib.spark.frames import Cache, collect_table, to_frame

log = logging.getLogger(__name__)

Job = Callable[[Run, pa.Table, int], pa.Table]
"""Takes the edges of some whole components, and how many vertices all components have."""

_EDGES_PER_TASK = 500_000


def for_each_component(
    run: Run, inner: DataFrame, job: Job, schema: StructType, cache: Cache
) -> DataFrame:
    """The rows that the job makes of edges with a ``component``. Other columns travel along."""
    spark = inner.sparkSession
    with run.timed("components"):
        sizes = inner.groupBy("component").agg(
            F.count_distinct("src").alias("n"), F.count("*").alias("m")
        )
        sizes = cache.keep(sizes.withColumn("cost", F.col("n") * F.col("m") * 1.0 + OVERHEAD))
        hungriest = F.max(F.struct(bytes_needed(F.col("n"), F.col("m")), "n", "m"))
        totals = sizes.agg(F.sum("n"), F.sum("m"), F.sum("cost"), hungriest).collect()[0]
    population, inner_count, cost, largest = totals
    if not population:
        return spark.createDataFrame([], schema)
    run.memory.admit(largest.n, largest.m)
    log.info("%s edges lie on a cycle", f"{inner_count:,}")

    is_large = F.col("cost") >= cost_to_spread(cost, run.engine.workers)
    large = sizes.where(is_large | (F.col("m") > _EDGES_PER_TASK)).orderBy("component").collect()
    small = inner.where(~F.col("component").isin([row.component for row in large]))
    tasks = max(run.engine.batches, (inner_count - sum(row.m for row in large)) // _EDGES_PER_TASK)
    task = partial(_run_bucket, job, population, to_arrow_schema(schema))
    with run.timed("small components"):
        rows = cache.keep(small.repartition(tasks, "component").mapInArrow(task, schema))
        rows.count()
    for row in large:
        table = collect_table(inner.where(F.col("component") == F.lit(row.component)), row.m)
        rows = rows.union(to_frame(spark, job(run, table, population), schema))
    return rows


def _run_bucket(
    job: Job, population: int, schema: pa.Schema, batches: Iterator[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    if held := list(batches):
        yield from job(Run(), pa.Table.from_batches(held), population).cast(schema).to_batches()
