"""A Spark table of trips: answered where its rows are, or brought to the driver in order."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from operator import attrgetter

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import to_arrow_schema

from spanner_lib.spark.frames import collect_table, sparks_schema
from spanner_lib.spark.parts import Executors
from spanner_lib.spark.snapshot import StoredRows, in_tables

Answer = Callable[[Iterable[pa.Table]], Iterator[pa.RecordBatch]]

_FETCHED_ROWS = 1 << 22  # at once, unless one partition has more


def pieces_in_order(executors: Executors, frame: DataFrame) -> Iterator[pa.Table]:
    """The rows of one version of the table, a few partitions at a time."""
    rows = StoredRows(executors, frame, None, is_of_files=False)
    sizes = rows.rows_by_span
    turns = (np.cumsum(sizes) - sizes) // _FETCHED_ROWS
    for turn in np.unique(turns):
        yield from rows.parts.gather("reading trips", attrgetter("table"), turns == turn)


def distinct_ids(ends: DataFrame, most: int) -> pa.Table:
    """Up to so many of the values in ``src`` and ``dst``, as the column ``id``."""
    if ends.schema["src"].dataType != ends.schema["dst"].dataType:
        types = {field.dataType.typeName() for field in ends.schema}
        if "string" in types:  # Spark would take the text for numbers
            ends = ends.select(*(F.col(end).cast("string").alias(end) for end in ends.columns))
    ids = ends.select(F.explode(F.array("src", "dst")).alias("id"))
    return collect_table(ids.distinct().limit(most), most)


def answered(ends: DataFrame, answer: Answer, schema: pa.Schema) -> DataFrame:
    """The rows that ``answer`` makes of each partition. They have this schema."""
    columns = sparks_schema(schema)
    return ends.mapInArrow(partial(_answer_rows, answer, to_arrow_schema(columns)), columns)


def _answer_rows(
    answer: Answer, schema: pa.Schema, batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    for batch in answer(in_tables(batches)):
        yield from pa.Table.from_batches([batch]).cast(schema).to_batches()
