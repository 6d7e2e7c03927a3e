"""A graph whose table stays in Spark. Only ends and weights travel; attributes are joined back."""

from __future__ import annotations

import logging
import pickle
from functools import cached_property, partial
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from spanner_lib.errors import InputError, SpannerError
from spanner_lib.graphs.in_memory import MemoryGraph
from spanner_lib.graphs.loaded import Facts, HeldGraph, Tables
from spanner_lib.io.gate.model import InputGraph
from spanner_lib.io.gate.profile import Profile
from spanner_lib.io.gate.row_meaning import BACKWARD
from spanner_lib.io.gate.validation import from_bare_edges, rows_dropped
from spanner_lib.solver.evidence import Evidence, merge_evidence
from spanner_lib.solver.goal import Goal
from spanner_lib.solver.run import Run
from spanner_lib.solver.solution import merge_summaries
from spanner_lib.spark.by_component import Components
from spanner_lib.spark.caching import Cache, discard, keep_result
from spanner_lib.spark.frames import collect_table, quoted, to_frame
from spanner_lib.spark.labels import label_components
from spanner_lib.spark.matching import marked, require_subgraph
from spanner_lib.spark.profile import profile_of
from spanner_lib.spark.required import required_ends
from spanner_lib.spark.rows import EDGE, ENDS, DirectedRows
from spanner_lib.spark.validation import Validated

log = logging.getLogger(__name__)


class SparkGraph:
    def __init__(self, table: DirectedRows, collect_limit: int) -> None:
        self._table, self._collect_limit, self._cache = table, collect_limit, Cache()
        self._name, self._vertices, self.rows = table.name, table.vertices, table.rows
        self.edges = self._cache.keep(self.rows.groupBy(ENDS).agg(F.min("weight").alias("weight")))
        count, has_backward = self.edges.count(), BACKWARD in table.links.columns
        used = _rows_needed(table.links) if has_backward else count // (1 + table.undirected)
        counts = table.counts
        dropped = rows_dropped(counts["rows"], counts["no_edge"], counts["loops"], used)
        self.facts = Facts(table.vertex_count, count, dropped, *table.described)
        self._id_type = self.rows.schema["src"].dataType
        self._with_data = self.edges  # with any columns for the solver, such as ``required``
        if table.columns is not None and table.columns.cost is not None:
            self._with_data = self._cache.keep(table.with_costs(self.edges))
        if table.columns is not None and table.columns.keep is not None:
            required = required_ends(self.rows, table.columns, table.name)
            self._with_data = self._cache.keep(marked(self._with_data, required, "required"))
        self._labels: dict[str, DataFrame] = {}
        self._prepared: dict[tuple[str, HeldGraph | None], Components] = {}

    @cached_property
    def profile(self) -> Profile:
        return profile_of(self.edges, self.rows, self.facts.vertices, self.facts.columns)

    def build(self, run: Run, goal: Goal, previous: HeldGraph | None = None) -> Tables:
        # One pass yields three kinds of rows: edges, vertices and summaries.
        added = {
            "spanner_phase": T.StringType(),
            **({"girth": T.DoubleType()} if goal.options.girth else {}),
        }
        kinds: dict[str, T.DataType] = {
            **dict.fromkeys(ENDS, self._id_type),
            "weight": T.DoubleType(),
            **added,
            **dict.fromkeys(("id", "component"), self._id_type),
            "radius": T.DoubleType(),
            "landmark": T.BooleanType(),
            "summary": T.BinaryType(),
        }
        schema, scratch = _schema(kinds), Cache()
        if self._runs_on_driver(run, goal):
            table = _as_rows(self._held.build(run, goal, previous))
            rows = to_frame(self.edges.sparkSession, table, schema)
        else:
            rows = self._prepare(run, goal, previous).apply(
                run, partial(_build, goal), schema, scratch
            )
        rows = scratch.keep(rows)
        summary = merge_summaries(_summaries(rows))
        edges = self._table.with_attributes(rows.where("src is not null").select(*EDGE, *added))
        found = rows.where("id is not null").select("id", "component", "radius", "landmark")
        vertices = self._vertices.join(found, "id", "left").select(
            "id",
            F.coalesce("component", "id").alias("component"),
            F.coalesce("radius", F.lit(0.0)).alias("radius"),
            F.coalesce("landmark", F.lit(False)).alias("landmark"),
            *map(quoted, self._vertices.columns[1:]),
        )
        sizes = keep_result(edges), keep_result(vertices)
        scratch.release()
        proved = summary.edge_count, self.facts.vertices
        if sizes != proved:
            raise SpannerError(
                f"{self._name} changed while it was being read: the result has {sizes[0]:,} edges, "
                f"and {proved[0]:,} were proved. Nothing was published. Run again."
            )
        return Tables(edges, vertices, summary)

    def discard(self, tables: Tables) -> None:
        discard(tables.edges)
        discard(tables.vertices)

    def check(
        self, run: Run, goal: Goal, spanner: HeldGraph, *, reweigh: bool = False
    ) -> tuple[Evidence, int]:
        if self._runs_on_driver(run, goal):
            return self._held.check(run, goal, spanner, reweigh=reweigh)
        theirs = self._edges_of(spanner)
        if not reweigh:
            require_subgraph(self.edges, theirs, weighted=spanner.facts.weighted)
        edges = self._cache.keep(marked(self.edges, theirs, "kept"))
        missing = spanner.facts.edges - edges.where("kept").count() if reweigh else 0
        schema = _schema({"summary": T.BinaryType()})
        rows = self._split(run, goal, edges).apply(run, partial(_check, goal), schema, self._cache)
        return merge_evidence(_summaries(rows)), missing

    def mirrored(self) -> SparkGraph:
        table = Validated(self.edges, None, self.facts.weighted)
        rows = DirectedRows(table, self._name, self._cache, undirected=True, allow_empty=True)
        both = SparkGraph(rows, self._collect_limit)
        self._cache.adopt(both.edges)
        return both

    def on_driver(self) -> InputGraph:
        return self._held.graph

    def release(self) -> None:
        self._cache.release()
        self._labels.clear()
        self._prepared.clear()
        vars(self).pop("_held", None)

    def _runs_on_driver(self, run: Run, goal: Goal) -> bool:
        """Chosen trips are matched against the whole graph, so that must fit the driver."""
        if goal.between is not None:
            run.memory.admit(self.facts.vertices, self.facts.edges)
            return True
        return self.facts.edges <= self._collect_limit

    @cached_property
    def _held(self) -> MemoryGraph:
        table = collect_table(self._with_data, self.facts.edges)
        return MemoryGraph(from_bare_edges(table, weighted=self.facts.weighted))

    def _edges_of(self, other: HeldGraph) -> DataFrame:
        if isinstance(other, SparkGraph):
            return other.edges
        return to_frame(self.edges.sparkSession, other.on_driver().bare_edges())

    def _prepare(self, run: Run, goal: Goal, previous: HeldGraph | None) -> Components:
        """The edges with their columns, by component. Builds at any stretch share them."""
        if (key := (goal.connectivity, previous)) not in self._prepared:
            edges = self._with_data
            if previous is not None:
                edges = self._cache.keep(marked(edges, self._edges_of(previous), "previous"))
            self._prepared[key] = self._split(run, goal, edges)
        return self._prepared[key]

    def _split(self, run: Run, goal: Goal, edges: DataFrame) -> Components:
        with run.timed("components"):
            if (kind := goal.connectivity) not in self._labels:
                count, memory = self.facts.edges, run.memory.driver
                self._labels[kind] = label_components(self.edges, count, memory, self._cache, kind)
            components = Components(run, edges, self._labels[kind], self._cache)
        log.info("%s edges lie within a component", f"{components.count:,}")
        return components


def _rows_needed(links: DataFrame) -> int:
    """The fewest rows that give all the lightest edges: one or two for each pair of vertices."""
    rises, lengths = F.col("src") < F.col("dst"), (F.col("weight"), F.col(BACKWARD))
    up, down = (F.when(rises, a).otherwise(b) for a, b in (lengths, lengths[::-1]))
    one_serves = F.min(F.struct(up.alias("up"), down.alias("down")))["down"] == F.min(down)
    pairs = links.groupBy(F.least(*ENDS), F.greatest(*ENDS))
    needed = pairs.agg(F.when(one_serves, 1).otherwise(2).alias("needed"))
    return needed.agg(F.sum("needed")).collect()[0][0] or 0


def _summaries(rows: DataFrame) -> list[Any]:
    held = rows.where("summary is not null").select("summary").collect()
    summaries = [pickle.loads(row.summary) for row in held]
    if refusals := [each for each in summaries if isinstance(each, InputError)]:
        raise min(refusals, key=str)
    return summaries


def _schema(kinds: dict[str, T.DataType]) -> T.StructType:
    return T.StructType([T.StructField(name, kind) for name, kind in kinds.items()])


def _as_rows(tables: Tables) -> pa.Table:
    """A vertex that is alone here gets no row, since another task may have its component."""
    labels = tables.vertices["component"]
    leaders = labels.filter(pc.not_equal(labels, tables.vertices["id"]))
    vertices = tables.vertices.filter(pc.is_in(labels, leaders.combine_chunks()))
    parts = [tables.edges, vertices, pa.table({"summary": [pickle.dumps(tables.summary)]})]
    return pa.concat_tables(parts, promote_options="default")


def _build(goal: Goal, run: Run, table: pa.Table, population: int) -> pa.Table:
    """A refusal travels as a summary, since Spark would retry the task and wrap the error."""
    try:
        return _as_rows(MemoryGraph(from_bare_edges(table), population).build(run, goal))
    except InputError as refusal:
        return pa.table({"summary": [pickle.dumps(refusal)]})


def _check(goal: Goal, run: Run, table: pa.Table, population: int) -> pa.Table:
    evidence = MemoryGraph(from_bare_edges(table), population).measure(run, goal)
    return pa.table({"summary": [pickle.dumps(evidence)]})
