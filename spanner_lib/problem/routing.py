"""The routes and the lengths of trips on a result, by its rules on hops and relays."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from spanner_lib.core.search.graph import (
    Edges,
    Flags,
    Floats,
    Graph,
    Indices,
    Ints,
    Labels,
    build_graph,
    stable_order,
)
from spanner_lib.core.search.routes import find_routes
from spanner_lib.core.search.sweeps import sweep_orders
from spanner_lib.core.search.targets import distances_between
from spanner_lib.core.search.vectors import LANES
from spanner_lib.engines.run import Run
from spanner_lib.problem.hop_limit import limited_lengths
from spanner_lib.problem.relays import entrances
from spanner_lib.problem.searching import source_runs, spread_by_source, swept_distances

_SWEPT_TRIPS = 4  # for each source. With more, its search is likely to cover the whole graph


class Routes(NamedTuple):
    length: Floats  # infinite for a trip that has no route
    start: Ints  # trip t passes through ``via[start[t] : start[t + 1]]``
    via: Labels


@dataclass(frozen=True)
class Router:
    """A trip takes its shortest route within any limit on hops, or else the shortest of all."""

    edges: Edges  # distinct, and sorted by their ends
    no_relay: Flags | None = None
    max_hops: int = 0
    works: Flags | None = None  # if some edges have failed, the others

    def without(self, *vertices: int) -> Router:
        """After the failure of one vertex, or of the link between two."""
        _, src, dst, _ = self.edges
        is_hit = np.all([(src == vertex) | (dst == vertex) for vertex in vertices], axis=0)
        return replace(self, works=~is_hit if self.works is None else self.works & ~is_hit)

    def lengths(self, run: Run, firsts: Indices, seconds: Indices) -> Floats:
        if not len(firsts):
            return np.empty(0)
        graph, entrance = self._split
        order = stable_order(firsts)
        sources, targets = firsts[order], entrance[seconds[order]]
        if self.max_hops:
            found, _ = limited_lengths(run, graph, self._hops, sources, targets)
            is_open = found == np.inf
            found[is_open] = _distances(run, graph, sources[is_open], targets[is_open])
        else:
            found = _distances(run, graph, sources, targets)
        lengths = np.empty(len(found))
        lengths[order] = found
        lengths[firsts == seconds] = 0
        return lengths

    def routes(self, run: Run, firsts: Indices, seconds: Indices) -> Routes:
        if not len(firsts):
            return Routes(np.empty(0), np.zeros(1, np.int64), np.empty(0, np.int32))
        counts = (np.count_nonzero(np.bincount(ends)) for ends in (firsts, seconds))
        is_from_sources = next(counts) < next(counts)
        side, roots, ends = self._graph.backward, seconds, firsts
        if is_from_sources:
            side, roots, ends = self._graph.forward, firsts, seconds
        barred = np.zeros(self.edges.n, np.bool_) if self.no_relay is None else self.no_relay
        order, task = (
            stable_order(roots),
            partial(find_routes, side, self._tags, barred, self._hops),
        )
        parts = spread_by_source(run, "routes", task, roots[order], ends[order])
        found, between = map(np.concatenate, zip(*parts, strict=True))

        found = np.maximum(found, 0)
        sizes, place = np.empty_like(found), np.empty_like(found)
        sizes[order], place[order] = found, np.cumsum(found) - found
        start = np.append(0, np.cumsum(sizes))
        step = np.arange(start[-1]) - np.repeat(start[:-1], sizes)
        at = (
            np.repeat(place + sizes - 1, sizes) - step
            if is_from_sources
            else np.repeat(place, sizes) + step
        )
        return Routes(self.lengths(run, firsts, seconds), start, between[at])

    @property
    def _hops(self) -> int:
        return min(self.max_hops, self.edges.n)

    @cached_property
    def _graph(self) -> Graph:
        return build_graph(self.edges, self.works)

    @cached_property
    def _split(self) -> tuple[Graph, Indices]:
        """A graph in which no route can pass a non-relay, and where a route to each vertex ends."""
        n, _, dst, _ = self.edges
        if self.no_relay is None:
            return self._graph, np.arange(n, dtype=np.uint32)
        entrance = entrances(self.no_relay)
        split = self.edges._replace(n=n + int(self.no_relay.sum()), dst=entrance[dst])
        return build_graph(split, self.works), entrance.view(np.uint32)

    @cached_property
    def _tags(self) -> Floats:
        """A hash of each edge's link, by its rank. The report's script computes the same."""
        _, src, dst, _ = self.edges
        links = np.minimum(src, dst).astype(np.int64) << 32 | np.maximum(src, dst)
        tags = (np.unique(links, return_inverse=True)[1] + 1).astype(np.uint32)
        tags *= np.uint32(0x9E3779B1)
        tags = (tags ^ tags >> 15) * np.uint32(0x85EBCA6B)
        return (tags ^ tags >> 13).astype(np.float64)


def _distances(run: Run, graph: Graph, firsts: Indices, seconds: Indices) -> Floats:
    if not len(firsts):
        return np.empty(0)
    task = partial(distances_between, graph.forward)
    if len(firsts) >= _SWEPT_TRIPS * (count := len(source_runs(firsts))) and count >= LANES // 4:
        task = partial(swept_distances, graph, sweep_orders(graph))
    return np.concatenate(spread_by_source(run, "routes", task, firsts, seconds))
