"""Runs a job on each component of an edge table too large for the driver.

Small components go straight to executors, many to a task. Large ones come to the driver one at a
time, and their searches are spread from there.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import pyarrow as pa
from pyspark.sql import DataFrame, Row
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import to_arrow_schema
from pyspark.sql.types import StructType

from spanner_lib.solver.components import OVERHEAD, cost_to_spread
from spanner_lib.solver.memory import bytes_needed
from spanner_lib.solver.run import Run
from spanner_lib.spark.caching import Cache
from spanner_lib.spark.frames import collect_table, to_frame, union_all

Job = Callable[[Run, pa.Table, int], pa.Table]
"""Takes the edges of some whole components, and how many vertices all components have."""

_EDGES_PER_TASK = 500_000
_BYTES_PER_UPLOAD = 16 << 20


class Components:
    """The edges whose ends share a label, ready for any number of jobs."""

    def __init__(self, run: Run, edges: DataFrame, labels: DataFrame, cache: Cache) -> None:
        """Columns beyond the ends travel along. So do required edges between components."""
        labelled = edges.join(labels.toDF("src", "component"), "src", "inner")
        inner = labelled.join(labels.toDF("dst", "component"), ["dst", "component"], "left_semi")
        self.edges = cache.keep(inner.select(*edges.columns, "component"))
        self._others: list[DataFrame] = []
        if "required" in edges.columns:
            between = edges.where("required").join(self.edges, ["src", "dst"], "left_anti")
            self._others = [between.select(*edges.columns, F.col("src").alias("component"))]
        n, m = (
            frame.groupBy("component").agg(F.count("*").alias(size))
            for frame, size in ((labels, "n"), (self.edges, "m"))
        )
        sizes = n.join(m, "component").withColumn("work", F.col("n") * 1.0 * F.col("m") + OVERHEAD)
        sizes = cache.keep(sizes)
        hungriest = F.max(F.struct(bytes_needed(F.col("n"), F.col("m")), "n", "m"))
        totals = sizes.agg(F.sum("n"), F.sum("m"), F.sum("work"), hungriest).collect()[0]
        population, count, work, largest = totals
        self._population: int = population or 0
        self._large: list[Row] = []
        self.count: int = count or 0
        self._held: dict[int, pa.Table] = {}
        if not self._population:
            return
        run.memory.admit(largest.n, largest.m)
        self._spare_bytes = (run.memory.driver - bytes_needed(largest.n, largest.m)) / 2
        is_large = F.col("work") >= cost_to_spread(work, run.engine.workers)
        large = sizes.where(is_large | (F.col("m") > _EDGES_PER_TASK))
        self._large = large.orderBy("component").collect()

    def apply(self, run: Run, job: Job, schema: StructType, cache: Cache) -> DataFrame:
        """The rows that the job makes."""
        spark, population = self.edges.sparkSession, self._population
        rows = spark.createDataFrame([], schema)
        small_count = self.count - sum(row.m for row in self._large)
        if small_count or self._others:
            small = self.edges.where(~F.col("component").isin([r.component for r in self._large]))
            small = union_all([small, *self._others]).repartition(
                max(run.engine.batches, small_count // _EDGES_PER_TASK), "component"
            )
            task = partial(_run_bucket, job, population, to_arrow_schema(schema))
            with run.timed("small components"):
                rows = cache.keep(small.drop("component").mapInArrow(task, schema))
                rows.count()
        results = (job(run, self._collect(index), population) for index in range(len(self._large)))
        uploads = _gathered(results, to_arrow_schema(schema))
        return union_all([rows, *(to_frame(spark, table, schema) for table in uploads)])

    def _collect(self, index: int) -> pa.Table:
        """A large component. It stays on the driver for the next job, if there is room."""
        if index in self._held:
            return self._held[index]
        row = self._large[index]
        edges = self.edges.where(F.col("component") == F.lit(row.component))
        table = collect_table(edges.drop("component"), row.m)
        if table.nbytes <= self._spare_bytes:
            self._held[index] = table
            self._spare_bytes -= table.nbytes
        return table


def _gathered(tables: Iterable[pa.Table], schema: pa.Schema) -> Iterator[pa.Table]:
    """The same rows in fewer tables. A small table travels inside every plan that uses it."""
    held: list[pa.Table] = []
    size = 0
    for table in tables:
        held.append(_conformed(table, schema))
        size += held[-1].nbytes
        if size >= _BYTES_PER_UPLOAD:
            yield pa.concat_tables(held)
            held, size = [], 0
    if held:
        yield pa.concat_tables(held)


def _run_bucket(
    job: Job, population: int, schema: pa.Schema, batches: Iterator[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    if held := list(batches):
        table = job(Run(), pa.Table.from_batches(held), population)
        yield from _conformed(table, schema).to_batches()


def _conformed(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """With nulls in the columns that it lacks."""
    present, count = table.column_names, len(table)
    columns = [table[f.name] if f.name in present else pa.nulls(count, f.type) for f in schema]
    return pa.table(columns, schema.names).cast(schema)
