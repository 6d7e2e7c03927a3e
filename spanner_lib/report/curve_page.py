"""A page that plots the number of edges against the stretch."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from spanner_lib.options.declaring import flag_of
from spanner_lib.output.coverage import Coverage
from spanner_lib.output.filesystem import FileSystem
from spanner_lib.report.document import fill, write_page
from spanner_lib.spec.wording import wording_of

_LABEL_WIDTH, _LABEL_HEIGHT = 22, 7  # in percent of the plot, on a narrow page


class _Tick(NamedTuple):
    at: float  # in percent of the plot, from its left or its top, as are x and y below
    text: str


class _Point(NamedTuple):
    x: float
    y: float
    stretch: str
    edges: str
    has_label: bool


def write_curve(
    table: pa.Table,
    title: str,
    files: FileSystem,
    page: str,
    options: Mapping[str, Any] | None = None,
    coverage: Coverage | None = None,
    conditions: Sequence[str] = (),
) -> None:
    """``table`` has ``stretch`` and ``edges``, and may have ``cost``.

    The options are those not at their defaults.
    """
    options = {"distance": "roundtrip", **(options or {})}
    sizes = sorted(zip(table["stretch"].to_pylist(), table["edges"].to_pylist(), strict=True))
    across = _ticks(1, max([1.01, *(stretch for stretch, _ in sizes)]))
    up = _ticks(0, max([5, *(edges for _, edges in sizes)]))

    def x(stretch: float) -> float:
        return round(100 * (stretch - across[0]) / (across[-1] - across[0]), 2)

    def y(edges: float) -> float:
        return round(100 - 100 * edges / up[-1], 2)

    points, last = [], (-math.inf, -math.inf)
    for stretch, edges in sizes:
        at = x(stretch), y(edges)
        has_label = at[0] - last[0] > _LABEL_WIDTH or abs(at[1] - last[1]) > _LABEL_HEIGHT
        points.append(_Point(*at, f"{stretch:.10g}", f"{edges:,}", has_label))
        last = at if has_label else last
    header, rows = ["Stretch", "Edges"], [[point.stretch, point.edges] for point in points]
    if "cost" in table.column_names:
        header.append("Cost")
        costs = {row["stretch"]: row["cost"] for row in table.to_pylist()}
        for row, (stretch, _) in zip(rows, sizes, strict=True):
            row.append(f"{costs[stretch]:,.10g}")
    options.pop("zones", None)  # it is no flag
    html = fill(
        "curve.html",
        title=f"{options['distance'].capitalize()} spanners of {title}",
        wording=wording_of({"distance": options["distance"], "options": options}),
        flags=[_as_typed(name, value) for name, value in options.items()],
        across=[_Tick(x(tick), f"{tick:.6g}") for tick in across],
        up=[_Tick(y(tick), f"{tick:,.0f}") for tick in up],
        points=points,
        header=header,
        rows=rows,
        is_between="between" in options,
        conditions=conditions,
        coverage=coverage or Coverage(),
    )
    write_page(files, page, html)


def _as_typed(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return flag_of(name if value else f"no_{name}")
    values = value if isinstance(value, list | tuple) else [value]
    return " ".join(f"{flag_of(name)} {each}" for each in values)


def _ticks(low: float, high: float) -> list[float]:
    """Round numbers that span a range."""
    least = (high - low) / 8
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * m for m in (1, 2, 5, 10) if power * m >= least)
    first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
    return [max(low, i * step) for i in range(first, last + 1)]
