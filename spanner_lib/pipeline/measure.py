"""Measures the stretch of a subgraph: on a seeded sample of pairs, or as a proof for all."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from spanner_lib.core.search.graph import (
    Edges,
    Flags,
    Graph,
    Indices,
    Ints,
    build_graph,
    components,
    everyone,
    subgraph,
)
from spanner_lib.core.search.hops import hop_weight
from spanner_lib.core.thinning.detect import Sweepers, sweepers_if_cheaper
from spanner_lib.core.thinning.pairs import DETECT_SLACK
from spanner_lib.core.thinning.stretch import (
    TOLERANCE,
    Scope,
    measure_pairs,
    measure_scope,
    measure_tables,
    new_tally,
)
from spanner_lib.options import Sampling
from spanner_lib.pipeline.components import Component, for_each_component, lay_out
from spanner_lib.pipeline.evidence import Evidence, merge_evidence
from spanner_lib.pipeline.horizons import proof_scope
from spanner_lib.pipeline.mending import sift
from spanner_lib.pipeline.one_way import edge_pairs
from spanner_lib.pipeline.run import Run

_PER_SOURCE = 16  # near pairs, or dropped edges, that share one source's searches
_ALWAYS_MEASURED = 120  # so few pairs cost less to measure than to sample
_TESTS_PER_PAIR = 20  # testing so many edges for a detour costs about what measuring a pair does
_NOBODY = np.empty(0, np.uint32)


class _Plan(NamedTuple):
    """The pairs to measure: those in some sources' scope, and a list sorted by first vertex."""

    scope: Scope
    sources: Indices
    firsts: Indices = _NOBODY
    seconds: Indices = _NOBODY
    sweepers: Sweepers | None = None  # with these, the scope is all pairs


def check_spanner(
    run: Run,
    edges: Edges,
    kept: Flags,
    stretch: float,
    sampling: Sampling,
    population: int = 0,
    *,
    one_way: bool = False,
) -> Evidence:
    """Measure the kept edges against all edges.

    Where this graph is part of a larger one, ``population`` counts that one's vertices on cycles.
    """
    with run.timed("components"):
        layout, _ = lay_out(edges, one_way=one_way)
    population = population or len(layout.vertices)
    job = partial(_check_job, kept[layout.numbers], stretch, one_way, sampling, population)
    return for_each_component(run, layout, job, merge_evidence)


def _check_job(
    kept: Flags,
    stretch: float,
    one_way: bool,
    sampling: Sampling,
    population: int,
    run: Run,
    part: Component,
) -> Evidence:
    full = build_graph(part.edges)
    return check_component(run, part, full, kept[part.span], stretch, one_way, sampling, population)


def check_component(
    run: Run,
    component: Component,
    full: Graph,
    kept: Flags,
    stretch: float,
    one_way: bool,
    sampling: Sampling,
    population: int,
) -> Evidence:
    """Measure one component. Its share of the sample follows its share of the population."""
    edges, n = component.edges, component.edges.n
    quota = math.ceil(sampling.pairs * n / population)
    with run.timed("verify"):
        spanner = subgraph(full, kept)
        if component.block or n * (n - 1) // 2 <= _ALWAYS_MEASURED:
            plan = _every_pair(n, component.block or n, one_way)
        elif one_way:
            plan = _one_way_plan(run, edges, kept, spanner, stretch, sampling, quota)
        elif (labels := components(edges, kept)).any():
            severed = np.array([0, np.argmax(labels > 0)], np.uint32)
            plan = _Plan(Scope.near(2), _NOBODY, severed[:1], severed[1:])
        elif n * (n - 1) // 2 <= quota or sampling.all_pairs:
            plan = _proof(run, full, spanner, stretch, n * (n - 1) // 2 <= quota)
        else:
            plan = _sample(edges, kept, quota, np.random.default_rng([sampling.seed, n]))
        sources = np.union1d(plan.sources, plan.firsts) if len(plan.firsts) else plan.sources
        parts = run.spread(
            "verify", partial(_measure, full, spanner, stretch, one_way, plan), sources
        )
    return merge_evidence(parts).renamed(lambda vertex: int(component.vertices[vertex]))


def _every_pair(n: int, block: int, one_way: bool) -> _Plan:
    """Within each block of consecutive vertices."""
    if not one_way:
        return _Plan(Scope.all_pairs(n), np.arange(n, dtype=np.uint32))
    starts = np.arange(0, n, block)[:, None]
    firsts, seconds = (
        (starts + end).astype(np.uint32).ravel() for end in np.nonzero(np.eye(block) == 0)
    )
    return _Plan(Scope.near(2), _NOBODY, firsts, seconds)


def _proof(run: Run, full: Graph, spanner: Graph, stretch: float, measures_all: bool) -> _Plan:
    """The pairs within the horizons, or all pairs where tables make that cheaper."""
    vertices, hop, bound = everyone(full), hop_weight(full), stretch * DETECT_SLACK
    scope = (
        Scope.all_pairs(len(vertices))
        if measures_all
        else proof_scope(run, full, spanner, hop, bound)
    )
    sweepers = sweepers_if_cheaper(full, spanner, hop, bound, scope, scope.sources)
    return _Plan(scope, vertices, sweepers=sweepers)


def _sample(edges: Edges, kept: Flags, quota: int, random: np.random.Generator) -> _Plan:
    """Near pairs, the ends of dropped edges, and uniform pairs for the rest of the quota.

    Nearly all violations are between close vertices, which a uniform sample seldom draws.
    """
    n, some = edges.n, partial(_some, random)
    source_count, near = math.ceil(quota / 3 / _PER_SOURCE), min(_PER_SOURCE, n - 1)
    sources = np.sort(some(n, source_count)).astype(np.uint32)

    has_dropped = np.zeros(n, np.bool_)
    has_dropped[edges.src[~kept]] = True
    is_tail = np.zeros(n, np.bool_)
    is_tail[some(np.flatnonzero(has_dropped), source_count)] = True
    dropped = some(np.flatnonzero(is_tail[edges.src] & ~kept), math.ceil(quota / 3))
    rest = max(1, quota - len(sources) * near - len(dropped))
    return _Plan(Scope.near(near + 1), sources, *_ends_and_uniform(edges, dropped, rest, random))


def _one_way_plan(
    run: Run,
    edges: Edges,
    kept: Flags,
    spanner: Graph,
    stretch: float,
    sampling: Sampling,
    quota: int,
) -> _Plan:
    """Every pair of a small graph. Otherwise the ends of dropped edges, and uniform pairs.

    If every dropped edge has a detour within the stretch, so has every path. So a proof tests them
    all, as does a sample that can afford to, and those that fail are measured.
    """
    n, random = edges.n, np.random.default_rng([sampling.seed, edges.n])
    if n * (n - 1) <= quota:
        return _every_pair(n, n, one_way=True)
    dropped = np.flatnonzero(~kept)
    if sampling.all_pairs or len(dropped) <= _TESTS_PER_PAIR * quota:
        failed = dropped[sift(run, spanner, edge_pairs(edges, dropped, stretch * (1 + TOLERANCE)))]
    else:
        failed = dropped[:0]
    is_tail = np.zeros(n, np.bool_)
    is_tail[_some(random, n, math.ceil(quota / 2 / min(_PER_SOURCE, len(dropped) / n + 1)))] = True
    chosen = _some(random, dropped[is_tail[edges.src[dropped]]], math.ceil(quota / 2))
    rest, chosen = max(1, quota - len(chosen)), np.append(chosen, failed)
    return _Plan(Scope.near(2), _NOBODY, *_ends_and_uniform(edges, chosen, rest, random))


def _ends_and_uniform(
    edges: Edges, numbers: Ints, count: int, random: np.random.Generator
) -> tuple[Indices, Indices]:
    """The ends of these edges, and about ``count`` uniform pairs, sorted."""
    n = edges.n
    keys = [edges.src[numbers].astype(np.int64) * n + edges.dst[numbers]]
    # A uniform pair costs a search of the whole graph, so few sources take many targets each.
    roots = _some(random, n, max(math.isqrt(count) // 8 + 1, math.ceil(count / (n - 1))))
    for root in roots.tolist():
        keys.append(root * n + (root + 1 + _some(random, n - 1, math.ceil(count / len(roots)))) % n)
    firsts, seconds = np.divmod(np.unique(np.concatenate(keys)), n)
    return firsts.astype(np.uint32), seconds.astype(np.uint32)


def _some(random: np.random.Generator, among: Ints | int, count: int) -> Ints:
    size = among if isinstance(among, int) else len(among)
    return random.choice(among, min(count, size), replace=False)


def _measure(
    full: Graph, spanner: Graph, stretch: float, one_way: bool, plan: _Plan, batch: Indices
) -> Evidence:
    """The planned pairs whose source lies in a sorted batch."""
    bounds = [batch[0], batch[-1] + 1]
    sources = plan.sources[slice(*np.searchsorted(plan.sources, bounds))]
    tally = new_tally()
    if plan.sweepers is not None:
        for block in plan.sweepers[0].blocks(sources):
            before, after = (sweeper.table(block) for sweeper in plan.sweepers)
            measure_tables(before, after, stretch, block, tally)
    elif len(sources):
        measure_scope(full, spanner, stretch, plan.scope, sources, tally)
    if len(plan.firsts):
        pairs = slice(*np.searchsorted(plan.firsts, bounds))
        measure_pairs(
            full, spanner, stretch, one_way, plan.firsts[pairs], plan.seconds[pairs], tally
        )
    return Evidence.of(tally)
