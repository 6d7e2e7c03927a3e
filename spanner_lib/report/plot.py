"""The marks of a line plot. Places are in percent of the plot, from its left and its top."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

_LABEL_WIDTH, _LABEL_HEIGHT = 22, 7  # in percent of the plot, on a narrow page
_PREFIXES = ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k"))


class Point(NamedTuple):
    x: float
    y: float
    tip: str
    label: str = ""


class Tick(NamedTuple):
    at: float
    text: str


class Plot(NamedTuple):
    across: list[Tick]
    up: list[Tick]
    points: list[Point]


def plot(
    points: Sequence[Point], x_range: tuple[float, float], y_range: tuple[float, float]
) -> Plot:
    """Each axis starts at the start of its range, and runs past its end as far as the points need.

    A label that would cover the one before it is left out.
    """
    across = _ticks(x_range[0], max([x_range[1], *(point.x for point in points)]))
    up = _ticks(y_range[0], max([y_range[1], *(point.y for point in points)]))

    def x(value: float) -> float:
        return round(100 * (value - across[0]) / (across[-1] - across[0]), 2)

    def y(value: float) -> float:
        return round(100 - 100 * (value - up[0]) / (up[-1] - up[0]), 2)

    placed, last = [], (-math.inf, -math.inf)
    for point in sorted(points):
        at = x(point.x), y(point.y)
        has_room = at[0] - last[0] > _LABEL_WIDTH or abs(at[1] - last[1]) > _LABEL_HEIGHT
        placed.append(Point(*at, point.tip, point.label if has_room else ""))
        last = at if placed[-1].label else last
    return Plot(
        [Tick(x(tick), _short(tick, across[-1])) for tick in across],
        [Tick(y(tick), f"{tick:,.10g}") for tick in up],
        placed,
    )


def _ticks(low: float, high: float) -> list[float]:
    """Round numbers that span a range."""
    least = (high - low or 1) / 8
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * m for m in (1, 2, 5, 10) if power * m >= least)
    first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
    return [max(low, i * step) for i in range(first, max(last, first + 1) + 1)]


def _short(tick: float, last: float) -> str:
    """Ticks that stand side by side have little room.

    >>> _short(2500, 5000), _short(20_000, 80_000), _short(1.5e6, 3e7)
    ('2,500', '20k', '1.5M')
    """
    for unit, prefix in _PREFIXES:
        if tick and last >= 10 * unit:
            return f"{tick / unit:,.6g}{prefix}"
    return f"{tick:,.6g}"
