"""The repair for a limit on hops."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spanner_lib.core.search.graph import Flags
from spanner_lib.core.thinning.hubs import link_hubs, new_waiting
from spanner_lib.core.thinning.pairs import Pairs
from spanner_lib.core.thinning.shortcuts import new_shortlist
from spanner_lib.core.thinning.survival import new_trial
from spanner_lib.problem.hop_limit import hop_limit
from spanner_lib.solver.pricing import new_ledger
from spanner_lib.solver.repair import LeastPrice, require_served

_TRIED = 12  # links for each unserved pair
_TRIED_EVENLY = 64  # vertices with few links are all alike, so more must be tried
_AT_ONCE = 1 << 9  # pairs; between these, Python can report progress and handle a signal
_STERN = 1e6  # times the usual toll, so that no gain makes up for a link above the cap


@dataclass(frozen=True)
class Hubs(LeastPrice):
    """Adds the links that serve the most pairs. Those without a limit are served as usual."""

    spreads: bool = False  # under a tight cap, hubs fill up. This prefers vertices with few links

    def __call__(self, kept: Flags, pairs: Pairs) -> Flags:
        if not pairs.hops.any():
            return super().__call__(kept, pairs)
        n, hops, draft = self.problem.edges.n, hop_limit(self.problem), self.draft(kept)
        order = np.lexsort((pairs.seconds, pairs.firsts, pairs.failure))
        turns, waiting = np.argsort(order), new_waiting(n, pairs.take(order))
        ledger = new_ledger(self.problem, draft.kept)
        ledger.toll[:] *= _STERN
        tools = ledger, self.allowed, new_trial(draft, self.sets, hops)
        top = new_shortlist(n, hops, _TRIED_EVENLY if self.spreads else _TRIED, self.spreads)
        for some in self.in_slices(len(turns), _AT_ONCE):
            require_served(link_hubs(draft, *tools, top, waiting, turns[some]))
        return draft.kept
