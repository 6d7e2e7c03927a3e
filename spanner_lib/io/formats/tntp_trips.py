"""A TNTP ``_trips`` file: for each origin, the flow to each destination."""

from __future__ import annotations

import re

import pyarrow as pa

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import text_array
from spanner_lib.io.source import Source
from spanner_lib.io.text.records import content_lines, opening_lines
from spanner_lib.io.text.table import PlainTable

_ORIGIN = re.compile(r"(?i)origin\s+(\d+)")
_FLOW = re.compile(r"(\d+)\s*:\s*(\+?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)(?:\s*;\s*|\s+|$)")


def recognises(file: Source) -> bool:
    texts = (text for text in opening_lines(file) if not text.startswith(("<", "~")))
    return _ORIGIN.fullmatch(next(texts, "")) is not None


def read(file: Source) -> PlainTable:
    """``src``, ``dst`` and ``flow``, as text, of the trips that have any flow."""
    sources: list[str] = []
    targets: list[str] = []
    flows: list[str] = []
    lines: list[int] = []
    origin = ""
    for line, text in content_lines(file):
        if text.startswith(("<", "~")):
            continue
        if heading := _ORIGIN.fullmatch(text):
            origin = heading[1]
            continue
        if rest := _FLOW.sub("", text).strip("; \t"):
            raise InputError(
                f"{file.name}, line {line}: {rest[:60]!r} is not of the form 'destination : flow;' "
                "with a flow of 0 or more. Correct it, and check that the file is not truncated."
            )
        found = [(target, flow) for target, flow in _FLOW.findall(text) if float(flow) > 0]
        sources += [origin] * len(found)
        targets += [target for target, _ in found]
        flows += [flow for _, flow in found]
        lines += [line] * len(found)
    table = pa.table([*map(text_array, (sources, targets, flows))], ["src", "dst", "flow"])
    return PlainTable(table, locate=lambda row: f"line {lines[row]:,}")
