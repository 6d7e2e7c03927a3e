"""An input that has been found, and its fingerprint, which tells if an output is up to date."""

from __future__ import annotations

import hashlib
from abc import ABC, abstractmethod
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import pyarrow as pa

from spanner_lib.graphs.in_memory import MemoryGraph
from spanner_lib.graphs.joining import Join
from spanner_lib.graphs.loaded import Facts, HeldGraph, LoadedGraph
from spanner_lib.graphs.streamed import StreamedGraph
from spanner_lib.io.formats.pandas_frames import is_pandas
from spanner_lib.io.gate.model import InputGraph
from spanner_lib.io.read import read_graph
from spanner_lib.options import ReadOptions


class Opened(ABC):
    join: Join | None = None  # a table of vertices, for each graph that is loaded or streamed

    @cached_property
    def fingerprint(self) -> str:
        """Of a file's content, a Spark table's rows or an object's graph; never of a name."""
        return self._fingerprint()

    @abstractmethod
    def _fingerprint(self) -> str: ...

    def earlier_fingerprint(self) -> str:
        """As versions before 0.4 took it, which can be far slower."""
        return self.fingerprint

    @abstractmethod
    def load(self, *, allow_empty: bool, text_ids: bool) -> HeldGraph:
        """The flags are those of ``read_graph``."""

    def stream(self) -> LoadedGraph:
        """The graph for one-way distances, with its rows left where they are if they can be."""
        held = self.load(allow_empty=False, text_ids=False)
        assert isinstance(held, MemoryGraph)
        return StreamedGraph.of_held(held)

    def held(self, graph: InputGraph) -> MemoryGraph:
        return MemoryGraph(graph if self.join is None else self.join.to_graph(graph))

    def confirm_unchanged(self) -> None:  # noqa: B027
        """Raise unless the work so far has seen only the rows that the fingerprint stands for."""

    def own_rows(self, edges: pa.Table) -> Any:
        """The rows that give these edges, if the input is a pandas table of edges."""
        return None

    def for_storing(self, facts: Facts, *tables: pa.Table) -> tuple[pa.Table, ...]:
        """A result's edges and vertices, with any notes that readers of their Parquet need."""
        return tables

    def for_caller(self, facts: Facts, *tables: pa.Table) -> tuple[Any, ...]:
        """The same tables as the Python API returns them."""
        return tables


class OpenedObject(Opened):
    def __init__(self, given: Any, options: ReadOptions) -> None:
        self._given, self._options = given, options
        self._as_read: InputGraph | None = None
        self._graph: MemoryGraph | None = None

    def _fingerprint(self) -> str:
        held = self.load(allow_empty=False, text_ids=False)
        if self.join is not None and self._as_read is not None:
            held = MemoryGraph(self._as_read)
        graph = held.graph
        digest = hashlib.sha256(held.digest(graph.dropped).encode())
        if graph.attributes.num_columns:
            digest.update(graph.rows.tobytes())
        if held.facts.geometry and is_pandas(self._given):
            digest.update(repr(held.facts.geometry).encode())
        for table in (graph.vertices, graph.attributes.replace_schema_metadata()):
            digest.update(table.schema.serialize())
            sink = SimpleNamespace(write=digest.update, closed=False)
            with pa.ipc.new_stream(pa.PythonFile(sink, "w"), table.schema) as writer:
                writer.write_table(table)
        return digest.hexdigest()

    def load(self, *, allow_empty: bool, text_ids: bool) -> MemoryGraph:
        if self._graph is None:
            self._as_read = read_graph(self._given, self._options, allow_empty=allow_empty)
            self._graph = self.held(self._as_read)
        return self._graph

    def own_rows(self, edges: pa.Table) -> Any:
        graph = self.load(allow_empty=False, text_ids=False).graph
        is_edge_table = is_pandas(self._given) and graph.columns is not None
        # A line of several parts gives several edges, which no row of the input stands for.
        is_edge_table = is_edge_table and len(graph.attributes) <= len(self._given)
        return self._given.take(graph.rows_of(edges)) if is_edge_table else None
