"""Pajek networks: numbered vertices, then arcs, edges, lists of either, or a matrix.

NetworkX's reader gives arcs and edges in one file the same direction, and passes over bad weights.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from spanner_lib.io import memory
from spanner_lib.io.formats.network import Network, fault_at, number_or_text
from spanner_lib.io.gate.columns import GraphFormat
from spanner_lib.io.gate.validation import RawGraph, check_declared_counts
from spanner_lib.io.source import Source
from spanner_lib.io.text.lines import admit_text, lines, opening

_WORD = re.compile(r'"((?:\\"(?!\s|$)|[^"])*)"|(\S+)')
_LINKS = ("*arcs", "*edges", "*arcslist", "*edgeslist")
_OF_PROJECT = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
_SHAPES = ("ellipse", "box", "diamond", "triangle", "cross", "empty", "house", "man", "woman")
_VERTEX_BYTES = 420
# How to draw a line: its width, arrow and label's place, then its colour, label and curve.
_LEFT_OUT = ("w", "s", "a", "ap", "lp", "lr", "lphi", "la", "fos")
_FORMAT = GraphFormat(drawn=("c", "p", "l", "lc", "font", "h1", "h2", "a1", "a2", "k1", "k2"))


def recognises(file: Source) -> bool:
    return re.match(r"(?i)\s*([%#].*\n\s*)*\*(vertices|network)\s", opening(file)) is not None


def read(source: Source) -> RawGraph:
    file = source.only_part("a Pajek network")
    admit_text(file)
    network, described = Network(file), dict[int, dict[str, Any]]()
    section, size, first_mode, cells = "", 0, 0, 0
    for place, words in _statements(file):
        if words[0].startswith("*"):
            section = words[0].lower()
            if section == "*vertices" and not size:
                size, first_mode = _sizes(words, file, place)
            elif section not in (*_LINKS, "*matrix") and (size or section != "*network"):
                problem = f"{words[0][:40]} cannot be read here"
                raise fault_at(file, place, problem, "Keep one network in each file.")
        elif not size:
            raise fault_at(file, place, "expected *Vertices and their number")
        elif section == "*vertices":
            if (vertex := _vertex(words[0], size, file, place)) in described:
                raise fault_at(file, place, f"vertex {vertex} is listed again")
            described[vertex] = _vertex_attributes(words[1:])
        elif section == "*matrix":
            for weight in map(number_or_text, words):
                row, column = divmod(cells, size - first_mode)
                if weight != 0:
                    ends = row % (first_mode or size) + 1, first_mode + column + 1
                    network.add_edge(place, *ends, {"weight": weight}, bool(first_mode))
                cells += 1
        else:
            _add_links(network, section, words, size, place)
    if cells and cells % ((first_mode or size) * (size - first_mode)):
        raise file.damaged(f"its matrix has {cells:,} cells, for {size:,} vertices")
    for vertex in range(1, size + 1):
        network.add_node(vertex, described.get(vertex, {}))
    return network.graph("a Pajek network", _FORMAT, named_by=("label",), is_weighted=True)


def _statements(file: Source) -> Iterator[tuple[str, list[str]]]:
    """The words of each line, without the partitions and vectors that a project file adds."""
    is_skipped = False
    for line, text in lines(file):
        words = [bare or quoted.replace('\\"', '"') for quoted, bare in _WORD.findall(text)]
        if words and not words[0].startswith(("%", "#")):
            keyword = words[0].lower()
            is_skipped = keyword in _OF_PROJECT or (is_skipped and keyword != "*network")
            if not is_skipped:
                yield f"line {line}", words


def _sizes(words: list[str], file: Source, place: str) -> tuple[int, int]:
    """The number of vertices, and how many are of the first kind if there are two kinds."""
    size, first_mode, *_ = *map(number_or_text, words[1:3]), 0, 0
    if not (isinstance(size, int) and isinstance(first_mode, int) and 0 <= first_mode < size):
        raise fault_at(file, place, "expected *Vertices and their number")
    check_declared_counts(size, 0, f"{file.name}, {place},")
    memory.admit(f"{file.name}, {place}", _VERTEX_BYTES * size, f"{size:,} vertices")
    return size, first_mode


def _add_links(network: Network, section: str, words: list[str], size: int, place: str) -> None:
    file, is_list = network.file, section.endswith("list")
    if words[0].endswith(":"):  # the number of a relation
        words = words[1:]
    if len(words) < (1 if is_list else 2):
        raise fault_at(file, place, "expected two vertices", "Check that the file is complete.")
    if is_list:  # a minus sign there is no part of the vertex's number
        words = [word.removeprefix("-") for word in words]
    src, *targets = (_vertex(word, size, file, place) for word in words[: None if is_list else 2])
    rest, record = [] if is_list else words[2:], {}
    if len(rest) % 2 or (rest and not rest[0][:1].isalpha()):
        record["weight"] = number_or_text(rest.pop(0))
    record |= _pairs(rest, drawn=_LEFT_OUT)
    for dst in targets:
        network.add_edge(place, src, dst, record, section.startswith("*edges"))


def _vertex(word: str, size: int, file: Source, place: str) -> int:
    number = number_or_text(word)
    if not isinstance(number, int) or not 1 <= number <= size:
        raise fault_at(file, place, f"the vertex {word[:40]!r} is not a number from 1 to {size:,}")
    return number


def _vertex_attributes(words: list[str]) -> dict[str, Any]:
    """A label, up to three coordinates, a shape, and then names with their values."""
    record: dict[str, Any] = {"label": words[0]} if words else {}
    rest = words[1:]
    for axis in "xyz":
        if rest and not isinstance(number_or_text(rest[0]), str):
            record[axis] = number_or_text(rest.pop(0))
    if len(rest) % 2 or (rest and rest[0] in _SHAPES):
        record["shape"] = rest.pop(0)
    return record | _pairs(rest)


def _pairs(words: list[str], drawn: tuple[str, ...] = ()) -> dict[str, Any]:
    """``drawn`` are left out: they say how to draw a line, and its width ``w`` is no weight."""
    pairs = zip(words[::2], words[1::2], strict=False)
    return {key: number_or_text(value) for key, value in pairs if key.lower() not in drawn}
