"""The search for the least stretch whose spanner has at most so many edges.

Size falls roughly as a power of ``stretch - 1``, so the search interpolates between logarithms.
It does not fall strictly, so the answer is the least stretch that was tried and fits.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TypeVar

from spanner_lib.errors import InputError
from spanner_lib.graphs.loaded import LoadedGraph, Tables
from spanner_lib.options import BuildOptions, Sampling
from spanner_lib.pipeline.run import Run
from spanner_lib.workflow.describing import edges_out

log = logging.getLogger(__name__)

Built = TypeVar("Built")

_FIRST, _LARGEST = 3.0, 1e6
_LEAST_SLACK = 1e-4  # below a stretch of 1 plus this, only 1 itself is tried
_FULL, _AIM = 0.99, 0.995  # shares of the budget
_MOST_BUILDS = 12
_USUAL_SLOPE = 0.5


def build_within(
    run: Run,
    graph: LoadedGraph,
    previous: LoadedGraph | None,
    options: BuildOptions,
    sampling: Sampling,
    most: int | None,
) -> tuple[BuildOptions, Tables]:
    """The tables, and the options that gave them: a budget chooses the stretch."""

    def at(stretch: float) -> tuple[Tables, int]:
        tables = graph.build(run, replace(options, stretch=stretch), sampling, previous)
        return tables, edges_out(tables.summary.counts)

    if most is None:
        return options, at(options.stretch)[0]
    stretch, tables = fit_budget(
        at, graph.discard, most, graph.facts.edges, has_previous=previous is not None
    )
    return replace(options, stretch=stretch), tables


def fit_budget(
    build: Callable[[float], tuple[Built, int]],
    discard: Callable[[Built], None],
    most: int,
    edges_in: int,
    *,
    has_previous: bool = False,
) -> tuple[float, Built]:
    """The stretch and its result. ``build`` gives a result and its size; the rest are discarded."""
    sizes: dict[float, int] = {}
    best: tuple[float, Built] | None = None
    stretch: float | None = 1.0 if edges_in <= most else _FIRST
    while stretch is not None:
        built, sizes[stretch] = build(stretch)
        log.info("Stretch %.10g needs %s edges", stretch, f"{sizes[stretch]:,}")
        if sizes[stretch] > most:
            discard(built)
        else:  # each stretch that is tried lies below all that fit
            if best is not None:
                discard(best[1])
            best = stretch, built
        stretch = _next_stretch(sizes, most)
    if best is None:
        remedy = ", or leave out --previous, which keeps old edges" if has_previous else ""
        raise InputError(
            f"--max-edges {most} cannot be met: the least size reached is {min(sizes.values()):,} "
            f"edges, with stretches up to {_LARGEST:,.0f}. Allow at least that many{remedy}."
        )
    return best


def _next_stretch(sizes: Mapping[float, int], most: int) -> float | None:
    """What to try after these builds, which are in order, or ``None`` to stop."""
    high = min((stretch for stretch, size in sizes.items() if size <= most), default=None)
    low = max((stretch for stretch, size in sizes.items() if size > most), default=None)
    points = {
        t: (_position(t), math.log(max(size, 1) / (_AIM * most))) for t, size in sizes.items()
    }
    trail = list(points.values())
    if high is None:
        return None if low == _LARGEST else _stretch_at(trail[-1][0] + _stride(trail))
    if high == 1 or sizes[high] >= _FULL * most or len(sizes) >= _MOST_BUILDS:
        return None
    if low is None:
        return _stretch_at(trail[-1][0] - _stride(trail))

    (left, over), (right, under) = points[low], points[high]
    (_, before), (_, last) = trail[-2:]
    is_slow = before * last > 0 and abs(last) > abs(before) / 2
    for share in (0.5 if is_slow else over / (over - under), 0.5):
        if low < (stretch := _stretch_at(left + share * (right - left))) < high:
            return stretch
    return None


def _stride(trail: list[tuple[float, float]]) -> float:
    """How far to go while every build has missed on the same side. Its limits grow each time."""
    position, miss = trail[-1]
    slope = _USUAL_SLOPE
    if len(trail) > 1:
        slope = max((trail[-2][1] - miss) / (position - trail[-2][0]), 1e-9)
    return min(max(abs(miss) / slope, 0.02 * 3 ** (len(trail) - 1)), 1.5 * len(trail))


def _position(stretch: float) -> float:
    return math.log(max(stretch - 1, _LEAST_SLACK))


def _stretch_at(position: float) -> float:
    """With three significant digits above 1."""
    slack = float(f"{math.exp(position):.3g}")
    return 1.0 if slack <= _LEAST_SLACK else min(round(1 + slack, 8), _LARGEST)
