"""A list of places as a graph: any two can be linked, but their pairs are never listed."""

from __future__ import annotations

import hashlib
from collections import Counter
from dataclasses import replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from spanner_lib.core.jit_cache import source_digest
from spanner_lib.core.search.graph import Edges, Flags, Ints, Labels
from spanner_lib.errors import InputError
from spanner_lib.graphs.in_memory import MemoryGraph
from spanner_lib.graphs.loaded import HeldGraph, NotASubgraphError, Tables
from spanner_lib.graphs.matching import places
from spanner_lib.io.arrays import text_array, to_arrow, to_numpy
from spanner_lib.io.gate.faults import EXAMPLES
from spanner_lib.io.gate.model import InputGraph
from spanner_lib.io.gate.profile import Profile
from spanner_lib.options.declaring import flag_of
from spanner_lib.solver.atlas import Atlas
from spanner_lib.solver.evidence import Evidence
from spanner_lib.solver.goal import Goal
from spanner_lib.solver.linking import Linker, both_directions, links_of
from spanner_lib.solver.point_audit import audit_points
from spanner_lib.solver.run import Run
from spanner_lib.solver.scoring import score_points
from spanner_lib.solver.solution import Summary

MOST_LISTED = 3_000  # points, where an option needs every pair as an edge
_NEED_EVERY_PAIR = ("survive", "max_degree", "between", "cost", "keep_ties", "girth")
_SAME_WEIGHT = 1e-6  # another program's distances may be rounded by this share


class PointGraph:
    def __init__(self, held: HeldGraph) -> None:
        self._graph, n = held.on_driver(), held.facts.vertices
        self.facts = held.facts._replace(edges=n * (n - 1))

    @cached_property
    def profile(self) -> Profile:
        n, m = self.facts.vertices, self.facts.edges
        return Profile(n, m, m > 0, lambda: m, 0, *self._atlas.extremes(), 0, 0.0, 0, {}, n, n)

    def build(self, run: Run, goal: Goal, previous: HeldGraph | None = None) -> Tables:
        if self._needs_every_pair(run, goal):
            return self._complete.build(run, goal, previous)
        atlas, n = self._atlas, self.facts.vertices
        before = self._among_ours(previous.on_driver())[:2] if previous else np.empty((2, 0), int)
        followed = (
            links_of(*atlas.site[np.array(before)]) if goal.objective.follows_previous else ()
        )
        if run.store is not None:
            settings = (
                goal,
                source_digest(),
                source_digest("spanner_lib.solver"),
                atlas.space.radius,
            )
            digest = hashlib.sha256(repr(settings).encode() + atlas.space.points.tobytes())
            run = run.within(digest.hexdigest()[:32])
        links = Linker(run, atlas, goal).link(np.array(followed, np.int64))

        by_site = np.argsort(atlas.site, kind="stable")  # points that coincide form a chain
        chained = np.flatnonzero(np.diff(atlas.site[by_site]) == 0)
        ends = atlas.leader[links >> 32], atlas.leader[links & 0xFFFFFFFF]
        src, dst = both_directions(
            links_of(np.append(ends[0], by_site[chained]), np.append(ends[1], by_site[chained + 1]))
        )
        edges = Edges(n, src, dst, atlas.between(src, dst))
        with run.timed("verify"):
            evidence = audit_points(run, atlas, edges, goal).renamed(self._id)
        was_there = np.isin(_keys(src, dst), _keys(*before))
        tables = self._tables(edges, was_there, evidence)
        if goal.finds_floors:  # a tree, with both directions of each link
            tables.summary.counts["least_edges"] = 2 * (n - 1)
        return tables

    def check(
        self, run: Run, goal: Goal, spanner: HeldGraph, *, reweigh: bool = False
    ) -> tuple[Evidence, int]:
        theirs = spanner.on_driver()
        src, dst, is_known = self._among_ours(theirs)
        lengths = np.full(len(is_known), np.nan)
        lengths[is_known] = self._atlas.between(src, dst)
        is_right = (
            np.isclose(theirs.weight, lengths, _SAME_WEIGHT, 1e-9) if theirs.weighted else is_known
        )
        if not reweigh and len(wrong := np.flatnonzero(~is_right)):
            rows = theirs.edge_table(wrong[:EXAMPLES], {}).select([0, 1, 2]).to_pylist()
            true = [float(lengths[edge]) if is_known[edge] else None for edge in wrong[:EXAMPLES]]
            examples = [(*row.values(), each) for row, each in zip(rows, true, strict=True)]
            raise NotASubgraphError(len(wrong), examples)
        if self._needs_every_pair(run, goal):
            return self._complete.check(run, goal, spanner, reweigh=True)
        edges = Edges(self.facts.vertices, src, dst, lengths[is_known])
        if goal.is_scoring:
            return score_points(run, self._atlas, edges, goal.sampling), len(is_known) - len(src)
        evidence = audit_points(run, self._atlas, edges, goal).renamed(self._id)
        return evidence, len(is_known) - len(src)

    @cached_property
    def _atlas(self) -> Atlas:
        columns, vertices = self._graph.points, self._graph.vertices
        assert columns is not None
        x, y = (to_numpy(vertices[name]) + 0.0 for name in (columns.x, columns.y))
        return Atlas.of(x, y, globe=columns.globe)

    def _needs_every_pair(self, run: Run, goal: Goal) -> bool:
        n, chosen = self.facts.vertices, goal.options.chosen
        flags = [flag_of(name) for name in _NEED_EVERY_PAIR if name in chosen]
        if goal.options.algorithm != "greedy":
            flags.append(
                f"--algorithm {goal.options.algorithm}" if goal.options.prune else "--no-prune"
            )
        if flags and n > MOST_LISTED:
            raise InputError(
                f"{flags[0]} needs every pair of points as an edge, so it takes at most "
                f"{MOST_LISTED:,} points, and there are {n:,}. Leave it out, or give fewer points."
            )
        if flags:
            run.memory.admit(n, self.facts.edges)
        return bool(flags)

    @cached_property
    def _complete(self) -> MemoryGraph:
        n = self.facts.vertices
        src, dst = (end.astype(np.int32) for end in np.nonzero(~np.eye(n, dtype=np.bool_)))
        weight = self._atlas.between(src, dst)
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

    def _tables(self, edges: Edges, was_there: Flags, evidence: Evidence) -> Tables:
        n, vertices, m = edges.n, self._graph.vertices, len(edges.src)
        phases = text_array(["greedy", "previous"]).take(to_arrow(was_there.view(np.uint8)))
        table = self._with_edges(edges).edge_table(np.arange(m), {"spanner_phase": phases})
        added: dict[str, pa.Array] = {
            "component": vertices["id"].take(to_arrow(np.zeros(n, np.int32))),
            "radius": to_arrow(np.zeros(n)),
            "landmark": to_arrow(np.zeros(n, np.bool_)),
        }
        for place, (name, column) in enumerate(added.items(), 1):
            vertices = vertices.add_column(place, name, column)
        old = int(np.count_nonzero(was_there))
        counts = {"out.greedy": m - old, "out.previous": old, "previous_kept": old}
        counts |= {"components": int(n > 1), "edges_on_cycles": self.facts.edges}
        return Tables(table, vertices, Summary(Counter(counts), evidence))

    def _id(self, vertex: int) -> object:
        return self._graph.vertices["id"][vertex].as_py()


def _keys(src: Labels, dst: Labels) -> Ints:
    return src.astype(np.int64) << 32 | dst
