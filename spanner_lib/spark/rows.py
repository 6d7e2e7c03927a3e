"""The rows of a Spark table with one row for each direction, and their other columns."""

from __future__ import annotations

import math

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F
from pyspark.sql import types as T

from spanner_lib.io.gate.costs import COST
from spanner_lib.io.gate.row_meaning import BACKWARD
from spanner_lib.io.gate.validation import no_edges
from spanner_lib.spark.caching import Cache
from spanner_lib.spark.frames import quoted
from spanner_lib.spark.validation import Validated

ENDS = ["src", "dst"]
EDGE = [*ENDS, "weight"]


class DirectedRows:
    """``links`` are the input's rows that give an edge, and ``rows`` their directions."""

    def __init__(
        self, table: Validated, name: str, cache: Cache, *, undirected: bool, allow_empty: bool
    ) -> None:
        rows, is_loop, forward = table.rows, F.col("src") == F.col("dst"), F.col("weight")
        self.name, self.columns, self.weighted = name, table.columns, table.weighted
        backward = forward if undirected else F.lit(math.inf)
        backward = F.col(BACKWARD) + 0.0 if BACKWARD in rows.columns else backward
        is_edge = F.least(forward, backward) < math.inf
        tests = {
            "rows": F.lit(True),
            "no_edge": ~is_edge,
            "loops": is_edge & is_loop,
            "forward": (forward < math.inf) & ~is_loop,
            "backward": (backward < math.inf) & ~is_loop,
            "lopsided": forward != backward,
        }
        counts = rows.agg(*map(F.count_if, tests.values())).collect()[0]
        self.counts = {key: count or 0 for key, count in zip(tests, counts, strict=True)}
        ids = rows.select(F.explode(F.array(*ENDS)).alias("id")).distinct()
        self.vertices = cache.keep(ids) if table.vertices is None else table.vertices
        self.vertex_count = self.vertices.count()
        if not (self.vertex_count or allow_empty):
            raise no_edges(name)

        self.links, self.undirected = rows.where(is_edge & ~is_loop), undirected
        attributes = [name for name in rows.columns[len(EDGE) :] if name != BACKWARD]
        directed = self.links.drop(BACKWARD)
        if undirected or BACKWARD in rows.columns:
            directed = directed.union(
                self.links.select("dst", "src", backward, *map(quoted, attributes))
            )
        self.rows = directed.where(forward < math.inf)
        description = f"a Spark table; {table.columns}"
        attributes = [name for name in attributes if name != COST]
        self.described = table.weighted, attributes, table.columns, description, table.types

    def with_attributes(self, edges: DataFrame) -> DataFrame:
        return self._with_own_row(edges).drop(COST)

    def with_costs(self, edges: DataFrame) -> DataFrame:
        """Each edge's ``cost``, from the row that gives it its attributes."""
        if COST not in self.rows.columns:
            return edges.withColumn("cost", F.col("weight"))
        return self._with_own_row(edges).select(*EDGE, (F.col(COST) + 0.0).alias("cost"))

    def _with_own_row(self, edges: DataFrame) -> DataFrame:
        """Of equally light parallel rows, the least by its attributes counts."""
        fields = self.rows.schema.fields[len(EDGE) :]
        if not fields:
            return edges
        keys = (_sortable(quoted(field.name), field.dataType) for field in fields)
        place = F.row_number().over(Window.partitionBy(*ENDS).orderBy(*keys))
        candidates = edges.join(self.rows, EDGE, "inner")
        ranked = candidates.select(F.struct("*").alias("row"), place.alias("place"))
        return ranked.where("place = 1").select("row.*")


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
