"""From the paper's spanner of one component to the result: prune, and shrink where asked."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace

import numpy as np

from spanner_lib.core.search.graph import Edges, Flags, Graph, Labels, lightest_first
from spanner_lib.core.search.hops import hop_weight
from spanner_lib.core.search.nearest import Neighbors
from spanner_lib.options import BuildOptions
from spanner_lib.pipeline.mending import Mender, with_partners
from spanner_lib.pipeline.one_way import OneWay, tie_margin
from spanner_lib.pipeline.roundtrip import Roundtrip
from spanner_lib.pipeline.run import Run
from spanner_lib.pipeline.shrink import Shrinker

_LARGEST_STRETCH = 1e6  # keeps every budget finite
_SURPLUS = 1.09  # a result may grow to this share of a fresh one before previous edges go
_DROP_ROUNDS = 4  # at effort 0, where nothing promises that every needless edge goes


@dataclass(frozen=True)
class LettingGo(BuildOptions):
    """The options of a build that gives up previous edges, so that it fits a budget.

    Each component drops previous edges, where it can, until it has ``share`` times its previous
    size. A share of ``None`` gives the edges of a fresh build.
    """

    share: float | None = None

    @classmethod
    def down_to(cls, share: float | None, options: BuildOptions) -> LettingGo:
        return cls(**asdict(options), share=share)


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
            return self._share is not None or bool((kept & ~self.previous & ~self.required).any())
        return self.options.effort > 0

    @property
    def needs_fresh_size(self) -> bool:
        return self._share is None and bool(self.previous.any())

    def shrink(self, edges: Edges, graph: Graph, kept: Flags, fresh_size: int) -> Flags:
        """No more edges than these, in the graph as it is, zero cycles and all."""
        mender = Mender(self.run, edges, graph, np.ones_like(kept), self.reverse)
        bound = self._bound(mender, self.hop and hop_weight(graph), None)  # free edges are no hops
        least = int(np.count_nonzero(self.previous | self.required))
        ample = max(int(_SURPLUS * fresh_size), least)
        if self._share is not None:
            ample = int(self._share * least)
            least = min(least, ample)
        shrinker, effort = Shrinker(bound, self.required, self.previous, ample), self.options.effort
        progress = shrinker.drop(kept, np.inf if effort else _DROP_ROUNDS)
        for level in range(2, effort + 1):
            progress = shrinker.exchange(progress, level)
        return self._refill(bound, progress.best, least)

    @property
    def _share(self) -> float | None:
        return self.options.share if isinstance(self.options, LettingGo) else None

    def _refill(self, bound: Roundtrip | OneWay, kept: Flags, least: int) -> Flags:
        """Take previous edges back until there are ``least`` edges.

        New edges can go after previous ones went, and then too many previous ones are gone.
        """
        while (lacking := least - int(np.count_nonzero(kept))) > 0:
            gone = np.flatnonzero(self.previous & ~kept)
            if len(self.reverse):  # one edge stands for its link
                gone = gone[self.reverse[gone] < gone]
                lacking = max(lacking // 2, 1)
            kept = kept.copy()
            kept[gone[lightest_first(bound.mender.edges.weight[gone])[:lacking]]] = True
            kept = with_partners(kept, self.reverse)
            if self.options.effort:  # those that came back may make new edges needless
                run = self.run.within(f"refilled{len(gone)}")
                again = replace(bound, mender=replace(bound.mender, run=run))
                kept = Shrinker(again, self.required, self.previous, len(kept)).drop(kept).best
        return kept

    def _bound(self, mender: Mender, hop: float, known: Neighbors | None) -> Roundtrip | OneWay:
        stretch = min(self.options.stretch, _LARGEST_STRETCH)
        if self.options.one_way:
            tie = tie_margin(self.block or mender.edges.n)
            return OneWay(mender, stretch, self.options.keep_ties, tie)
        return Roundtrip(mender, stretch, hop, self.block, known)
