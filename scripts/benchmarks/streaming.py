"""Tables of travel times, up to a billion rows, against the time that it takes to read them."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import spanner_lib
from benchmarks import clusters
from benchmarks.graphs import path_of, present
from benchmarks.harness import ROOT, WORKERS, in_new_process, peak_mib, table
from benchmarks.scaling import Recording, Stage
from spanner_lib.cli.example import example_table
from spanner_lib.core.search.graph import Edges, build_graph, components
from spanner_lib.core.search.sweeps import sweep_distances, sweep_orders
from spanner_lib.core.search.vectors import LANES
from spanner_lib.io.threads import map_ahead

_STAGE_SECONDS = 0.5  # in the model; about what an empty stage costs on Spark
_STREAMED = ("--stretch", "1.5", "--algorithm", "streamed")


class Measured(NamedTuple):
    seconds: float
    peak: int  # MiB
    edges: int
    recording: Recording


def write_times(path: Path, zones: int | None, *, shuffled: bool = False) -> Path:
    """The shortest times between seeded vertices of sydney's large component, or between all."""
    roads = pq.read_table(path_of("sydney"))
    src, dst = (roads[end].to_numpy().astype(np.int32) for end in ("src", "dst"))
    edges = Edges(int(max(src.max(), dst.max())) + 1, src, dst, roads["weight"].to_numpy().copy())
    labels, graph, random = components(edges), build_graph(edges), np.random.default_rng(0)
    large, orders = np.flatnonzero(labels == np.bincount(labels).argmax()), sweep_orders(graph)
    ids = np.sort(random.permutation(large)[:zones])

    def band(first: int) -> pa.Table:
        sources = ids[first : first + LANES]
        times = sweep_distances(graph, orders, sources.astype(np.uint32), inward=False)
        tails, heads = np.repeat(sources, len(ids)), np.tile(ids, len(sources))
        weight = times[ids, : len(sources)].T.ravel()
        proper = tails != heads
        return pa.table({"src": tails[proper], "dst": heads[proper], "weight": weight[proper]})

    bands: Iterable[pa.Table] = map_ahead(band, range(0, len(ids), LANES), 1)
    if shuffled:
        whole = pa.concat_tables(bands).combine_chunks()
        order = random.permutation(len(whole))
        bands = map(whole.take, np.array_split(order, len(order) // 2**20 + 1))
    with pq.ParquetWriter(path, band(0).schema, use_dictionary=["src", "dst"]) as writer:
        for rows in bands:
            writer.write_table(rows, len(rows))
    return path


def reading_seconds(path: Path) -> float:
    """PyArrow on one thread, a row group at a time."""
    start, file = time.perf_counter(), pq.ParquetFile(path)
    for group in range(file.num_row_groups):
        file.read_row_group(group, use_threads=False)
    return time.perf_counter() - start


def _build(path: Path, options: dict[str, Any]) -> Measured:
    """Also records the CPU time of each piece's task, and of all else."""
    warm: dict[str, Any] = {"algorithm": "streamed"} if "max_memory" in options else {}
    spanner_lib.build(example_table(), **options, **warm)
    stages: list[Stage] = []

    def recorded(task: Callable[[Any], Any], items: Iterable[Any], threads: int) -> Iterator[Any]:
        def run(item: Any) -> Any:
            start = time.thread_time()
            result = task(item)
            stage.tasks.append(time.thread_time() - start)
            return result

        stages.append(stage := Stage([], may_stay=False))
        return map_ahead(run, items, threads)

    with mock.patch("spanner_lib.io.pieces.on_threads.map_ahead", recorded):
        start, cpu = time.perf_counter(), time.process_time()
        result = spanner_lib.build(path, engine="local", workers=WORKERS, **options)
        seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
    serial = cpu - sum(sum(stage.tasks) for stage in stages)
    return Measured(seconds, peak_mib(), len(result.edges), Recording(serial, stages))


def _row(name: str, path: Path, **options: Any) -> tuple[list[Any], Measured]:
    reading = reading_seconds(path)
    run = in_new_process(_build, path, {"stretch": 1.5, **options})
    rows = pq.read_metadata(path).num_rows
    return [name, rows, run.edges, run.seconds, run.seconds / reading, run.peak], run


_HEADER = ["Table", "Rows", "Edges kept", "Seconds", "Over reading", "Peak, MiB"]


def against_reading() -> str:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "times.parquet")
        for _ in present("sydney"):
            write_times(path, 4000)
            rows.append(_row("od-4000 in memory, roundtrip at 3", path, stretch=3)[0])
            rows.append(_row("od-4000 in memory, one-way", path, distance="one-way")[0])
            rows.append(_row("od-4000, streamed", path, max_memory="1g")[0])
            for name, shuffled in (("od-10000, streamed", False), ("The same, shuffled", True)):
                in_new_process(write_times, path, 10_000, shuffled=shuffled)
                rows.append(_row(name, path, max_memory="1g")[0])
    return table(_HEADER, rows)


def billion() -> str:
    """Takes 10 GiB of the temporary folder."""
    if not present("sydney"):
        return ""
    with tempfile.TemporaryDirectory() as folder:
        path = write_times(Path(folder, "times.parquet"), None)
        row, run = _row("od-33000, streamed", path, max_memory="2g")
        job = clusters.submit(path, *_STREAMED)
    if len(job.edges) != run.edges:
        raise AssertionError("Spark's edges are not the local engine's")
    model = run.recording
    row += [f"{model.serial / model.work:.1%}", model.work / model.seconds_on(100, _STAGE_SECONDS)]
    on_spark = ["od-33000", job.seconds, job.seconds / run.seconds, job.stages, *job.peaks.values()]
    header = ["On Spark", "Seconds", "Over local", "Stages", "JVM, MiB", "Python, MiB"]
    local = table([*_HEADER, "Serial", "Modelled on 100 cores"], [row])
    return f"{local}\n\n{table(header, [on_spark])}"


def against_local(zones: int = 6000) -> str:
    if not present("sydney"):
        return ""
    rows, empty = [], clusters.empty_seconds()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "times.parquet")
        for name, shuffled, job in (
            ("Parquet, grouped by source", False, ROOT / "jobs/build_spanner.py"),
            ("A filtered DataFrame", False, clusters.JOBS / "filtered.py"),
            ("Parquet, shuffled", True, ROOT / "jobs/build_spanner.py"),
        ):
            in_new_process(write_times, path, zones, shuffled=shuffled)
            local = clusters.locally(path, *_STREAMED)
            run = clusters.same_edges(clusters.submit(path, *_STREAMED, job=job), local)
            beyond = f"B + {(run.seconds - empty) / local.seconds:.1f} L"
            rows.append([name, empty, local.seconds, run.seconds, beyond, run.stages])
    return table([f"od-{zones} from", "B, s", "L, s", "Spark, s", "Spark", "Stages"], rows)


def _on_executors(path: Path, master: str, cores: int) -> tuple[float, int]:
    spark = clusters.session_on(master, cores, heap="1g")
    try:
        spanner_lib.build(path_of("wonderproxy"), algorithm="streamed", engine="spark")
        start = time.perf_counter()
        result = spanner_lib.build(path, stretch=1.5, algorithm="streamed", engine="spark")
        return time.perf_counter() - start, result.stats["edges_out"]
    finally:
        spark.stop()


def on_spark(zones: int = 10_000) -> str:
    if not present("sydney"):
        return ""
    with tempfile.TemporaryDirectory() as folder, clusters.standalone() as master:
        path = write_times(Path(folder, "times.parquet"), zones)
        runs = {cores: in_new_process(_on_executors, path, master, cores) for cores in (1, 2)}
    rows = ([n, edges, seconds, runs[1][0] / seconds] for n, (seconds, edges) in runs.items())
    return table([f"Executors, for od-{zones}", "Edges kept", "Seconds", "Speed-up"], rows)
