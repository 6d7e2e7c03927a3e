"""The audit of a result against a table that stays where it is."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from spanner_lib.audit.evidence import Evidence, evidence_of_trips, merge_evidence
from spanner_lib.core.measuring.rows import tally_rows
from spanner_lib.core.measuring.tally import new_tally
from spanner_lib.core.search.dijkstra import new_search
from spanner_lib.core.search.failures import NOTHING
from spanner_lib.core.search.graph import Edges, Flags, Labels, components
from spanner_lib.core.search.outages import worst_outages
from spanner_lib.core.search.rows import distinct_edges
from spanner_lib.core.tolerance import TOLERANCE
from spanner_lib.problem.failures import single_failures
from spanner_lib.problem.shards import Searchable, Shards, numbers_among, order_by_ends, take_edges
from spanner_lib.spec.model import Spec

_LEAST_AUDITED = 4  # sources


class RowAudit:
    """Measures every row of some sources, and any other row whose ends the result might part.

    Each row is measured against its own weight. If all keep the stretch, so does every pair.
    """

    def __init__(
        self, spec: Spec, result: Edges, senders: Flags, receivers: Flags, rows: int
    ) -> None:
        """``senders`` and ``receivers`` mark the ends of the table's so many rows."""
        self._stretch, self._edges, self._result = spec.stretch, result, Searchable.of(result)
        self._failing = single_failures(spec)
        self._sampled, candidates = senders.copy(), np.flatnonzero(senders)
        if not spec.sampling.all_pairs:
            count = math.ceil(spec.sampling.pairs * len(candidates) / max(rows, 1))
            order = np.random.default_rng([spec.sampling.seed, result.n]).permutation(candidates)
            self._sampled[order[max(count, _LEAST_AUDITED) :]] = False
        self._labels: Labels | None = components(result)
        self.sources = senders
        if spec.sampling.all_pairs or len(np.unique(self._labels[senders | receivers])) <= 1:
            self._labels, self.sources = None, self._sampled

    def on(self, table: Shards) -> Evidence:
        task = partial(self.measure, counts_hops=True)
        return table.reduce("verify", task, merge_evidence, self.sources)

    def measure(self, shard: Edges, *, counts_hops: bool = False) -> Evidence:
        edges = distinct_edges(shard)
        evidence = self._tally(edges, self._sampled, counts_hops)
        if self._failing != NOTHING:
            evidence = evidence.plus_violations(self._after_failures(edges))
        if self._labels is None:
            return evidence
        is_parted = self._labels[edges.src] != self._labels[edges.dst]
        parted = self._tally(take_edges(edges, is_parted), ~self._sampled, False)
        return evidence.plus_violations(parted)

    def _after_failures(self, edges: Edges) -> Evidence:
        """The sampled rows that have a detour, but not after some failure."""
        is_dropped = numbers_among(self._edges, edges.src, edges.dst) < 0
        rows = take_edges(edges, self._sampled[edges.src] & is_dropped)
        search = partial(worst_outages, self._result.graph, self._failing)
        budgets = rows.weight * (self._stretch * (1 + TOLERANCE))
        worst, failed, _ = search(
            rows.src.view(np.uint32), rows.dst.view(np.uint32), budgets, False
        )
        rows = take_edges(rows, (worst > budgets) & (failed >= 0))
        if not len(rows.src):
            return merge_evidence([])
        # That search ended at the budgets. This one finds how long the detours really are.
        rows = take_edges(rows, order_by_ends(rows))
        ends, far = (
            (rows.src.view(np.uint32), rows.dst.view(np.uint32)),
            np.full(len(rows.src), 1e308),
        )
        after, tails, heads = search(*ends, far, True)
        found = evidence_of_trips(
            self._stretch, *ends, rows.weight, after, np.full(len(far), np.nan)
        )
        assert found.worst is not None
        at = np.argmax((rows.src == found.worst.pair[0]) & (rows.dst == found.worst.pair[1]))
        return found.after_failure(tuple(sorted({int(tails[at]), int(heads[at])})))

    def _tally(self, edges: Edges, sources: Flags, counts_hops: bool) -> Evidence:
        side, search = self._result.graph.forward, new_search(edges.n)
        tally = new_tally(counts_hops=counts_hops)
        for spans, known in self._result.distances(edges, sources):
            tally_rows(side, search, edges, spans, known, self._stretch, tally)
        return Evidence.of(tally)
