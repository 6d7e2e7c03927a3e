"""The ``Spec``: everything besides the graph that decides a result, or a verdict.

Only ``resolve`` makes one from options. The code that follows never looks at the options again.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from spanner_lib.options import Sampling
from spanner_lib.spec.wording import WORDINGS, Wording

Connectivity = Literal["strong", "weak"]
_LARGEST_K = 64  # no graph has enough vertices to gain from more


def column_and_value(rule: str) -> tuple[str, str | None]:
    """The parts of ``COL[=VALUE]``. Without a value, the column is read as true or false."""
    column, equals, value = rule.partition("=")
    return column, value if equals else None


@dataclass(frozen=True)
class Relays:
    """The rules that bar vertices from relaying. Routes obey both."""

    rule: str | None = None  # ``COL[=VALUE]``
    of_input: str | None = None  # a column that the input itself marks them in, as TNTP its zones
    # The ids that they bar, in Arrow, once the input has been read.
    barred: Any = field(default=None, repr=False, compare=False)

    def __bool__(self) -> bool:
        return self.rule is not None or self.of_input is not None


@dataclass(frozen=True)
class Distance:
    """How a trip is measured, and how much it may grow."""

    stretch: float = 3.0
    one_way: bool = False
    keep_ties: bool = False  # a detour must be strictly within the stretch
    max_hops: int = 0  # if not 0, the bound also holds among the routes of at most so many edges
    relays: Relays = Relays()

    @property
    def name(self) -> str:
        return "one-way" if self.one_way else "roundtrip"

    @property
    def legs(self) -> int:
        """A trip has one leg there, or two there and back."""
        return 1 if self.one_way else 2

    @property
    def connectivity(self) -> Connectivity:
        """Of the components that a trip stays within."""
        return "weak" if self.one_way else "strong"

    @property
    def wording(self) -> Wording:
        return WORDINGS[self.name]

    @property
    def k(self) -> int:
        """The largest k with 2k-1 at most the stretch."""
        return min((math.floor(self.stretch) + 1) // 2, _LARGEST_K)


@dataclass(frozen=True)
class Scope:
    """The trips that count: those of all pairs, or chosen ones."""

    # An Arrow table of ``id``, or of ``src``, ``dst``, ``limit`` and perhaps ``flow``.
    chosen: Any = field(default=None, repr=False, compare=False)
    weighs_trips: bool = False  # their mean stretch is measured, by their flows or all alike
    flow: str | int | None = None  # the column that the flows came from, as the user named it

    @property
    def is_all_pairs(self) -> bool:
        return self.chosen is None


@dataclass(frozen=True)
class Failures:
    """The sets of edges that may fail together, one set at a time."""

    each: str | None = None  # "link", or "vertex", which covers the links too
    together: str | None = None  # the column whose values make groups of vertices, or of edges
    # Once the input has been read, one of the next two says where that column is.
    members: Any = field(default=None, repr=False, compare=False)  # of vertices: ``id``, ``value``
    edge_attribute: str | None = None

    def __bool__(self) -> bool:
        return self.each is not None or self.together is not None


@dataclass(frozen=True)
class Objective:
    """What makes one result better than another with the same guarantee."""

    both_ways: bool = False  # an edge and its reverse are partners, which come and go together
    has_costs: bool = False  # in the column ``cost``. If not, each edge costs 1
    max_degree: int | None = None  # the most links of one vertex; it counts before any cost
    max_edges: int | None = None
    max_cost: float | None = None
    seeks_least_stretch: bool = False  # these limits decide the stretch, since none was given
    lowers_mean: bool = False  # the stretch is fixed, and the rest of the budget lowers the mean
    order: float | None = None  # edges get steps; an unbuilt one is so many times as long
    follows_previous: bool = True  # if not, the previous edges are only counted
    previous_share: float | None = None  # to fit a budget: shrink to this share of their number


@dataclass(frozen=True)
class Method:
    algorithm: str = "cover2"  # or "cover", "greedy" or "streamed"
    prune: bool = True
    effort: int = 0
    girth: bool = False
    lists_points: bool = False  # every pair of a list of places becomes an edge
    # The search for the least stretch sets the next three for its tries.
    is_trial: bool = False  # it only asks whether the cap can be met, so nothing is improved
    relief_rounds: float = math.inf  # the most that are spent on meeting the cap
    finds_floors: bool = False  # the summary also says how small any result could be
    is_scoring: bool = False  # a check gives only a ``Score``, and no verdict

    @property
    def is_streamed(self) -> bool:
        return self.algorithm == "streamed"

    @property
    def uses_paper(self) -> bool:
        return self.algorithm in ("cover2", "cover")


@dataclass(frozen=True)
class Spec:
    distance: Distance = Distance()
    scope: Scope = Scope()
    failures: Failures = Failures()
    objective: Objective = Objective()
    method: Method = Method()
    sampling: Sampling = Sampling()  # of the audit

    @property
    def stretch(self) -> float:
        return self.distance.stretch

    @property
    def is_priced(self) -> bool:
        """Whether it matters which edges serve a pair, and not only how many.

        It does with chosen trips, since the route of one can take many new edges, and with a limit
        on hops, where a link to a hub serves many pairs.
        """
        has_limit = self.objective.max_degree is not None or self.distance.max_hops > 0
        return self.objective.has_costs or has_limit or not self.scope.is_all_pairs

    @property
    def connectivity(self) -> Connectivity:
        """Of the parts that can be solved apart. A cap counts the links between cycles too."""
        return self.distance.connectivity if self.objective.max_degree is None else "weak"

    def at(self, stretch: float) -> Spec:
        return replace(self, distance=replace(self.distance, stretch=stretch))

    def unweighed(self) -> Spec:
        """For a check that only asks about the stretch."""
        scope = replace(self.scope, weighs_trips=False)
        return replace(self, scope=scope).with_objective(lowers_mean=False, order=None)

    @property
    def edge_columns(self) -> list[str]:
        """Those that the result gains only with their flags, so that an input may have them too."""
        asked = {"load": self.scope.flow, "step": self.objective.order}
        return [name for name, given in asked.items() if given is not None]

    def with_objective(self, **changes: Any) -> Spec:
        return replace(self, objective=replace(self.objective, **changes))

    def with_method(self, **changes: Any) -> Spec:
        return replace(self, method=replace(self.method, **changes))

    def with_sampling(self, **changes: Any) -> Spec:
        return replace(self, sampling=replace(self.sampling, **changes))
