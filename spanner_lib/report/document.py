"""The parts of a page: its frame, tables and bar charts, and the rule about replacing files."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from importlib import resources

from spanner_lib.errors import InputError
from spanner_lib.output.filesystem import FileSystem

_MARK = '<meta name="generator" content="roundtrip-spanner">'
_TICKS = 4


def write_page(files: FileSystem, page: str, html: str) -> None:
    target = files.resolve(page)
    if files.exists(target) and not _is_ours(files, target):
        raise InputError(f"{page} exists, and is not a report. Choose another name for the page.")
    with files.writing(target) as file:
        file.write_text(html, encoding="utf-8", errors="replace")


def _is_ours(files: FileSystem, path: str) -> bool:
    if files.is_folder(path):
        return False
    with files.reading(path) as copy, copy.open("rb") as file:
        head = file.read(1024)
    return not head or _MARK.encode() in head


def document(title: str, lead: str, sections: Mapping[str, str]) -> str:
    """The title is text, and the rest is HTML. An empty section is left out."""
    style = resources.files(__package__).joinpath("style.css").read_text(encoding="utf-8")
    body = "\n".join(
        f"<section><h2>{heading}</h2>\n{html}</section>"
        for heading, html in sections.items()
        if html
    )
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">{_MARK}
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{escape(title)}</title><style>{style}</style></head>
<body><main><h1>{escape(title)}</h1>
<p class="lead">{lead}</p>
{body}</main></body></html>
"""


def note(html: str) -> str:
    return f'<p class="note">{html}</p>'


def html_table(rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    lines = [row(header, "th")] if header else []
    return "<table>" + "\n".join([*lines, *(row(cells, "td") for cells in rows)]) + "</table>"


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
