"""The jobs under spark-submit, on one machine."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow.parquet as pq

from benchmarks.graphs import path_of, present
from benchmarks.harness import ROOT, WORKERS, peak_mib, table
from spanner_lib.options import RunOptions
from spanner_lib.spark.session import start_session

JOBS = Path(__file__).parent / "jobs"


class Job(NamedTuple):
    seconds: float
    stages: int
    peaks: dict[str, int]  # of the driver's JVM and its Python, in MiB
    edges: list[tuple[Any, Any]]


@contextmanager
def standalone() -> Iterator[str]:
    """The address of a master with two workers of one core each."""
    script = ROOT / "scripts/cluster"
    with tempfile.TemporaryDirectory() as folder:
        try:
            yield subprocess.check_output([script, "start", folder], text=True).strip()
        finally:
            subprocess.run([script, "stop", folder], check=True)


def session_on(master: str, cores: int, heap: str | None = None) -> Any:
    """A session on that cluster, which waits for so many executors."""
    os.environ |= {"SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": sys.executable}
    settings = {
        "spark.cores.max": str(cores),
        "spark.scheduler.minRegisteredResourcesRatio": "1",
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
    }
    if heap is not None:
        settings |= {"spark.executor.memory": heap, "spark.driver.memory": heap}
    return start_session(RunOptions(master=master, workers=cores, spark=settings))


def submit(path: Path, *flags: str, job: Path = ROOT / "jobs/build_spanner.py") -> Job:
    """A whole run on ``local[2]``, with a heap of 1 GiB."""
    with tempfile.TemporaryDirectory() as folder:
        logging = {"enabled": "true", "compress": "false", "rolling.enabled": "false"}
        command = ["spark-submit", "--properties-file", ROOT / "conf/spark-laptop.conf"]
        command += ["--master", f"local[{WORKERS}]", "--driver-memory", "1g"]
        command += [f"--conf=spark.eventLog.{k}={v}" for k, v in {**logging, "dir": folder}.items()]
        command += [job, path, f"{folder}/out", *flags]
        start, peaks = time.perf_counter(), {"jvm": 0, "python": 0}
        with subprocess.Popen([*map(str, command), "--quiet"], stdout=subprocess.DEVNULL) as driver:
            while driver.poll() is None:
                with suppress(OSError, IndexError):  # a process has just ended
                    _note_peaks(driver.pid, peaks)
                time.sleep(0.2)
        seconds = time.perf_counter() - start
        if driver.returncode:
            raise RuntimeError(f"{job.name} ended with status {driver.returncode}")
        events = next(Path(folder).glob("[al]*-*")).read_text()
        return Job(seconds, events.count("SparkListenerStageCompleted"), peaks, _edges(folder))


def locally(path: Path, *flags: str) -> Job:
    """The command itself, which uses the local engine unless the flags say otherwise."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "spanner_lib", "build", str(path), f"{folder}/out", *flags]
        start = time.perf_counter()
        subprocess.run([*command, "--quiet"], check=True, stdout=subprocess.DEVNULL)
        return Job(time.perf_counter() - start, 0, {}, _edges(folder))


def same_edges(job: Job, local: Job) -> Job:
    if job.edges != local.edges:
        raise AssertionError("Spark's edges are not the local engine's")
    return job


def empty_seconds() -> float:
    """B, the least that any job with a Python task takes."""
    return min(submit(Path(), job=JOBS / "empty.py").seconds for _ in range(2))


def _edges(folder: str) -> list[tuple[Any, Any]]:
    if not Path(folder, "out").exists():
        return []
    table = pq.read_table(f"{folder}/out/edges", columns=["src", "dst"])
    return sorted(zip(*table.to_pydict().values(), strict=True))


def _note_peaks(jvm: int, peaks: dict[str, int]) -> None:
    peaks["jvm"] = peak_mib(jvm)
    for child in Path(f"/proc/{jvm}/task").glob("*/children"):
        for process in child.read_text().split():
            if b"/out" in Path(f"/proc/{process}/cmdline").read_bytes():
                peaks["python"] = peak_mib(process)


def embedded() -> str:
    rows, empty = [], empty_seconds()
    for name in present("triangles-100", "ortec881", "sydney", "payments-20000000"):
        job = submit(path_of(name))
        if job.seconds < 3 * empty:
            job = min(job, submit(path_of(name)), key=lambda each: each.seconds)
        rows.append([name, job.seconds, job.seconds / empty, job.stages, *job.peaks.values()])
    header = ["Graph", "Seconds", f"Over B, {empty:.1f} s", "Stages", "JVM, MiB", "Python, MiB"]
    return table(header, rows)


def above_the_limit() -> str:
    """The command itself, which leaves Spark its default memory."""
    rows = []
    for name in present("sydney", "grid-100000"):
        path, seconds = path_of(name), []
        local = locally(path)
        for limit in ("10000000", "10000"):
            job = locally(path, "--engine", "spark", "--collect-limit", limit)
            seconds.append(same_edges(job, local).seconds)
        rows.append([name, *seconds, seconds[1] / seconds[0]])
    return table(["Graph", "Default limit, s", "Limit of 10,000, s", "Ratio"], rows)
