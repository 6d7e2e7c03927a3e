"""What is to be solved: a graph, a guarantee to keep, and an objective to make small."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from spanner_lib.core.search.graph import (
    Edges,
    Flags,
    Floats,
    Graph,
    Ints,
    Labels,
    build_graph,
    reverse_edges,
)
from spanner_lib.core.search.hops import hop_weight
from spanner_lib.core.search.nearest import Neighbors
from spanner_lib.core.thinning.pairs import Pairs
from spanner_lib.core.thinning.survival import LINKS, NOTHING, VERTICES
from spanner_lib.options import Sampling
from spanner_lib.solver.evidence import Evidence
from spanner_lib.solver.run import Run
from spanner_lib.solver.trips import Trips

Connectivity = Literal["strong", "weak"]


class Objective(NamedTuple):
    """What makes one result better than another with the same guarantee."""

    both_ways: bool = False  # an edge and its reverse are partners, which come and go together
    max_degree: int | None = None  # the most links of one vertex; it counts before any cost
    has_costs: bool = False  # in the column ``cost``. If not, each edge costs 1
    has_trips: bool = False  # only chosen trips count, so a route can take many new edges
    follows_previous: bool = True  # if not, the previous edges are only counted
    previous_share: float | None = None  # to fit a budget: shrink to this share of their number

    @property
    def is_priced(self) -> bool:
        """Whether it matters which edges serve a pair, and not only how many."""
        return self.has_costs or self.has_trips or self.max_degree is not None


@dataclass(frozen=True)
class Problem:
    """The edges are distinct, sorted by their ends, and hold no loop."""

    edges: Edges
    guarantee: Guarantee
    objective: Objective = Objective()
    edge_data: Mapping[str, NDArray] = field(default_factory=dict)  # "required", "previous"
    vertex_data: Mapping[str, NDArray] = field(default_factory=dict)
    population: int = 0  # the vertices of all components, here and in other parts of the input
    tiny_size: int = 0  # if not 0, these are many components of so many vertices, side by side
    trips: Trips | None = None  # the chosen ones

    @property
    def is_whole(self) -> bool:
        """Whether it is solved in one piece, whatever its components."""
        return self.trips is not None or "zone" in self.vertex_data

    @cached_property
    def graph(self) -> Graph:
        return build_graph(self.edges)

    @cached_property
    def hop(self) -> float:
        return 0.0 if self.tiny_size else hop_weight(self.graph)

    @property
    def component_size(self) -> int:
        return self.tiny_size or self.edges.n

    @property
    def partners(self) -> Labels:
        """The number of each edge's partner, or -1. Empty if no edge has one."""
        return self.edge_data.get("partner", np.empty(0, np.int32))

    @cached_property
    def reverse(self) -> Labels:
        return self.partners if len(self.partners) else reverse_edges(self.edges)

    @property
    def failing(self) -> int:
        return {None: NOTHING, "link": LINKS, "vertex": VERTICES}[self.guarantee.survive]

    @cached_property
    def link_costs(self) -> Floats:
        """The cost of each edge together with its partner."""
        costs = self.edge_data["cost"] if self.objective.has_costs else np.ones(len(self.edges.src))
        partners = self.partners
        return costs + costs[partners] * (partners >= 0) if len(partners) else costs

    def total(self, kept: Flags) -> float:
        """What the objective makes small."""
        if self.objective.has_costs:
            return math.fsum(self.edge_data["cost"][kept])
        return int(np.count_nonzero(kept))

    def degrees(self, kept: Flags) -> Ints:
        """Each vertex's links."""
        n, src, dst, _ = self.edges
        numbers = np.flatnonzero(kept)
        reverse = self.reverse[numbers]
        numbers = numbers[(reverse < numbers) | ~kept[reverse]]
        return np.bincount(np.append(src[numbers], dst[numbers]), minlength=n)

    def room(self, kept: Flags) -> Labels:
        """How many more links each vertex may have under the cap."""
        return (self.vertex_data["cap"] - self.degrees(kept)).astype(np.int32)

    def excess(self, kept: Flags) -> int:
        """The links above the cap, over all vertices."""
        if self.objective.max_degree is None:
            return 0
        return int(np.maximum(-self.room(kept), 0).sum())

    def marked(self, name: str) -> Flags:
        """A column of flags. One that is absent marks no edge."""
        return self.edge_data.get(name, np.zeros(len(self.edges.src), np.bool_))

    def with_partners(self, chosen: Flags) -> Flags:
        partners = self.partners
        return chosen | (chosen[partners] & (partners >= 0)) if len(partners) else chosen


class Reduced(NamedTuple):
    """A problem in which some vertices are merged. Its edges keep their numbers."""

    problem: Problem
    classes: Labels  # what each vertex has become
    joining: Flags  # the edges that a result needs for the merging to be sound

    @staticmethod
    def unchanged(problem: Problem) -> Reduced:
        n, m = problem.edges.n, len(problem.edges.src)
        return Reduced(problem, np.arange(n, dtype=np.int32), np.zeros(m, np.bool_))


class Wording(NamedTuple):
    """How a guarantee is put to people. ``{}`` stands for a vertex, or for a bound."""

    adjective: str  # before "stretch"
    noun: str
    component: str  # what makes vertices a component
    trip: str
    pair: str
    lost: str
    promise: str
    why_proved: str  # although only some pairs were measured
    why_empty: str


class Guarantee(Protocol):
    @property
    def distance(self) -> str:
        """As in the manifest."""

    @property
    def connectivity(self) -> Connectivity:
        """Of the components that its trips stay within."""

    @property
    def wording(self) -> Wording: ...

    @property
    def stretch(self) -> float: ...

    @property
    def survive(self) -> str | None:
        """What may fail: a "link" or a "vertex"."""

    def reduce(self, problem: Problem) -> Reduced: ...

    def demands(
        self, run: Run, problem: Problem, allowed: Flags, known: Neighbors | None = None
    ) -> Demands:
        """What it asks of one component, whose result may have only the allowed edges."""

    def audit(self, run: Run, problem: Problem, kept: Flags, sampling: Sampling) -> Evidence:
        """Measure anyone's result. It shares no decision with the steps that built one."""


class Demands(Protocol):
    """The pairs of one component that a result must serve, each within its budget."""

    def thin(self, start: Flags) -> Flags:
        """A result that serves them all, and holds the edges of ``start``."""

    def prove(self, kept: Flags) -> tuple[Flags, Pairs]:
        """These edges and any more that are needed, and some pairs that were over budget."""

    def near_pairs(self) -> Pairs:
        """The pairs that a change to the result is most likely to harm."""

    def ends_of(self, numbers: Ints) -> Pairs: ...

    def edge_lengths(self) -> Floats:
        """The length of the trip that each edge offers its ends."""

    @property
    def fewest_edges(self) -> int: ...

    @property
    def is_end(self) -> Flags:
        """The vertices where its trips start or end."""

    @property
    def indispensable(self) -> Flags:
        """Edges that are known at once to stay."""
