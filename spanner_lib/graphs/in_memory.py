"""A graph held by one process: from ids and tables to the pipeline's arrays, and back."""

from __future__ import annotations

import hashlib
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow.compute as pc

from spanner_lib.core.jit_cache import source_digest
from spanner_lib.core.search.graph import Edges, Flags
from spanner_lib.graphs.loaded import Facts, LoadedGraph, NotASubgraphError, Tables
from spanner_lib.io.arrays import text_array, to_arrow, to_numpy
from spanner_lib.io.gate.faults import EXAMPLES
from spanner_lib.io.gate.ids import in_common_type
from spanner_lib.io.gate.model import InputGraph
from spanner_lib.io.gate.profile import Profile, profile_of
from spanner_lib.io.gate.validation import from_bare_edges
from spanner_lib.options import BuildOptions, Sampling
from spanner_lib.pipeline.evidence import Evidence
from spanner_lib.pipeline.measure import check_spanner
from spanner_lib.pipeline.phases import DROPPED, PHASES, build_spanner
from spanner_lib.pipeline.run import Run
from spanner_lib.version import VERSION


class MemoryGraph:
    def __init__(self, graph: InputGraph, population: int = 0) -> None:
        """If this is part of a larger graph, ``population`` counts that one's cycle vertices."""
        self.graph, self._population = graph, population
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
        """Of the numbered edges, and of the settings."""
        digest = hashlib.sha256(repr((self._edges.n, *settings)).encode())
        for array in self._edges[1:]:
            digest.update(array.data)
        return digest.hexdigest()

    def build(self, run: Run, options: BuildOptions, sampling: Sampling) -> Tables:
        if run.store is not None:
            code = VERSION, source_digest(), source_digest("spanner_lib.pipeline")
            run = run.within(self.digest(options, sampling, self._population, code)[:32])
        built, component = build_spanner(run, self._edges, options, sampling, self._population)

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

    def check(self, run: Run, spanner: LoadedGraph, stretch: float, sampling: Sampling) -> Evidence:
        return self.measure(run, self._find(spanner.on_driver()), stretch, sampling)

    def measure(self, run: Run, kept: Flags, stretch: float, sampling: Sampling) -> Evidence:
        evidence = check_spanner(run, self._edges, kept, stretch, sampling, self._population)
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

    def _find(self, spanner: InputGraph) -> Flags:
        """Which of this graph's edges the spanner holds."""
        n, src, dst, weight = self._edges
        ours, theirs = in_common_type([self.graph.vertices["id"], spanner.vertices["id"]])
        index = pc.index_in(theirs, value_set=ours)
        index = to_numpy(index.fill_null(n) if index.null_count else index).astype(np.int64)
        keys = np.append(src.astype(np.int64) * (n + 1) + dst, (n + 1) ** 2)
        wanted = index[spanner.src] * (n + 1) + index[spanner.dst]
        numbers = np.searchsorted(keys, wanted)
        found = keys[numbers] == wanted
        same = found.copy()
        if spanner.weighted:
            same[found] = weight[numbers[found]] == spanner.weight[found]
        if len(wrong := np.flatnonzero(~same)):
            shown = wrong[:EXAMPLES]
            columns = spanner.edge_table(shown, {}).columns[:3]
            true = [float(weight[numbers[edge]]) if found[edge] else None for edge in shown]
            examples = zip(*(column.to_pylist() for column in columns), true, strict=True)
            raise NotASubgraphError(len(wrong), list(examples))
        kept = np.zeros(len(src), np.bool_)
        kept[numbers] = True
        return kept
