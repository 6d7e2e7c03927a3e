"""Scores a subgraph that has lost some pairs: how many it still joins, and how well.

An audit looks for the worst pair, so its sample says little about the others. Here the pairs are
counted where that is cheap, and are otherwise drawn without regard to how they fare.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from spanner_lib.audit.evidence import Evidence, Score, merge_evidence
from spanner_lib.audit.measuring import some
from spanner_lib.core.search.graph import (
    Edges,
    Flags,
    Floats,
    Graph,
    Indices,
    Ints,
    Labels,
    build_graph,
    components,
    subgraph,
)
from spanner_lib.engines.run import Run
from spanner_lib.options import Sampling
from spanner_lib.problem.model import Problem
from spanner_lib.problem.relays import entrances, split_non_relays
from spanner_lib.problem.searching import trip_lengths
from spanner_lib.problem.shards import take_edges
from spanner_lib.problem.sites import Sites

_MOST_STEPS = 300_000_000  # vertices and edges that the searches for reachability visit in all
_LEAST_COUNTED = 256  # sources, where the share is estimated
_LEAST_MEASURED = 64  # sources, where the stretch is

Lengths = Callable[[Indices, Indices], Floats]


class _Reach:
    """Which vertices have a trip to which, from the graph of the strong components."""

    def __init__(self, edges: Edges, legs: int, entrance: Labels | None = None) -> None:
        """``entrance`` is where a path back to each vertex would end, if non-relays were split."""
        self.labels, self.legs = components(edges), legs
        self.sizes = np.bincount(self.labels)
        self._entrance = np.arange(edges.n) if entrance is None else entrance
        tails, heads = self.labels[edges.src], self.labels[edges.dst]
        across = (tails != heads) & (legs == 1)  # a roundtrip stays within its component
        entries = np.ones(np.count_nonzero(across)), (tails[across], heads[across])
        self._dag = csr_array(entries, shape=(len(self.sizes),) * 2)
        self._leads_on = np.diff(self._dag.indptr) > 0
        self.sources = np.flatnonzero(((self.sizes > 1) | self._leads_on)[self.labels])
        self.steps_per_search = len(self.sizes) + self._dag.nnz
        self.steps = self.steps_per_search * int(np.count_nonzero(self._leads_on))

    def pairs_from(self, sources: Ints) -> int:
        """The ordered pairs with a trip that starts at one of these vertices."""
        labels, first, repeats = np.unique(
            self.labels[sources], return_index=True, return_counts=True
        )
        counts = self.sizes[labels] - 1
        for at in np.flatnonzero(self._leads_on[labels]):
            source, reached = sources[first[at]], self._reached(labels[at])
            entrance = self._entrance[source]
            returns = entrance != source and self.labels[entrance] in reached
            counts[at] = self.sizes[reached].sum() - 1 - returns
        return int(counts @ repeats)

    def is_target(self, source: int) -> Flags:
        """The other ends of a source's trips. A roundtrip belongs to its lower end."""
        is_reached = np.zeros(len(self.sizes), np.bool_)
        is_reached[self._reached(self.labels[source])] = True
        flags = is_reached[self.labels]
        flags[[source, self._entrance[source]]] = False
        if self.legs == 2:
            flags[:source] = False
        return flags

    def _reached(self, label: int) -> Ints:
        if not self._leads_on[label]:
            return np.array([label])
        return breadth_first_order(self._dag, label, return_predecessors=False)


def score_spanner(run: Run, problem: Problem) -> Evidence:
    """The score of the edges that the column ``kept`` marks."""
    no_relay = problem.vertex_data.get("no_relay")
    entrance = None if no_relay is None else entrances(no_relay)
    problem, sampling, legs = (
        split_non_relays(problem),
        problem.spec.sampling,
        problem.spec.distance.legs,
    )
    edges, kept = problem.edges, problem.marked("kept")
    spanner = subgraph(problem.graph, kept)
    before, after = (partial(trip_lengths, run, g, legs) for g in (problem.graph, spanner))
    if (trips := problem.trips) is not None:
        shortest, found = before(*trips[:2]), after(*trips[:2])
        is_left = found < np.inf
        joined, left = (int(trips.counts[each].sum()) for each in (shortest < np.inf, is_left))
        mean, largest = _stretches(shortest[is_left], found[is_left], trips.counts[is_left])
        return _as_evidence(Score(joined, left, True, left, mean * left, largest))

    if entrance is not None:
        entrance = np.append(entrance, np.arange(len(entrance), edges.n, dtype=np.int32))
    full, part = (_Reach(each, legs, entrance) for each in (edges, take_edges(edges, kept)))
    quota = math.ceil(sampling.pairs * min(1, edges.n / (problem.population or edges.n)))
    return _score(full, part, problem.graph, before, after, quota, sampling.seed)


def score_points(run: Run, sites: Sites, spanner: Edges, sampling: Sampling) -> Evidence:
    """The score of some edges between points, of which any two are joined in the input."""
    n, graph = spanner.n, build_graph(spanner)
    ring = np.arange(n, dtype=np.int32)  # it joins the same pairs as the complete graph
    full, part = _Reach(Edges(n, ring, np.roll(ring, -1), np.ones(n)), 1), _Reach(spanner, 1)

    def before(firsts: Indices, seconds: Indices) -> Floats:
        return sites.between(firsts.view(np.int32), seconds.view(np.int32))

    after = partial(trip_lengths, run, graph, 1)
    return _score(full, part, graph, before, after, sampling.pairs, sampling.seed)


def _score(
    full: _Reach, part: _Reach, graph: Graph, before: Lengths, after: Lengths, quota: int, seed: int
) -> Evidence:
    if not len(sources := full.sources):
        return _as_evidence(Score())
    random = np.random.default_rng([seed, len(full.labels)])
    if full.steps + part.steps > _MOST_STEPS:
        affordable = _MOST_STEPS // (full.steps_per_search + part.steps_per_search)
        sources = some(random, sources, max(_LEAST_COUNTED, affordable))
    scale = len(full.sources) / len(sources)
    joined, left = (round(each.pairs_from(sources) * scale) // each.legs for each in (full, part))
    firsts, seconds, weights = _sample(part, graph, left, quota, random)
    mean, largest = _stretches(before(firsts, seconds), after(firsts, seconds), weights)
    return _as_evidence(Score(joined, left, scale == 1, len(firsts), mean * left, largest))


def _sample(
    part: _Reach, graph: Graph, left: int, quota: int, random: np.random.Generator
) -> tuple[Indices, Indices, Floats]:
    """About ``quota`` of the ``left`` pairs, or all of them, and how many each stands for.

    A source's neighbors are added, as they tend to stretch most. They stand for no pair, so they
    can raise the largest stretch, but do not bias the mean.
    """
    wanted = min(quota * len(part.sources) // max(left, 1), _MOST_STEPS // len(part.labels))
    sources = np.sort(some(random, part.sources, max(_LEAST_MEASURED, wanted)))
    each = len(part.labels) if left <= quota else math.ceil(quota / max(len(sources), 1))
    side, columns = graph.forward, [(np.empty(0, int), np.empty(0, int), np.empty(0))]
    for source in sources.tolist():
        is_target = part.is_target(source)
        if len(targets := np.flatnonzero(is_target)):
            drawn = some(random, targets, each)
            near = side.neighbor[side.start[source] : side.stop[source]]
            chosen = np.union1d(drawn, near[is_target[near]][:each])
            weights = np.isin(chosen, drawn) * len(targets) / len(drawn)
            columns.append((np.full(len(chosen), source), chosen, weights))
    firsts, seconds, weights = map(np.concatenate, zip(*columns, strict=True))
    return firsts.astype(np.uint32), seconds.astype(np.uint32), weights


def _stretches(before: Floats, after: Floats, weights: Floats | Ints) -> tuple[float, float]:
    """The weighted mean and the largest, or zeros for no pair."""
    if not len(before):
        return 0.0, 0.0
    with np.errstate(divide="ignore", invalid="ignore"):
        stretches = np.where(after > before, after / before, 1.0)
    counts = weights > 0
    return float(np.average(stretches[counts], weights=weights[counts])), float(stretches.max())


def _as_evidence(score: Score) -> Evidence:
    return merge_evidence([])._replace(score=score)
