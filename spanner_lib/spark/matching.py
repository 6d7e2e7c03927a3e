"""Finds one Spark table's edges in another, by the ids of their ends."""

from __future__ import annotations

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from spanner_lib.graphs.loaded import NotASubgraphError
from spanner_lib.io.gate.faults import EXAMPLES

_ENDS = ("src", "dst")


def marked(edges: DataFrame, other: DataFrame, mark: str) -> DataFrame:
    """The edges, with a column that says which of them the other table has, at any weight."""
    theirs = other.select(*(F.col(end).alias(f"their_{end}") for end in _ENDS))
    both = edges.join(theirs, _same_ends(edges, other), "left")
    return both.select(*edges.columns, F.col("their_src").isNotNull().alias(mark))


def require_subgraph(edges: DataFrame, spanner: DataFrame, *, weighted: bool) -> None:
    """Raise ``NotASubgraphError`` unless the edges include all of the spanner's."""
    names = ("their_src", "their_dst", "claimed")
    both = spanner.toDF(*names).join(edges, _same_ends(edges, spanner), "left")
    changed = (F.col("claimed") != F.col("weight")) & F.lit(weighted)
    wrong = both.where(F.col("weight").isNull() | changed).select(*names, "weight")
    if count := wrong.count():
        raise NotASubgraphError(count, wrong.orderBy(*names[:2]).take(EXAMPLES))


def _same_ends(ours: DataFrame, theirs: DataFrame) -> list[Column]:
    """Ids of different types are equal if they are spelled alike."""
    kinds = {frame.schema["src"].dataType for frame in (ours, theirs)}

    def comparable(name: str) -> Column:
        if len(kinds) == 1 or all(isinstance(kind, T.IntegralType) for kind in kinds):
            return F.col(name)
        return F.col(name).cast("string")

    return [comparable(end) == comparable(f"their_{end}") for end in _ENDS]
