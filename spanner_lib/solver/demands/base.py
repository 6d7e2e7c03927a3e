"""What the result for a graph in memory must serve, whichever pairs count."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic

import numpy as np

from spanner_lib.core.search.graph import Flags, Floats
from spanner_lib.core.thinning.pairs import Pairs, join_pairs
from spanner_lib.core.tolerance import LARGEST_STRETCH
from spanner_lib.engines.run import Run
from spanner_lib.problem.model import Problem
from spanner_lib.solver.loop import Round, thin
from spanner_lib.solver.repair import Repair


@dataclass(frozen=True)
class Demands(ABC, Generic[Round]):
    """The pairs of one component, each with its budget. ``repair`` adds edges for them."""

    repair: Repair

    @abstractmethod
    def begin(self, start: Flags) -> tuple[Flags, Round | None]:
        """These edges with any that are sure to be needed, and the first round."""

    @property
    @abstractmethod
    def proof(self) -> Round:
        """The first round for a result that serves nearly every pair already."""

    @abstractmethod
    def unmet_by(self, kept: Flags, this_round: Round) -> tuple[Pairs, Round | None]:
        """Pairs that may be over budget, in the order to serve them in; and the next round."""

    def thin(self, start: Flags) -> Flags:
        """A result that serves every pair, and holds the edges of ``start``."""
        return thin(self.run, self.unmet_by, self.repair, *self.begin(start))

    def prove(self, kept: Flags) -> tuple[Flags, Pairs]:
        """These edges and any more that are needed, and the pairs that were over budget."""
        found = [Pairs.none()]

        def repair(kept: Flags, pairs: Pairs) -> Flags:
            found.append(pairs)
            return self.repair(kept, pairs)

        kept = thin(self.run.unsaved, self.unmet_by, repair, kept, self.proof)
        return kept, join_pairs(*found)

    # The rest is for making a result smaller.

    @abstractmethod
    def near_pairs(self) -> Pairs:
        """The pairs that a change to any result is most likely to harm."""

    @abstractmethod
    def pairs_on(self, kept: Flags) -> Pairs:
        """Those that a change to this result is most likely to harm."""

    @property
    @abstractmethod
    def fewest_edges(self) -> int:
        """That any result can have."""

    def edge_lengths(self) -> Floats:
        """The length of the trip that each edge offers its ends."""
        return self.problem.edges.weight

    @property
    def is_end(self) -> Flags:
        """The vertices where its trips start or end."""
        return np.ones(self.problem.edges.n, np.bool_)

    @property
    def indispensable(self) -> Flags:
        """Edges that are known at once to stay."""
        return np.zeros_like(self.repair.is_allowed)

    @property
    def run(self) -> Run:
        return self.repair.run

    @property
    def problem(self) -> Problem:
        return self.repair.problem

    @property
    def stretch(self) -> float:
        return min(self.problem.spec.stretch, LARGEST_STRETCH)
