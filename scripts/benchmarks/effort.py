"""What each effort saves in edges, and what it costs in time."""

from __future__ import annotations

import functools
import math

import spanner_lib
from benchmarks import measures
from benchmarks.graphs import path_of, present
from benchmarks.harness import WORKERS, table, timed

STRETCH = 3
EFFORTS = (0, 1, 2)
GRAPHS = ("ftv170", "wonderproxy", "london-bike", "ortec881", "email-eu-core", "jagmesh7", "rome99")


def sizes_and_times() -> str:
    measures.build("grid-100", effort=2)  # compiles the kernels
    names = present(*GRAPHS)
    header = [f"{unit}, {effort}" for unit in ("Edges", "Time") for effort in EFFORTS[1:]]
    return f"{table(['Graph', *header], map(_row, names))}\n\n{_grids()}"


def _build(name: str, effort: int) -> tuple[float, spanner_lib.Spanner]:
    build = functools.partial(
        spanner_lib.build, path_of(name), stretch=STRETCH, effort=effort, workers=WORKERS
    )
    seconds, result = timed(build, 0) if effort >= 2 else measures.warm_timed(build)
    measures.require_stretch(name, result.edges, STRETCH)
    return seconds, result


def _row(name: str) -> list[object]:
    times, results = zip(*(_build(name, effort) for effort in EFFORTS), strict=True)
    sizes = [len(result.edges) for result in results]
    return [name, *(value / values[0] for values in (sizes, times) for value in values[1:])]


def _grids(sizes: tuple[int, int] = (1000, 8000)) -> str:
    times, results = zip(*(_build(f"grid-{n}", 2) for n in sizes), strict=True)
    small, large = (result.stats["vertices"] for result in results)
    exponent = math.log(times[1] / times[0], large / small)
    header = ["Graph", f"{small:,} vertices, s", f"{large:,} vertices, s", "Exponent"]
    return table(header, [["Grids at effort 2", *times, exponent]])
