"""What both distances do with pairs that may be over budget: sift them, and repair the rest."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from spanner_lib.core.search.graph import Edges, Flags, Graph, Ints, Labels, subgraph
from spanner_lib.core.thinning.pairs import Pairs, over_budget
from spanner_lib.core.thinning.repair import Draft, repair
from spanner_lib.errors import VerificationError
from spanner_lib.pipeline.run import Run

UNLINKED = np.empty(0, np.int32)
_REPAIRS_AT_ONCE = 1 << 14  # between these, Python can handle a signal


def with_partners(chosen: Flags, reverse: Labels) -> Flags:
    """The chosen edges, and the reverses that must come with them."""
    return chosen | (chosen[reverse] & (reverse >= 0)) if len(reverse) else chosen


def sift(run: Run, graph: Graph, pairs: Pairs) -> Flags:
    """Which pairs do not fit. Those of one first vertex must be consecutive."""
    if not len(pairs.firsts):
        return np.empty(0, np.bool_)
    starts = np.flatnonzero(np.append(True, pairs.firsts[1:] != pairs.firsts[:-1]))
    runs = np.column_stack([starts, np.append(starts[1:], len(pairs.firsts))])
    return np.concatenate(run.spread("prune", partial(_sift_runs, graph, pairs), runs))


def _sift_runs(graph: Graph, pairs: Pairs, runs: Ints) -> Flags:
    return over_budget(graph, pairs.take(slice(runs[0, 0], runs[-1, 1])))


@dataclass(frozen=True)
class Mender:
    """Adds allowed edges to a result H. With ``reverse``, an edge brings its partner along."""

    run: Run
    edges: Edges
    full: Graph
    is_allowed: Flags
    reverse: Labels

    @cached_property
    def allowed(self) -> Graph:
        return self.full if self.is_allowed.all() else subgraph(self.full, self.is_allowed)

    def draft(self, kept: Flags) -> Draft:
        growing = subgraph(self.allowed, kept, growable=True)
        return Draft(self.edges, growing, kept.copy(), self.reverse)

    def repair(self, draft: Draft, pairs: Pairs) -> None:
        """Serve the pairs in their order."""
        for first in range(0, len(pairs.firsts), _REPAIRS_AT_ONCE):
            some = pairs.take(slice(first, first + _REPAIRS_AT_ONCE))
            if repair(draft, self.allowed, self.is_allowed, some) >= 0:
                raise VerificationError(
                    "The edges to choose from exceed the stretch, which is a fault in "
                    "roundtrip-spanner. Please report it, with the input if you can."
                )
