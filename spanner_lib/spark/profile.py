"""The figures by which a graph's reading is judged, taken from a Spark table."""

from __future__ import annotations

from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from spanner_lib.io.gate.columns import Columns
from spanner_lib.io.gate.profile import MOST_MARKS, Profile, direction_columns, mark_text
from spanner_lib.spark.frames import quoted


def profile_of(
    edges: DataFrame, rows: DataFrame, vertices: int, columns: Columns | None
) -> Profile:
    """``edges`` are distinct, and ``rows`` have the attributes."""
    weight, ends = F.col("weight"), ["src", "dst"]
    count, lightest, heaviest = edges.agg(F.count("*"), F.min(weight), F.max(weight)).collect()[0]
    is_lighter = weight < F.lit(heaviest)
    lighter, runner_up, zeros = edges.agg(
        F.count_if(is_lighter), F.max(F.when(is_lighter, weight)), F.count_if(weight == 0)
    ).collect()[0]
    sides = edges.select(F.posexplode(F.array(*ends)).alias("side", "id"))
    dead_ends = sides.groupBy("id").agg((F.min("side") == F.max("side")).alias("dead"))
    lone = edges.join(edges.select("dst", "src").toDF(*ends), ends, "left_anti")
    reversed_edges = count - lone.count()
    return Profile(
        vertices=vertices,
        edges=count,
        has_reverses=reversed_edges > 0,
        count_reversed=lambda: reversed_edges,
        dead_ends=dead_ends.where("dead").count(),
        lightest=lightest or 0.0,
        heaviest=heaviest or 0.0,
        heaviest_edges=count - lighter,
        runner_up=runner_up or 0.0,
        zero_edges=zeros,
        marks=count_marks(rows, lone, columns),
    )


def count_marks(
    rows: DataFrame, lone: DataFrame, columns: Columns | None
) -> dict[str, dict[str, int]]:
    """``Profile.marks``, given the edges that have no reverse."""
    marks, ends = {}, ["src", "dst"]
    for old, new in direction_columns(columns).items():
        if isinstance(rows.schema[new].dataType, T.AtomicType):
            marked = rows.join(lone, [*ends, "weight"], "left_semi").dropDuplicates(ends)
            counts = marked.select(quoted(new).alias("mark")).dropna().groupBy("mark").count()
            marks[old] = {mark_text(mark): n for mark, n in counts.take(MOST_MARKS + 1)}
    return marks
