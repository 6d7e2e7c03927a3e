"""The prices by which edges are chosen: their costs, and a toll at a vertex that is full."""

from __future__ import annotations

import numpy as np

from spanner_lib.core.search.graph import Flags, Floats
from spanner_lib.core.thinning.ledger import Ledger
from spanner_lib.problem.model import Problem

_TOLL = 4.0  # typical costs


def new_ledger(problem: Problem, kept: Flags, toll: Floats | None = None) -> Ledger:
    """``toll`` is that of an earlier ledger, which goes on changing in place."""
    costs, m = problem.link_costs, len(kept)
    paid = costs[kept & (costs > 0)]
    unit = float(paid.mean() if len(paid) else costs.max(initial=0.0)) or 1.0
    reverse = owner = room = np.empty(0, np.int32)
    if problem.objective.max_degree is not None:
        reverse, owner, room = problem.reverse, problem.owner, problem.room(kept)
    if toll is None:
        toll = np.full(len(room), _TOLL * unit)
    bargain = float(costs.min(initial=np.inf)) if problem.spec.is_priced else np.inf
    log, change = np.empty(4 * m + 8, np.int32), np.zeros(m, np.int8)
    counts = np.array([0, problem.excess(kept)], np.int64)
    return Ledger(
        costs, unit, bargain, reverse, owner, room, toll, log, change, counts, np.array([0, 1.0])
    )
