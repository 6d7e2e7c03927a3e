"""The whole build: for each component, merge zero cycles, construct, prune and verify."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spanner_lib.core.paper.contraction import merge_zero_cycles
from spanner_lib.core.search.graph import Edges, Flags, Floats, Labels, build_graph
from spanner_lib.core.search.hops import hop_weight
from spanner_lib.options import BuildOptions, Sampling
from spanner_lib.pipeline.components import Component, for_each_component, lay_out
from spanner_lib.pipeline.construct import construct
from spanner_lib.pipeline.evidence import Evidence, merge_evidence
from spanner_lib.pipeline.measure import check_component
from spanner_lib.pipeline.prune import prune
from spanner_lib.pipeline.run import Run

PHASES = ("zero_cycle", "landmark_tree", "cover", "all")  # "all": k = 1 keeps every edge
DROPPED = -1


class Summary(NamedTuple):
    """Counts and evidence, which add up over components."""

    counts: Counter[str]
    evidence: Evidence


class Built(NamedTuple):
    phase: NDArray[np.int8]  # for each edge, an index into PHASES, or DROPPED
    girth: Floats  # for each edge, if asked for; otherwise empty
    radius: Floats  # for each vertex
    landmark: Flags
    summary: Summary


def build_spanner(
    run: Run, edges: Edges, options: BuildOptions, sampling: Sampling, population: int = 0
) -> tuple[Built, Labels]:
    """The spanner of distinct edges without loops, and each vertex's component.

    Where this graph is part of a larger one, ``population`` counts that one's vertices on cycles.
    """
    with run.timed("components"):
        layout, component = lay_out(edges)
    job = partial(_build_component, options, sampling, population or len(layout.vertices))
    laid_out = for_each_component(run, layout, job, _concatenate)

    def placed(values: NDArray, positions: Labels, size: int, others: float) -> NDArray:
        column = np.full(size, others, values.dtype)
        column[positions] = values
        return column

    m = len(edges.src)
    built = Built(
        placed(laid_out.phase, layout.numbers, m, DROPPED),
        placed(laid_out.girth, layout.numbers, m, np.inf) if options.girth else laid_out.girth,
        placed(laid_out.radius, layout.vertices, edges.n, 0.0),
        placed(laid_out.landmark, layout.vertices, edges.n, False),
        laid_out.summary,
    )
    return built, component


def merge_summaries(parts: Sequence[Summary]) -> Summary:
    counts: Counter[str] = Counter()
    for part in parts:
        counts.update(part.counts)
    return Summary(counts, merge_evidence([part.evidence for part in parts]))


def _build_component(
    options: BuildOptions, sampling: Sampling, population: int, run: Run, component: Component
) -> Built:
    with run.timed("components"):
        edges, classes, zero_cycles = merge_zero_cycles(component.edges)
        graph = build_graph(edges)
        hop = hop_weight(graph)
    paper = construct(run, edges, graph, hop, options)
    phase = np.full(len(edges.src), DROPPED, np.int8)
    phase[paper.covered] = PHASES.index("cover" if options.k > 1 else "all")
    phase[paper.trees] = PHASES.index("landmark_tree")
    phase[zero_cycles] = PHASES.index("zero_cycle")
    counts = _count_phases("paper", phase)

    kept = paper.trees | paper.covered
    if options.prune:
        kept = prune(run, edges, graph, hop, kept, options.stretch)
    kept = kept | zero_cycles
    phase[~kept] = DROPPED

    landmark = paper.landmark
    if edges.n < component.edges.n:  # the check takes nothing on trust, the contraction included
        graph = build_graph(component.edges)
        landmark = np.zeros(len(classes), np.bool_)
        landmark[np.unique(classes, return_index=True)[1]] = paper.landmark
    evidence = check_component(run, component, graph, kept, options.stretch, sampling, population)
    counts.update(
        _count_phases("out", phase),
        components=1,
        edges_on_cycles=len(phase),
        landmarks=int(np.count_nonzero(landmark)),
        scales_run=paper.scales,
        contractions=paper.contractions,
    )
    girth = paper.girth if options.girth and paper.girth is not None else np.empty(0)
    return Built(phase, girth, paper.radius[classes], landmark, Summary(counts, evidence))


def _count_phases(stage: str, phase: NDArray[np.int8]) -> Counter[str]:
    counts = np.bincount(phase[phase != DROPPED], minlength=len(PHASES)).tolist()
    return Counter({f"{stage}.{name}": n for name, n in zip(PHASES, counts, strict=True) if n})


def _concatenate(parts: Sequence[Built]) -> Built:
    def joined(arrays: list[NDArray], kind: type) -> NDArray:
        return np.concatenate([np.empty(0, kind), *arrays])

    return Built(
        joined([part.phase for part in parts], np.int8),
        joined([part.girth for part in parts], np.float64),
        joined([part.radius for part in parts], np.float64),
        joined([part.landmark for part in parts], np.bool_),
        merge_summaries([part.summary for part in parts]),
    )
