"""A table of edges that has passed the gate, and whose rows stay where they are.

The driver holds its vertices. Tasks see its rows as ``Edges`` on those vertices' numbers.
"""

from __future__ import annotations

import logging
import pickle
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from spanner_lib.core.search.graph import Edges, Floats, Ints, Labels, reverse_edges
from spanner_lib.core.search.rows import distinct_edges
from spanner_lib.errors import changed
from spanner_lib.graphs.cheap_rows import cheapest, cheapest_of_all
from spanner_lib.graphs.excerpting import ExcerptingShards
from spanner_lib.graphs.first_pass import first_pass, marked_rows
from spanner_lib.graphs.grouped_rows import GroupedRows, GroupedShard
from spanner_lib.graphs.groups import Groups, of_rows
from spanner_lib.graphs.joining import Join
from spanner_lib.graphs.loaded import Facts
from spanner_lib.graphs.numbering import Numbering
from spanner_lib.graphs.row_counts import RowCounts, count_rows, digest_of
from spanner_lib.graphs.sharding import DealtShards, GroupedShards
from spanner_lib.io.arrays import Column, take_rows, to_arrow, to_numpy
from spanner_lib.io.gate.columns import Columns
from spanner_lib.io.gate.distinct import lightest_edges, rows_needed, sort_edges
from spanner_lib.io.gate.model import InputGraph
from spanner_lib.io.gate.profile import Profile, count_marks, direction_columns
from spanner_lib.io.gate.shortcuts import can_judge
from spanner_lib.io.gate.validation import RawGraph, costs_of, lengths_of, rows_dropped, validate
from spanner_lib.io.pieces.parts import Buffer, Held, Parts
from spanner_lib.io.pieces.stream import Piece, Stream, packed, unpacked
from spanner_lib.options import ReadOptions
from spanner_lib.problem import shards
from spanner_lib.problem.shards import (
    join_edges,
    look_up,
    merge_edges,
    no_edges,
    numbers_among,
    take_edges,
)
from spanner_lib.solver.unlisted.known_rows import KnownRows

log = logging.getLogger(__name__)


class Detailed(NamedTuple):
    """Distinct edges, with what else the solver may need to know of each."""

    edges: Edges
    costs: Floats | None = None  # if not, they are the weights
    groups: Column | None = None  # as ``group_values`` gives them

    def take(self, which: Ints) -> Detailed:
        costs = None if self.costs is None else self.costs[which]
        groups = None if self.groups is None else self.groups.take(to_arrow(which))
        return Detailed(take_edges(self.edges, which), costs, groups)


class _Reader(NamedTuple):
    """What tasks need to give a piece its meaning."""

    number: Numbering
    options: ReadOptions
    name: str

    def directed(self, piece: Piece) -> Edges:
        """Each row forward, and then each row backward, if rows run that way."""
        raw, n = piece.raw, len(self.number.ids)
        src, dst = self.number(raw.src), self.number(raw.dst)
        forward, backward, *_ = lengths_of(raw, self.options, self.name)
        ahead = Edges(n, src, dst, np.require(forward, requirements=["C", "W"]))
        return ahead if backward is None else join_edges(n, [ahead, Edges(n, dst, src, backward)])


class LargeTable:
    def __init__(
        self, stream: Stream, given: ReadOptions, name: str, memory: float, join: Join | None = None
    ) -> None:
        log.info("Reading %s as %s", name, stream.description)
        self.vertices, self._counts, marked, sources = first_pass(stream, given, name, memory, join)
        self.ids: pa.Array = self.vertices["id"].chunk(0)
        self.number, n = Numbering(self.ids), len(self.ids)
        self._stream, self._reader = stream, _Reader(self.number, stream.options, name)
        self.rows = self._counts["forward"] + self._counts["backward"]
        required = [Edges(n, self.number(a), self.number(b), np.zeros(len(a))) for a, b in marked]
        self.required = merge_edges(n, required)  # with weights of 0
        self.columns, self._sources = stream.columns, sources
        self._row_counts: tuple[bool, RowCounts] | None = None
        self._excerpt: Edges | None = None  # gathered with the first row_counts

    @cached_property
    def shards(self) -> GroupedShards | DealtShards:
        rows, n = self._stream.pieces(False).mapped(self._reader.directed), len(self.ids)
        if self._sources is not None:
            return GroupedShards(rows, n, self._sources)
        log.info("The rows are not grouped by source, so they are copied")
        return DealtShards(rows, n, self.rows)

    def row_counts(self, *, with_nearest: bool = False) -> RowCounts:
        if self._row_counts is None or self._row_counts[0] < with_nearest:
            n, excerpting = len(self.ids), ExcerptingShards(self.shards)
            is_wanted = (
                self._row_counts is None and self._stream.weighted and can_judge(n, self.rows)
            )
            table = excerpting if is_wanted else self.shards
            taken = count_rows(table, n, self.rows, with_nearest=with_nearest)
            if is_wanted and can_judge(n, taken.edges):
                self._excerpt = excerpting.excerpt
            self._row_counts = with_nearest, taken
        return self._row_counts[1]

    def facts(self, *, at_any_cost: bool) -> Facts:
        """Where rows weigh differently each way, counting the parallel ones takes a shuffle."""
        stream, counts, edges = self._stream, self._counts, self.row_counts().edges
        links = counts["rows"] - counts["no_edge"] - counts["loops"]
        surplus = self.rows - edges
        used = links - (surplus if counts["lopsided"] else surplus // 2)
        is_unknown = bool(surplus and counts["lopsided"] and counts["backward"])
        if is_unknown and at_any_cost:
            used = self._rows_needed()
        dropped = rows_dropped(counts["rows"], counts["no_edge"], counts["loops"], used)
        if is_unknown and not at_any_cost:
            del dropped["parallel"]
        described = stream.weighted, stream.attributes, stream.columns, stream.description
        facts = Facts(len(self.ids), edges, dropped, *described, ids=self.ids)
        facts = facts._replace(vertex_table=self.vertices)
        return facts if stream.schema is None else facts.with_geometry(stream.schema)

    @cached_property
    def profile(self) -> Profile:
        """Which edges have a reverse is estimated from a sample, if the table is large."""
        row_counts, columns, marks = self.row_counts(), self.columns, {}
        scale = row_counts.edges / max(len(row_counts.sample.src), 1)
        reversed_edges = row_counts.estimate_reversed()
        if reversed_edges < row_counts.edges and direction_columns(columns):
            is_lone = reverse_edges(row_counts.sample) < 0
            lone = self.graph_of(take_edges(row_counts.sample, is_lone), warns=False)
            marks = count_marks(lone.attributes, lone.rows, columns)
        (heaviest, count), (runner_up, _) = (*row_counts.heaviest, (0.0, 0), (0.0, 0))[:2]
        excerpt = self._excerpt
        return Profile(
            vertices=len(self.ids),
            edges=row_counts.edges,
            has_reverses=reversed_edges > 0,
            count_reversed=lambda: reversed_edges,
            dead_ends=row_counts.dead_ends,
            lightest=min(row_counts.lightest, heaviest),
            heaviest=heaviest,
            heaviest_edges=count,
            runner_up=runner_up,
            zero_edges=row_counts.zeros,
            marks={c: {m: round(scale * n) for m, n in each.items()} for c, each in marks.items()},
            senders=int(np.count_nonzero(row_counts.senders)),
            receivers=int(np.count_nonzero(row_counts.receivers)),
            excerpt=None if excerpt is None else lambda: excerpt,
        )

    def graph_of(self, edges: Edges, *, warns: bool = True) -> InputGraph:
        """These sorted edges with their attributes. The gate chooses among their rows.

        It ``warns`` of required rows that lose to a lighter one.
        """
        if not self._stream.attributes:
            rows = np.arange(len(edges.src))
            return InputGraph(self.vertices, *edges[1:], pa.table({}), rows)
        task = partial(_rows_of, self._reader, edges)
        parts = self._stream.pieces(True).gather("fetching attributes", task)
        _, src, dst, weight = join_edges(edges.n, [rows for rows, _ in parts])
        attributes = pa.concat_tables([table for _, table in parts], promote_options="permissive")
        own, names = self._stream.columns, {name: name for name in attributes.column_names}
        keep = own.attributes[own.keep] if own and own.keep and warns else None
        raw = RawGraph(
            self.ids.take(to_arrow(src)),
            self.ids.take(to_arrow(dst)),
            to_arrow(weight),
            "",
            attributes,
            pa.table({"id": self.ids}),
            columns=Columns("src", "dst", "weight", names, keep=keep),
        )
        graph = validate(raw, ReadOptions(), self._reader.name)
        if len(graph.src) != len(edges.src):
            raise changed(self._reader.name)
        return replace(graph, vertices=self.vertices)

    def fetch(self, pairs: Edges) -> KnownRows:
        if not self._has_cost_column:
            edges = look_up(self.shards, pairs)
            return KnownRows(edges, edges.weight)
        task = partial(_priced_rows, self._reader, wanted=pairs)
        tables = self._stream.pieces(True).gather("fetching costs", task)
        rows = pa.concat_tables(tables, promote_options="permissive")
        edges, costs, _ = _lightest(pairs.n, None, rows)
        assert costs is not None
        return KnownRows(edges, costs)

    def cheap_rows(self) -> Edges:
        n = len(self.ids)
        if not self._has_cost_column:
            return no_edges(n)
        task, merge = partial(_cheap_rows, self._reader), partial(cheapest_of_all, n)
        return self._stream.pieces(False).reduce("finding cheap rows", task, merge)[0]

    def digest_of_costs(self) -> int:
        if not self._has_cost_column:
            return 0
        task = partial(_digest_of_costs, self._reader)
        return sum(self._stream.pieces(False).gather("reading costs", task)) % 2**64

    @property
    def _has_cost_column(self) -> bool:
        return self.columns is not None and self.columns.separate_cost is not None

    def detailed(self, attribute: str | None) -> Parts:
        """``Detailed`` edges, with their groups if an attribute is named. Few are in two parts."""
        if attribute is None and not self._has_cost_column:
            return self.shards.parts.mapped(_without_details)
        return self._by_source.mapped(partial(_lightest, len(self.ids), attribute))

    def grouped_rows(self, attribute: str) -> GroupedRows:
        """A copy without the other attributes, so that no pass has to sort the rows again."""
        _, held = self.detailed(attribute).hold("finding groups", _as_grouped_shard)
        return GroupedRows(len(self.ids), held.mapped(_unpickled).reduce)

    @cached_property
    def _by_source(self) -> Parts:
        return self._dealt(partial(_priced_rows, self._reader), with_attributes=True)

    def _rows_needed(self) -> int:
        dealt = self._dealt(partial(_link_rows, self._reader), with_attributes=False)
        return sum(dealt.gather("counting rows", partial(_count_needed, len(self.ids))))

    def _dealt(self, rows_of: Callable[[Piece], pa.Table], *, with_attributes: bool) -> Parts:
        """Tables, each with all the rows that ``rows_of`` gives some values in its first column."""
        pieces = self._stream.pieces(with_attributes).mapped(rows_of)
        hands = pieces.hands_for(2 * self.rows / shards.SHARD_ROWS)
        return pieces.deal("grouping rows", partial(_deal_table, hands), hands).mapped(_joined)


def _rows_of(reader: _Reader, edges: Edges, piece: Piece) -> tuple[Edges, pa.Table]:
    raw, rows = piece.raw, reader.directed(piece)
    numbers = numbers_among(edges, rows.src, rows.dst)
    found = np.flatnonzero((numbers >= 0) & (rows.weight < np.inf))
    origin = found % max(len(raw.src), 1)
    is_lightest = rows.weight[found] == edges.weight[numbers[found]]
    counts = is_lightest | marked_rows(raw, reader.name)[origin]  # for the warning of --keep
    return take_edges(rows, found[counts]), take_rows(raw.attributes, to_arrow(origin[counts]))


def _without_details(rows: Edges) -> Detailed:
    return Detailed(distinct_edges(rows))


def _as_grouped_shard(rows: Detailed) -> tuple[None, bytes]:
    return None, pickle.dumps(GroupedShard(rows.edges, Groups.of(rows.groups)))


def _unpickled(held: Held) -> GroupedShard:
    return pickle.loads(held.value)


def _edges_with_costs(
    reader: _Reader, piece: Piece, wanted: Edges | None = None
) -> tuple[Edges, Floats, Ints]:
    """The piece's edges, or those among the wanted pairs; their costs; and their rows."""
    raw, rows = piece.raw, reader.directed(piece)
    costs, _ = costs_of(raw, lengths_of(raw, reader.options, reader.name), *reader[1:])
    counts = (rows.weight < np.inf) & (rows.src != rows.dst)
    if wanted is not None:
        counts &= numbers_among(wanted, rows.src, rows.dst) >= 0
    found = np.flatnonzero(counts)
    origin = found % max(len(raw.src), 1)
    edges = take_edges(rows, found)
    return edges, (edges.weight if costs is None else costs[origin]) + 0.0, origin


def _digest_of_costs(reader: _Reader, piece: Piece) -> int:
    edges, costs, _ = _edges_with_costs(reader, piece)
    return digest_of(edges._replace(weight=costs + np.pi * edges.weight))  # parallel rows differ


def _cheap_rows(reader: _Reader, piece: Piece) -> tuple[Edges, Floats]:
    return cheapest(*_edges_with_costs(reader, piece)[:2])


def _priced_rows(reader: _Reader, piece: Piece, wanted: Edges | None = None) -> pa.Table:
    """The ends, the weight, the cost, and then the attributes, which choose among equal rows."""
    edges, costs, origin = _edges_with_costs(reader, piece, wanted)
    attributes = take_rows(piece.raw.attributes, to_arrow(origin))
    numbers = to_arrow(edges.src), to_arrow(edges.dst), to_arrow(edges.weight), to_arrow(costs)
    columns = [*numbers, *attributes.columns]
    return pa.table(columns, [*"0123", *(f"_{name}" for name in attributes.column_names)])


def _lightest(n: int, attribute: str | None, table: pa.Table) -> Detailed:
    """The edges of some ``_priced_rows``. The attribute holds their groups."""
    src, dst, weight, cost = map(to_numpy, table.columns[:4])
    src, dst, rows = sort_edges(src, dst, n)
    attributes = table.select(range(4, table.num_columns))
    chosen = lightest_edges(src, dst, rows, weight[rows], attributes)
    rows = rows[chosen]
    groups = None if attribute is None else of_rows(table[f"_{attribute}"], rows)
    return Detailed(Edges(n, src[chosen], dst[chosen], weight[rows] + 0.0), cost[rows], groups)


def _link_rows(reader: _Reader, piece: Piece) -> pa.Table:
    """Each row that is no loop, from its lower end to its higher one."""
    _, src, dst, weight = reader.directed(piece)
    rising = np.flatnonzero(src < dst)
    opposite = weight[(rising + len(src) // 2) % max(len(src), 1)]
    columns: list[np.ndarray] = [src[rising], dst[rising], weight[rising], opposite]
    return pa.table([*map(to_arrow, columns)], ["low", "high", "up", "down"])


def _count_needed(n: int, table: pa.Table) -> int:
    low, high, up, down = map(to_numpy, table.columns)
    weight = np.append(up, down)
    real = np.flatnonzero(weight < np.inf)
    src, dst, order = sort_edges(np.append(low, high)[real], np.append(high, low)[real], n)
    return rows_needed(src, dst, real[order] % len(table), weight[real[order]])


def _deal_table(hands: int, table: pa.Table) -> Iterator[tuple[int, pa.Buffer]]:
    for hand, rows in by_hand(to_numpy(table.column(0)) % hands):
        yield hand, packed(take_rows(table, to_arrow(rows)))


def by_hand(hands: Labels) -> Iterator[tuple[int, np.ndarray]]:
    """Each hand that occurs, and where."""
    order = np.argsort(hands.astype(np.min_scalar_type(hands.max(initial=0))), kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(hands[order])) + 1) if len(order) else ():
        yield int(hands[rows[0]]), rows


def _joined(buffers: Iterable[Buffer]) -> pa.Table:
    return pa.concat_tables(map(unpacked, buffers), promote_options="permissive")
