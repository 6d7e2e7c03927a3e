"""A graph on numbered vertices, with the ``Spec`` that its result must meet.

A result is an array of flags, one for each edge, which is called ``kept``.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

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
    components,
    reverse_edges,
)
from spanner_lib.core.search.hops import hop_weight
from spanner_lib.problem.trips import Trips
from spanner_lib.spec.model import Objective, Spec


@dataclass(frozen=True)
class Problem:
    """The edges are distinct, sorted by their ends, and hold no loop."""

    edges: Edges
    spec: Spec
    edge_data: Mapping[str, NDArray] = field(default_factory=dict)  # "required", "previous"
    vertex_data: Mapping[str, NDArray] = field(default_factory=dict)
    population: int = 0  # the vertices of all components, here and in other parts of the input
    tiny_size: int = 0  # if not 0, these are many components of so many vertices, side by side
    trips: Trips | None = None  # the chosen ones
    limited: Trips | None = None  # those that the input can make within the limit on hops

    @property
    def objective(self) -> Objective:
        return self.spec.objective

    @property
    def is_whole(self) -> bool:
        """Whether it is solved in one piece, whatever its components."""
        return self.trips is not None or "no_relay" in self.vertex_data

    @cached_property
    def graph(self) -> Graph:
        return build_graph(self.edges)

    @cached_property
    def hop(self) -> float:
        """The weight of every edge, if counting edges is the fastest search, and else 0."""
        return 0.0 if self.tiny_size else hop_weight(self.graph)

    @property
    def component_size(self) -> int:
        return self.tiny_size or self.edges.n

    @property
    def partners(self) -> Labels:
        """The number of each edge's partner, or -1. Empty if no edge has one."""
        return self.edge_data.get("partner", np.empty(0, np.int32))

    @property
    def owner(self) -> Labels:
        """The vertex that each one stands for: itself, unless it is a non-relay's entrance."""
        if "owner" in self.vertex_data:
            return self.vertex_data["owner"]
        return np.arange(self.edges.n, dtype=np.int32)

    @property
    def heads(self) -> Labels:
        """Where each edge ends, with a non-relay's entrance counted as that vertex."""
        return self.owner[self.edges.dst] if "owner" in self.vertex_data else self.edges.dst

    @cached_property
    def reverse(self) -> Labels:
        """The number of each edge's reverse, or -1."""
        if len(self.partners):
            return self.partners
        return reverse_edges(self.edges._replace(dst=self.heads))

    @cached_property
    def link_costs(self) -> Floats:
        """The cost of each edge together with its partner."""
        costs = self.edge_data["cost"] if self.objective.has_costs else np.ones(len(self.edges.src))
        partners = self.partners
        return costs + costs[partners] * (partners >= 0) if len(partners) else costs

    @cached_property
    def component_labels(self) -> Labels:
        """Of the parts that no trip leaves. A non-relay's entrance has the label of that vertex."""
        ends = self.edges._replace(dst=self.heads)
        return components(ends, connectivity=self.spec.distance.connectivity)[self.owner]

    def every_trip(self) -> Trips:
        """Those within each component. None leads from a non-relay to its own entrance."""
        trips = Trips.within(self.component_labels, self.spec.distance.legs)
        return trips.take(self.owner[trips.firsts] != self.owner[trips.seconds])

    def total(self, kept: Flags) -> float:
        """What the objective makes small."""
        if self.objective.has_costs:
            return math.fsum(self.edge_data["cost"][kept])
        return int(np.count_nonzero(kept))

    def degrees(self, kept: Flags) -> Ints:
        """Each vertex's links."""
        n, src, dst = self.edges.n, self.edges.src, self.heads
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

    def with_trips(self, trips: Trips | None) -> Problem:
        """The same with other trips. It shares the graph, which takes time to build."""
        if trips is self.trips:
            return self
        other = replace(self, trips=trips)
        vars(other)["graph"] = self.graph
        return other

    def with_partner_column(self) -> Problem:
        """The same, in which each edge knows its partner, if links run both ways."""
        if not self.objective.both_ways:
            return self
        return replace(self, edge_data={**self.edge_data, "partner": reverse_edges(self.edges)})

    def marked(self, name: str) -> Flags:
        """A column of flags. One that is absent marks no edge."""
        return self.edge_data.get(name, np.zeros(len(self.edges.src), np.bool_))

    def with_partners(self, chosen: Flags) -> Flags:
        partners = self.partners
        return chosen | (chosen[partners] & (partners >= 0)) if len(partners) else chosen
