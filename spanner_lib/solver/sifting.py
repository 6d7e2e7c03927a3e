"""Tests many pairs against a result at once, in parallel."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from spanner_lib.core.search.failures import NOTHING, FailureSets, worst_group_outages
from spanner_lib.core.search.graph import (
    Flags,
    Floats,
    Graph,
    Indices,
)
from spanner_lib.core.search.outages import worst_outages
from spanner_lib.core.search.sweeps import sweep_orders
from spanner_lib.core.thinning.pairs import Pairs, over_budget
from spanner_lib.engines.run import Run
from spanner_lib.problem.searching import spread_by_source, swept_distances


def sift(run: Run, graph: Graph, pairs: Pairs, failing: int = NOTHING) -> Flags:
    """Which pairs do not fit, at once or after a failure. Each first vertex's are consecutive."""
    if not len(pairs.firsts):
        return np.empty(0, np.bool_)
    return np.concatenate(spread_by_source(run, "prune", partial(_over, graph, failing), *pairs))


def _over(graph: Graph, failing: int, *columns: Any) -> Flags:
    pairs = Pairs(*columns)
    if failing == NOTHING:
        return over_budget(graph, pairs)
    return worst_outages(graph, failing, *pairs[:3], False)[0] > pairs.budgets


def sift_by_groups(run: Run, graph: Graph, pairs: Pairs, groups: FailureSets) -> Flags:
    """The same for pairs that stand for edges, at once or after the failure of another's group."""
    if not len(pairs.firsts):
        return np.empty(0, np.bool_)
    task = partial(worst_group_outages, graph, groups)
    parts = spread_by_source(run, "prune", task, *pairs[:3], groups.of_edge[pairs.edge])
    return np.concatenate([worst for worst, _ in parts]) > pairs.budgets


def sift_by_tables(run: Run, graph: Graph, pairs: Pairs) -> Flags:
    """The same for pairs of one leg, where searches from their first vertices would go far."""
    if not len(pairs.firsts):
        return np.empty(0, np.bool_)
    task = partial(_over_by_sweeps, graph, sweep_orders(graph))
    return np.concatenate(spread_by_source(run, "prune", task, *pairs[:3]))


def _over_by_sweeps(
    graph: Graph, orders: Indices, firsts: Indices, seconds: Indices, budgets: Floats
) -> Flags:
    return swept_distances(graph, orders, firsts, seconds) > budgets
