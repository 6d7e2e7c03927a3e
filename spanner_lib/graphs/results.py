"""What every kind of graph does around its solver: name the saved work, and make the tables."""

from __future__ import annotations

import hashlib
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from spanner_lib.audit.evidence import Evidence
from spanner_lib.core.jit_cache import source_digest
from spanner_lib.core.search.graph import Floats, Ints, Labels
from spanner_lib.engines.run import Run
from spanner_lib.graphs.loaded import Tables
from spanner_lib.io.arrays import text_array, to_arrow
from spanner_lib.io.gate.model import InputGraph
from spanner_lib.solver.solution import PHASES, Solution, Summary, count_phases
from spanner_lib.spec.model import Spec


def saving_for(run: Run, spec: Spec, *given: object) -> Run:
    """The run, whose saved steps only the same code shares, on the same spec and the same input."""
    if run.store is None:
        return run
    digest = hashlib.sha256(repr((source_digest("spanner_lib"), spec)).encode())
    for part in given:
        is_array = isinstance(part, np.ndarray)
        data = np.ascontiguousarray(part).data if is_array else repr(part).encode()
        digest.update(hashlib.sha256(data).digest())
    return run.within(digest.hexdigest()[:32])


class VertexColumns(NamedTuple):
    component: Labels  # its least vertex
    radius: Floats
    landmark: NDArray[np.bool_]

    @staticmethod
    def without_paper(component: Labels) -> VertexColumns:
        return VertexColumns(
            component, np.zeros(len(component)), np.zeros(len(component), np.bool_)
        )


def output_tables(
    graph: InputGraph,
    kept: Ints,
    phase: NDArray[np.int8],
    girth: Floats | None,
    by_vertex: VertexColumns,
    summary: Summary,
) -> Tables:
    """``phase`` and ``girth`` have a value for each of the graph's kept edges."""
    added = {"spanner_phase": text_array(PHASES).take(to_arrow(phase))}
    if girth is not None:
        added["girth"] = to_arrow(girth)
    vertices: pa.Table = graph.vertices
    vertices = vertices.add_column(
        1, "component", vertices["id"].take(to_arrow(by_vertex.component))
    )
    vertices = vertices.add_column(2, "radius", to_arrow(by_vertex.radius))
    vertices = vertices.add_column(3, "landmark", to_arrow(by_vertex.landmark))
    return Tables(graph.edge_table(kept, added), vertices, summary)


def traffic_columns(spec: Spec, built: Solution, kept: Ints) -> dict[str, NDArray]:
    columns: dict[str, Any] = {"load": built.load, "step": built.step}
    return {name: columns[name][kept] for name in spec.edge_columns}


def greedy_tables(
    result: InputGraph,
    marks: dict[str, NDArray[np.bool_]],
    component: Labels,
    counts: dict[str, int],
    evidence: Evidence,
) -> Tables:
    """For a result that is a graph of its own. An edge's phase is its last mark, or greedy."""
    phase = np.full(len(result.src), PHASES.index("greedy"), np.int8)
    for name, flags in marks.items():
        phase[flags] = PHASES.index(name)
    summary = Summary(Counter(counts) + count_phases("out", phase), evidence)
    summary.counts["components"] = int(np.count_nonzero(np.bincount(component) > 1))
    summary.counts["previous_kept"] = int(np.count_nonzero(marks.get("previous", False)))
    by_vertex = VertexColumns.without_paper(component)
    return output_tables(result, np.arange(len(phase)), phase, None, by_vertex, summary)
