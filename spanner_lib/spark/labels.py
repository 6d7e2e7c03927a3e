"""Finds the components, strong or weak, of a graph whose edges' ends exceed the driver's memory."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession, Window
from pyspark.sql import functions as F

from spanner_lib.core.search.graph import Edges, Labels, components, smallest_members
from spanner_lib.core.search.rows import distinct_edges
from spanner_lib.errors import MissingDependencyError, SpannerError
from spanner_lib.graphs.split import BYTES_PER_END_PAIR
from spanner_lib.io.arrays import to_arrow, to_numpy
from spanner_lib.io.gate.ids import number_ids
from spanner_lib.io.pieces.parts import Parts
from spanner_lib.spark.caching import PersistedFrames, note_shuffle
from spanner_lib.spark.frames import collect_table, to_frame, union_all, without_plan
from spanner_lib.spark.graphframes_jar import blaming_jar, require_graphframes
from spanner_lib.spark.parts import OnExecutors
from spanner_lib.spark.recognise import is_connect

log = logging.getLogger(__name__)

_PURPOSE = "A table whose edges' ends exceed the driver's memory"
_EDGES_PER_PARTITION = 250_000
_WORTHWHILE_TRIM = 0.9  # trimming goes on while a round leaves less than this share of the edges
# GraphFrames' search for strong components builds a longer Spark lineage with each round, and never
# cuts it. So each call gets the ``maxIter`` that makes it run one round.
_ONE_ROUND = 2
# Without checkpoints, long searches overflow the JVM's stack. But GraphX deletes them as a search
# ends, and fails if it took one in the very last step. The search is then tried with the next of
# these intervals, whose checkpoints fall on other steps.
CHECKPOINT_INTERVALS = (47, 53, 59)


def label_components(
    capacity: float, edges: Parts, n: int, count: int, connectivity: str
) -> Labels:
    """Label each vertex with the least vertex of its component.

    ``capacity`` is how many edges the driver can label by itself. With that argument bound, this
    function is a ``Labeller``.
    """
    assert isinstance(edges, OnExecutors)
    labels = np.arange(n, dtype=np.int32)
    with blaming_jar(_PURPOSE, _with_more_memory(count)), PersistedFrames() as cache:
        ends = cache.keep(edges.frame(_ends, "src int, dst int"))
        note_shuffle(ends.sparkSession)
        label = {"strong": _label_strong, "weak": _label_weak}[connectivity]
        vertices, least = collect_table(label(ends, count, capacity, cache), n).columns
    labels[to_numpy(vertices)] = to_numpy(least)
    return labels


def _ends(rows: Edges) -> list[pa.RecordBatch]:
    _, src, dst, _ = distinct_edges(rows)
    return [pa.record_batch([to_arrow(src), to_arrow(dst)], ["src", "dst"])]


def _with_more_memory(count: int) -> str:
    needed = 2 * BYTES_PER_END_PAIR * count / 2**30
    return f"With {needed:.2f} GiB (--max-memory), the driver does without GraphFrames."


def _label_strong(
    ends: DataFrame, count: int, capacity: float, cache: PersistedFrames
) -> DataFrame:
    """Edges that are settled leave the search, and the driver finishes it once the rest fits."""
    core, count = _trim(ends, count, capacity, cache)
    found = []
    while count > capacity:
        found.append(without_plan(cache.keep(_label_some(core, count, cache))))
        if found[-1].isEmpty():
            core, count = core.limit(0), 0
            break
        for end in ("src", "dst"):
            core = core.join(found[-1].select(F.col("id").alias(end)), end, "left_anti")
        core, count = _trim(core.select("src", "dst"), count, capacity, cache)
    return union_all([_label_on_driver(core, count, "strong"), *found])


def _label_weak(ends: DataFrame, count: int, capacity: float, cache: PersistedFrames) -> DataFrame:
    graph = _numbered_graph(ends, count, cache)
    has_no_folder = ends.sparkSession.sparkContext.getCheckpointDir() is None
    return _by_least_id(cache.adopt(graph.connectedComponents(use_local_checkpoints=has_no_folder)))


def _trim(
    ends: DataFrame, count: int, enough: float, cache: PersistedFrames
) -> tuple[DataFrame, int]:
    """Drop edges that nothing enters or nothing leaves. Joins do that faster than GraphFrames."""
    while True:
        sides = ends.select(F.posexplode(F.array("src", "dst")).alias("side", "id"))
        passed = sides.groupBy("id").agg((F.min("side") < F.max("side")).alias("both"))
        passed = cache.keep(passed.where("both").select("id"))
        ends = ends.join(passed.toDF("src"), "src", "left_semi")
        ends = cache.keep(ends.join(passed.toDF("dst"), "dst", "left_semi").select("src", "dst"))
        before, count = count, ends.count()
        ends = without_plan(ends)
        if count <= enough or count > _WORTHWHILE_TRIM * before:
            return ends, count


def _label_on_driver(core: DataFrame, count: int, connectivity: str) -> DataFrame:
    schema = core.toDF("id", "component").schema
    if not count:
        return core.sparkSession.createDataFrame([], schema)
    ids, (src, dst) = number_ids(collect_table(core, count).columns)
    labels = components(Edges(len(ids), src, dst, np.empty(0)), connectivity=connectivity)
    table = pa.table({"id": ids, "component": ids.take(smallest_members(labels))})
    return to_frame(core.sparkSession, table.filter(np.bincount(labels)[labels] > 1), schema)


def _numbered_graph(core: DataFrame, count: int, cache: PersistedFrames) -> Any:
    """A GraphFrame whose vertices have numbers as ``id``, and their own ids as ``name``."""
    if is_connect(core.sparkSession):
        raise MissingDependencyError(
            f"{_PURPOSE} needs GraphFrames in a classic session, and not Spark Connect. "
            f"{_with_more_memory(count)}"
        )
    require_graphframes(core.sparkSession, _PURPOSE, _with_more_memory(count))
    from graphframes import GraphFrame

    log.info("GraphFrames is finding the components of %s edges", f"{count:,}")
    # A round finishes a component only if no vertex with a lower number can reach it. So a chain of
    # components that is numbered in order takes a round for each. With shuffled numbers, it takes
    # only a few rounds in all.
    partitions = count // _EDGES_PER_PARTITION + 1
    ids = core.select(F.explode(F.array("src", "dst")).alias("name")).distinct()
    shuffled = ids.repartition(partitions, "name").sortWithinPartitions(F.xxhash64("name"), "name")
    numbers = cache.keep(shuffled.withColumn("id", F.monotonically_increasing_id()))
    numbered = (
        core.toDF("tail", "head")
        .join(numbers.toDF("tail", "src"), "tail", "inner")
        .join(numbers.toDF("head", "dst"), "head", "inner")
    )
    numbered = cache.keep(numbered.select("src", "dst")).repartition(partitions)
    return GraphFrame(without_plan(numbers.repartition(partitions)), without_plan(numbered))


def _by_least_id(found: DataFrame) -> DataFrame:
    """GraphFrames' components of two or more vertices, in the table's own ids."""
    members = Window.partitionBy("component")
    size, least = F.count("*").over(members), F.min("name").over(members)
    sized = found.select("name", least.alias("least"), size.alias("size"))
    return sized.where("size > 1").select("name", "least").toDF("id", "component")


def _label_some(core: DataFrame, count: int, cache: PersistedFrames) -> DataFrame:
    """Some whole strong components: at least one, unless there is no cycle."""
    spark, graph = core.sparkSession, _numbered_graph(core, count, cache)
    for interval in CHECKPOINT_INTERVALS:
        try:
            with _checkpointing(spark, interval):
                return _by_least_id(cache.adopt(graph.stronglyConnectedComponents(_ONE_ROUND)))
        except Exception as error:
            if not any(mark in str(error) for mark in ("FileNotFound", "StackOverflow")):
                raise
            failure = error
            if spark.sparkContext.getCheckpointDir() is None:
                break
    raise SpannerError(
        "GraphFrames failed on this graph's long paths. Give Spark a checkpoint folder that every "
        f"executor reaches (spark.checkpoint.dir). {_with_more_memory(count)}"
    ) from failure


@contextmanager
def _checkpointing(spark: SparkSession, interval: int) -> Iterator[None]:
    """GraphX reads its interval from the context's own settings, which may be the caller's."""
    conf, key = spark.sparkContext._jsc.sc().conf(), "spark.graphx.pregel.checkpointInterval"
    before = conf.get(key, None)
    conf.set(key, str(interval))
    try:
        yield
    finally:
        conf.remove(key) if before is None else conf.set(key, before)
