"""A streamed graph whose rows are in files on this machine."""

from __future__ import annotations

import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from spanner_lib.core.search.graph import Edges
from spanner_lib.graphs.loaded import Facts
from spanner_lib.graphs.local_shards import GroupedShards, SpilledShards, needing_room
from spanner_lib.graphs.streamed import StreamedGraph
from spanner_lib.graphs.survey import Numbering, marked_rows, survey
from spanner_lib.io.arrays import take_rows, to_arrow
from spanner_lib.io.formats.registry import format_of
from spanner_lib.io.gate.columns import Columns
from spanner_lib.io.gate.model import InputGraph
from spanner_lib.io.gate.profile import count_marks
from spanner_lib.io.gate.validation import RawGraph, lengths_of, validate
from spanner_lib.io.pieces import npy, parquet, text
from spanner_lib.io.pieces.stream import Piece, Stream
from spanner_lib.io.source import Source
from spanner_lib.io.text.doubts import warn_of_lookalikes
from spanner_lib.io.threads import map_ahead
from spanner_lib.options import ReadOptions
from spanner_lib.solver.memory import BASE_BYTES
from spanner_lib.solver.shards import Shards, join_edges, merge_edges, numbers_among, take_edges

log = logging.getLogger(__name__)

_THREAD_BYTES = 200 << 20  # for one piece, and what is made of it


def stream_files(
    source: Source, scratch: Callable[[], Path], workers: int, memory: float
) -> FileStream | None:
    """``None`` for what can only be read whole, as points are. ``scratch`` makes a folder."""
    if source.options.points is not None:
        return None
    kind = format_of(source).name
    if kind == "csv":
        with needing_room(folder := scratch()):
            stream: Stream | None = text.stream(source, folder / "rows.parquet")
    else:
        stream = {"parquet": parquet.stream, "npy": npy.stream}.get(kind, lambda _: None)(source)
    if stream is None:
        return None
    log.info("Reading %s as %s", source.name, stream.description)
    threads = int(max(min(workers, (memory - BASE_BYTES) // _THREAD_BYTES), 1))
    graph = FileStream(stream, source, scratch, threads, memory)
    if kind == "csv":
        warn_of_lookalikes(pa.chunked_array([graph.ids]), source)
    return graph


class FileStream(StreamedGraph):
    def __init__(
        self,
        stream: Stream,
        source: Source,
        scratch: Callable[[], Path],
        threads: int,
        memory: float,
    ) -> None:
        self._stream, self._name, self._threads = stream, source.name, threads
        ids, counts, marked, sources = survey(stream, source.options, source.name, threads, memory)
        self.ids, self._number, n = ids, Numbering(ids), len(ids)
        pieces, rows = partial(stream.pieces, False), counts["forward"] + counts["backward"]
        table: Shards
        if sources:
            table = GroupedShards(pieces, self._numbered, sources, threads)
        else:
            folder = scratch()
            log.info("The rows are not grouped by source, so they are copied to %s", folder.parent)
            table = SpilledShards(pieces(), self._numbered_edges, rows, folder, threads)
        required = [Edges(n, self._number(a), self._number(b), np.zeros(len(a))) for a, b in marked]
        super().__init__(ids, table, rows, merge_edges(n, required))
        described = stream.weighted, stream.attributes, stream.columns, stream.description
        self.facts = Facts(n, self._census.edges, self._dropped(counts), *described, ids=ids)

    def _numbered(self, piece: Piece) -> Edges:
        return self._directed(piece())

    def _numbered_edges(self, piece: Piece) -> Edges:
        rows = self._numbered(piece)
        is_edge = rows.weight < np.inf
        return rows if is_edge.all() else take_edges(rows, is_edge)

    def _directed(self, raw: RawGraph) -> Edges:
        """Each row forward, and then each row backward, if rows run that way."""
        n, src, dst = len(self.ids), self._number(raw.src), self._number(raw.dst)
        forward, backward, *_ = lengths_of(raw, self._stream.options, self._name)
        ahead = Edges(n, src, dst, np.require(forward, requirements=["C", "W"]))
        return ahead if backward is None else join_edges(n, [ahead, Edges(n, dst, src, backward)])

    def _dressed(self, edges: Edges, phases: pa.Array, vertices: pa.Table) -> tuple[Any, Any]:
        graph = self._with_attributes(edges) if self._stream.attributes else self._as_graph(edges)
        return graph.edge_table(np.arange(len(graph.src)), {"spanner_phase": phases}), vertices

    def _marks(self, edges: Edges) -> dict[str, dict[str, int]]:
        graph = self._with_attributes(edges, with_required=False)
        return count_marks(graph.attributes, graph.rows, self.facts.columns)

    def _with_attributes(self, edges: Edges, *, with_required: bool = True) -> InputGraph:
        """The gate chooses among these edges' rows, as it would among all."""

        def rows_of(piece: Piece) -> tuple[Edges, pa.Table]:
            raw = piece()
            rows = self._directed(raw)
            numbers = numbers_among(edges, rows.src, rows.dst)
            found = np.flatnonzero((numbers >= 0) & (rows.weight < np.inf))
            origin = found % max(len(raw.src), 1)
            is_lightest = rows.weight[found] == edges.weight[numbers[found]]
            counts = is_lightest | marked_rows(raw, self._name)[origin]  # for the warning of --keep
            attributes = take_rows(raw.attributes, to_arrow(origin[counts]))
            return take_edges(rows, found[counts]), attributes

        parts = [*map_ahead(rows_of, self._stream.pieces(True), self._threads)]
        _, src, dst, weight = join_edges(edges.n, [rows for rows, _ in parts])
        attributes = pa.concat_tables([table for _, table in parts], promote_options="permissive")
        own, names = self._stream.columns, {name: name for name in attributes.column_names}
        keep = own.attributes[own.keep] if own and own.keep and with_required else None
        raw = RawGraph(
            self.ids.take(to_arrow(src)),
            self.ids.take(to_arrow(dst)),
            to_arrow(weight),
            "",
            attributes,
            pa.table({"id": self.ids}),
            columns=Columns("src", "dst", "weight", names, keep=keep),
        )
        return validate(raw, ReadOptions(), self._name)
