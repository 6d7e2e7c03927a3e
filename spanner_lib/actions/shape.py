"""A result as a network of links: how busy its vertices are, and where one failure parts it.

A *link* is a pair of vertices with an edge in either direction or both.
"""

from __future__ import annotations

import logging
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanner_lib.audit.evidence import Hops
from spanner_lib.core.search.blocks import lacks_detour, link_blocks
from spanner_lib.core.search.graph import Edges, Flags, Ints, Labels, build_graph
from spanner_lib.io.arrays import concatenate, large, plain, to_numpy
from spanner_lib.output.manifest import NetworkShape
from spanner_lib.solver.solution import Summary
from spanner_lib.spec.model import Spec

log = logging.getLogger(__name__)


class Network:
    """The vertices that have an edge, numbered in the order of their ``ids``, and their links.

    Link i joins ``low[i]`` and ``high[i]``, and the links are sorted by those ends.
    """

    names: list[str | None] | None = None  # of the vertices, where a report knows them

    def __init__(self, edges: pa.Table) -> None:
        """The columns ``src`` and ``dst`` hold distinct edges, without loops."""
        ends = concatenate([large(plain(edges[end])) for end in ("src", "dst")])
        encoded = ends.dictionary_encode().combine_chunks()
        order = pc.sort_indices(encoded.dictionary)
        self.ids: pa.Array = encoded.dictionary.take(order)
        number = np.empty(len(order), np.int32)
        number[to_numpy(order)] = np.arange(len(order))
        self.src, self.dst = number[to_numpy(encoded.indices)].reshape(2, -1)
        keys = np.sort(self._keys())
        keys = keys[np.diff(keys, prepend=-1) > 0]
        self.low, self.high = (keys >> 32).astype(np.int32), keys.astype(np.int32)

    def _keys(self) -> Ints:
        return np.minimum(self.src, self.dst).astype(np.int64) << 32 | np.maximum(
            self.src, self.dst
        )

    @cached_property
    def link_of_edge(self) -> Ints:
        return np.searchsorted(self.low.astype(np.int64) << 32 | self.high, self._keys())

    @cached_property
    def edge_of_link(self) -> Ints:
        """One edge of each link: that from ``low`` to ``high``, if there is one."""
        order = np.argsort(self.src > self.dst, kind="stable")
        return order[np.unique(self.link_of_edge[order], return_index=True)[1]]

    @cached_property
    def degree(self) -> Ints:
        """Each vertex's number of links."""
        return np.bincount(np.append(self.low, self.high), minlength=len(self.ids))

    @cached_property
    def _blocks(self) -> Labels:
        return link_blocks(len(self.ids), self.low, self.high)

    @cached_property
    def is_bridge(self) -> Flags:
        """For each link, whether nothing else joins its ends, whatever the directions."""
        return np.bincount(self._blocks)[self._blocks] == 1

    @cached_property
    def is_cut_vertex(self) -> Flags:
        """For each vertex, whether some of its neighbours are joined only through it."""
        some_block, is_cut = np.empty(len(self.ids), np.int32), np.zeros(len(self.ids), np.bool_)
        some_block[self.low] = some_block[self.high] = self._blocks
        for ends in (self.low, self.high):
            is_cut[ends[some_block[ends] != self._blocks]] = True
        return is_cut

    @cached_property
    def is_only_way(self) -> Flags:
        """For each link that is no bridge, whether some vertex needs it to reach another.

        Each link of a directed cycle is such a one. Unlike the rest, this takes a search an edge.
        """
        graph = build_graph(Edges(len(self.ids), self.src, self.dst, np.ones(len(self.src))))
        tested = np.flatnonzero(~self.is_bridge[self.link_of_edge])
        needed = tested[lacks_detour(graph, self.src[tested], self.dst[tested])]
        return np.bincount(self.link_of_edge[needed], minlength=len(self.low)) > 0

    def shape(self, vertices: int, hops: Hops) -> NetworkShape:
        """``vertices`` counts those without an edge too."""
        return {
            "links": len(self.low),
            "max_degree": int(self.degree.max(initial=0)),
            "bridges": int(np.count_nonzero(self.is_bridge)),
            "cut_vertices": int(np.count_nonzero(self.is_cut_vertex)),
            "unlinked_vertices": vertices - len(self.ids),
            "mean_hops": round(hops.total / hops.routes, 9) if hops.routes else None,
            "max_hops": hops.most if hops.routes else None,
        }


def measure_shape(edges: pa.Table, vertices: int, summary: Summary, spec: Spec) -> NetworkShape:
    """The manifest's ``shape``."""
    network = Network(edges)
    if spec.failures.each and spec.scope.is_all_pairs:
        _warn_of_single_points(network, spec.failures.each)
    return network.shape(vertices, summary.evidence.hops)


def _warn_of_single_points(network: Network, failing: str) -> None:
    """A result that survives a failure has exactly the input's single points of failure."""
    links = network.low, network.high
    kinds = [
        (network.is_bridge, links, "link", "links", "whose loss splits it"),
        (network.is_only_way, links, "link", "links", "with no way round in some direction"),
    ]
    if failing == "vertex":
        vertices: Any = (np.arange(len(network.ids)),)
        kinds.append(
            (network.is_cut_vertex, vertices, "vertex", "vertices", "whose loss splits it")
        )
    found = []
    for flags, ends, one, many, why in kinds:
        if count := np.count_nonzero(flags):
            example = " - ".join(repr(network.ids[end[flags.argmax()]].as_py()) for end in ends)
            found.append(f"{count:,} {one if count == 1 else many} {why}, such as {example}")
    if found:
        log.warning(
            "The input itself has single points of failure, which no choice of edges can avoid: %s",
            "; ".join(found),
        )
