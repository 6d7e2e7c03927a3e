"""Takes needless edges out of a result that has the stretch, and proves it again.

Only some pairs are watched while edges are dropped. The proof then mends what that missed, and the
pairs which it found are watched from there on. This repeats until a proof finds nothing.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spanner_lib.core.search.graph import Flags, Labels, lightest_first
from spanner_lib.core.thinning.pairs import Pairs, join_pairs
from spanner_lib.core.thinning.witness import drop_needless, new_watch
from spanner_lib.pipeline.one_way import OneWay
from spanner_lib.pipeline.roundtrip import Roundtrip

_DROPS_AT_ONCE = 1 << 13  # between these, Python can handle a signal
_MOST_LEARNT = 2  # pairs for each vertex, from one proof


@dataclass(frozen=True)
class Shrinker:
    """``required`` edges never go. A ``previous`` edge goes only from above ``ample`` edges."""

    bound: Roundtrip | OneWay
    required: Flags
    previous: Flags
    ample: int

    def drop(self, kept: Flags, most_rounds: float = math.inf) -> Flags:
        """A subset of these edges. Given rounds enough, none in it that may go is needless."""
        mender = replace(self.bound.mender, is_allowed=kept)
        bound, ends = replace(self.bound, mender=mender), self.bound.ends_of(np.flatnonzero(kept))
        learnt, may_go = ends.take(slice(0)), ~(self.required | self.bound.indispensable)
        for rounds in itertools.count(1):
            draft = mender.draft(kept)
            watch, pool = new_watch(draft, join_pairs(learnt, ends, self._near), len(learnt.firsts))
            for is_old in (False, True):
                candidates = self._lightest_first(kept & may_go & (self.previous == is_old))
                most = int(np.count_nonzero(draft.kept)) - self.ample * is_old
                for first in range(0, len(candidates), _DROPS_AT_ONCE):
                    some = candidates[first : first + _DROPS_AT_ONCE]
                    pool, dropped = drop_needless(draft, watch, pool, some, most)
                    most -= dropped
            if np.array_equal(draft.kept, kept):
                break
            kept, over = bound.prove(draft.kept)
            if not len(over.firsts) or rounds >= most_rounds:
                break
            learnt = join_pairs(learnt, over.take(slice(_MOST_LEARNT * mender.edges.n)))
        return kept

    @cached_property
    def _near(self) -> Pairs:
        return self.bound.near_pairs()

    def _lightest_first(self, chosen: Flags) -> Labels:
        numbers = np.flatnonzero(chosen)
        return numbers[
            lightest_first(self.bound.mender.edges.weight[numbers])[
                :: int(__import__("os").environ.get("DIR", 1))
            ]
        ].astype(np.int32)
