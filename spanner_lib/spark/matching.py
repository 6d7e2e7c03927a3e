"""Picks out edges of a Spark table: those that another table has, or that ``--keep`` asks for."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from spanner_lib.graphs.loaded import NotASubgraphError
from spanner_lib.io.arrays import to_arrow
from spanner_lib.io.gate.columns import Columns
from spanner_lib.io.gate.faults import EXAMPLES
from spanner_lib.io.gate.row_meaning import kept_rows, warn_of_outweighed
from spanner_lib.spark.frames import quoted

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


def required_ends(rows: DataFrame, columns: Columns, name: str) -> DataFrame:
    """The distinct ends of the true rows. The local gate's rule says which spellings are true."""
    assert columns.keep is not None
    flag = quoted(columns.attributes[columns.keep]).cast("string")
    spellings = rows.select(flag.alias("flag")).distinct()
    true = spellings.mapInArrow(partial(_true_only, columns.keep, name), "flag string").collect()
    is_true = flag.isin([row.flag for row in true]) if true else F.lit(False)
    marked = rows.where(is_true).select("src", "dst", "weight").distinct()
    lightest = rows.groupBy("src", "dst").agg(F.min("weight").alias("lightest"))
    losers = marked.join(lightest, ["src", "dst"], "inner").where("weight > lightest")
    if examples := losers.orderBy("src", "dst", "weight").take(EXAMPLES):
        warn_of_outweighed(name, losers.count(), examples)
    return marked.select("src", "dst").distinct()


def _true_only(
    label: str, name: str, batches: Iterator[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        yield batch.filter(to_arrow(kept_rows(batch["flag"], label, name)))
