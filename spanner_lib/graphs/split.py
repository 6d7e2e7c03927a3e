"""A graph too large for the driver, which is solved one component at a time.

Small components go straight to tasks, many to each. Large ones come to the driver one at a time,
and their searches are spread from there. Only ends and weights travel. The attributes of the kept
edges are fetched at the end.
"""

from __future__ import annotations

import logging
import pickle
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from spanner_lib.audit.evidence import Evidence, merge_evidence
from spanner_lib.core.search.graph import Edges, Flags, Floats, Ints, Labels, components
from spanner_lib.core.search.rows import distinct_edges
from spanner_lib.engines.base import Result
from spanner_lib.engines.memory import BASE_BYTES, bytes_needed
from spanner_lib.engines.run import Run
from spanner_lib.errors import InputError, TooLargeError
from spanner_lib.graphs.in_memory import MemoryGraph
from spanner_lib.graphs.large_table import Detailed, LargeTable, by_hand
from spanner_lib.graphs.loaded import HeldGraph, Tables
from spanner_lib.graphs.matching import bare_graph, numbered_like, subgraph_edges
from spanner_lib.graphs.results import VertexColumns, output_tables, traffic_columns
from spanner_lib.io.arrays import concatenate, to_arrow
from spanner_lib.io.gate.model import InputGraph
from spanner_lib.io.gate.profile import Profile, count_reversed
from spanner_lib.io.pieces.parts import Buffer, Parts, same
from spanner_lib.problem.components import OVERHEAD, cost_to_spread
from spanner_lib.problem.row_trees import tree_of_rows
from spanner_lib.problem.shards import (
    join_edges,
    look_up,
    merge_edges,
    numbers_among,
    order_by_ends,
    take_edges,
)
from spanner_lib.solver.solution import DROPPED, Summary, merge_summaries
from spanner_lib.spec.model import Spec

log = logging.getLogger(__name__)

BYTES_PER_END_PAIR = 100  # on the driver, while it finds the components
_EDGES_PER_TASK = 500_000
_SAMPLE_MARGIN = 0.9

Labeller = Callable[[float, Parts, int, int, str], Labels]
"""Gives the vertices of each component a label of their own, where the driver cannot.

It takes the driver's capacity, the ``Edges``, the counts of vertices and edges, and a connectivity.
"""


def driver_capacity(memory: float) -> float:
    """How many edges the driver finds the components of by itself."""
    return memory / 2 / BYTES_PER_END_PAIR


_Part = Detailed  # whole components, with their edges sorted


class _Job(NamedTuple):
    """What a task needs to make a graph of a part."""

    ids: pa.Array
    marks: dict[str, Edges]  # each becomes a column of the edges
    is_priced: bool
    attribute: str | None  # that holds the groups of the edges, if those have any
    population: int = 0  # if it is 0, the part is the whole graph

    def graph(self, part: _Part) -> tuple[MemoryGraph, Labels]:
        """With the whole graph's number for each of its vertices."""
        n, src, dst, weight = part.edges
        data: dict[str, Any] = {k: numbers_among(m, src, dst) >= 0 for k, m in self.marks.items()}
        if self.is_priced:
            data["cost"] = weight.copy() if part.costs is None else part.costs
        present = np.full(n, not self.population)
        present[src] = present[dst] = True
        numbers, local = np.flatnonzero(present), np.cumsum(present, dtype=np.int32) - 1
        edges = Edges(len(numbers), local[src], local[dst], weight)
        graph = bare_graph(self.ids.take(to_arrow(numbers)), edges, data)
        if part.groups is not None:
            graph = replace(graph, attributes=pa.table({self.attribute: part.groups}))
        return MemoryGraph(graph, self.population), numbers.astype(np.int32)


class _Built(NamedTuple):
    """A part's spanner, on the whole graph's numbers."""

    edges: Edges
    phase: np.ndarray
    girth: Floats
    vertices: tuple[np.ndarray, ...]  # numbers, components, radii and landmarks, if any is unusual
    summary: Summary
    traffic: dict[str, np.ndarray]


class SplitGraph:
    def __init__(
        self, table: LargeTable, collect_limit: int, memory: float, label_elsewhere: Labeller
    ) -> None:
        self._table, self._limit, self._memory = table, collect_limit, memory
        self._label_elsewhere, self._n = label_elsewhere, len(table.ids)
        self._refuse_dense()
        self.facts, columns = table.facts(at_any_cost=True), table.columns
        self._marks = {}
        if columns is not None and columns.keep is not None:
            self._marks["required"] = table.required
            table.graph_of(look_up(table.shards, table.required))  # warns of outweighed rows
        self._is_priced = columns is not None and columns.cost is not None
        self._hands: dict[tuple[str, str | None], _Hands] = {}
        self._wholes: dict[str | None, _Part] = {}

    @cached_property
    def profile(self) -> Profile:
        """Reverses are counted exactly if the driver can hold the ends."""
        profile = self._table.profile
        if self.facts.edges > driver_capacity(self._memory):
            return profile
        count = cache(lambda: count_reversed(*self._ends[1:3]))
        has_reverses = profile.has_reverses or count() > 0
        return profile._replace(count_reversed=count, has_reverses=has_reverses)

    def has_groups(self, attribute: str) -> bool:
        return any(self._table.detailed(attribute).gather("finding groups", _has_groups))

    def build(self, run: Run, spec: Spec, previous: HeldGraph | None = None) -> Tables:
        n, ids, marks = self._n, self._table.ids, {}
        if previous is not None:
            marks["previous"] = numbered_like(ids, previous.on_driver())
        parts = self._apply(run, spec, partial(_build, spec), self._marks | marks)
        edges = join_edges(n, (part.edges for part in parts))
        order = order_by_ends(edges)
        phase = np.concatenate([np.empty(0, np.int8), *(part.phase for part in parts)])
        girth = (
            np.concatenate([[], *(p.girth for p in parts)])[order] if spec.method.girth else None
        )
        with run.timed("attributes"):
            graph = self._table.graph_of(take_edges(edges, order), warns=False)
        by_vertex = VertexColumns.without_paper(np.arange(n, dtype=np.int32))
        for numbers, component, radius, landmark in (part.vertices for part in parts):
            by_vertex.component[numbers], by_vertex.radius[numbers] = component, radius
            by_vertex.landmark[numbers] = landmark
        summary = merge_summaries([part.summary for part in parts])
        tables = output_tables(
            graph, np.arange(len(order)), phase[order], girth, by_vertex, summary
        )
        if not spec.scope.weighs_trips:
            return tables
        (whole,) = parts
        left_out = partial(self._left_out, spec.failures.edge_attribute, whole.edges)
        return tables._replace(traffic=whole.traffic, left_out=left_out)

    def _left_out(self, attribute: str | None, kept: Edges) -> pa.Table:
        edges = self._whole(attribute).edges
        others = take_edges(edges, numbers_among(kept, edges.src, edges.dst) < 0)
        graph = self._table.graph_of(others, warns=False)
        return graph.edge_table(np.arange(len(others.src)), {})

    def check(
        self, run: Run, spec: Spec, spanner: HeldGraph, *, reweigh: bool = False
    ) -> tuple[Evidence, int]:
        theirs, ids = spanner.on_driver(), self._table.ids
        found = look_up(self._table.shards, numbered_like(ids, theirs))
        if not reweigh:
            subgraph_edges(bare_graph(ids, found), theirs)
        evidence = merge_evidence(self._apply(run, spec, partial(_check, spec), {"kept": found}))
        return evidence, len(theirs.src) - len(found.src)

    def edges_from(self, vertex: int, no_relay: Flags | None) -> Edges:
        if self.facts.edges <= driver_capacity(self._memory):
            return self._whole(None).edges
        return tree_of_rows(self._table.shards, self._n, vertex, no_relay)

    def mirrored(self) -> HeldGraph:
        return MemoryGraph(self.on_driver()).mirrored()

    def on_driver(self) -> InputGraph:
        return bare_graph(self._table.ids, self._whole(None).edges, weighted=self.facts.weighted)

    def _apply(
        self,
        run: Run,
        spec: Spec,
        work: Callable[[_Job, Run, _Part], Result],
        marks: dict[str, Edges],
    ) -> list[Result]:
        """The work's results on parts that make up the graph."""
        attribute = spec.failures.edge_attribute
        job = _Job(self._table.ids, marks, self._is_priced, attribute)
        # The solver takes a graph with non-relays, or with chosen or weighed trips, in one piece.
        scope = spec.scope
        if is_whole := bool(spec.distance.relays) or scope.weighs_trips or not scope.is_all_pairs:
            run.memory.admit(self.facts.vertices, self.facts.edges)
        if is_whole or self.facts.edges <= self._limit:
            return [work(job, run, self._whole(attribute))]
        with run.timed("components"):
            if (key := (spec.connectivity, attribute)) not in self._hands:
                labels = self._labels(spec.connectivity)
                self._hands[key] = _Hands(run, self._table, labels, attribute)
        hands = self._hands[key]
        return hands.apply(run, partial(work, job._replace(population=max(hands.population, 1))))

    def _whole(self, attribute: str | None) -> _Part:
        if attribute not in self._wholes:
            parts = self._table.detailed(attribute).gather("collecting edges", same)
            self._wholes[attribute] = _merged(self._n, parts)
        return self._wholes[attribute]

    @cached_property
    def _ends(self) -> Edges:
        task, everyone = _bare_ends, np.ones(self._n, np.bool_)
        src, dst = self._table.shards.reduce("collecting edges", task, _join_ends, everyone)
        return Edges(self._n, src, dst, np.empty(0))

    def _labels(self, connectivity: str) -> Labels:
        if self.facts.edges <= (capacity := driver_capacity(self._memory)):
            return components(self._ends, connectivity=connectivity)
        edges = self._table.shards.parts
        return self._label_elsewhere(capacity, edges, self._n, self.facts.edges, connectivity)

    def _refuse_dense(self) -> None:
        """Raise if a component is surely too large, before the costly search for the components.

        An edge that has a reverse lies within one. With m of those among n vertices, some
        component has at least m/n of them for each vertex, and so at least the square of that.
        """
        degree = _SAMPLE_MARGIN * self._table.row_counts().estimate_reversed() / self._n
        if BASE_BYTES < self._memory < bytes_needed(degree, degree**2):
            raise TooLargeError(
                f"A component has at least {degree**2:,.0f} edges, which need more than the "
                f"driver's {self._memory / 2**30:.2f} GiB. Raise --max-memory and "
                "spark.driver.memoryOverhead."
            )


class _Hands:
    """The edges within components, dealt so that each large component has a hand to itself.

    Required edges between components go with the small ones.
    """

    def __init__(self, run: Run, table: LargeTable, labels: Labels, attribute: str | None) -> None:
        self._n, everyone = len(labels), np.ones(len(labels), np.bool_)
        sizes = np.bincount(labels)
        is_proper = sizes > 1
        group = np.where(is_proper, np.cumsum(is_proper) - 1, -1).astype(np.int32)[labels]
        sizes = sizes[is_proper]
        task, start = partial(_count_inner, group, len(sizes)), np.zeros(len(sizes), np.int64)
        counts = table.shards.reduce("sizing components", task, partial(sum, start=start), everyone)
        log.info("%s edges lie within a component", f"{counts.sum():,}")
        self.population, self._spare_bytes = int(sizes.sum()), 0.0
        if len(sizes):
            hungriest = np.argmax(bytes_needed(sizes, counts))
            run.memory.admit(int(sizes[hungriest]), int(counts[hungriest]))
            self._spare_bytes = (run.memory.driver - bytes_needed(sizes, counts)[hungriest]) / 2

        work = sizes * counts.astype(float) + OVERHEAD
        is_large = work >= cost_to_spread(work.sum(), run.engine.workers)
        is_large |= counts > _EDGES_PER_TASK
        self._large = int(np.count_nonzero(is_large))
        work[is_large] = counts[is_large] = 0
        small = max(run.engine.batches, int(counts.sum()) // _EDGES_PER_TASK)
        # A hand's share is by work and by edges alike, so that it is neither slow nor too large.
        load = work / max(work.sum(), 1) + counts / max(counts.sum(), 1)
        share = np.minimum((np.cumsum(load) - load) * small / 2, small - 1).astype(np.int32)
        hand = np.where(is_large, np.cumsum(is_large) - 1, self._large + share).astype(np.int32)
        self._has_small = self._large < len(sizes) or len(table.required.src) > 0
        deal = partial(_deal, group, hand, self._large, table.required)
        self._parts = table.detailed(attribute).deal(
            "grouping components", deal, self._large + small
        )
        self._held: dict[int, _Part] = {}

    def apply(self, run: Run, work: Callable[[Run, _Part], Result]) -> list[Result]:
        results: list[Any] = []
        parts = self._parts.mapped(partial(_unpack, self._n))
        if self._has_small:
            with run.timed("small components"):
                is_small = np.arange(parts.spans) >= self._large
                results = parts.gather("small components", partial(_attempt, work), is_small)
            if refusals := [each for each in results if isinstance(each, InputError)]:
                raise min(refusals, key=str)
        for hand in range(self._large):
            if (part := self._held.get(hand)) is None:
                (part,) = parts.gather("collecting edges", same, np.arange(parts.spans) == hand)
                if (size := 24 * len(part.edges.src)) <= self._spare_bytes:  # for the next build
                    self._held[hand], self._spare_bytes = part, self._spare_bytes - size
            results.append(work(run, part))
        return results


def _build(spec: Spec, job: _Job, run: Run, part: _Part) -> _Built:
    graph, numbers = job.graph(part)
    built, component = graph.solve(run, spec)
    kept = np.flatnonzero(built.phase != DROPPED)
    # A vertex that is alone here gets no row, since another task may have its component.
    own = np.flatnonzero(np.bincount(component)[component] > 1 if job.population else numbers >= 0)
    vertices = numbers[own], numbers[component[own]], built.radius[own], built.landmark[own]
    girth = built.girth[kept] if spec.method.girth else np.empty(0)
    edges, traffic = take_edges(part.edges, kept), traffic_columns(spec, built, kept)
    return _Built(edges, built.phase[kept], girth, vertices, built.summary, traffic)


def _check(spec: Spec, job: _Job, run: Run, part: _Part) -> Evidence:
    return job.graph(part)[0].measure(run, spec)


def _attempt(work: Callable[[Run, _Part], Result], part: _Part) -> Result | InputError:
    """A refusal is a result, so that the one reported does not depend on the number of tasks."""
    try:
        return work(Run(), part)
    except InputError as refusal:
        return refusal


def _bare_ends(shard: Edges) -> tuple[Labels, Labels]:
    edges = distinct_edges(shard)
    return edges.src, edges.dst


def _join_ends(parts: Iterable[tuple[Labels, Labels]]) -> tuple[Labels, Labels]:
    nothing = np.empty(0, np.int32)
    src, dst = map(np.concatenate, zip((nothing, nothing), *parts, strict=True))
    return src, dst


def _has_groups(rows: Detailed) -> bool:
    return rows.groups is not None and rows.groups.null_count < len(rows.groups)


def _count_inner(group: Labels, count: int, shard: Edges) -> Ints:
    edges = distinct_edges(shard)
    tails = group[edges.src]
    return np.bincount(tails[(tails >= 0) & (tails == group[edges.dst])], minlength=count)


def _deal(
    group: Labels, hand: Labels, spare: int, required: Edges, detailed: Detailed
) -> Iterator[tuple[int, bytes]]:
    edges = detailed.edges
    tails = group[edges.src]
    is_inner = (tails >= 0) & (tails == group[edges.dst])
    hands = np.where(is_inner, np.append(hand, -1)[tails], -1)
    if len(required.src):
        hands[~is_inner & (numbers_among(required, edges.src, edges.dst) >= 0)] = spare
    chosen = np.flatnonzero(hands >= 0)
    for number, rows in by_hand(hands[chosen]):
        yield number, pickle.dumps(detailed.take(chosen[rows]))


def _unpack(n: int, buffers: Iterable[Buffer]) -> _Part:
    return _merged(n, [*map(pickle.loads, buffers)])


def _merged(n: int, parts: list[Detailed]) -> _Part:
    if not parts or parts[0].costs is None:
        return _Part(merge_edges(n, (part.edges for part in parts)))
    pieces, costs, groups = zip(*parts, strict=True)
    edges = join_edges(n, pieces)  # those with details are distinct
    joined = _Part(edges, np.concatenate(costs), None if groups[0] is None else concatenate(groups))
    return joined.take(order_by_ends(edges))
