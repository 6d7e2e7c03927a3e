"""How far a build spreads: recorded task times, a model of a cluster, and a check on Spark."""

from __future__ import annotations

import heapq
import statistics
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple
from unittest import mock

import spanner_lib
from benchmarks import measures
from benchmarks.clusters import session_on, standalone
from benchmarks.graphs import path_of, present
from benchmarks.harness import WORKERS, in_new_process, table, timed
from spanner_lib.engines.base import Item, Result
from spanner_lib.solver.repair import PLANNING
from spanner_lib.spark.engine import SparkEngine

CORES = (10, 100, 1000)
_EMPTY_STAGES = 7


class Stage(NamedTuple):
    tasks: list[float]  # CPU seconds
    may_stay: bool  # on the driver, if it takes less than a stage is expected to cost

    def seconds_on(self, cores: int, cost: float) -> float:
        stays = cost and self.may_stay and sum(self.tasks) < SparkEngine.stage_seconds
        return sum(self.tasks) if stays else cost + _span(self.tasks, cores)


class RecordingEngine:
    """Asks for the batches that Spark would on the largest cluster, and runs them on threads."""

    workers = max(CORES)
    batches = 2 * workers
    stage_seconds = 0.0  # so that brief work is offered too; the model decides where it runs

    def __init__(self) -> None:
        self.stages: list[Stage] = []
        self.seconds_in_stages = 0.0

    def map(
        self, label: str, task: Callable[[Item], Result], items: Sequence[Item]
    ) -> list[Result]:
        def record(item: Item) -> tuple[Result, float]:
            start = time.thread_time()
            return task(item), time.thread_time() - start

        if not items:
            return []
        start = time.perf_counter()
        with ThreadPoolExecutor(WORKERS) as pool:
            done = list(pool.map(record, items))
        self.seconds_in_stages += time.perf_counter() - start
        self.stages.append(Stage([seconds for _, seconds in done], label == PLANNING))
        return [result for result, _ in done]


class Recording(NamedTuple):
    serial: float  # seconds outside the stages
    stages: list[Stage]

    @property
    def work(self) -> float:
        return self.serial + sum(sum(stage.tasks) for stage in self.stages)

    def seconds_on(self, cores: int, stage_cost: float) -> float:
        return self.serial + sum(stage.seconds_on(cores, stage_cost) for stage in self.stages)


def _span(tasks: list[float], cores: int) -> float:
    """Tasks are dealt into two hands a core, as on Spark, and a free core takes the next hand."""
    busy, hands = [0.0] * cores, min(len(tasks), 2 * cores)
    for first in range(hands):
        heapq.heapreplace(busy, busy[0] + sum(tasks[first::hands]))
    return max(busy)


def record(name: str) -> Recording:
    path = path_of(name)

    def run() -> Recording:
        engine, start = RecordingEngine(), time.perf_counter()
        with mock.patch("spanner_lib.graphs.backend.LocalEngine", return_value=engine):
            spanner_lib.build(path, engine="local")
        return Recording(time.perf_counter() - start - engine.seconds_in_stages, engine.stages)

    return measures.warm_timed(run)[1]


def on_spark(name: str, master: str, cores: int) -> tuple[float, float]:
    """The seconds of an empty stage and of a build, in a session that has built this before."""
    spark = session_on(master, cores)
    try:
        for _ in range(2):
            seconds = timed(
                lambda: spanner_lib.build(path_of(name), engine="spark", workers=cores), 0
            )[0]
        engine = SparkEngine(spark, cores)
        empty = (
            timed(lambda: engine.map("empty", abs, range(engine.batches)), 0)[0]
            for _ in range(_EMPTY_STAGES)
        )
        return statistics.median(empty), seconds
    finally:
        spark.stop()


def modelled(social_vertices: int = 80_000, checked: str = "sydney") -> str:
    recordings = {name: record(name) for name in present(checked, f"social-{social_vertices}")}
    checked = next(iter(recordings))
    with standalone() as master:
        measured = {cores: in_new_process(on_spark, checked, master, cores) for cores in (1, 2)}
    shares, speed_ups = [], []
    for name, run in recordings.items():
        largest = max(max(stage.tasks) for stage in run.stages)
        parts = (f"{seconds / run.work:.1%}" for seconds in (run.serial, largest))
        shares.append([name, run.work, *parts, sum(not stage.may_stay for stage in run.stages)])
        for label, cost in ((name, measured[2][0]), (f"{name}, if stages were free", 0.0)):
            speed_ups.append([label, *(run.work / run.seconds_on(n, cost) for n in CORES)])
    checks = []
    for cores, (cost, seconds) in measured.items():
        model = recordings[checked].seconds_on(cores, cost)
        checks.append([cores, cost, model, seconds, seconds / model])
    header = [
        f"Executors, for {checked}",
        "Empty stage, s",
        "Model, s",
        "Spark, s",
        "Spark / model",
    ]
    return "\n\n".join(
        [
            table(["Graph", "Work, s", "Serial", "Largest task", "Stages"], shares),
            table(["Modelled speed-up", *(f"{cores:,} cores" for cores in CORES)], speed_ups),
            table(header, checks),
        ]
    )
