"""GraphML, as NetworkX, OSMnx, Gephi and igraph write it."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple
from xml.parsers import expat

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import Column, text_array
from spanner_lib.io.gate.ids import typed_ids
from spanner_lib.io.gate.validation import RawGraph, with_attributes
from spanner_lib.io.source import Source
from spanner_lib.io.text.lines import opening
from spanner_lib.io.text.markup import admit_elements, parse_xml

_ELEMENT_BYTES = 420  # a tuple and two dictionaries
_VALUE_BYTES = 64  # a string in one of them, without its text

_TYPES = {
    "boolean": pa.bool_(),
    "int": pa.int64(),
    "integer": pa.int64(),
    "long": pa.int64(),
    "float": pa.float64(),
    "double": pa.float64(),
}


@dataclass
class _Key:
    name: str
    kind: str
    domain: str
    default: str | None = None


class _Element(NamedTuple):
    """A node or an edge: its XML attributes, and its data by key."""

    line: int
    tags: dict[str, str]
    data: dict[str, str]


@dataclass
class _Document:
    """Collects what expat reports. Nested graphs are merged into the outer one."""

    file: Source
    parser: expat.XMLParserType
    keys: dict[str, _Key] = field(default_factory=dict)
    elements: dict[str, list[_Element]] = field(default_factory=lambda: {"node": [], "edge": []})
    text: list[str] = field(default_factory=list)  # the characters since the last tag
    _open: list[tuple[str, dict[str, str]]] = field(default_factory=list)
    _owners: list[_Element] = field(default_factory=list)
    _directions: list[str] = field(default_factory=list)
    _has_graph: bool = False
    _values: int = 0

    @property
    def held_bytes(self) -> int:
        elements = sum(map(len, self.elements.values())) + len(self.keys) + len(self._open)
        return _ELEMENT_BYTES * elements + _VALUE_BYTES * self._values

    def start(self, tag: str, tags: dict[str, str]) -> None:
        inside_data = bool(self._open) and self._open[-1][0] in ("data", "")
        tag = "" if inside_data else tag.rpartition(" ")[2]
        self._open.append((tag, tags))
        self._values += 0 if inside_data else len(tags)
        self.text.clear()
        if tag == "key":
            name = tags.get("attr.name") or self._required(tags, "id")
            kind, domain = tags.get("attr.type", "string"), tags.get("for", "all")
            self.keys[self._required(tags, "id")] = _Key(name, kind.lower(), domain)
        elif tag == "graph":
            if self._has_graph and not self._directions:
                raise self.error("a second graph", "Keep one graph in each file.")
            self._has_graph = True
            self._directions.append(tags.get("edgedefault", "directed").lower())
        elif tag == "hyperedge":
            raise self.error("a hyperedge", "Replace it with ordinary edges.")
        elif tag in self.elements:
            self._start_element(tag, tags)

    def end(self, _: str) -> None:
        tag, tags = self._open.pop()
        parent, parent_tags = self._open[-1] if self._open else ("", {})
        if tag == "graph":
            self._directions.pop()
        elif tag in self.elements:
            self._owners.pop()
        elif tag == "default" and parent == "key":
            self.keys[parent_tags["id"]].default = "".join(self.text)
        elif tag == "data" and parent in self.elements:
            key = self._required(tags, "key")
            self.keys.setdefault(key, _Key(key, "string", "all"))  # Gephi leaves some undeclared
            if (text := "".join(self.text)).strip():
                self._owners[-1].data[key] = text
        self.text.clear()

    def entity(self, *_: object) -> None:
        raise self.error("an entity declaration", "Write its value out in full.")

    def error(self, found: str, fix: str) -> InputError:
        line = self.parser.CurrentLineNumber
        return InputError(f"{self.file.name}, line {line}: {found} cannot be read. {fix}")

    def _start_element(self, tag: str, tags: dict[str, str]) -> None:
        for name in ("source", "target") if tag == "edge" else ("id",):
            self._required(tags, name)
        if self._directions[-1:] == ["undirected"]:
            tags.setdefault("directed", "false")
        self._owners.append(_Element(self.parser.CurrentLineNumber, tags, {}))
        self.elements[tag].append(self._owners[-1])

    def _required(self, tags: dict[str, str], name: str) -> str:
        if name not in tags:
            raise self.error(f"<{self._open[-1][0]}> with no '{name}'", "Add it.")
        return tags[name]


def recognises(file: Source) -> bool:
    return re.match(r"(?is)\s*(?=<).*?<(\w+:)?graphml\b", opening(file)) is not None


def read(source: Source) -> RawGraph:
    file = source.only_part("a GraphML graph")
    document = _parse(file)
    nodes, edges = document.elements["node"], document.elements["edge"]
    texts = [
        text_array([element.tags[name] for element in elements])
        for elements, name in ((nodes, "id"), (edges, "source"), (edges, "target"))
    ]
    ids, src, dst = typed_ids(texts, source.text_ids)
    attributes = _attributes(document, "edge")
    if "id" not in attributes and any("id" in edge.tags for edge in edges):
        attributes["id"] = text_array([edge.tags.get("id") for edge in edges])
    vertices = with_attributes({"id": ids}, _attributes(document, "node"))
    undirected = [edge.tags.get("directed", "true").lower() in ("false", "0") for edge in edges]
    kind = "an undirected GraphML graph" if edges and all(undirected) else "a GraphML graph"
    return replace(
        RawGraph.from_attributes(src, dst, attributes, file.options, file.name, kind),
        vertices=vertices,
        undirected=np.array(undirected, bool),
        locate=lambda row: f"line {edges[row].line}",
    )


def _parse(file: Source) -> _Document:
    admit_elements(file)
    parser = expat.ParserCreate("utf-8", namespace_separator=" ")
    document = _Document(file, parser)

    def admit() -> None:
        file.hold("elements", document.held_bytes, f"up to line {parser.CurrentLineNumber:,}")

    parse_xml(file, parser, document, admit)
    return document


def _attributes(document: _Document, domain: str) -> dict[str, Column]:
    """A column for each name in use. NetworkX declares one key for each type of a name."""
    elements = document.elements[domain]
    used = {key for element in elements for key in element.data}
    by_name: dict[str, list[str]] = {}
    for key, declared in document.keys.items():
        if key in used or (declared.default is not None and declared.domain in (domain, "all")):
            by_name.setdefault(declared.name, []).append(key)
    defaults = (document.keys[keys[0]].default or "" for keys in by_name.values())
    held = len(elements) * sum(8 + len(default) for default in defaults)
    document.file.hold(domain, held, f"{len(by_name):,} attributes of {len(elements):,} {domain}s")
    columns = {}
    for name, keys in by_name.items():
        values = [document.keys[keys[0]].default] * len(elements)
        for key in keys:
            values = [e.data.get(key, value) for e, value in zip(elements, values, strict=True)]
        kinds = {_TYPES.get(document.keys[key].kind, pa.string()) for key in keys}
        columns[name] = _typed(text_array(values), kinds)
    return columns


def _typed(texts: Column, kinds: set[pa.DataType]) -> Column:
    """The declared type, or text where a value does not fit it."""
    if kinds == {pa.int64(), pa.float64()}:
        kinds = {pa.float64()}
    if len(kinds) > 1 or kinds == {pa.string()}:
        return texts
    try:
        return pc.utf8_trim_whitespace(texts).cast(kinds.pop())
    except pa.ArrowInvalid:
        return texts
