"""A graph whose table stays in Spark. Only ends and weights travel; attributes are joined back."""

from __future__ import annotations

import math
import pickle
from functools import cached_property, partial
from typing import Any

import pyarrow as pa
from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F
from pyspark.sql import types as T

from spanner_lib.graphs.in_memory import MemoryGraph
from spanner_lib.graphs.loaded import Facts, LoadedGraph, NotASubgraphError, Tables
from spanner_lib.io.arrays import to_numpy
from spanner_lib.io.gate.faults import EXAMPLES
from spanner_lib.io.gate.model import InputGraph
from spanner_lib.io.gate.profile import Profile
from spanner_lib.io.gate.rows import BACKWARD
from spanner_lib.io.gate.validation import from_bare_edges, no_edges, rows_dropped
from spanner_lib.options import BuildOptions, Sampling
from spanner_lib.pipeline.evidence import Evidence, merge_evidence
from spanner_lib.pipeline.phases import merge_summaries
from spanner_lib.pipeline.run import Run
from spanner_lib.spark.by_component import Job, for_each_component
from spanner_lib.spark.frames import Cache, collect_table, quoted, to_frame
from spanner_lib.spark.labels import inside_components
from spanner_lib.spark.profile import profile_of
from spanner_lib.spark.validation import Validated, common_id_type

_ENDS = ["src", "dst"]
_EDGE = [*_ENDS, "weight"]


class SparkGraph:
    def __init__(
        self,
        table: Validated,
        name: str,
        *,
        undirected: bool,
        collect_limit: int,
        allow_empty: bool,
    ) -> None:
        self._name, self._collect_limit, self._cache = name, collect_limit, Cache()
        rows, is_loop = table.rows, F.col("src") == F.col("dst")
        has_backward = BACKWARD in rows.columns
        forward = F.col("weight")
        backward = F.col(BACKWARD) + 0.0 if has_backward else forward
        is_edge = F.least(forward, backward) < math.inf
        row_count, no_edge, loops = rows.agg(
            F.count("*"), F.count(F.when(~is_edge, 1)), F.count(F.when(is_edge & is_loop, 1))
        ).collect()[0]
        ids = rows.select(F.explode(F.array(*_ENDS)).alias("id")).distinct()
        self._vertices = self._cache.keep(ids) if table.vertices is None else table.vertices
        vertex_count = self._vertices.count()
        if not (vertex_count or allow_empty):
            self.release()
            raise no_edges(name)

        links = rows.where(is_edge & ~is_loop)
        attributes = [name for name in rows.columns[len(_EDGE) :] if name != BACKWARD]
        directed = links.drop(BACKWARD)
        if undirected or has_backward:
            back = links.select("dst", "src", backward, *map(quoted, attributes))
            directed = directed.union(back)
        self.rows = directed.where(forward < math.inf)  # a row for each edge, parallel or not
        self.edges = self._cache.keep(self.rows.groupBy(_ENDS).agg(F.min("weight").alias("weight")))
        count = self.edges.count()
        used = _rows_needed(links) if has_backward else count // (1 + undirected)
        dropped = rows_dropped(row_count, no_edge, loops, used)
        described = table.columns, f"a Spark table; {table.columns}"
        self.facts = Facts(vertex_count, count, dropped, table.weighted, attributes, *described)
        self._id_type = rows.schema["src"].dataType

    @cached_property
    def profile(self) -> Profile:
        return profile_of(self.edges, self.rows, self.facts.vertices, self.facts.columns)

    def build(self, run: Run, options: BuildOptions, sampling: Sampling) -> Tables:
        # One pass yields three kinds of rows: edges, vertices and summaries.
        added = {
            "spanner_phase": T.StringType(),
            **({"girth": T.DoubleType()} if options.girth else {}),
        }
        kinds: dict[str, T.DataType] = {
            **dict.fromkeys(_ENDS, self._id_type),
            "weight": T.DoubleType(),
            **added,
            **dict.fromkeys(("id", "component"), self._id_type),
            "radius": T.DoubleType(),
            "landmark": T.BooleanType(),
            "summary": T.BinaryType(),
        }
        rows = self._apply(run, self.edges, partial(_build, options, sampling), kinds)
        edges = self._with_attributes(rows.where("src is not null").select(*_EDGE, *added))
        found = rows.where("id is not null").select("id", "component", "radius", "landmark")
        vertices = self._vertices.join(found, "id", "left").select(
            "id",
            F.coalesce("component", "id").alias("component"),
            F.coalesce("radius", F.lit(0.0)).alias("radius"),
            F.coalesce("landmark", F.lit(False)).alias("landmark"),
            *map(quoted, self._vertices.columns[1:]),
        )
        # They outlive the cache, and the caller may unpersist them.
        for result in (edges, vertices):
            result.persist().count()
        return Tables(edges, vertices, merge_summaries(_summaries(rows)))

    def check(self, run: Run, spanner: LoadedGraph, stretch: float, sampling: Sampling) -> Evidence:
        if self.facts.edges <= self._collect_limit:
            return MemoryGraph(self.on_driver()).check(run, spanner, stretch, sampling)
        if isinstance(spanner, SparkGraph):
            theirs = spanner.edges
        else:
            theirs = to_frame(self.edges.sparkSession, spanner.on_driver().bare_edges())
        kind = common_id_type([self._id_type, theirs.schema["src"].dataType], self._name)
        ends = [F.col(end).cast(kind).alias(end) for end in _ENDS]
        ours, theirs = (
            self.edges.select(*ends, "weight"),
            theirs.select(*ends, F.col("weight").alias("claimed")),
        )
        both = self._cache.keep(ours.join(theirs, _ENDS, "full"))
        changed = (F.col("claimed") != F.col("weight")) & F.lit(spanner.facts.weighted)
        wrong = both.where(F.col("weight").isNull() | changed).select(*_ENDS, "claimed", "weight")
        if count := wrong.count():
            raise NotASubgraphError(count, wrong.orderBy(*_ENDS).take(EXAMPLES))
        marked = both.select(*_EDGE, F.col("claimed").isNotNull().alias("kept"))
        job = partial(_check, stretch, sampling)
        return merge_evidence(
            _summaries(self._apply(run, marked, job, {"summary": T.BinaryType()}))
        )

    def mirrored(self) -> SparkGraph:
        table = Validated(self.edges, None, self.facts.weighted)
        limit = self._collect_limit
        both = SparkGraph(table, self._name, undirected=True, collect_limit=limit, allow_empty=True)
        self._cache.adopt(both.edges)
        self._cache.adopt(both._vertices)
        return both

    def on_driver(self) -> InputGraph:
        table = collect_table(self.edges, self.facts.edges)
        return from_bare_edges(table, weighted=self.facts.weighted)

    def release(self) -> None:
        self._cache.release()

    def _apply(self, run: Run, edges: DataFrame, job: Job, kinds: dict[str, Any]) -> DataFrame:
        """The job's rows: from all edges at once if the driver can hold them, else by component."""
        schema = T.StructType([T.StructField(name, kind) for name, kind in kinds.items()])
        count = self.facts.edges
        if count > self._collect_limit:
            with run.timed("components"):
                inner = inside_components(edges, count, self._collect_limit, self._cache)
            rows = for_each_component(run, self._cache.keep(inner), job, schema, self._cache)
        else:
            rows = to_frame(edges.sparkSession, job(run, collect_table(edges, count), 0), schema)
        return self._cache.keep(rows)

    def _with_attributes(self, edges: DataFrame) -> DataFrame:
        """Of equally light parallel rows, the least by its attributes counts."""
        fields = self.rows.schema.fields[len(_EDGE) :]
        if not fields:
            return edges
        place = F.row_number().over(Window.partitionBy(*_ENDS).orderBy(*map(_sort_key, fields)))
        candidates = edges.join(self.rows, _EDGE, "inner")
        ranked = candidates.select(F.struct("*").alias("row"), place.alias("place"))
        return ranked.where("place = 1").select("row.*")


def _rows_needed(links: DataFrame) -> int:
    """The fewest rows that give all the lightest edges: one or two for each pair of vertices."""
    rises, lengths = F.col("src") < F.col("dst"), (F.col("weight"), F.col(BACKWARD))
    up, down = (F.when(rises, a).otherwise(b) for a, b in (lengths, lengths[::-1]))
    one_serves = F.min(F.struct(up.alias("up"), down.alias("down")))["down"] == F.min(down)
    pairs = links.groupBy(F.least(*_ENDS), F.greatest(*_ENDS))
    needed = pairs.agg(F.when(one_serves, 1).otherwise(2).alias("needed"))
    return needed.agg(F.sum("needed")).collect()[0][0] or 0


def _sort_key(field: T.StructField) -> Column:
    return _sortable(quoted(field.name), field.dataType)


def _sortable(column: Column, kind: T.DataType) -> Column:
    """Lists are compared item by item, structs by their fields, and maps by their entries."""
    if isinstance(kind, T.MapType):
        entry = T.StructType().add("key", kind.keyType).add("value", kind.valueType)
        return _sortable(F.map_entries(column), T.ArrayType(entry))
    if isinstance(kind, T.ArrayType):
        return F.transform(column, lambda item: _sortable(item, kind.elementType))
    if isinstance(kind, T.StructType):
        parts = (_sortable(column[f.name], f.dataType).alias(f.name) for f in kind.fields)
        return F.when(column.isNotNull(), F.struct(*parts))
    is_sortable = isinstance(kind, T.AtomicType) and kind.typeName() != "variant"
    return column if is_sortable else column.cast("string")


def _summaries(rows: DataFrame) -> list[Any]:
    held = rows.where("summary is not null").select("summary").collect()
    return [pickle.loads(row.summary) for row in held]


def _build(
    options: BuildOptions, sampling: Sampling, run: Run, table: pa.Table, population: int
) -> pa.Table:
    held = MemoryGraph(from_bare_edges(table), population)
    edges, vertices, summary = held.build(run, options, sampling)
    parts = [edges, vertices, pa.table({"summary": [pickle.dumps(summary)]})]
    return pa.concat_tables(parts, promote_options="default")


def _check(
    stretch: float, sampling: Sampling, run: Run, table: pa.Table, population: int
) -> pa.Table:
    held = MemoryGraph(from_bare_edges(table), population)
    evidence = held.measure(run, to_numpy(table["kept"])[held.graph.rows], stretch, sampling)
    return pa.table({"summary": [pickle.dumps(evidence)]})
