"""A list of places as a graph: any two can be linked, but their pairs are never listed."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from spanner_lib.audit.evidence import Evidence
from spanner_lib.audit.points import audit_points
from spanner_lib.audit.scoring import score_points
from spanner_lib.core.search.graph import Edges, Flags, Ints, Labels
from spanner_lib.engines.run import Run
from spanner_lib.graphs.in_memory import MemoryGraph
from spanner_lib.graphs.loaded import HeldGraph, NotASubgraphError, Tables
from spanner_lib.graphs.matching import places
from spanner_lib.graphs.point_table import PointTable
from spanner_lib.graphs.results import greedy_tables, saving_for
from spanner_lib.graphs.row_counts import count_rows
from spanner_lib.graphs.streamed import Passes
from spanner_lib.io.arrays import to_numpy
from spanner_lib.io.gate.faults import EXAMPLES
from spanner_lib.io.gate.model import InputGraph
from spanner_lib.io.gate.profile import Profile
from spanner_lib.problem.shards import merge_edges
from spanner_lib.problem.sites import Sites
from spanner_lib.solver.unlisted.points import PointDemands, both_directions, links_of
from spanner_lib.spec.model import Spec

_SAME_WEIGHT = 1e-6  # another program's distances may be rounded by this share


class PointGraph:
    def __init__(self, held: HeldGraph) -> None:
        self._graph, n = held.on_driver(), held.facts.vertices
        self.facts = held.facts._replace(edges=n * (n - 1))
        self._passes: Passes | None = None

    @cached_property
    def profile(self) -> Profile:
        n, m = self.facts.vertices, self.facts.edges
        return Profile(n, m, m > 0, lambda: m, 0, *self._sites.extremes(), 0, 0.0, 0, {}, n, n)

    def has_groups(self, attribute: str) -> bool:
        return False  # links between points have no attributes

    def build(self, run: Run, spec: Spec, previous: HeldGraph | None = None) -> Tables:
        if self._needs_every_pair(run, spec):
            return self._complete.build(run, spec, previous)
        sites, n = self._sites, self.facts.vertices
        before = (
            self._among_ours(previous.on_driver())[:2] if previous else np.empty((2, 0), np.int32)
        )
        if spec.method.is_streamed:
            pairs = merge_edges(n, [Edges(n, before[0], before[1], np.zeros(len(before[0])))])
            table = PointTable(run, sites)
            return self._passes_on(table).build(run, spec, table, pairs, self._with_edges)
        followed = (
            links_of(*sites.site[np.array(before)]) if spec.objective.follows_previous else ()
        )
        run = saving_for(run, spec, sites.space.radius, sites.space.points)
        links = PointDemands(run, sites, spec).link(np.array(followed, np.int64))

        by_site = np.argsort(sites.site, kind="stable")  # points that coincide form a chain
        chained = np.flatnonzero(np.diff(sites.site[by_site]) == 0)
        ends = sites.leader[links >> 32], sites.leader[links & 0xFFFFFFFF]
        src, dst = both_directions(
            links_of(np.append(ends[0], by_site[chained]), np.append(ends[1], by_site[chained + 1]))
        )
        edges = Edges(n, src, dst, sites.between(src, dst))
        with run.timed("verify"):
            evidence = audit_points(run, sites, edges, spec).renamed(self._id)
        was_there = np.isin(_keys(src, dst), _keys(*before))
        counts = {"edges_on_cycles": self.facts.edges, "least_edges": 2 * (n - 1)}  # a tree
        marks, component = {"previous": was_there}, np.zeros(n, np.int32)
        return greedy_tables(self._with_edges(edges), marks, component, counts, evidence)

    def check(
        self, run: Run, spec: Spec, spanner: HeldGraph, *, reweigh: bool = False
    ) -> tuple[Evidence, int]:
        theirs = spanner.on_driver()
        src, dst, is_known = self._among_ours(theirs)
        lengths = np.full(len(is_known), np.nan)
        lengths[is_known] = self._sites.between(src, dst)
        is_right = (
            np.isclose(theirs.weight, lengths, _SAME_WEIGHT, 1e-9) if theirs.weighted else is_known
        )
        if not reweigh and len(wrong := np.flatnonzero(~is_right)):
            rows = theirs.edge_table(wrong[:EXAMPLES], {}).select([0, 1, 2]).to_pylist()
            true = [float(lengths[edge]) if is_known[edge] else None for edge in wrong[:EXAMPLES]]
            examples = [(*row.values(), each) for row, each in zip(rows, true, strict=True)]
            raise NotASubgraphError(len(wrong), examples)
        if self._needs_every_pair(run, spec):
            return self._complete.check(run, spec, spanner, reweigh=True)
        edges = Edges(self.facts.vertices, src, dst, lengths[is_known])
        if spec.method.is_scoring:
            return score_points(run, self._sites, edges, spec.sampling), len(is_known) - len(src)
        if spec.method.is_streamed:
            table, edges = PointTable(run, self._sites), merge_edges(edges.n, [edges])
            _, evidence = self._passes_on(table).check(spec, table, edges)
        else:
            evidence = audit_points(run, self._sites, edges, spec).renamed(self._id)
        return evidence, len(is_known) - len(src)

    def edges_from(self, vertex: int, no_relay: Flags | None) -> Edges:
        """No route is shorter than the straight line."""
        dst = np.delete(np.arange(n := self.facts.vertices, dtype=np.int32), vertex)
        src = np.full_like(dst, vertex)
        return Edges(n, src, dst, self._sites.between(src, dst))

    @cached_property
    def _sites(self) -> Sites:
        columns, vertices = self._graph.points, self._graph.vertices
        assert columns is not None
        x, y = (to_numpy(vertices[name]) + 0.0 for name in (columns.x, columns.y))
        return Sites.of(x, y, globe=columns.globe)

    def _passes_on(self, table: PointTable) -> Passes:
        if self._passes is None:
            n = self.facts.vertices
            self._passes = Passes(count_rows(table, n, n * n), self.facts.ids)
        return self._passes

    def _needs_every_pair(self, run: Run, spec: Spec) -> bool:
        if spec.method.lists_points:
            run.memory.admit(self.facts.vertices, self.facts.edges)
        return spec.method.lists_points

    @cached_property
    def _complete(self) -> MemoryGraph:
        n = self.facts.vertices
        src, dst = (end.astype(np.int32) for end in np.nonzero(~np.eye(n, dtype=np.bool_)))
        weight = self._sites.between(src, dst)
        edges = Edges(n, src, dst, weight)
        return MemoryGraph(replace(self._with_edges(edges), edge_data={"cost": weight}))

    def _with_edges(self, edges: Edges) -> InputGraph:
        rows = np.broadcast_to(np.int64(0), len(edges.src))
        return replace(self._graph, src=edges.src, dst=edges.dst, weight=edges.weight, rows=rows)

    def _among_ours(self, other: InputGraph) -> tuple[Labels, Labels, Flags]:
        """The ends of those of its edges that join two of our points, and which edges they are."""
        number = places(other.vertices["id"], self._graph.vertices["id"]).astype(np.int32)
        src, dst = number[other.src], number[other.dst]
        is_known = np.maximum(src, dst) < self.facts.vertices
        return src[is_known], dst[is_known], is_known

    def _id(self, vertex: int) -> object:
        return self._graph.vertices["id"][vertex].as_py()


def _keys(src: Labels, dst: Labels) -> Ints:
    return src.astype(np.int64) << 32 | dst
