"""The audit of a result against a table that stays where it is."""

from __future__ import annotations

import math

import numpy as np

from spanner_lib.audit.evidence import Evidence, evidence_of_trips, merge_evidence
from spanner_lib.core.measuring.rows import tally_rows
from spanner_lib.core.measuring.tally import new_tally
from spanner_lib.core.search.dijkstra import new_search
from spanner_lib.core.search.failures import NOTHING
from spanner_lib.core.search.graph import Edges, Flags, Floats, Labels, components
from spanner_lib.core.search.rows import distinct_edges
from spanner_lib.core.tolerance import TOLERANCE
from spanner_lib.problem.detours import Detours, Dropped, RowRules
from spanner_lib.problem.shards import order_by_ends, take_edges
from spanner_lib.spec.model import Spec

_LEAST_AUDITED = 4  # sources


class RowAudit:
    """Measures every row of some sources, and any other row whose ends the result might part.

    Each row is measured against its own weight. If all keep the stretch, so does every pair.
    """

    def __init__(
        self, spec: Spec, rules: RowRules, result: Edges, ends: tuple[Flags, Flags], rows: int
    ) -> None:
        """``ends`` marks the senders and the receivers of the table's so many rows."""
        senders, receivers = ends
        self._stretch, self._detours = spec.stretch, Detours(spec, rules, result)
        self._sampled, candidates = senders.copy(), np.flatnonzero(senders)
        if not spec.sampling.all_pairs:
            count = math.ceil(spec.sampling.pairs * len(candidates) / max(rows, 1))
            order = np.random.default_rng([spec.sampling.seed, result.n]).permutation(candidates)
            self._sampled[order[max(count, _LEAST_AUDITED) :]] = False
        labels = components(self._detours.split(result))
        used = np.union1d(labels[candidates], labels[self._detours.entrance[receivers]])
        self._labels = None if spec.sampling.all_pairs or len(used) <= 1 else labels
        self.sources = self._sampled if self._labels is None else senders  # whose rows it needs

    def measure(
        self, shard: Edges, groups: Labels | None = None, *, counts_hops: bool = False
    ) -> Evidence:
        detours = self._detours
        edges = detours.split(distinct_edges(shard))
        evidence = self._tally(edges, self._sampled, counts_hops)
        if detours.has_failures:
            rows = detours.dropped(shard, groups, self._sampled)
            budgets = rows.edges.weight * (self._stretch * (1 + TOLERANCE))
            if detours.failing != NOTHING:
                evidence = evidence.plus_violations(self._after_one_fails(rows, budgets))
            if detours.has_groups:
                evidence = evidence.plus_violations(self._after_a_group_fails(rows, budgets))
        if self._labels is not None:
            is_parted = self._labels[edges.src] != self._labels[edges.dst]
            parted = self._tally(take_edges(edges, is_parted), ~self._sampled, False)
            evidence = evidence.plus_violations(parted)
        return evidence

    def _after_one_fails(self, rows: Dropped, budgets: Floats) -> Evidence:
        """The rows that have a detour, but not after some link or vertex fails."""
        worst, failed, _ = self._detours.after_one_fails(rows, budgets)
        rows, far = _to_measure(rows, (worst > budgets) & (failed >= 0))
        if not len(far):
            return merge_evidence([])
        after, tails, heads = self._detours.after_one_fails(rows, far, measures=True)
        found, at = self._evidence_of(rows.edges, after)
        ends = self._detours.owner[[tails[at], heads[at]]].tolist()
        return found.after_failure(tuple(sorted(set(ends))))

    def _after_a_group_fails(self, rows: Dropped, budgets: Floats) -> Evidence:
        worst, failed = self._detours.after_a_group_fails(rows, budgets)
        rows, far = _to_measure(rows, (worst > budgets) & (failed >= 0))
        if not len(far):
            return merge_evidence([])
        after, failed = self._detours.after_a_group_fails(rows, far)
        found, at = self._evidence_of(rows.edges, after)
        return found.after_failure((), int(failed[at]))

    def _evidence_of(self, rows: Edges, after: Floats) -> tuple[Evidence, int]:
        """With the place of the worst row."""
        ends, limits = (rows.src.view(np.uint32), rows.dst.view(np.uint32)), np.nan * after
        found = evidence_of_trips(self._stretch, *ends, rows.weight, after, limits)
        assert found.worst is not None
        first, second = found.worst.pair
        return found, int(np.argmax((rows.src == first) & (rows.dst == second)))

    def _tally(self, edges: Edges, sources: Flags, counts_hops: bool) -> Evidence:
        """The edges are split."""
        result, search = self._detours.searchable, new_search(edges.n)
        tally = new_tally(counts_hops=counts_hops)
        for spans, known in result.distances(edges, sources):
            tally_rows(result.graph.forward, search, edges, spans, known, self._stretch, tally)
        return Evidence.of(tally).renamed(self._detours.owner.item)


def _to_measure(rows: Dropped, is_over: Flags) -> tuple[Dropped, Floats]:
    """The first search ended at the budgets. These budgets let the next find the true lengths."""
    rows = rows.take(is_over)
    return rows.take(order_by_ends(rows.edges)), np.full(len(rows.groups), 1e308)
