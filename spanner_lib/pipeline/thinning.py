"""From the paper's spanner of one component to the result: prune, and shrink where asked."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from spanner_lib.core.search.graph import Edges, Flags, Graph, Labels
from spanner_lib.core.search.hops import hop_weight
from spanner_lib.core.search.nearest import Neighbors
from spanner_lib.options import BuildOptions
from spanner_lib.pipeline.mending import Mender
from spanner_lib.pipeline.one_way import OneWay
from spanner_lib.pipeline.roundtrip import Roundtrip
from spanner_lib.pipeline.run import Run
from spanner_lib.pipeline.shrink import Shrinker

_LARGEST_STRETCH = 1e6  # keeps every budget finite
_SURPLUS = 1.09  # a result may grow to this share of a fresh one before previous edges go
_DROP_ROUNDS = 4  # at effort 0, where nothing promises that every needless edge goes


@dataclass(frozen=True)
class Thinning:
    """``required`` and ``previous`` hold the partners of their edges too."""

    run: Run
    options: BuildOptions
    reverse: Labels
    required: Flags
    previous: Flags
    hop: float  # of the graph whose zero cycles are merged
    block: int

    def prune(
        self, edges: Edges, graph: Graph, allowed: Flags, start: Flags, known: Neighbors | None
    ) -> Flags:
        """The edges of ``start`` and some allowed ones. Zero cycles have become loops here."""
        proper = edges.src != edges.dst
        mender = Mender(self.run, edges, graph, allowed & proper, self.reverse)
        return self._bound(mender, self.hop, known).thin(start & proper) | start

    def afresh(self) -> Thinning:
        """The same, with saved phases of its own."""
        return replace(self, run=self.run.within("afresh"))

    def has_to_shrink(self, kept: Flags) -> bool:
        """A previous result that needed no new edge holds still, at any effort."""
        if self.previous.any():
            return bool((kept & ~self.previous & ~self.required).any())
        return self.options.effort > 0

    def shrink(self, edges: Edges, graph: Graph, kept: Flags, fresh_size: int) -> Flags:
        """No more edges than these, in the graph as it is, zero cycles and all."""
        mender = Mender(self.run, edges, graph, np.ones_like(kept), self.reverse)
        bound = self._bound(mender, self.hop and hop_weight(graph), None)  # free edges are no hops
        ample = max(
            int(_SURPLUS * fresh_size), int(np.count_nonzero(self.previous | self.required))
        )
        shrinker, effort = Shrinker(bound, self.required, self.previous, ample), self.options.effort
        progress = shrinker.drop(kept, np.inf if effort else _DROP_ROUNDS)
        for level in range(2, effort + 1):
            progress = shrinker.exchange(progress, level)
        return progress.best

    def _bound(self, mender: Mender, hop: float, known: Neighbors | None) -> Roundtrip | OneWay:
        stretch = min(self.options.stretch, _LARGEST_STRETCH)
        if self.options.one_way:
            return OneWay(mender, stretch, self.options.keep_ties)
        return Roundtrip(mender, stretch, hop, self.block, known)
