"""What each option costs a streamed build: in edges against memory, and in time against none.

``python -m benchmarks.streamed_options --help`` shows how to measure some rows alone.
"""

from __future__ import annotations

import argparse
import math
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import spanner_lib
from benchmarks import measures
from benchmarks.graphs import PUBLIC, present
from benchmarks.harness import WORKERS, in_new_process, peak_mib, table
from benchmarks.nightly import DRIFT, STRETCH
from benchmarks.streaming import write_times
from spanner_lib.cli.example import example_table
from spanner_lib.core.jit import seconds_compiling
from spanner_lib.output.manifest import Manifest

_SMALL, _LARGE = 2000, 10_000  # vertices of the two tables
_MEMORY = "1g"
_LOADING_SECONDS = 2  # about the most that it takes to load kernels that are already compiled
_CAP_SHARE = 0.8  # of the links at the plain result's busiest vertex
_HEADER = ["Work", "Measured", "Reached", "Target", "Seconds", "Peak, MiB"]

Row = list[Any]


class Built(NamedTuple):
    seconds: float
    compiling: float  # the seconds of those that went into compiling
    peak: int  # MiB
    stats: Manifest
    ends: set[tuple[int, int]]


def _build_here(path: Path, output: Path | None, options: dict[str, Any]) -> Built:
    spanner_lib.build(example_table(), stretch=STRETCH, algorithm="streamed")  # loads the kernels
    start, compiled = time.perf_counter(), seconds_compiling()
    result = spanner_lib.build(path, engine="local", workers=WORKERS, **options)
    figures = time.perf_counter() - start, seconds_compiling() - compiled, peak_mib()
    if output:
        result.write(output, overwrite=True)
    return Built(*figures, result.stats, measures.ends(result.edges))


def _build(path: Path, output: Path | None = None, **options: Any) -> Built:
    """In a new process, and once more if much of the time went into compiling."""
    built = in_new_process(_build_here, path, output, options)
    if built.compiling > max(built.seconds / 50, _LOADING_SECONDS):
        built = in_new_process(_build_here, path, output, options)
    figures = f"{len(built.ends):,} edges, {built.seconds:.1f} s, {built.peak:,} MiB"
    print(f"{path.name} with {options}: {figures}", file=sys.stderr, flush=True)
    return built


def _streamed(path: Path, output: Path | None = None, **options: Any) -> Built:
    return _build(path, output, algorithm="streamed", max_memory=_MEMORY, **options)


def _moved(random: np.random.Generator, rows: pa.Table) -> pa.Table:
    weight = rows["weight"].to_numpy() * random.uniform(1 - DRIFT, 1 + DRIFT, len(rows))
    return pa.table({"src": rows["src"], "dst": rows["dst"], "weight": weight})


def _priced(rows: pa.Table) -> pa.Table:
    src, dst = (rows[end].to_numpy().astype(np.int64) for end in ("src", "dst"))
    return rows.append_column("cost", pa.array(1.0 + (7919 * src + 104729 * dst) % 100))


def _write_changed(plain: Path, change: Callable[[pa.Table], pa.Table], path: Path) -> None:
    file = pq.ParquetFile(plain)
    schema = change(file.schema_arrow.empty_table()).schema
    with pq.ParquetWriter(path, schema, use_dictionary=["src", "dst", "cost"]) as writer:
        for group in range(file.num_row_groups):
            rows = change(file.read_row_group(group))
            writer.write_table(rows, len(rows))


class Times:
    """The table od-N in three forms. Each is written when needed, unless the folder has it."""

    def __init__(self, folder: Path, vertices: int) -> None:
        self._folder, self._vertices, self.name = folder, vertices, f"od-{vertices}"
        self._output = folder / f"{self.name}-spanner"
        self._plain_build: Built | None = None

    def plain(self) -> Path:
        return self._written("", partial(write_times, zones=self._vertices))

    def moved(self) -> Path:
        change = partial(_moved, np.random.default_rng(0))
        return self._written("-moved", partial(_write_changed, self.plain(), change))

    def priced(self) -> Path:
        return self._written("-priced", partial(_write_changed, self.plain(), _priced))

    def plain_build(self) -> Built:
        """Each run builds this anew, so that it compares only times of its own."""
        if self._plain_build is None:
            self._plain_build = _streamed(self.plain(), self._output, stretch=STRETCH)
        return self._plain_build

    def previous(self) -> Path:
        """The output of the plain build."""
        self.plain_build()
        return self._output

    def _written(self, suffix: str, write: Callable[[Path], object]) -> Path:
        path = self._folder / f"{self.name}{suffix}.parquet"
        if not path.exists():
            write(unfinished := path.with_suffix(".unfinished"))
            unfinished.rename(path)
        return path


def _row(work: str, measured: str, reached: str, target: str, built: Built) -> Row:
    return [work, measured, reached, target, built.seconds, built.peak]


def _against_memory(times: Times, flag: str, path: Path, **options: Any) -> Iterator[Row]:
    work = f"{times.name}, `{flag}`"
    streamed, held = _streamed(path, **options), _build(path, distance="one-way", **options)
    if held.stats.get("streamed"):
        raise AssertionError(f"{work} does not fit in this machine's memory")
    if "cost" in options:
        ratio = streamed.stats["cost"] / held.stats["cost"]
        yield [work, "Cost over memory's", f"{ratio:.3f}", "1.10", None, None]
    else:
        ratio = len(streamed.ends) / len(held.ends)
        yield [work, "Edges over memory's", f"{ratio:.3f}", "1.05", None, None]
    if "max_edges" in options:  # both fill the budget, so the stretch tells them apart
        ratio = streamed.stats["stretch"] / held.stats["stretch"]
        yield ["The same", "Stretch over memory's", f"{ratio:.3f}", None, None, None]


def size_with_previous(times: Times) -> Iterator[Row]:
    options: dict[str, Any] = {"stretch": STRETCH, "previous": times.previous()}
    return _against_memory(times, "--previous", times.moved(), **options)


def size_with_survive(times: Times) -> Iterator[Row]:
    return _against_memory(times, "--survive link", times.plain(), stretch=STRETCH, survive="link")


def size_with_effort(times: Times) -> Iterator[Row]:
    return _against_memory(times, "--effort 2", times.plain(), stretch=STRETCH, effort=2)


def size_with_cap(times: Times) -> Iterator[Row]:
    cap = math.ceil(_CAP_SHARE * times.plain_build().stats["shape"]["max_degree"])
    flag = f"--max-degree {cap}"
    return _against_memory(times, flag, times.plain(), stretch=STRETCH, max_degree=cap)


def size_with_budget(times: Times) -> Iterator[Row]:
    most = len(times.plain_build().ends)
    return _against_memory(times, f"--max-edges {most}", times.plain(), max_edges=most)


def size_with_cost(times: Times) -> Iterator[Row]:
    return _against_memory(times, "--cost", times.priced(), stretch=STRETCH, cost="cost")


def _against_plain(times: Times, case: str, built: Built, target: float) -> Row:
    ratio = built.seconds / times.plain_build().seconds
    return _row(f"{times.name}, {case}", "Time", f"{ratio:.2f} S", f"{target:g} S", built)


def _next_night(times: Times, case: str, path: Path, target: float, share: str) -> Iterator[Row]:
    built = _streamed(path, stretch=STRETCH, previous=times.previous())
    yield _against_plain(times, f"`--previous`, {case}", built, target)
    before = times.plain_build().ends
    changed = len(before ^ built.ends)
    reached = f"{changed / len(before):.2%}" if changed else "None"
    yield ["The same", "Edges changed", reached, share, None, None]


def time_plain(times: Times) -> Iterator[Row]:
    yield _row(f"{times.name}, no option", "Time", "S", "", times.plain_build())


def time_unchanged(times: Times) -> Iterator[Row]:
    return _next_night(times, "unchanged", times.plain(), 0.7, "None")


def time_moved(times: Times) -> Iterator[Row]:
    return _next_night(times, "weights moved", times.moved(), 1, "4%")


def time_with_survive(times: Times) -> Iterator[Row]:
    built = _streamed(times.plain(), stretch=STRETCH, survive="link")
    yield _against_plain(times, "`--survive link`", built, 5)


def time_with_cost(times: Times) -> Iterator[Row]:
    built = _streamed(times.priced(), stretch=STRETCH, cost="cost")
    yield _against_plain(times, "`--cost`", built, 5)


def time_with_budget(times: Times) -> Iterator[Row]:
    most = len(times.plain_build().ends)
    yield _against_plain(
        times, f"`--max-edges {most}`", _streamed(times.plain(), max_edges=most), 5
    )


def time_of_places(times: Times) -> Iterator[Row]:
    """No table has exactly as many rows as the places have pairs, so S is scaled to that number."""
    if not (path := PUBLIC / "points/usa13509.tsp").exists():
        return
    built = _build(path, stretch=2, survive="vertex", max_memory=_MEMORY)
    pairs = built.stats["vertices"] * (built.stats["vertices"] - 1)
    scale = pairs / pq.read_metadata(times.plain()).num_rows
    ratio = built.seconds / (scale * times.plain_build().seconds)
    work, measured = (
        "usa13509, stretch 2, `--survive vertex`",
        f"Time, with S scaled by {scale:.2f}",
    )
    yield _row(work, measured, f"{ratio:.2f} S", "10 S", built)


ROWS: dict[str, Callable[[Times], Iterator[Row]]] = {
    "size-previous": size_with_previous,
    "size-survive": size_with_survive,
    "size-effort": size_with_effort,
    "size-cap": size_with_cap,
    "size-budget": size_with_budget,
    "size-cost": size_with_cost,
    "time-plain": time_plain,
    "time-unchanged": time_unchanged,
    "time-moved": time_moved,
    "time-survive": time_with_survive,
    "time-cost": time_with_cost,
    "time-budget": time_with_budget,
    "time-places": time_of_places,
}


def against_targets(
    names: Iterable[str] = ROWS,
    folder: Path | None = None,
    vertices: tuple[int, int] = (_SMALL, _LARGE),
) -> str:
    """Prints each row as it is measured. The tables stay in ``folder``, if one is named."""
    if not present("sydney"):
        return ""
    rows = []
    with tempfile.TemporaryDirectory() as temporary:
        (folder := folder or Path(temporary)).mkdir(parents=True, exist_ok=True)
        small, large = (Times(folder, count) for count in vertices)
        for name in names:
            for row in ROWS[name](small if name.startswith("size") else large):
                print(table(_HEADER, [row]).splitlines()[-1], file=sys.stderr, flush=True)
                rows.append(row)
    return table(_HEADER, rows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.streamed_options")
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(ROWS))
    parser.add_argument("--folder", type=Path, help="keep the generated tables here, and use them")
    parser.add_argument(
        "--vertices",
        type=int,
        nargs=2,
        default=(_SMALL, _LARGE),
        metavar="N",
        help="of the table for sizes, and of the table for times",
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.rows) - ROWS.keys():
        parser.error(f"no such row: {', '.join(unknown)}")
    print(against_targets(arguments.rows or ROWS, arguments.folder, tuple(arguments.vertices)))


if __name__ == "__main__":
    main()
