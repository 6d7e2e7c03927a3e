"""A graph held by one process: from ids and tables to the solver's arrays, and back."""

from __future__ import annotations

import hashlib
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spanner_lib.audit.components import check_spanner
from spanner_lib.audit.evidence import Evidence
from spanner_lib.audit.scoring import score_spanner
from spanner_lib.core.search.graph import Edges, Flags, Labels
from spanner_lib.engines.run import Run
from spanner_lib.errors import VertexError
from spanner_lib.graphs.chosen import trips_on
from spanner_lib.graphs.groups import Groups, non_relays, of_rows, vertex_groups
from spanner_lib.graphs.loaded import Facts, HeldGraph, Tables
from spanner_lib.graphs.matching import shared_edges, subgraph_edges
from spanner_lib.graphs.results import VertexColumns, output_tables, saving_for, traffic_columns
from spanner_lib.io.gate.model import InputGraph
from spanner_lib.io.gate.profile import Profile, profile_of
from spanner_lib.io.gate.validation import RawGraph, validate
from spanner_lib.io.geometry import geometry_of
from spanner_lib.options import ReadOptions
from spanner_lib.problem.model import Problem
from spanner_lib.solver.solution import DROPPED, Solution
from spanner_lib.solver.solve import solve
from spanner_lib.spec.model import Spec


class MemoryGraph:
    def __init__(self, graph: InputGraph, population: int = 0) -> None:
        """If this is part of a larger graph, ``population`` is as for ``Problem``."""
        self.graph, self._population = graph, population
        self._edge_groups: dict[str, Groups] = {}
        self._matched: tuple[HeldGraph, Flags] | None = None
        attributes = graph.attributes.column_names
        ids, count = graph.vertices["id"], len(graph.src)
        described = graph.dropped, graph.weighted, attributes, graph.columns, graph.description
        facts = Facts(
            len(ids), count, *described, ids, graph.labels, graph.vertices, graph.no_relay
        )
        self.facts = facts._replace(
            geometry=geometry_of(graph.attributes.schema), points=graph.points
        )

    @cached_property
    def profile(self) -> Profile:
        return profile_of(self.graph)

    @cached_property
    def edges(self) -> Edges:
        # Numba compiles anew for arrays that are read-only or strided.
        arrays = self.graph.src, self.graph.dst, self.graph.weight
        plain: list[Any] = [np.require(array, requirements=["C", "W"]) for array in arrays]
        return Edges(len(self.graph.vertices), *plain)

    def digest(self, *settings: object) -> str:
        """Of the numbered edges, their columns, and the settings."""
        digest = hashlib.sha256(repr((self.edges.n, *settings)).encode())
        for array in self.edges[1:]:
            digest.update(array.data)
        for _, column in sorted(self.graph.edge_data.items()):
            digest.update((np.packbits(column) if column.dtype == bool else column).data)
        return digest.hexdigest()

    def has_groups(self, attribute: str) -> bool:
        return len(self.edge_groups(attribute).values) > 0

    def edge_groups(self, attribute: str) -> Groups:
        if attribute not in self._edge_groups:
            values = of_rows(self.graph.attributes[attribute], self.graph.rows)
            self._edge_groups[attribute] = Groups.of(values)
        return self._edge_groups[attribute]

    def build(self, run: Run, spec: Spec, previous: HeldGraph | None = None) -> Tables:
        if previous is not None and (self._matched is None or self._matched[0] is not previous):
            self._matched = previous, shared_edges(self.graph, previous.on_driver())
        marks = {"previous": self._matched[1]} if previous and self._matched else {}
        built, component = self.solve(run, spec, **marks)
        kept = np.flatnonzero(built.phase != DROPPED)
        girth = built.girth[kept] if spec.method.girth else None
        by_vertex = VertexColumns(component, built.radius, built.landmark)
        tables = output_tables(self.graph, kept, built.phase[kept], girth, by_vertex, built.summary)
        if not spec.scope.weighs_trips:
            return tables
        left_out = partial(self.graph.edge_table, np.flatnonzero(built.phase == DROPPED), {})
        return tables._replace(traffic=traffic_columns(spec, built, kept), left_out=left_out)

    def solve(self, run: Run, spec: Spec, **marks: Flags) -> tuple[Solution, Labels]:
        """As the solver's ``solve``, with ids in the evidence and in refusals."""
        problem = self._problem(run, spec, **marks)
        columns = {**problem.edge_data, **problem.vertex_data}
        given = *self.edges, self._population, [*columns], *columns.values(), *(problem.trips or ())
        try:
            built, component = solve(saving_for(run, spec, *given), problem)
        except VertexError as error:
            raise error.named(self.facts.name_of) from None
        summary = built.summary._replace(evidence=self._named(spec, built.summary.evidence))
        return built._replace(summary=summary), component

    def check(
        self, run: Run, spec: Spec, spanner: HeldGraph, *, reweigh: bool = False
    ) -> tuple[Evidence, int]:
        theirs = spanner.on_driver()
        kept = (shared_edges if reweigh else subgraph_edges)(self.graph, theirs)
        return self.measure(run, spec, kept=kept), len(theirs.src) - int(np.count_nonzero(kept))

    def measure(self, run: Run, spec: Spec, **columns: NDArray) -> Evidence:
        """As ``check``, for the edges that the column ``kept`` marks."""
        problem = self._problem(run, spec, **columns)
        check = score_spanner if spec.method.is_scoring else check_spanner
        return self._named(spec, check(run, problem))

    def edges_from(self, vertex: int, no_relay: Flags | None) -> Edges:
        return self.edges

    def mirrored(self) -> MemoryGraph:
        src, dst, weight = self.graph.bare_edges().columns
        raw = RawGraph(src, dst, weight if self.graph.weighted else None, "a table")
        both = validate(raw, ReadOptions(undirected=True), "the table", allow_empty=True)
        return MemoryGraph(both)

    def on_driver(self) -> InputGraph:
        return self.graph

    def _problem(self, run: Run, spec: Spec, **columns: NDArray) -> Problem:
        graph, trips = self.graph, None
        by_vertex: dict[str, NDArray] = {}
        if (barred := non_relays(spec, graph.vertices["id"])) is not None:
            by_vertex["no_relay"] = barred
        if (groups := self._groups(spec)) is not None:
            (columns if spec.failures.edge_attribute else by_vertex)["group"] = groups.numbers
        if not spec.scope.is_all_pairs:
            ids, legs = graph.vertices["id"], spec.distance.legs
            trips = trips_on(ids, spec.scope.chosen, legs, run.memory.driver)
        data = graph.edge_data | columns, by_vertex, self._population
        return Problem(self.edges, spec, *data, trips=trips)

    def _groups(self, spec: Spec) -> Groups | None:
        if (attribute := spec.failures.edge_attribute) is not None:
            return self.edge_groups(attribute)
        return vertex_groups(spec, self.graph.vertices["id"])

    def _named(self, spec: Spec, evidence: Evidence) -> Evidence:
        groups = self._groups(spec)
        return (evidence if groups is None else groups.named_in(evidence)).renamed(self._id)

    def _id(self, vertex: int) -> Any:
        return self.graph.vertices["id"][vertex].as_py()
