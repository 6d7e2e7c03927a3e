"""A table whose rows only Spark can read: a DataFrame, a catalog's table, or a table format."""

from __future__ import annotations

import hashlib
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import pyarrow as pa

from spanner_lib.errors import changed
from spanner_lib.graphs.large_table import LargeTable
from spanner_lib.graphs.loaded import Facts, HeldGraph, LoadedGraph
from spanner_lib.graphs.opened import Opened
from spanner_lib.graphs.resources import Resources
from spanner_lib.graphs.split import SplitGraph
from spanner_lib.graphs.streamed import StreamedGraph
from spanner_lib.io.arrays import to_numpy
from spanner_lib.io.formats.pandas_index import index_options, with_index
from spanner_lib.io.formats.typed_table import edge_table_graph
from spanner_lib.io.gate.columns import VERTEX_COLUMNS, Columns, attribute_names, choose_columns
from spanner_lib.io.gate.model import InputGraph
from spanner_lib.io.gate.point_columns import lists_points, may_list_points, table_points
from spanner_lib.io.pieces.parts import Parts
from spanner_lib.io.pieces.stream import Piece, Stream, with_ruling_attributes
from spanner_lib.io.read import admitted
from spanner_lib.options import ReadOptions
from spanner_lib.spark.labels import label_components
from spanner_lib.spark.results import as_frames, with_sparks_types
from spanner_lib.spark.snapshot import Rows, Snapshot

_DESCRIPTION = "a Spark table"
_WHOLE_SHARE = 1 / 16  # the driver takes a table whole only if it fits in this share of the memory


def is_small(rows: int, size: int, resources: Resources) -> bool:
    """Whether the driver takes a table with all its columns."""
    return not rows or (
        rows <= resources.options.collect_limit and size <= resources.memory * _WHOLE_SHARE
    )


def split_graph(table: LargeTable, resources: Resources) -> SplitGraph:
    return SplitGraph(table, resources.options.collect_limit, resources.memory, label_components)


class OpenedTable(Opened):
    def __init__(
        self, held: Snapshot, name: str, options: ReadOptions, resources: Resources
    ) -> None:
        self._held, self._name, self._resources = held, name, resources
        self._options = index_options(options, held.edges.schema)

    def load(self, *, allow_empty: bool, text_ids: bool) -> HeldGraph:
        edges = self._held.edges
        if self.lists_points:
            return self.held(self._points)
        if not is_small(edges.count, edges.size, self._resources):
            return split_graph(self._table, self._resources)
        table = with_index(edges.whole, self._options)
        raw = edge_table_graph(table, self._options, self._name, _DESCRIPTION)
        raw = replace(raw, vertices=self._vertices)
        return self.held(admitted(raw, self._options, self._name, allow_empty))

    def stream(self) -> LoadedGraph:
        if self.lists_points or not self._held.edges.count:
            return super().stream()
        return StreamedGraph(self._table, self._resources.memory)

    def confirm_unchanged(self) -> None:
        if not self._held.is_unchanged():
            raise changed(self._name)

    def for_storing(self, facts: Facts, *tables: pa.Table) -> tuple[pa.Table, ...]:
        return tuple(map(with_sparks_types, tables, self._own_types(facts)))

    def for_caller(self, facts: Facts, *tables: pa.Table) -> tuple[Any, ...]:
        if facts.points:
            return tables
        return as_frames(self._held.session, tables, self._own_types(facts))

    @cached_property
    def lists_points(self) -> bool:
        edges, options = self._held.edges, self._options
        if options.points is not None or self._held.vertices is not None:
            return options.points is not None
        may_be = may_list_points(edges.schema, options)
        return may_be and lists_points(with_index(edges.head, options), options)

    def _fingerprint(self) -> str:
        """The snapshot's fingerprint, to which a list of places adds its coordinates in order.

        The snapshot ignores the order of rows, but places without ids are numbered by that order.
        """
        if not self.lists_points:
            return self._held.fingerprint
        graph, digest = self._points, hashlib.sha256(self._held.fingerprint.encode())
        assert graph.points is not None
        for column in (graph.points.x, graph.points.y):
            digest.update(to_numpy(graph.vertices[column]).tobytes())
        return digest.hexdigest()

    @cached_property
    def _points(self) -> InputGraph:
        """They come to the driver, however many. A GraphFrame's places are its vertices."""
        table = with_index((self._held.vertices or self._held.edges).whole, self._options)
        raw = table_points(table, self._options, self._name, _DESCRIPTION)
        return admitted(raw, self._options, self._name)

    @property
    def _vertices(self) -> pa.Table | None:
        return self._held.vertices and self._held.vertices.whole

    @cached_property
    def _table(self) -> LargeTable:
        edges, options = self._held.edges, self._options
        head = with_index(edges.head, options)
        columns = choose_columns(head.schema, options, self._name, head)

        def pieces(with_attributes: bool) -> Parts:
            chosen = columns if with_attributes else with_ruling_attributes(columns)
            return edges.parts.mapped(partial(_piece, chosen))

        names, is_weighted = [*columns.attributes.values()], columns.weight is not None
        described = f"{_DESCRIPTION}; {columns}", columns, names, is_weighted, self._vertices
        stream = Stream(pieces, options, *described, keeps_order=False, schema=edges.schema)
        return LargeTable(stream, options, self._name, self._resources.memory, self.join)

    def _own_types(self, facts: Facts) -> list[dict[str, Any]]:
        """Spark's type for each attribute of the edges, and of the vertices, by its new name."""
        edges, vertices = self._held.edges.kinds, self._held.vertices
        if facts.points or facts.columns is None or not edges:
            return [{}, {}]
        kinds = {n: kind for n, kind in (vertices.kinds if vertices else {}).items() if n != "id"}
        return [
            {new: edges[old] for old, new in facts.columns.attributes.items()},
            {new: kinds[old] for old, new in attribute_names([*kinds], VERTEX_COLUMNS).items()},
        ]


def _piece(columns: Columns, rows: Rows) -> Piece:
    return Piece.of(rows.span, rows.table, columns, rows.first)
