"""The whole build: for each component, merge zero cycles, construct, prune and verify."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spanner_lib.core.paper.contraction import merge_zero_cycles
from spanner_lib.core.search.graph import Edges, Flags, Floats, Labels, build_graph, reverse_edges
from spanner_lib.core.search.hops import hop_weight
from spanner_lib.options import BuildOptions, Sampling
from spanner_lib.pipeline.components import Component, for_each_component, lay_out
from spanner_lib.pipeline.construct import Construction, construct
from spanner_lib.pipeline.evidence import Evidence, merge_evidence
from spanner_lib.pipeline.measure import check_component
from spanner_lib.pipeline.mending import UNLINKED, with_partners
from spanner_lib.pipeline.run import Run
from spanner_lib.pipeline.thinning import LettingGo, Thinning

# "all": k = 1 keeps every edge. The paper's spanner has the first four.
PHASES = (
    "zero_cycle",
    "landmark_tree",
    "cover",
    "all",
    "greedy",
    "kept",
    "previous",
    "reverse",
    "exchange",
)
DROPPED = -1


class Start(NamedTuple):
    """The edges that must be in the result, and those of an earlier result."""

    required: Flags | None = None
    previous: Flags | None = None

    def take(self, numbers: Labels | slice) -> Start:
        return Start(*(None if flags is None else flags[numbers] for flags in self))


_AFRESH = Start()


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
    run: Run,
    edges: Edges,
    options: BuildOptions,
    sampling: Sampling,
    population: int = 0,
    start: Start = _AFRESH,
) -> tuple[Built, Labels]:
    """The spanner of distinct edges without loops, and each vertex's component.

    Where this graph is part of a larger one, ``population`` counts that one's vertices on cycles.
    """
    with run.timed("components"):
        layout, component = lay_out(edges, one_way=options.one_way)
    is_fresh = start.previous is None or (isinstance(options, LettingGo) and options.share is None)
    job = partial(
        _build_component,
        options,
        sampling,
        population or len(layout.vertices),
        (Start(start.required) if is_fresh else start).take(layout.numbers),
    )
    laid_out = for_each_component(
        run, layout, job, _concatenate, takes_blocks=is_fresh and not options.effort
    )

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
    counts = built.summary.counts
    if start.required is not None:
        between = start.required & (built.phase == DROPPED)
        built.phase[between] = PHASES.index("kept")
        counts.update(
            dict.fromkeys(("out.kept", "kept_off_cycles"), int(np.count_nonzero(between)))
        )
    if start.previous is not None:
        counts["previous_kept"] = int(np.count_nonzero(start.previous & (built.phase != DROPPED)))
    return built, component


def merge_summaries(parts: Sequence[Summary]) -> Summary:
    counts: Counter[str] = Counter()
    for part in parts:
        counts.update(part.counts)
    return Summary(counts, merge_evidence([part.evidence for part in parts]))


def _build_component(
    options: BuildOptions,
    sampling: Sampling,
    population: int,
    start: Start,
    run: Run,
    component: Component,
) -> Built:
    whole, nothing = component.edges, np.zeros(len(component.edges.src), np.bool_)
    with run.timed("components"):
        reverse = reverse_edges(whole) if options.both_ways else UNLINKED
        edges, classes, zero_cycles = whole, np.arange(whole.n, dtype=np.int32), nothing
        if not options.one_way:
            edges, classes, zero_cycles = merge_zero_cycles(whole)
        graph = build_graph(edges)
        hop = 0.0 if options.one_way or component.block else hop_weight(graph)
        # The check takes nothing on trust, the contraction included.
        full = graph if edges.n == whole.n else build_graph(whole)
    required, previous = (nothing if f is None else f for f in start.take(component.span))
    paper = construct(run, edges, graph, hop, options, component.block)
    phase = _phases(paper, zero_cycles, options)
    counts = _count_phases("paper", phase) if options.algorithm != "greedy" else Counter()

    held, earlier = (with_partners(flags, reverse) for flags in (required, previous))
    thinning = Thinning(run, options, reverse, held, earlier, hop, component.block)
    fixed = with_partners(required | zero_cycles, reverse)
    kept = allowed = with_partners(paper.trees | paper.covered | fixed | previous, reverse)
    if options.prune:
        with run.timed("prune"):
            kept = thinning.prune(edges, graph, allowed, fixed | earlier, paper.neighbors)
    if thinning.has_to_shrink(kept):
        with run.timed("shrink"):
            fresh = kept
            if thinning.needs_fresh_size:
                fresh = thinning.afresh().prune(edges, graph, allowed, fixed, paper.neighbors)
            kept = thinning.shrink(whole, full, kept, int(np.count_nonzero(fresh)))

    phase[phase == DROPPED] = PHASES.index("reverse")
    phase[~allowed] = PHASES.index("exchange")
    phase[previous] = PHASES.index("previous")
    phase[required] = PHASES.index("kept")
    phase[~kept] = DROPPED
    landmark = np.zeros(whole.n, np.bool_)
    landmark[np.unique(classes, return_index=True)[1]] = paper.landmark
    evidence = check_component(
        run, component, full, kept, options.stretch, options.one_way, sampling, population
    )
    counts.update(
        _count_phases("out", phase),
        components=whole.n // (component.block or whole.n),
        edges_on_cycles=len(phase),
        landmarks=int(np.count_nonzero(landmark)),
        scales_run=paper.scales,
        contractions=paper.contractions,
    )
    girth = paper.girth if options.girth and paper.girth is not None else np.empty(0)
    return Built(phase, girth, paper.radius[classes], landmark, Summary(counts, evidence))


def _phases(paper: Construction, zero_cycles: Flags, options: BuildOptions) -> NDArray[np.int8]:
    """The first phase that chose each edge of S."""
    last = "greedy" if options.algorithm == "greedy" else "cover" if options.k > 1 else "all"
    phase = np.full(len(zero_cycles), DROPPED, np.int8)
    phase[paper.covered] = PHASES.index(last)
    phase[paper.trees] = PHASES.index("landmark_tree")
    phase[zero_cycles] = PHASES.index("zero_cycle")
    return phase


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
