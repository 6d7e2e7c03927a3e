"""The Spark engine gives the local engine's edges, and really spreads the work."""

import os
from collections import defaultdict
from contextlib import closing, nullcontext
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import spanner_lib
from spanner_lib.errors import InputError, SpannerError
from tests import families, oracle


def stages(spark):
    """The name and task count of each stage that has run, by its number."""
    store = spark._jsc.sc().statusStore()
    spark._jsc.sc().listenerBus().waitUntilEmpty()
    jobs, found = store.jobsList(None), {}
    for job in (jobs.apply(i) for i in range(jobs.size())):
        label = job.description().get() if job.description().isDefined() else ""
        found[job.jobId()] = label, job.numCompletedStages(), job.numCompletedTasks()
    return found


def jobs_of(spark, action):
    before = stages(spark)
    result = action()
    return result, [job for number, job in stages(spark).items() if number not in before]


def test_every_step_runs_as_several_tasks_and_gives_the_local_result(spark):
    assert spark.conf.get("spark.sql.adaptive.enabled") == "true"
    table = families.as_table(families.clustered(np.random.default_rng(0), 300))
    result, jobs = jobs_of(spark, lambda: spanner_lib.build(table, girth=True, engine="spark"))
    tasks = defaultdict(int)
    for label, _, count in jobs:
        tasks[label] = max(tasks[label], count)
    for step in ("radii", "girth", "landmark trees", "scales", "prune", "verify"):
        assert tasks[step] > 1, step
    local = spanner_lib.build(table, girth=True)
    assert result.edges.equals(local.edges)
    assert result.vertices.equals(local.vertices)
    assert result.stats["verification"] == local.stats["verification"]
    assert result.stats["shape"] == local.stats["shape"]


@pytest.mark.parametrize(("partitions", "options"), [(1, {"prune": False}), (7, {"stretch": 1.5})])
def test_row_order_and_partitions_change_nothing(spark, partitions, options):
    table = families.as_table(families.ties(np.random.default_rng(1), 200))
    rows = oracle.triples(table.take(np.arange(len(table))))
    np.random.default_rng(partitions).shuffle(rows)
    frame = spark.createDataFrame(rows, "src long, dst long, weight double").repartition(partitions)
    result = spanner_lib.build(frame, workers=partitions, **options)
    assert oracle.triples(result.edges) == oracle.triples(spanner_lib.build(table, **options).edges)


def test_more_small_components_take_no_more_stages(spark):
    def stage_count(components):
        table = families.as_table(families.chain_of_cycles(components))
        result, jobs = jobs_of(spark, lambda: spanner_lib.build(table, engine="spark"))
        assert result.stats["components"] == components
        return sum(count for _, count, _ in jobs)

    assert stage_count(3000) == stage_count(100) <= 2  # Spark 3.5 fills a cache in its own stage


def test_large_arrays_reach_tasks_as_one_mapped_file(spark):
    from spanner_lib.spark.engine import SparkEngine

    def inspect(array, item):
        owner = array
        while not isinstance(owner, memoryview):
            owner = owner.base
        return int(array[item]), type(owner.obj).__name__

    from pyspark import cloudpickle

    class ByValue:
        def __reduce__(self):
            return cloudpickle.loads, (cloudpickle.dumps(inspect),)

        def __call__(self):
            """Only its unpickled form is called."""

    engine, squares = SparkEngine(spark), np.arange(100_000) ** 2
    assert engine.map("look", partial(ByValue(), squares), [3, 9]) == [(9, "mmap"), (81, "mmap")]
    engine.close()


def test_an_expected_failure_in_a_task_keeps_its_message(spark):
    from spanner_lib.options.guarantee import checked_stretch
    from spanner_lib.spark.engine import SparkEngine

    with pytest.raises(InputError, match=r"^The stretch must be"):
        SparkEngine(spark).map("check", checked_stretch, [2, 0])


def test_results_come_in_jobs_below_the_limit(spark, monkeypatch):
    from spanner_lib.spark import fetching
    from spanner_lib.spark.engine import SparkEngine

    monkeypatch.setattr(fetching, "setting", lambda *_: "200k")
    counts = [3, 40_000, 5, 9_000]
    found, jobs = jobs_of(spark, lambda: SparkEngine(spark).map("large", np.arange, counts))
    assert [array.tolist() for array in found] == [list(range(count)) for count in counts]
    assert len(jobs) > 8 * sum(counts) / 200_000 + 1


def test_a_result_that_changes_while_it_is_fetched_is_not_mixed(spark, monkeypatch):
    from spanner_lib.spark import fetching

    monkeypatch.setattr(fetching, "setting", lambda *_: "20k")
    monkeypatch.setattr(fetching, "_ATTEMPTS", 1)
    monkeypatch.setattr(
        fetching.PersistedFrames, "keep", lambda self, frame, level: frame
    )  # as if lost
    with pytest.raises(SpannerError, match="Executors kept going away"):
        fetching.fetch(spark.range(0, 1, 1, 1), 1, lambda _: os.urandom(15_000))


@pytest.mark.parametrize(
    ("settings", "limit"),
    [
        ({"spark.master": "yarn", "spark.executor.memoryOverhead": "128"}, "0.12"),
        ({"spark.master": "spark://host", "spark.executor.memoryOverhead": "128"}, None),
    ],
)
def test_a_component_must_fit_the_executors(spark, monkeypatch, settings, limit):
    lookup = lambda spark, key, default="": settings.get(key, default)  # noqa: E731
    monkeypatch.setattr("spanner_lib.spark.cluster.setting", lookup)
    table = families.as_table(families.chain_of_cycles(1))
    refusal = pytest.raises(InputError, match=rf"executor has {limit} GiB.*memoryOverhead")
    with refusal if limit else nullcontext():
        assert len(spanner_lib.build(table, engine="spark").edges) == 3


@pytest.mark.parametrize(
    ("total", "cores", "vertices", "advice"),
    [("4g", "4", 3, "8g"), ("2g", "1", 100_000, "3g"), ("2g", "1", 3, None), ("0", "1", 3, None)],
)
def test_a_component_must_fit_a_workers_address_space(
    spark, monkeypatch, total, cores, vertices, advice
):
    settings = {"spark.executor.pyspark.memory": total, "spark.executor.cores": cores}
    lookup = lambda spark, key, default="": settings.get(key, default)  # noqa: E731
    monkeypatch.setattr("spanner_lib.spark.cluster.setting", lookup)
    ring = {"src": np.arange(vertices), "dst": np.roll(np.arange(vertices), 1)}
    refusal = pytest.raises(InputError, match=rf"pyspark.memory .* Set it to {advice} or more")
    with refusal if advice else nullcontext():
        assert len(spanner_lib.build(ring, engine="spark").edges) == 3


def test_dynamic_allocation_gets_tasks_for_the_executors_to_come(spark, monkeypatch):
    from spanner_lib.spark.engine import SparkEngine

    settings = {
        "spark.dynamicAllocation.enabled": "true",
        "spark.dynamicAllocation.maxExecutors": "10",
        "spark.executor.cores": "4",
    }
    assert SparkEngine(spark).workers == 2
    monkeypatch.setattr("spanner_lib.spark.cluster.setting", lambda _, key, *__: settings[key])
    assert SparkEngine(spark).workers == 40


def test_runs_leave_no_arrays_on_disk(spark):
    from pyspark import SparkFiles

    from spanner_lib.spark.engine import SparkEngine

    def stored():
        return sum(f.stat().st_size for f in Path(SparkFiles.getRootDirectory()).rglob("*.bin"))

    with closing(SparkEngine(spark)) as engine:
        for stage in range(7):
            array = np.full(100_000, stage)
            assert engine.map("look", partial(np.take, array), [1]) == [stage]
        assert array.nbytes < stored() < 2 * 5 * array.nbytes  # a source and a copy, of four
    assert stored() == 0


def test_many_results_above_their_share_are_fetched_in_few_jobs(spark, monkeypatch):
    from spanner_lib.spark import fetching
    from spanner_lib.spark.engine import SparkEngine

    monkeypatch.setattr(fetching, "_MOST_PER_JOB", 10_000)
    with closing(SparkEngine(spark, workers=6)) as engine:
        found, jobs = jobs_of(spark, lambda: engine.map("bytes", bytes, [1000] * 12))
    assert found == [bytes(1000)] * 12
    assert 3 < len(jobs) < 8
