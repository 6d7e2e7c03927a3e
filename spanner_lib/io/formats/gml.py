"""GML, as NetworkX, igraph, Gephi and yEd write it.

NetworkX's reader refuses what the others write: parallel edges, and text that is not ASCII.
"""

from __future__ import annotations

import html
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from spanner_lib.io.formats.network import Network, fault_at, number_or_text
from spanner_lib.io.gate.columns import GraphFormat
from spanner_lib.io.gate.validation import RawGraph
from spanner_lib.io.source import Source
from spanner_lib.io.text.lines import blocks, opening

_TOKEN = re.compile(r'"[^"]*"?|#.*|[\[\]\n]|[^\s\[\]"]+')
_ENTITY = re.compile(r"&#?\w{1,10};")
_KEY = re.compile(r"[^\W\d][\w.-]*")
_MARK = re.compile(r'\s*(#.*\n\s*|\w+[ \t]+("[^"]*"|[\d.]+)\s+){0,40}graph\s*\[')
_MAX_DEPTH = 100
_TOKEN_BYTES = 100  # memory for a parsed key or value, which is half of an entry in a dictionary


class _List(NamedTuple):
    """What stands between a key's brackets. Each key has all the values that it was given."""

    key: str
    line: int
    values: dict[str, list[Any]]

    def record(self) -> dict[str, Any]:
        return {key: found[0] if len(found) == 1 else found for key, found in self.values.items()}


def recognises(file: Source) -> bool:
    return _MARK.match(opening(file)) is not None


def read(source: Source) -> RawGraph:
    file = source.only_part("a GML graph")
    graphs = _parse(file).get("graph", [])
    if len(graphs) != 1 or not isinstance(graphs[0], _List):
        raise fault_at(file, "line 1", "expected one 'graph [ ... ]'", "Keep one in each file.")
    graph, network = graphs[0].values, Network(file)
    undirected = graph.get("directed", [0])[0] in (0, "0", "false")
    for kind, required in (("node", ("id",)), ("edge", ("source", "target"))):
        for element in graph.get(kind, []):
            if not isinstance(element, _List):
                raise fault_at(file, f"{kind} {str(element)[:40]}", "expected '['")
            record, place = element.record(), f"line {element.line}"
            if any(len(element.values.get(key, ())) != 1 for key in required):
                raise fault_at(file, place, f"the {kind} needs one {' and one '.join(required)}")
            if kind == "node":
                network.add_node(record.pop("id"), record)
            else:
                one_way = record.pop("directed", not undirected)  # Gephi says it of each edge
                record.pop("graphics", None)  # how to draw it
                ends = record.pop("source"), record.pop("target")
                network.add_edge(place, *ends, record, not one_way)
    return network.graph(
        "a GML graph",
        GraphFormat(weights=("value",)),
        named_by=("name", "label") if _by_igraph(file) else ("label", "name"),
    )


def _by_igraph(file: Source) -> bool:
    """igraph keeps a node's identity in ``name``, where others use ``label``."""
    return 'Creator "igraph' in opening(file)[:200]


def _parse(file: Source) -> dict[str, list[Any]]:
    """The top level. Graphs, nodes and edges stay lists, and anything deeper becomes a dict."""
    opened, key = [_List("", 1, {})], None
    for line, token in _tokens(file):
        if key is None and token == "]" and len(opened) > 1:
            closed = opened.pop()
            is_element = len(opened) == 1 or (len(opened) == 2 and closed.key in ("node", "edge"))
            value = closed if is_element else closed.record()
            opened[-1].values.setdefault(closed.key, []).append(value)
        elif key is None:
            if not _KEY.fullmatch(key := token):
                raise fault_at(file, f"line {line}", f"expected a key, but found {token[:40]!r}")
        elif token == "]":
            raise fault_at(file, f"line {line}", f"the key '{key[:40]}' has no value")
        elif token == "[":
            if len(opened) > _MAX_DEPTH:
                raise fault_at(file, f"line {line}", f"lists are nested over {_MAX_DEPTH} deep")
            opened.append(_List(key, line, {}))
            key = None
        else:
            opened[-1].values.setdefault(key, []).append(_value(token))
            key = None
    if key is not None or len(opened) > 1:
        raise file.damaged(f"the list on line {opened[-1].line} is never closed")
    return opened[0].values


def _tokens(file: Source) -> Iterator[tuple[int, str]]:
    """Each token with its line. A string may run over several lines."""
    text, line = b"".join(block.data for block in blocks(file)).decode(), 1
    for count, match in enumerate(_TOKEN.finditer(text)):
        if count % 10_000 == 0:
            file.hold("tokens", 4 * len(text) + _TOKEN_BYTES * count, f"up to line {line:,}")
        token = match[0]
        if token[0] == '"' and token.count('"') == 1:
            raise file.damaged(f"the quote on line {line} is never closed")
        if token[0] not in "#\n":
            yield line, token
        line += token.count("\n")


def _value(token: str) -> Any:
    if token[0] != '"':
        return number_or_text(token)
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), token[1:-1])
