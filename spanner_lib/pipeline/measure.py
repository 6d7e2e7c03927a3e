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
    build_graph,
    components,
    everyone,
    subgraph,
)
from spanner_lib.core.thinning.stretch import Scope, measure_pairs, measure_scope, new_tally
from spanner_lib.options import Sampling
from spanner_lib.pipeline.components import Component, for_each_component, lay_out
from spanner_lib.pipeline.evidence import Evidence, merge_evidence
from spanner_lib.pipeline.horizons import proof_scope
from spanner_lib.pipeline.run import Run

_PER_SOURCE = 16  # near pairs, or dropped edges, that share one source's searches
_ALWAYS_MEASURED = 120  # so few pairs cost less to measure than to sample
_NOBODY = np.empty(0, np.uint32)


class _Plan(NamedTuple):
    """The pairs to measure: those in some sources' scope, and a list sorted by first vertex."""

    scope: Scope
    sources: Indices
    firsts: Indices = _NOBODY
    seconds: Indices = _NOBODY


def check_spanner(
    run: Run, edges: Edges, kept: Flags, stretch: float, sampling: Sampling, population: int = 0
) -> Evidence:
    """Measure the kept edges against all edges.

    Where this graph is part of a larger one, ``population`` counts that one's vertices on cycles.
    """
    with run.timed("components"):
        layout, _ = lay_out(edges)
    population = population or len(layout.vertices)
    job = partial(_check_job, kept[layout.numbers], stretch, sampling, population)
    return for_each_component(run, layout, job, merge_evidence)


def _check_job(
    kept: Flags, stretch: float, sampling: Sampling, population: int, run: Run, part: Component
) -> Evidence:
    full = build_graph(part.edges)
    return check_component(run, part, full, kept[part.span], stretch, sampling, population)


def check_component(
    run: Run,
    component: Component,
    full: Graph,
    kept: Flags,
    stretch: float,
    sampling: Sampling,
    population: int,
) -> Evidence:
    """Measure one component. Its share of the sample follows its share of the population."""
    edges, n = component.edges, component.edges.n
    quota = math.ceil(sampling.pairs * n / population)
    with run.timed("verify"):
        spanner = subgraph(full, kept)
        if n * (n - 1) // 2 <= _ALWAYS_MEASURED:
            plan = _Plan(Scope.all_pairs(n), everyone(full))
        elif (labels := components(edges, kept)).any():
            severed = np.array([0, np.argmax(labels > 0)], np.uint32)
            plan = _Plan(Scope.near(2), _NOBODY, severed[:1], severed[1:])
        elif n * (n - 1) // 2 <= quota:
            plan = _Plan(Scope.all_pairs(n), everyone(full))
        elif sampling.all_pairs:
            plan = _Plan(proof_scope(run, full, spanner, stretch), everyone(full))
        else:
            plan = _sample(edges, kept, quota, np.random.default_rng([sampling.seed, n]))
        sources = np.union1d(plan.sources, plan.firsts) if len(plan.firsts) else plan.sources
        parts = run.spread("verify", partial(_measure, full, spanner, stretch, plan), sources)
    return merge_evidence(parts).renamed(lambda vertex: int(component.vertices[vertex]))


def _sample(edges: Edges, kept: Flags, quota: int, random: np.random.Generator) -> _Plan:
    """Near pairs, the ends of dropped edges, and uniform pairs for the rest of the quota.

    Nearly all violations are between close vertices, which a uniform sample seldom draws.
    """
    n = edges.n

    def some(among: np.ndarray | int, count: int) -> np.ndarray:
        size = among if isinstance(among, int) else len(among)
        return random.choice(among, min(count, size), replace=False)

    source_count, near = math.ceil(quota / 3 / _PER_SOURCE), min(_PER_SOURCE, n - 1)
    sources = np.sort(some(n, source_count)).astype(np.uint32)

    has_dropped = np.zeros(n, np.bool_)
    has_dropped[edges.src[~kept]] = True
    is_tail = np.zeros(n, np.bool_)
    is_tail[some(np.flatnonzero(has_dropped), source_count)] = True
    dropped = some(np.flatnonzero(is_tail[edges.src] & ~kept), math.ceil(quota / 3))
    keys = [edges.src[dropped].astype(np.int64) * n + edges.dst[dropped]]

    # A uniform pair costs a search of the whole graph, so few sources take many targets each.
    rest = max(1, quota - len(sources) * near - len(dropped))
    roots = some(n, max(math.isqrt(rest) // 8 + 1, math.ceil(rest / (n - 1))))
    for root in roots.tolist():
        keys.append(root * n + (root + 1 + some(n - 1, math.ceil(rest / len(roots)))) % n)
    firsts, seconds = np.divmod(np.unique(np.concatenate(keys)), n)
    return _Plan(Scope.near(near + 1), sources, firsts.astype(np.uint32), seconds.astype(np.uint32))


def _measure(full: Graph, spanner: Graph, stretch: float, plan: _Plan, batch: Indices) -> Evidence:
    """The planned pairs whose source lies in a sorted batch."""
    bounds = [batch[0], batch[-1] + 1]
    sources = plan.sources[slice(*np.searchsorted(plan.sources, bounds))]
    tally = new_tally()
    measure_scope(full, spanner, stretch, plan.scope, sources, tally)
    if len(plan.firsts):
        pairs = slice(*np.searchsorted(plan.firsts, bounds))
        measure_pairs(full, spanner, stretch, plan.firsts[pairs], plan.seconds[pairs], tally)
    return Evidence.of(tally)
