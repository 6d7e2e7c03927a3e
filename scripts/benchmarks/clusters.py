"""The jobs under spark-submit, on one machine."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

import spanner_lib
from benchmarks.graphs import path_of, present
from benchmarks.harness import ROOT, peak_mib, table
from spanner_lib.options import RunOptions
from spanner_lib.spark.session import start_session


class Job(NamedTuple):
    seconds: float
    stages: int
    peaks: dict[str, int]  # of the driver's JVM and its Python, in MiB
    manifest: dict[str, Any]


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


def submit(name: str, *settings: str | Path, flags: tuple[str, ...] = ()) -> Job:
    with tempfile.TemporaryDirectory() as folder:
        logging = {"enabled": "true", "compress": "false", "rolling.enabled": "false"}
        command = ["spark-submit", "--properties-file", ROOT / "conf/spark-laptop.conf", *settings]
        command += [f"--conf=spark.eventLog.{k}={v}" for k, v in {**logging, "dir": folder}.items()]
        command += [ROOT / "jobs/build_spanner.py", path_of(name), f"{folder}/out", *flags]
        start, peaks = time.perf_counter(), {"jvm": 0, "python": 0}
        with subprocess.Popen([*map(str, command), "--quiet"], stdout=subprocess.DEVNULL) as driver:
            while driver.poll() is None:
                with suppress(OSError, IndexError):  # a process has just ended
                    _note_peaks(driver.pid, peaks)
                time.sleep(0.2)
        seconds = time.perf_counter() - start
        manifest = json.loads(Path(folder, "out/manifest.json").read_text())
        events = next(Path(folder).glob("[al]*-*")).read_text()
        return Job(seconds, events.count("SparkListenerStageCompleted"), peaks, manifest)


def _note_peaks(jvm: int, peaks: dict[str, int]) -> None:
    peaks["jvm"] = peak_mib(jvm)
    for child in Path(f"/proc/{jvm}/task").glob("*/children"):
        for process in child.read_text().split():
            if b"build_spanner.py" in Path(f"/proc/{process}/cmdline").read_bytes():
                peaks["python"] = peak_mib(process)


def embedded() -> str:
    rows = []
    for name in present("ortec881", "sydney", "triangles-100", "triangles-100000"):
        job = submit(name, "--master", "local[2]")
        rows.append([name, job.seconds, job.stages, *job.peaks.values()])
    job = submit("payments-20000000", "--master", "local[2]", "--driver-memory", "1g")
    rows.append(["payments-20000000", job.seconds, job.stages, *job.peaks.values()])
    return table(["Graph", "Seconds", "Stages", "JVM, MiB", "Python, MiB"], rows)


def above_the_limit() -> str:
    """The command itself, which leaves Spark its default memory."""
    rows = []
    for name in present("sydney", "grid-100000"):
        local = spanner_lib.build(path_of(name)).edges.select(["src", "dst"])
        whole, split = (_command(name, local, limit) for limit in (10_000_000, 10_000))
        rows.append([name, whole, split, split / whole])
    return table(["Graph", "Default limit, s", "Limit of 10,000, s", "Ratio"], rows)


def _command(name: str, expected: pa.Table, limit: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command: list[object] = [
            sys.executable,
            "-m",
            "spanner_lib",
            "build",
            path_of(name),
            f"{folder}/out",
        ]
        command += ["--engine", "spark", "--collect-limit", limit, "--quiet"]
        start = time.perf_counter()
        subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL)
        seconds = time.perf_counter() - start
        edges = pq.read_table(f"{folder}/out/edges", columns=["src", "dst"])
    order = [("src", "ascending"), ("dst", "ascending")]
    if edges.sort_by(order).to_pydict() != expected.sort_by(order).to_pydict():
        raise AssertionError(f"Spark's edges for {name} are not the local engine's")
    return seconds
