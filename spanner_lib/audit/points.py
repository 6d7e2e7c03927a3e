"""Measures the stretch of anyone's edges between points."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from spanner_lib.audit.evidence import Evidence, merge_evidence
from spanner_lib.audit.measuring import (
    PER_SOURCE,
    QUICK_STEPS,
    Plan,
    ends_and_uniform,
    measure,
    some,
)
from spanner_lib.core.search.dijkstra import distances_from
from spanner_lib.core.search.graph import Edges, Graph, Ints, build_graph, components
from spanner_lib.core.tolerance import TOLERANCE
from spanner_lib.engines.run import Run
from spanner_lib.problem.model import Problem
from spanner_lib.problem.sites import Sites
from spanner_lib.proofs.boxes import unserved
from spanner_lib.spec.model import Spec

_STEPS_PER_PAIR = 45  # of a search from every point
_MOST_SHOWN = 64  # pairs over budget; measuring one may take a search of the whole network


def audit_points(run: Run, sites: Sites, spanner: Edges, spec: Spec) -> Evidence:
    """A sample of pairs, and some of those that are parted or over budget.

    If plain searches from every point are quick, they find those. Otherwise only a proof does.
    """
    n, sampling, graph = spanner.n, spec.sampling, build_graph(spanner)
    if n < 2:
        return merge_evidence([])
    if n * (n - 1) <= sampling.pairs:
        keys = np.arange(n * n)
    else:
        keys = _sample(sites, spanner, sampling.pairs, np.random.default_rng([sampling.seed, n]))
        if (labels := components(spanner)).any():
            apart = int(np.argmax(labels > 0))
            keys = np.union1d(keys, [apart, apart * n])
        if _STEPS_PER_PAIR * n * n <= QUICK_STEPS:
            keys = np.union1d(keys, _over_budget_plainly(sites, graph, spec.stretch))
        elif sampling.all_pairs:
            keys = np.union1d(keys, _over_budget(run, sites, spanner, spec.stretch))
    firsts, seconds = (end.astype(np.int32) for end in np.divmod(keys[keys % (n + 1) > 0], n))
    pairs = Edges(n, firsts, seconds, sites.between(firsts, seconds))
    problem = Problem(pairs, spec, vertex_data={"number": np.arange(n)})
    plan = Plan(firsts.view(np.uint32), seconds.view(np.uint32))
    return measure(run, problem, graph, plan)


def _sample(sites: Sites, spanner: Edges, count: int, random: np.random.Generator) -> Ints:
    """Half are near pairs, and half are uniform."""
    n, points = spanner.n, sites.space.points
    firsts, seconds = ends_and_uniform(spanner, np.empty(0, int), count // 2 + 1, random)
    sources = some(random, n, count // 2 // PER_SOURCE + 1)
    ranks = np.arange(min(PER_SOURCE, len(points))) + 1
    near = sites.leader[
        KDTree(points, balanced_tree=False).query(points[sites.site[sources]], ranks)[1]
    ]
    return np.union1d(firsts.astype(np.int64) * n + seconds, sources[:, None] * n + near)


def _over_budget_plainly(sites: Sites, graph: Graph, stretch: float) -> Ints:
    """The worst pair of each point that has one over budget."""
    n, keys = len(sites.site), []
    for source in range(n):
        direct = sites.between(np.full(n, source), np.arange(n))
        excess = distances_from(graph.forward, source) - stretch * (1 + TOLERANCE) * direct
        keys += [source * n + int(excess.argmax())] * bool(excess.max() > 0)
    return np.array(keys, np.int64)


def _over_budget(run: Run, sites: Sites, spanner: Edges, stretch: float) -> Ints:
    """Points that coincide must be joined at no length. Only then can their site stand for them."""
    n, src, dst, _ = spanner
    tails, heads, leaders = sites.site[src], sites.site[dst], sites.leader[sites.site]
    labels = components(spanner, tails == heads)
    if len(apart := np.flatnonzero(labels != labels[leaders])[: _MOST_SHOWN // 2]):
        others = leaders[apart].astype(np.int64)
        return np.append(apart * n + others, others * n + apart)
    sources = np.arange(len(sites.leader), dtype=np.uint32)
    found = unserved(run, sites, (tails, heads), stretch * (1 + 1.01 * TOLERANCE), 1, sources)
    firsts, seconds = (sites.leader[ends[:: len(ends) // _MOST_SHOWN + 1]] for ends in found)
    return firsts.astype(np.int64) * n + seconds
