"""GEXF 1.1 to 1.3, as Gephi and NetworkX write it.

NetworkX's reader expands entities, refuses edges of mixed direction, and names no line.
"""

from __future__ import annotations

import re
from typing import Any, NamedTuple
from xml.parsers import expat

from spanner_lib.errors import InputError
from spanner_lib.io.formats.network import Network, fault_at, number_or_text
from spanner_lib.io.gate.validation import RawGraph
from spanner_lib.io.source import Source
from spanner_lib.io.text.lines import opening
from spanner_lib.io.text.markup import admit_elements, parse_xml

_NUMBERS = ("integer", "long", "float", "double", "short", "byte", "bigdecimal", "biginteger")
_BOOLEANS = {"true": True, "false": False, "1": True, "0": False}
_MAX_DEPTH = 100


class _Attribute(NamedTuple):
    title: str
    kind: str

    def value(self, text: str) -> Any:
        if self.kind == "boolean":
            return _BOOLEANS.get(text.strip().lower(), text)
        return number_or_text(text) if self.kind in _NUMBERS else text


class _Open(NamedTuple):
    tag: str
    line: int
    tags: dict[str, str]
    data: dict[str, Any]


class _Document:
    """Collects what expat reports. Nodes inside a node join the others."""

    def __init__(self, file: Source, parser: expat.XMLParserType) -> None:
        self.network, self.text = Network(file), list[str]()
        self._parser, self._open = parser, list[_Open]()
        self._direction: str | None = None
        self._declared: dict[tuple[str, str], _Attribute] = {}
        self._defaults: dict[str, dict[str, Any]] = {}

    def start(self, tag: str, tags: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if len(self._open) > _MAX_DEPTH:
            raise self._error(f"elements are nested over {_MAX_DEPTH} deep")
        self._open.append(_Open(tag, self._parser.CurrentLineNumber, tags, {}))
        self.text.clear()
        owner = next((e for e in reversed(self._open) if e.tag in ("node", "edge")), None)
        if tag == "graph":
            if self._direction is not None:
                raise self._error("a second graph", "Keep one graph in each file.")
            self._direction = tags.get("defaultedgetype", "undirected")
        elif tag == "attribute":
            key = self._required("id")
            declared = _Attribute(tags.get("title", key), tags.get("type", "string").lower())
            self._declared[self._class(), key] = declared
        elif tag == "attvalue" and owner:
            self._set_value(owner, tags.get("for") or self._required("id"))
        elif tag == "position" and owner:
            owner.data.update({axis: number_or_text(tags[axis]) for axis in "xyz" if axis in tags})

    def end(self, _: str) -> None:
        tag, line, tags, data = self._open[-1]
        record: dict[str, Any] = {key: tags[key] for key in ("label", "kind") if key in tags}
        record |= self._defaults.get(tag, {})
        if tag == "node":
            self.network.add_node(self._required("id"), record | data)
        elif tag == "edge":
            record |= {"id": tags["id"]} if "id" in tags else {}
            record |= {"weight": number_or_text(tags["weight"])} if "weight" in tags else {}
            ends = self._required("source"), self._required("target")
            undirected = tags.get("type", self._direction or "").lower() in ("undirected", "mutual")
            self.network.add_edge(f"line {line}", *ends, record | data, undirected)
        elif tag == "default" and len(self._open) > 1 and self._open[-2].tag == "attribute":
            declared = self._declared[self._class(), self._open[-2].tags["id"]]
            defaults = self._defaults.setdefault(self._class(), {})
            defaults[declared.title] = declared.value("".join(self.text))
        self._open.pop()

    def entity(self, *_: object) -> None:
        raise self._error("an entity declaration cannot be read", "Write its value out in full.")

    def _set_value(self, owner: _Open, key: str) -> None:
        undeclared = _Attribute(key, "double" if key == "weight" else "string")
        declared = self._declared.get((owner.tag, key), undeclared)
        value = declared.value(self._required("value"))
        earlier = owner.data.get(declared.title, value)
        if owner.tag == "edge" and earlier is not value and earlier != value:
            problem = f"the edge's '{declared.title}' changes over time"
            raise self._error(problem, "Export the graph at one moment.")
        owner.data[declared.title] = value

    def _class(self) -> str:
        return next((e.tags["class"] for e in self._open if "class" in e.tags), "node")

    def _required(self, name: str) -> str:
        if name not in self._open[-1].tags:
            raise self._error(f"<{self._open[-1].tag}> has no '{name}'", "Add it.")
        return self._open[-1].tags[name]

    def _error(self, problem: str, fix: str = "Correct it.") -> InputError:
        return fault_at(self.network.file, f"line {self._parser.CurrentLineNumber}", problem, fix)


def recognises(file: Source) -> bool:
    return re.match(r"(?is)\s*(?=<).*?<(\w+:)?gexf\b", opening(file)) is not None


def read(source: Source) -> RawGraph:
    file = source.only_part("a GEXF graph")
    admit_elements(file)
    parser = expat.ParserCreate("utf-8")
    document = _Document(file, parser)
    parse_xml(file, parser, document)
    return document.network.graph("a GEXF graph", is_weighted=True)
