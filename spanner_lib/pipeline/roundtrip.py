"""Bounds roundtrips: picks H from the paper's spanner S, and proves its stretch for all pairs.

Each round detects the pairs over budget in parallel, against a frozen H, and
repairs them in one fixed order. An added edge harms no pair, so the last round leaves none over
budget, and the way sources are batched changes nothing.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from spanner_lib.core.search.balls import nearest_pairs
from spanner_lib.core.search.dijkstra import roundtrips_from
from spanner_lib.core.search.graph import (
    Flags,
    Floats,
    Graph,
    Indices,
    Ints,
    components,
    everyone,
    lightest_first,
    subgraph,
)
from spanner_lib.core.search.paths import roundtrips_between
from spanner_lib.core.thinning.detect import Survey, find_violations
from spanner_lib.core.thinning.pairs import (
    DETECT_SLACK,
    REPAIR_SLACK,
    Pairs,
    join_pairs,
    over_budget,
)
from spanner_lib.core.thinning.stretch import Scope
from spanner_lib.pipeline.horizons import LEAST_VERTICES, proof_scope
from spanner_lib.pipeline.mending import Mender

_FIRST_CAP = 16  # pairs that one source may report
_MOST_PAIRS = 1 << 23  # in one round, unless the first cap alone allows more
_MOST_SURVEYED = 64  # vertices whose roundtrips in G guide the searches
# Most pairs of a long list are served by earlier repairs. After this many for each source, one
# search from each source sifts them out for less than a search for each pair would cost.
_SIFT_PER_SOURCE = 4
_WORTHWHILE_GROWTH = 1.02  # after a round that grows H by less, the last round follows
_WATCHED = 12  # of each vertex's nearest


def _survey(graph: Graph, hop: float) -> Survey:
    """The denser the graph, the more a ball costs, and the more searches it pays to guide them."""
    n = len(graph.forward.start)
    if n < LEAST_VERTICES:
        return Survey(0.0, np.empty((0, n)))
    count = min(_MOST_SURVEYED, n // 16, 4 + len(graph.forward.edge) // n // 4)
    vertices = np.random.default_rng(n).choice(n, count, replace=False)
    return Survey(hop, np.array([roundtrips_from(graph, v) for v in vertices]))


@dataclass(frozen=True)
class Roundtrip:
    """The graph is strongly connected, and ``hop`` is its ``hop_weight``."""

    mender: Mender
    stretch: float
    hop: float

    def thin(self, start: Flags) -> Flags:
        """The edges of H, which holds those of ``start``."""
        run, n = self.mender.run, self.mender.edges.n
        if np.count_nonzero(self.mender.is_allowed) <= n:  # one cycle: no edge can go
            return self.mender.is_allowed
        kept, nearest = start, 2
        while 2 * nearest < n:
            before = np.count_nonzero(kept)
            kept = run.saved(f"prune{nearest}", partial(self._serve, Scope.near(nearest), kept))[0]
            settled = np.count_nonzero(kept) < _WORTHWHILE_GROWTH * before
            if settled or nearest**2 > n or (before and self._is_global(6 * nearest)):
                break
            nearest *= 6
        return run.saved("pruned", lambda: self.prove(kept)[0])

    def prove(self, kept: Flags) -> tuple[Flags, Pairs]:
        """A larger H that has the stretch, and pairs that were over budget, if any were."""
        run, full, n = self.mender.run, self.mender.full, self.mender.edges.n
        if self.hop or n < LEAST_VERTICES:
            return self._serve(Scope.all_pairs(n), kept)
        kept, severed = self._connect(kept)
        scope = proof_scope(run, full, subgraph(self.mender.allowed, kept), self.stretch)
        kept, over = self._serve(scope, kept)
        return kept, join_pairs(severed, over)

    def near_pairs(self) -> Pairs:
        """The pairs that a change to H is most likely to harm."""
        full = self.mender.full
        count = min(_WATCHED + 1, self.mender.edges.n)
        parts = self.mender.run.spread("prune", partial(nearest_pairs, full, count), everyone(full))
        return self._pairs(*map(np.concatenate, zip(*parts, strict=True)))

    def ends_of(self, numbers: Ints) -> Pairs:
        edges = self.mender.edges
        firsts, seconds = edges.src[numbers].view(np.uint32), edges.dst[numbers].view(np.uint32)
        return self._pairs(firsts, seconds, roundtrips_between(self.mender.full, firsts, seconds))

    @property
    def indispensable(self) -> Flags:
        """Edges known at once to stay: none."""
        return np.zeros_like(self.mender.is_allowed)

    @cached_property
    def _surveyed(self) -> Survey:
        return _survey(self.mender.full, self.hop)

    def _is_global(self, nearest: int) -> bool:
        """Whether a round of so many neighbours would search nearly all of H, as the last does."""
        rows = self._surveyed.roundtrips
        radii = np.quantile(rows, min(1, nearest / self.mender.edges.n), axis=1, keepdims=True)
        return not len(rows) or bool(np.mean(rows <= self.stretch * radii) > 0.9)

    def _serve(self, scope: Scope, kept: Flags) -> tuple[Flags, Pairs]:
        """Bring every pair of the scope within budget. Also returns the first that were not."""
        full, bound = self.mender.full, self.stretch * DETECT_SLACK
        sources, cap, earliest = everyone(full), _FIRST_CAP, None
        while len(sources):
            frozen = subgraph(self.mender.allowed, kept)
            task = partial(find_violations, full, self._surveyed, frozen, bound, scope, cap)
            parts = self.mender.run.spread("prune", task, sources)
            firsts, seconds, lengths, sources = map(np.concatenate, zip(*parts, strict=True))
            pairs = self._pairs(firsts, seconds, lengths)
            kept, earliest = self._repair(kept, pairs), earliest or pairs
            cap = max(_FIRST_CAP, min(4 * cap, _MOST_PAIRS // max(len(sources), 1)))
        return kept, earliest or pairs

    def _connect(self, kept: Flags) -> tuple[Flags, Pairs]:
        """Make H strongly connected, without which the proof could skip no far pair.

        For each two of H's components that S joins, serve the ends of the lightest such edge.
        """
        n, src, dst, weight = self.mender.edges
        labels = components(self.mender.edges, kept).astype(np.int64)
        numbers = self.mender.allowed.forward.edge[: len(src) * labels.any()]
        numbers = numbers[labels[src[numbers]] != labels[dst[numbers]]]
        numbers = numbers[np.argsort(weight[numbers], kind="stable")]
        joined = labels[src[numbers]] * n + labels[dst[numbers]]
        pairs = self.ends_of(numbers[np.unique(joined, return_index=True)[1]].astype(np.int64))
        return self._repair(kept, pairs), pairs

    def _pairs(self, firsts: Indices, seconds: Indices, lengths: Floats) -> Pairs:
        """Each pair once, in the order of (rt_G, u, v)."""
        low, high = np.minimum(firsts, seconds), np.maximum(firsts, seconds)
        order = np.unique(low.astype(np.int64) << 32 | high, return_index=True)[1]
        order = order[lightest_first(lengths[order])]
        budgets = lengths[order] * (self.stretch * REPAIR_SLACK)
        return Pairs.roundtrips(low[order], high[order], budgets)

    def _repair(self, kept: Flags, pairs: Pairs) -> Flags:
        if not len(pairs.firsts):
            return kept
        draft = self.mender.draft(kept)
        wave = _SIFT_PER_SOURCE * int(np.count_nonzero(np.bincount(pairs.firsts)))
        while len(pairs.firsts):
            self.mender.repair(draft, pairs.take(slice(wave)))
            pairs = pairs.take(slice(wave, None))
            if len(pairs.firsts) >= 4 * wave:
                order = np.argsort(pairs.firsts, kind="stable")
                pairs = pairs.take(np.sort(order[over_budget(draft.graph, pairs.take(order))]))
        return draft.kept
