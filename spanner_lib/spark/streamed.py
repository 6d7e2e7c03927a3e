"""A streamed graph whose rows stay on Spark's executors."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark import StorageLevel
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from spanner_lib.core.search.graph import Edges, Flags
from spanner_lib.engines.base import Result
from spanner_lib.errors import TooLargeError, changed
from spanner_lib.graphs.loaded import Facts, Tables
from spanner_lib.graphs.streamed import StreamedGraph
from spanner_lib.graphs.survey import Numbering
from spanner_lib.io.arrays import to_arrow, to_numpy
from spanner_lib.io.gate.ids import number_ids, usable_ids
from spanner_lib.solver import shards
from spanner_lib.solver.memory import BASE_BYTES, bytes_needed
from spanner_lib.solver.passes import admit_result
from spanner_lib.spark.caching import Cache, discard, keep_result
from spanner_lib.spark.cluster import cluster_of
from spanner_lib.spark.engine import watch
from spanner_lib.spark.fetching import fetch
from spanner_lib.spark.frames import collect_table, quoted, to_frame
from spanner_lib.spark.profile import count_marks
from spanner_lib.spark.required import required_ends
from spanner_lib.spark.rows import EDGE, ENDS, DirectedRows

_SHARDS_PER_TASK = 2  # in rows. A task has a fixed cost, and holds all its rows at once
_HANDS_PER_TASK = 8  # Spark deals hands to tasks by a hash, which is even only for many
_LARGEST_BROADCAST = 32 << 20


class SparkShards:
    """The rows, numbered and grouped by source, on the executors' disks. Each partition is a shard.

    They are packed by Python before the shuffle, so that the JVM moves a few large values and not
    a billion small rows. A lost executor's shards are made again from the input.
    """

    def __init__(self, rows: DataFrame, ids: pa.Array, count: int, cache: Cache) -> None:
        self._cluster = cluster_of(rows.sparkSession)
        self._tasks = max(
            count // (_SHARDS_PER_TASK * shards.SHARD_ROWS) + 1, self._cluster.cores()
        )
        self._hands = _HANDS_PER_TASK * self._tasks
        packed = rows.select(EDGE).mapInArrow(
            partial(_pack, ids, self._hands), "hand int, rows binary"
        )
        self._frame = cache.keep(packed.repartition(self._tasks, "hand"), StorageLevel.DISK_ONLY)

    def map(self, label: str, task: Callable[[Edges], Result], sources: Flags) -> list[Result]:
        frame, hands = self._frame, np.unique(np.flatnonzero(sources) % self._hands)
        if len(hands) < min(self._hands / 2, 1000):
            frame = frame.where(F.col("hand").isin(hands.tolist()))
        stage = partial(fetch, frame, self._tasks, partial(_run_shard, task, len(sources)))
        return watch(self._cluster, label, self._tasks, stage)


class SparkStream(StreamedGraph):
    def __init__(self, table: DirectedRows, name: str, memory: float, cache: Cache) -> None:
        self._rows, columns, n = table, table.columns, table.vertex_count
        admit_result(memory, n, 0)
        listed = collect_table(table.vertices.select("id"), n)["id"]
        ids = number_ids([usable_ids(listed, "id", name)])[0]
        required = []
        if columns is not None and columns.keep is not None:
            ends = cache.keep(required_ends(table.rows, columns, name))
            admit_result(memory, n, count := ends.count())
            src, dst = map(Numbering(ids), collect_table(ends, count).columns)
            required = [Edges(n, src, dst, np.zeros(count))]
        count = table.counts["forward"] + table.counts["backward"]
        held = SparkShards(table.rows, ids, count, cache)
        super().__init__(ids, held, count, shards.merge_edges(n, required))
        self.facts = Facts(n, self._census.edges, self._dropped(table.counts), *table.described)

    def discard(self, tables: Tables) -> None:
        discard(tables.edges)
        discard(tables.vertices)

    def _dressed(self, edges: Edges, phases: pa.Array, vertices: pa.Table) -> tuple[Any, Any]:
        rows = self._rows
        bare = self._as_frame(
            self._as_graph(edges).bare_edges().append_column("spanner_phase", phases)
        )
        described = rows.vertices.join(self._as_frame(vertices), "id", "inner")
        others = map(quoted, rows.vertices.columns[1:])
        tables = rows.with_attributes(bare), described.select(*vertices.column_names, *others)
        if tuple(map(keep_result, tables)) != (len(edges.src), edges.n):
            raise changed("The input")
        return tables

    def _marks(self, edges: Edges) -> dict[str, dict[str, int]]:
        lone = self._as_frame(self._as_graph(edges).bare_edges())
        return count_marks(self._rows.rows, lone, self.facts.columns)

    def _as_frame(self, table: pa.Table) -> DataFrame:
        """Small enough to send to every executor, so that joining it moves none of the rows."""
        frame = to_frame(self._rows.rows.sparkSession, table)
        ids = [name for name in (*ENDS, "id", "component") if name in table.column_names]
        kind = self._rows.rows.schema["src"].dataType
        frame = frame.withColumns({name: F.col(name).cast(kind) for name in ids})
        return frame.hint("broadcast") if table.nbytes < _LARGEST_BROADCAST else frame


def refuse_dense(table: DirectedRows, memory: float) -> None:
    """Raise if a component is surely too large, before the costly search for the components.

    An edge that has a reverse lies within one. With m of those among n vertices, some component
    has at least m/n of them for each vertex, and so at least the square of that in all.
    """
    if bytes_needed(0, table.counts["forward"] + table.counts["backward"]) <= memory:
        return
    keys = F.xxhash64(*ENDS), F.xxhash64(F.least(*ENDS), F.greatest(*ENDS))
    estimates = (F.approx_count_distinct(key, 0.02) for key in keys)
    edges, links = table.rows.agg(*estimates).collect()[0]
    degree = max(2 * (0.94 * edges - 1.06 * links), 0) / table.vertex_count  # three errors' margin
    if BASE_BYTES < memory < bytes_needed(degree, degree**2):
        raise TooLargeError(
            f"A component has at least {degree**2:,.0f} edges, which need more than the driver's "
            f"{memory / 2**30:.2f} GiB. Raise --max-memory and spark.driver.memoryOverhead."
        )


def _pack(ids: pa.Array, hands: int, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    number = Numbering(ids)
    for table in _gathered(batches):
        rows = Edges(
            len(ids), number(table["src"]), number(table["dst"]), to_numpy(table["weight"])
        )
        dealt = dict(shards.deal_records(rows, hands))
        packed = pa.array([records.tobytes() for records in dealt.values()], pa.binary())
        yield pa.record_batch({"hand": to_arrow(np.array([*dealt], np.int32)), "rows": packed})


def _gathered(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    held: list[pa.RecordBatch] = []
    for batch in batches:
        held.append(batch)
        if sum(map(len, held)) >= shards.SHARD_ROWS:
            yield pa.Table.from_batches(held)
            held = []
    if any(map(len, held)):
        yield pa.Table.from_batches(held)


def _run_shard(
    task: Callable[[Edges], Result], n: int, batches: Iterable[pa.RecordBatch]
) -> Result:
    return task(shards.shard_of(n, (v.as_buffer() for batch in batches for v in batch["rows"])))
