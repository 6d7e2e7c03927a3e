"""Measures the stretch of anyone's edges between points."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from spanner_lib.core.search.graph import Edges, Ints, build_graph, components
from spanner_lib.core.thinning.stretch import TOLERANCE
from spanner_lib.solver import audit
from spanner_lib.solver.atlas import Atlas
from spanner_lib.solver.evidence import Evidence, merge_evidence
from spanner_lib.solver.goal import Goal
from spanner_lib.solver.linking import unserved
from spanner_lib.solver.problem import Problem
from spanner_lib.solver.run import Run

_MOST_SHOWN = 64  # pairs over budget; measuring one may take a search of the whole network


def audit_points(run: Run, atlas: Atlas, spanner: Edges, goal: Goal) -> Evidence:
    """A sample of pairs. For a proof, also some of those that it finds over budget.

    The measuring uses the kernels for graphs, which share nothing with those that link points.
    """
    n, sampling = spanner.n, goal.sampling
    if n < 2:
        return merge_evidence([])
    if n * (n - 1) <= sampling.pairs:
        keys = np.arange(n * n)
    else:
        keys = _sample(atlas, spanner, sampling.pairs, np.random.default_rng([sampling.seed, n]))
        if sampling.all_pairs:
            keys = np.union1d(keys, _over_budget(run, atlas, spanner, goal.options.stretch))
    firsts, seconds = (end.astype(np.int32) for end in np.divmod(keys[keys % (n + 1) > 0], n))
    pairs = Edges(n, firsts, seconds, atlas.between(firsts, seconds))
    problem = Problem(pairs, goal.guarantee, vertex_data={"number": np.arange(n)})
    plan = audit.Plan(firsts.view(np.uint32), seconds.view(np.uint32))
    return audit.measure(run, problem, build_graph(spanner), plan, legs=1)


def _sample(atlas: Atlas, spanner: Edges, count: int, random: np.random.Generator) -> Ints:
    """Half are near pairs, and half are uniform."""
    n, points = spanner.n, atlas.space.points
    firsts, seconds = audit.ends_and_uniform(spanner, np.empty(0, int), count // 2 + 1, random)
    sources = audit.some(random, n, count // 2 // audit.PER_SOURCE + 1)
    ranks = np.arange(min(audit.PER_SOURCE, len(points))) + 1
    near = atlas.leader[
        KDTree(points, balanced_tree=False).query(points[atlas.site[sources]], ranks)[1]
    ]
    return np.union1d(firsts.astype(np.int64) * n + seconds, sources[:, None] * n + near)


def _over_budget(run: Run, atlas: Atlas, spanner: Edges, stretch: float) -> Ints:
    """Points that coincide must be joined at no length. Only then can their site stand for them."""
    n, src, dst, _ = spanner
    tails, heads, leaders = atlas.site[src], atlas.site[dst], atlas.leader[atlas.site]
    labels = components(spanner, tails == heads)
    if len(apart := np.flatnonzero(labels != labels[leaders])[: _MOST_SHOWN // 2]):
        others = leaders[apart].astype(np.int64)
        return np.append(apart * n + others, others * n + apart)
    sites = np.arange(len(atlas.leader), dtype=np.uint32)
    found = unserved(run, atlas, (tails, heads), stretch * (1 + 1.01 * TOLERANCE), 1, sites)
    firsts, seconds = (atlas.leader[ends[:: len(ends) // _MOST_SHOWN + 1]] for ends in found)
    return firsts.astype(np.int64) * n + seconds
