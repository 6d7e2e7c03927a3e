"""A graph held by one process: from ids and tables to the pipeline's arrays, and back."""

from __future__ import annotations

import hashlib
from functools import cached_property
from typing import Any

import numpy as np

from spanner_lib.core.jit_cache import source_digest
from spanner_lib.core.search.graph import Edges, Flags
from spanner_lib.graphs.loaded import Facts, LoadedGraph, Tables
from spanner_lib.graphs.matching import shared_edges, subgraph_edges
from spanner_lib.io.arrays import text_array, to_arrow
from spanner_lib.io.gate.model import InputGraph
from spanner_lib.io.gate.profile import Profile, profile_of
from spanner_lib.io.gate.validation import from_bare_edges
from spanner_lib.options import BuildOptions, Sampling
from spanner_lib.pipeline.evidence import Evidence
from spanner_lib.pipeline.measure import check_spanner
from spanner_lib.pipeline.phases import DROPPED, PHASES, Start, build_spanner
from spanner_lib.pipeline.run import Run
from spanner_lib.version import VERSION


class MemoryGraph:
    def __init__(self, graph: InputGraph, population: int = 0) -> None:
        """If this is part of a larger graph, ``population`` counts that one's cycle vertices."""
        self.graph, self._population = graph, population
        self._matched: tuple[LoadedGraph, Flags] | None = None
        attributes = graph.attributes.column_names
        counts = len(graph.vertices), len(graph.src)
        self.facts = Facts(
            *counts, graph.dropped, graph.weighted, attributes, graph.columns, graph.description
        )

    @cached_property
    def profile(self) -> Profile:
        return profile_of(self.graph)

    @cached_property
    def _edges(self) -> Edges:
        # Numba compiles anew for arrays that are read-only or strided.
        arrays = self.graph.src, self.graph.dst, self.graph.weight
        plain: list[Any] = [np.require(array, requirements=["C", "W"]) for array in arrays]
        return Edges(len(self.graph.vertices), *plain)

    def digest(self, *settings: object) -> str:
        """Of the numbered edges, of which are required, and of the settings."""
        digest = hashlib.sha256(repr((self._edges.n, *settings)).encode())
        for array in self._edges[1:]:
            digest.update(array.data)
        if self.graph.required is not None:
            digest.update(np.packbits(self.graph.required).data)
        return digest.hexdigest()

    def build(
        self,
        run: Run,
        options: BuildOptions,
        sampling: Sampling,
        previous: LoadedGraph | None = None,
    ) -> Tables:
        if previous is None:
            return self.build_from(run, options, sampling, None)
        if self._matched is None or self._matched[0] is not previous:
            self._matched = previous, shared_edges(self.graph, previous.on_driver())
        return self.build_from(run, options, sampling, self._matched[1])

    def build_from(
        self, run: Run, options: BuildOptions, sampling: Sampling, previous: Flags | None
    ) -> Tables:
        """As ``build``, with the previous edges marked among this graph's."""
        if run.store is not None:
            code = VERSION, source_digest(), source_digest("spanner_lib.pipeline")
            old = None if previous is None else hashlib.sha256(previous.tobytes()).hexdigest()
            run = run.within(self.digest(options, sampling, self._population, code, old)[:32])
        start = Start(self.graph.required, previous)
        built, component = build_spanner(
            run, self._edges, options, sampling, self._population, start
        )

        kept = np.flatnonzero(built.phase != DROPPED)
        added = {"spanner_phase": text_array(PHASES).take(to_arrow(built.phase[kept]))}
        if options.girth:
            added["girth"] = to_arrow(built.girth[kept])
        vertices = self.graph.vertices
        vertices = vertices.add_column(1, "component", vertices["id"].take(to_arrow(component)))
        vertices = vertices.add_column(2, "radius", to_arrow(built.radius))
        vertices = vertices.add_column(3, "landmark", to_arrow(built.landmark))
        summary = built.summary._replace(evidence=built.summary.evidence.renamed(self._id))
        return Tables(self.graph.edge_table(kept, added), vertices, summary)

    def discard(self, tables: Tables) -> None:
        """Arrow's tables go with their last reference."""

    def check(
        self,
        run: Run,
        spanner: LoadedGraph,
        stretch: float,
        sampling: Sampling,
        *,
        one_way: bool = False,
        reweigh: bool = False,
    ) -> tuple[Evidence, int]:
        theirs = spanner.on_driver()
        kept = (shared_edges if reweigh else subgraph_edges)(self.graph, theirs)
        missing = len(theirs.src) - int(np.count_nonzero(kept))
        return self.measure(run, kept, stretch, sampling, one_way=one_way), missing

    def measure(
        self, run: Run, kept: Flags, stretch: float, sampling: Sampling, *, one_way: bool = False
    ) -> Evidence:
        evidence = check_spanner(
            run, self._edges, kept, stretch, sampling, self._population, one_way=one_way
        )
        return evidence.renamed(self._id)

    def mirrored(self) -> MemoryGraph:
        edges = self.graph.bare_edges()
        return MemoryGraph(from_bare_edges(edges, weighted=self.graph.weighted, undirected=True))

    def on_driver(self) -> InputGraph:
        return self.graph

    def release(self) -> None:
        """Nothing is cached outside this object."""

    def _id(self, vertex: int) -> Any:
        return self.graph.vertices["id"][vertex].as_py()
