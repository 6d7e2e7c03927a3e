"""The least stretch that can be proved for given edges, on the grid that a search tries."""

from __future__ import annotations

import math
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from spanner_lib.core.tolerance import DETECT_SLACK, LARGEST_STRETCH, REPAIR_SLACK
from spanner_lib.engines.run import Run
from spanner_lib.graphs.in_memory import MemoryGraph
from spanner_lib.graphs.loaded import HeldGraph, LoadedGraph, Tables
from spanner_lib.graphs.matching import result_graph
from spanner_lib.spec.model import Scope, Spec

LEAST_SLACK = 1e-4  # the grid has nothing between a stretch of 1, and 1 plus this


def tightened(run: Run, graph: LoadedGraph, spec: Spec, tables: Tables) -> tuple[Spec, Tables]:
    """The same edges, at the least stretch that is proved for them."""
    built, seen = spec.stretch, tables.summary.evidence.worst
    if built == 1 or (seen and seen.limit is None and _covering(spec, seen.stretch) >= built):
        return spec, tables
    edges = MemoryGraph(result_graph(tables))
    if (least := measured_stretch(run, graph, spec, edges, built)) >= built:
        return spec, tables
    evidence, _ = graph.check(run, spec.at(least).unweighed(), edges, reweigh=True)
    own = tables.summary.evidence  # this check has counted no hops, and weighed no trips
    evidence = evidence._replace(hops=own.hops, traffic=own.traffic)
    return spec.at(least), tables._replace(summary=tables.summary._replace(evidence=evidence))


def measured_stretch(
    run: Run, graph: LoadedGraph, spec: Spec, edges: HeldGraph, limit: float
) -> float:
    """The edges' stretch under the graph's weights, rounded up, or infinity above ``limit``.

    A proof is sure to find a pair only if that is over its bound. So the bound starts at a sample's
    worst pair, and rises to that of each failed proof.
    """
    spec = spec.unweighed()
    if (trips := spec.scope.chosen) is not None and "limit" in trips.column_names:
        spec = replace(spec, scope=Scope(trips.filter(trips["limit"].is_null())))

    def worst(bound: float, *, all_pairs: bool) -> float:
        checked = spec.at(bound).with_sampling(all_pairs=all_pairs)
        evidence, _ = graph.check(run, checked, edges, reweigh=True)
        return 1.0 if evidence.worst is None else _covering(spec, evidence.worst.stretch)

    bound = worst(limit, all_pairs=False)
    while bound <= limit:
        # A tie does not count with --keep-ties, so the proof must see the pairs at the bound too.
        below = max(bound / DETECT_SLACK**9, 1.0) if spec.distance.keep_ties else bound
        if (found := worst(below, all_pairs=True)) <= bound:
            return bound
        bound = found
    return math.inf


def _covering(spec: Spec, stretch: float) -> float:
    """The least stretch of the grid that allows this one. With --keep-ties it must be larger."""
    return round_up(stretch * DETECT_SLACK if spec.distance.keep_ties else stretch / REPAIR_SLACK)


def round_up(stretch: float) -> float:
    """To three significant digits above 1, like the stretches that the search tries."""
    if 1 < stretch < math.inf:
        return _rounded(max(stretch, 1 + LEAST_SLACK), ROUND_CEILING)
    return max(stretch, 1.0)


def round_down(stretch: float) -> float:
    return min(_rounded(stretch, ROUND_FLOOR), LARGEST_STRETCH)


def _rounded(stretch: float, rounding: str) -> float:
    slack = Context(prec=3, rounding=rounding).subtract(Decimal(repr(float(stretch))), 1)
    return max(float(Context(prec=28).add(slack, 1)), 1.0)
