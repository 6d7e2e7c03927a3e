"""The audit of a result against a table that stays where it is."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from spanner_lib.audit.evidence import Evidence, merge_evidence
from spanner_lib.core.measuring.rows import tally_rows
from spanner_lib.core.measuring.tally import new_tally
from spanner_lib.core.search.dijkstra import new_search
from spanner_lib.core.search.graph import Edges, Flags, Labels, components
from spanner_lib.core.search.rows import distinct_edges
from spanner_lib.problem.shards import Searchable, Shards, take_edges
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
        self._stretch, self._result = spec.stretch, Searchable.of(result)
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
        if self._labels is None:
            return evidence
        is_parted = self._labels[edges.src] != self._labels[edges.dst]
        parted = self._tally(take_edges(edges, is_parted), ~self._sampled, False)
        return evidence.plus_violations(parted)

    def _tally(self, edges: Edges, sources: Flags, counts_hops: bool) -> Evidence:
        side, search = self._result.graph.forward, new_search(edges.n)
        tally = new_tally(counts_hops=counts_hops)
        for spans, known in self._result.distances(edges, sources):
            tally_rows(side, search, edges, spans, known, self._stretch, tally)
        return Evidence.of(tally)
