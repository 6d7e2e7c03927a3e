"""The edges of a Spark table that ``--keep`` asks for."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from spanner_lib.io.arrays import to_arrow
from spanner_lib.io.gate.columns import Columns
from spanner_lib.io.gate.faults import EXAMPLES
from spanner_lib.io.gate.row_meaning import required_rows, warn_of_outweighed
from spanner_lib.spark.frames import quoted


def required_ends(rows: DataFrame, columns: Columns, name: str) -> DataFrame:
    """The distinct ends of the true rows. The local gate's rule says which spellings are true."""
    assert columns.keep is not None
    flag = quoted(columns.attributes[columns.keep]).cast("string")
    spellings = rows.select(flag.alias("flag")).distinct()
    true = spellings.mapInArrow(partial(_true_only, columns.keep, name), "flag string").collect()
    is_true = flag.isin([row.flag for row in true]) if true else F.lit(False)
    marked = rows.where(is_true).select("src", "dst", "weight").distinct()
    rivals = rows.join(marked, ["src", "dst"], "left_semi")
    lightest = rivals.groupBy("src", "dst").agg(F.min("weight").alias("lightest"))
    losers = marked.join(lightest, ["src", "dst"], "inner").where("weight > lightest")
    if examples := losers.orderBy("src", "dst", "weight").take(EXAMPLES):
        warn_of_outweighed(name, losers.count(), examples)
    return marked.select("src", "dst").distinct()


def _true_only(
    label: str, name: str, batches: Iterator[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        yield batch.filter(to_arrow(required_rows(batch["flag"], label, name)))
