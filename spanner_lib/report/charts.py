"""Bar charts, as plain HTML that scales with the page."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from html import escape

_TICKS = 4


def bars(values: Mapping[str, float], describe: Callable[[float], str]) -> str:
    longest = max(values.values(), default=0) or 1
    rows = (
        f'<span>{escape(label)}</span><span><i style="width:{value / longest:.2%}"></i></span>'
        f"<span>{describe(value)}</span>"
        for label, value in values.items()
    )
    return '<div class="bars">' + "\n".join(rows) + "</div>"


def histogram(counts: Sequence[int], stretch: float) -> str:
    """Equal bins from 1 to the stretch."""
    if stretch == 1 or not any(counts):
        return ""
    tallest, step = max(counts), (stretch - 1) / len(counts)
    columns = "".join(
        f'<i style="height:{count / tallest:.2%}" '
        f'title="{1 + i * step:.4g} to {1 + (i + 1) * step:.4g}: {count:,} pairs"></i>'
        for i, count in enumerate(counts)
    )
    ticks = "".join(f"<span>{1 + (stretch - 1) * i / _TICKS:.4g}</span>" for i in range(_TICKS + 1))
    return (
        f"<figure><figcaption>Measured pairs by stretch (tallest bar: {tallest:,})</figcaption>"
        f'<div class="histogram">{columns}</div><div class="ticks">{ticks}</div></figure>'
    )
