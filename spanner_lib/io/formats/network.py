"""Nodes and edges gathered one by one, for formats that give each its own attributes."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import Column, text_array, to_arrow
from spanner_lib.io.gate.columns import GraphFormat
from spanner_lib.io.gate.ids import typed_ids
from spanner_lib.io.gate.validation import RawGraph, with_attributes
from spanner_lib.io.source import Source

Record = Mapping[str, Any]

_ELEMENT_BYTES = 420  # a tuple and a dictionary, and an id on its way to Arrow
_VALUE_BYTES = 100  # an entry of that dictionary
_CELL_BYTES = 24  # in a list and in Arrow, even where a record lacks the key
_CHECK_BYTES = 1 << 20


class Network:
    def __init__(self, file: Source) -> None:
        self.file = file
        self.nodes: list[tuple[Any, Record]] = []
        self._edges: list[tuple[str, Any, Any, Record, bool]] = []
        self._held = self._admitted = 0

    def add_node(self, node: Any, attributes: Record) -> None:
        self.nodes.append((node, attributes))
        self._count(attributes)

    def add_edge(
        self, place: str, src: Any, dst: Any, attributes: Record, undirected: bool = False
    ) -> None:
        """``place`` is where the user finds the edge, such as ``line 7``."""
        self._edges.append((place, src, dst, attributes, undirected))
        self._count(attributes)

    def graph(
        self,
        kind: str,
        graph_format: GraphFormat | None = None,
        *,
        named_by: Sequence[str] = (),
        is_weighted: bool = False,
    ) -> RawGraph:
        """The graph. Without nodes, its vertices are the ends of its edges.

        The first attribute in ``named_by`` that tells all nodes apart replaces their ids. With
        ``is_weighted``, an edge that lacks the ``weight`` that others have weighs 1.
        """
        file = self.file
        places, src, dst, records, undirected = list(zip(*self._edges, strict=True)) or [()] * 5
        if is_weighted and any("weight" in record for record in records):
            records = tuple({"weight": 1, **record} for record in records)
        texts = [[*map(as_text, ids)] for ids in ([node for node, _ in self.nodes], src, dst)]
        own = columns_of([record for _, record in self.nodes], file, "nodes")
        for key in named_by:
            names = [as_text(record.get(key)) for _, record in self.nodes]
            renamed = dict(zip(texts[0], names, strict=True))
            is_declared = all(end in renamed for ends in texts[1:] for end in ends)
            if names and all(names) and len(set(renamed.values())) == len(names) and is_declared:
                texts = [[renamed[node] for node in ids] for ids in texts]
                del own[key]
                break
        ids, sources, targets = typed_ids([*map(text_array, texts)], file.text_ids)
        kind += " of undirected edges" if undirected and all(undirected) else ""
        attributes = columns_of(records, file, "edges")
        return replace(
            RawGraph.from_attributes(
                sources, targets, attributes, file.options, file.name, kind, graph_format
            ),
            vertices=with_attributes({"id": ids}, own) if self.nodes else None,
            undirected=np.array(undirected, bool),
            locate=places.__getitem__,
        )

    def _count(self, attributes: Record) -> None:
        self._held += _ELEMENT_BYTES + _VALUE_BYTES * len(attributes)
        if self._held > self._admitted + _CHECK_BYTES:
            self._admitted = self._held
            count = len(self.nodes) + len(self._edges)
            self.file.hold("elements", self._held, f"its first {count:,} nodes and edges")


def columns_of(records: Sequence[Record], file: Source, what: str) -> dict[str, Column]:
    """A column for each key, in the order in which the keys first appear."""
    keys = dict.fromkeys(key for record in records for key in record)
    cells = len(keys) * len(records)
    file.hold(what, _CELL_BYTES * cells, f"{len(keys):,} attributes of {len(records):,} {what}")
    return {key: column_of([record.get(key) for record in records]) for key in keys}


def column_of(values: Sequence[Any]) -> Column:
    """Booleans, integers or floats if that changes no value, and otherwise text."""
    kinds = {type(value) for value in values if value is not None}
    limit = 2**53 if float in kinds else 2**63
    if not kinds:
        return pa.nulls(len(values))
    is_exact = all(abs(value) < limit for value in values if type(value) is int)
    if not (is_exact and (kinds == {bool} or kinds <= {int, float})):
        return text_array([*map(as_text, values)])
    dtype = np.float64 if float in kinds else np.int64 if int in kinds else np.bool_
    filled = to_arrow(np.array([0 if value is None else value for value in values], dtype))
    valid = to_arrow(np.array([value is not None for value in values]))
    return pa.Array.from_buffers(
        filled.type, len(values), [valid.buffers()[1], filled.buffers()[1]]
    )


def as_text(value: Any) -> str | None:
    """A list or an object becomes JSON, so no column is nested, however deep the file is."""
    if value is None or isinstance(value, str):
        return value
    return str(value) if type(value) is int else json.dumps(value, ensure_ascii=False)


def number_or_text(text: str) -> int | float | str:
    """The number that a word spells, or else the word."""
    for kind in (int, float) if "_" not in text else ():
        try:
            return kind(text)
        except ValueError:
            continue
    return text


def fault_at(file: Source, place: str, problem: str, fix: str = "Correct it.") -> InputError:
    return InputError(f"{file.name}, {place}: {problem}. {fix}")
