"""A page that plots the number of edges against the stretch."""

from __future__ import annotations

import math

import pyarrow as pa

from spanner_lib.output.filesystem import FileSystem
from spanner_lib.report.document import document, html_table, write_page

_WIDTH, _HEIGHT = 900, 440
_LEFT, _RIGHT, _TOP, _BOTTOM = 90, 860, 36, 385
_LABEL_ROOM = 55


def write_curve(table: pa.Table, title: str, files: FileSystem, page: str) -> None:
    """``table`` has the columns ``stretch`` and ``edges``."""
    points = sorted(zip(table["stretch"].to_pylist(), table["edges"].to_pylist(), strict=True))
    rows = [(f"{stretch:.10g}", f"{edges:,}") for stretch, edges in points]
    sections = {
        "Edges by stretch": _plot(points) if points else "",
        "The figures": html_table(rows, ("Stretch", "Edges")),
    }
    lead = "Each point is the size of the result at one stretch, the bound on every detour."
    write_page(files, page, document(title, lead, sections))


def _plot(points: list[tuple[float, int]]) -> str:
    across = _ticks(1, max(points[-1][0], 1.01))
    up = _ticks(0, max(5, *(edges for _, edges in points)))

    def x(stretch: float) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * (stretch - across[0]) / (across[-1] - across[0]), 1)

    def y(edges: float) -> float:
        return round(_BOTTOM - (_BOTTOM - _TOP) * edges / up[-1], 1)

    shapes = [
        f'<path class="grid" d="M{_LEFT} {y(tick)}H{_RIGHT}"/>'
        + _text(_LEFT - 10, y(tick) + 4, f"{tick:,.0f}", "end")
        for tick in up
    ]
    shapes += [
        f'<path class="grid" d="M{x(tick)} {_TOP}V{_BOTTOM + 5}"/>'
        + _text(x(tick), _BOTTOM + 22, f"{tick:.6g}")
        for tick in across
    ]
    shapes.append(_text((_LEFT + _RIGHT) / 2, _HEIGHT - 8, "Stretch"))
    shapes.append(_text(_LEFT - 10, 14, "Edges", "end"))
    shapes.append(f'<polyline points="{" ".join(f"{x(s)},{y(e)}" for s, e in points)}"/>')
    last = -math.inf, -math.inf
    for stretch, edges in points:
        at = x(stretch), y(edges)
        shapes.append(
            f'<circle cx="{at[0]}" cy="{at[1]}" r="4.5">'
            f"<title>Stretch {stretch:.10g}: {edges:,} edges</title></circle>"
        )
        if at[0] - last[0] > _LABEL_ROOM or abs(at[1] - last[1]) > 16:
            shapes.append(_text(at[0] + 5, at[1] - 9, f"{edges:,}", "start"))
            last = at
    return (
        f'<svg class="plot" viewBox="0 0 {_WIDTH + 30} {_HEIGHT}" role="img" '
        f'aria-label="Edges by stretch">{"".join(shapes)}</svg>'
    )


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{text}</text>'


def _ticks(low: float, high: float) -> list[float]:
    """Round numbers that span a range."""
    least = (high - low) / 8
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * m for m in (1, 2, 5, 10) if power * m >= least)
    first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
    return [max(low, i * step) for i in range(first, last + 1)]
