"""TSPLIB and VRPLIB instances with a matrix or coordinates. Other sections are passed over."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import to_arrow
from spanner_lib.io.formats.dense import matrix_graph
from spanner_lib.io.formats.tsplib_points import METRICS, read_points
from spanner_lib.io.gate.points import Raw
from spanner_lib.io.source import Source
from spanner_lib.io.text.lines import Block, blocks, header_lines, opening
from spanner_lib.io.text.packed import LAYOUTS, read_packed

_KEYWORD = re.compile(r"\s*([A-Za-z_]+)\s*(?::\s*|\s+|$)(.*)")
_UNREAD = {
    "HCP": "a Hamiltonian cycle problem",
    "SOP": "a sequential ordering problem",
    "TOUR": "a tour",
}
_NEXT_SECTION = re.compile(rb"(?im)^[ \t]*(EOF\b|[A-Z_]+_SECTION|[A-Z_]+[ \t]*:)")


def recognises(file: Source) -> bool:
    text = opening(file)
    keywords = (r"DIMENSION\s*:?\s*\d", r"(EDGE_WEIGHT_[A-Z]+|NODE_COORD_SECTION|TYPE\s*:)")
    return all(re.search(rf"(?im)^[ \t]*{keyword}", text) for keyword in keywords)


def read(source: Source) -> Raw:
    file = source.only_part("a TSPLIB instance")
    header, line = _header(file)
    size, layout = header.get("DIMENSION", ""), header.get("EDGE_WEIGHT_FORMAT", "")
    if not re.fullmatch(r"[0-9]{1,30}", size):
        raise InputError(f"{file.name}: DIMENSION is {size!r}. Give the number of vertices there.")
    if (metric := header.get("EDGE_WEIGHT_TYPE", "")) in METRICS:
        return read_points(_section(file, line + 1), int(size), metric, file)
    if layout not in LAYOUTS:
        raise InputError(
            f"{file.name}: EDGE_WEIGHT_FORMAT is {layout!r}. Give one of {', '.join(LAYOUTS)}."
        )
    weights = read_packed(_section(file, line + 1), int(size), layout, file)
    options = replace(file.options, zeros=file.options.zeros or "edge")
    raw = matrix_graph(weights, to_arrow(np.arange(1, len(weights) + 1)), options, file.name)
    return replace(raw, description=f"a TSPLIB instance with {raw.description} ({layout})")


def _header(file: Source) -> tuple[dict[str, str], int]:
    """The keywords above the weights, and the line that opens them or the coordinates."""
    header: dict[str, str] = {}
    coordinates = 0
    for line, text in header_lines(file):
        if keyword := _KEYWORD.match(text):
            key, value = keyword[1].upper(), keyword[2].strip().upper()
            if key == "TYPE" and value in _UNREAD:
                raise InputError(
                    f"{file.name} is {_UNREAD[value]} (TYPE: {value}), which is not read. Give an "
                    "instance of TSP, ATSP or CVRP, or save the graph as a matrix or an edge list."
                )
            if key == "EDGE_DATA_SECTION":
                raise InputError(
                    f"{file.name} lists its edges in an EDGE_DATA_SECTION, which is not read. "
                    "Save the graph as a matrix or an edge list."
                )
            has_points = header.get("EDGE_WEIGHT_TYPE") in METRICS
            if key == "EDGE_WEIGHT_SECTION":
                return header | {"EDGE_WEIGHT_TYPE": "EXPLICIT"}, line
            if key == "NODE_COORD_SECTION" and has_points:
                coordinates = line
                if header.get("EDGE_WEIGHT_FORMAT") not in LAYOUTS:  # so no matrix follows
                    break
            header[key] = value
    if coordinates:
        return header, coordinates
    if (kind := header.get("EDGE_WEIGHT_TYPE", "EXPLICIT")) in METRICS:
        raise file.damaged("it has no NODE_COORD_SECTION")
    if kind != "EXPLICIT":
        raise InputError(
            f"{file.name}: EDGE_WEIGHT_TYPE is {kind}, and only EXPLICIT, {', '.join(METRICS)} are "
            "read. Compute the distances, and save them as a matrix or an edge list."
        )
    raise file.damaged("it has no EDGE_WEIGHT_SECTION")


def _section(file: Source, first_line: int) -> Iterator[Block]:
    for block in blocks(file, first_line):
        if end := _NEXT_SECTION.search(block.data):
            data = block.data[: end.start()]
            yield Block(data, block.first_line, data.count(b"\n"))
            return
        yield block
