"""Picks a subset H of the paper's spanner S, and proves its stretch for all pairs.

H starts empty. Each round detects the pairs over budget in parallel, against a frozen H, and
repairs them in one fixed order. An added edge harms no pair, so the last round leaves none over
budget, and the way sources are batched changes nothing.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from spanner_lib.core.search.dijkstra import roundtrips_from
from spanner_lib.core.search.graph import (
    Edges,
    Flags,
    Floats,
    Graph,
    Indices,
    Ints,
    components,
    everyone,
    subgraph,
)
from spanner_lib.core.search.paths import roundtrips_between
from spanner_lib.core.thinning.detect import Survey, find_violations
from spanner_lib.core.thinning.repair import Pruning, over_budget, repair
from spanner_lib.core.thinning.stretch import TOLERANCE, Scope
from spanner_lib.errors import VerificationError
from spanner_lib.pipeline.horizons import LEAST_VERTICES, proof_scope
from spanner_lib.pipeline.run import Run

# Rounding must not make detection report what repair let pass, nor verification what detection did.
_REPAIR_SLACK, _DETECT_SLACK = 1 + TOLERANCE / 10, 1 + TOLERANCE / 3
_LARGEST_STRETCH = 1e6  # keeps every budget finite
_FIRST_CAP = 16  # pairs that one source may report
_MOST_PAIRS = 1 << 23  # in one round, unless the first cap alone allows more
_MOST_SURVEYED = 64  # vertices whose roundtrips in G guide the searches
_REUSE = 0.5  # what a kept edge costs, as a share of its weight, when a cycle is planned
_REPAIRS_AT_ONCE = 1 << 14  # between these, Python can handle a signal
# Most pairs of a long list are served by earlier repairs. After this many for each source, one
# search from each source sifts them out for less than a search for each pair would cost.
_SIFT_PER_SOURCE = 4
_WORTHWHILE_GROWTH = 1.02  # after a round that grows H by less, the last round follows


def prune(
    run: Run, edges: Edges, graph: Graph, hop: float, allowed: Flags, stretch: float
) -> Flags:
    """The edges of H. The graph is strongly connected, and ``allowed`` marks S."""
    if np.count_nonzero(allowed) <= edges.n:  # one cycle: no edge can go
        return allowed
    with run.timed("prune"):
        stretch = min(stretch, _LARGEST_STRETCH)
        pruner = _Pruner(run, edges, graph, subgraph(graph, allowed), stretch, _survey(graph, hop))
        kept, nearest = np.zeros_like(allowed), 2
        while 2 * nearest < edges.n:
            before = np.count_nonzero(kept)
            kept = run.saved(f"prune{nearest}", partial(pruner.serve, Scope.near(nearest), kept))
            settled = np.count_nonzero(kept) < _WORTHWHILE_GROWTH * before
            if settled or nearest**2 > edges.n or (before and pruner.is_global(6 * nearest)):
                break
            nearest *= 6
        return run.saved("pruned", partial(pruner.serve_all, kept))


def _survey(graph: Graph, hop: float) -> Survey:
    """The denser the graph, the more a ball costs, and the more searches it pays to guide them."""
    n = len(graph.forward.start)
    if n < LEAST_VERTICES:
        return Survey(0.0, np.empty((0, n)))
    count = min(_MOST_SURVEYED, n // 16, 4 + len(graph.forward.edge) // n // 4)
    vertices = np.random.default_rng(n).choice(n, count, replace=False)
    return Survey(hop, np.array([roundtrips_from(graph, v) for v in vertices]))


@dataclass(frozen=True)
class _Pruner:
    """Each step takes H's edges and returns those of a larger H."""

    run: Run
    edges: Edges
    full: Graph
    allowed: Graph
    stretch: float
    survey: Survey

    def is_global(self, nearest: int) -> bool:
        """Whether a round of so many neighbours would search nearly all of H, as the last does."""
        rows = self.survey.roundtrips
        radii = np.quantile(rows, min(1, nearest / self.edges.n), axis=1, keepdims=True)
        return bool(np.mean(rows <= self.stretch * radii) > 0.9)

    def serve_all(self, kept: Flags) -> Flags:
        if self.survey.hop or self.edges.n < LEAST_VERTICES:
            return self.serve(Scope.all_pairs(self.edges.n), kept)
        kept = self._connect(kept)
        scope = proof_scope(self.run, self.full, subgraph(self.allowed, kept), self.stretch)
        return self.serve(scope, kept)

    def serve(self, scope: Scope, kept: Flags) -> Flags:
        """Bring every pair of the scope within budget."""
        sources, cap = everyone(self.full), _FIRST_CAP
        while len(sources):
            frozen, bound = subgraph(self.allowed, kept), self.stretch * _DETECT_SLACK
            task = partial(find_violations, self.full, self.survey, frozen, bound, scope, cap)
            parts = self.run.spread("prune", task, sources)
            firsts, seconds, lengths, sources = map(np.concatenate, zip(*parts, strict=True))
            kept = self._repair(kept, firsts, seconds, lengths)
            cap = max(_FIRST_CAP, min(4 * cap, _MOST_PAIRS // max(len(sources), 1)))
        return kept

    def _connect(self, kept: Flags) -> Flags:
        """Make H strongly connected, without which the proof could skip no far pair.

        For each two of H's components that S joins, serve the ends of the lightest such edge.
        """
        src, dst, weight = self.edges[1:]
        labels = components(self.edges, kept).astype(np.int64)
        numbers = self.allowed.forward.edge
        numbers = numbers[labels[src[numbers]] != labels[dst[numbers]]]
        numbers = numbers[np.argsort(weight[numbers], kind="stable")]
        joined = labels[src[numbers]] * self.edges.n + labels[dst[numbers]]
        numbers = numbers[np.unique(joined, return_index=True)[1]]
        firsts, seconds = src[numbers].astype(np.uint32), dst[numbers].astype(np.uint32)
        return self._repair(kept, firsts, seconds, roundtrips_between(self.full, firsts, seconds))

    def _repair(self, kept: Flags, firsts: Indices, seconds: Indices, lengths: Floats) -> Flags:
        """Repair the pairs in the order of (rt_G, u, v)."""
        if not len(firsts):
            return kept
        low, high = np.minimum(firsts, seconds), np.maximum(firsts, seconds)
        order = np.unique(low.astype(np.int64) * self.edges.n + high, return_index=True)[1]
        order = order[np.argsort(lengths[order], kind="stable")]
        growing = subgraph(self.allowed, kept, growable=True)
        pruning = Pruning(self.edges, self.allowed, growing, kept.copy())
        budgets = lengths * (self.stretch * _REPAIR_SLACK)
        sift_after = _SIFT_PER_SOURCE * int(np.count_nonzero(np.bincount(firsts)))
        since_sifting = 0
        while len(order):
            if since_sifting >= sift_after and len(order) >= 4 * sift_after:
                order, since_sifting = _sift(growing, firsts, seconds, budgets, order), 0
            pairs, order = np.split(order, [min(_REPAIRS_AT_ONCE, sift_after)])
            since_sifting += len(pairs)
            if repair(pruning, low[pairs], high[pairs], budgets[pairs], _REUSE) >= 0:
                raise VerificationError(
                    "The paper's spanner exceeds its own stretch, which is a fault in "
                    "roundtrip-spanner. Please report it, with the input if you can."
                )
        return pruning.kept


def _sift(pruned: Graph, firsts: Indices, seconds: Indices, budgets: Floats, order: Ints) -> Ints:
    """Those of the waiting pairs that are still over budget, in the same order."""
    waiting = np.sort(order)  # detection reports a source's pairs together
    is_over = np.zeros(len(firsts), np.bool_)
    is_over[waiting] = over_budget(pruned, firsts[waiting], seconds[waiting], budgets[waiting])
    return order[is_over[order]]
