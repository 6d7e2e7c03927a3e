"""What every page shares: its frame, its tables, and the rule about replacing files."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib import resources

from spanner_lib.errors import InputError
from spanner_lib.output.filesystem import FileSystem

_MARK = '<meta name="generator" content="roundtrip-spanner">'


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
