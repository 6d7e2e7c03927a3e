"""How small a result could be at best, at any stretch. A budget below that cannot be met."""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import minimum_spanning_tree

from spanner_lib.core.search.graph import Flags, Floats, Labels, lightest_first
from spanner_lib.problem.model import Problem
from spanner_lib.problem.trips import Trips
from spanner_lib.solver.solution import in_cost_units


def floors(problem: Problem, trips: Trips | None) -> dict[str, int]:
    """The counts ``least_edges`` and ``least_cost`` of a component. The trips are all possible."""
    leaves, enters = np.full((2, problem.edges.n), trips is None)
    if trips is not None:
        no_relay = problem.vertex_data.get("no_relay", np.empty(0))
        joined = np.append(np.arange(problem.edges.n), np.flatnonzero(no_relay))
        leaves[trips.firsts] = enters[joined[trips.seconds]] = True
        if not problem.spec.distance.one_way:
            leaves = enters = leaves | enters
    ones = np.ones(len(problem.edges.src))
    counts = {"least_edges": round(_least_total(problem, ones, leaves, enters))}
    if problem.objective.has_costs:
        cost = _least_total(problem, problem.edge_data["cost"], leaves, enters)
        counts["least_cost"] = in_cost_units(cost)
    return counts


def _least_total(problem: Problem, costs: Floats, leaves: Flags, enters: Flags) -> float:
    """A sum of costs that every result reaches.

    ``leaves`` and ``enters`` mark the vertices where some trip starts, or ends. Each needs an edge,
    or two if all pairs must survive a failure.
    Where all pairs count, the result is also connected.
    """
    required, (_, src, dst, _) = problem.with_partners(problem.marked("required")), problem.edges
    prices = np.where(required, 0.0, costs)
    ways = 2 if problem.spec.failures.each and problem.trips is None else 1
    bounds = [_cheapest(src, prices, leaves, ways), _cheapest(dst, prices, enters, ways)]
    if problem.trips is None:
        bounds.append(_cheapest_forest(problem, prices))
    return math.fsum(costs[required]) + max(bounds)


def _cheapest(ends: Labels, prices: Floats, is_needy: Flags, count: int) -> float:
    """The price of each needy vertex's ``count`` cheapest edges."""
    order = np.lexsort((prices, ends))
    grouped = ends[order]
    is_early = np.arange(len(order)) - np.searchsorted(grouped, grouped) < count
    return math.fsum(prices[order[is_early & is_needy[grouped]]])


def _cheapest_forest(problem: Problem, prices: Floats) -> float:
    """The least price of joining the vertices, with directions ignored."""
    n, src, dst, _ = problem.edges
    if len(partners := problem.partners):
        prices = prices + prices[partners] * (partners >= 0)
    order, rank = lightest_first(prices), np.empty(len(prices))
    rank[order] = np.arange(1, len(prices) + 1)  # SciPy would take a price of 0 for no edge
    forest = minimum_spanning_tree(csr_array((rank, (src, dst)), shape=(n, n)))
    return math.fsum(prices[order[forest.data.astype(np.int64) - 1]])
