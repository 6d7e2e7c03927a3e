"""Cuts a graph into its components, and runs a job on each.

A roundtrip stays within a strongly connected component, and a one-way trip within a weak one.
The few that dominate the work are spread over the engine, one at a time. All others are packed
into one round of tasks, and each runs whole inside its task.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spanner_lib.core.paper.scales import COVER2_LEAST_VERTICES
from spanner_lib.core.search.graph import Edges, Floats, Ints, Labels, components, smallest_members
from spanner_lib.engines.base import Result
from spanner_lib.pipeline.memory import bytes_needed
from spanner_lib.pipeline.run import Run

# A component costs vertices × edges, plus this for setting it up, however small it is.
OVERHEAD = 100_000
_TINY = COVER2_LEAST_VERTICES  # smaller components can be worked on together
_LEAST_BLOCKS = 16  # fewer do not earn back the time to compile that


class Component(NamedTuple):
    edges: Edges  # renumbered, in the same order
    vertices: Labels  # their numbers in the whole graph
    span: slice  # where its edges lie in the layout
    block: int = 0  # or else these are many components, each of so many consecutive vertices


class Layout(NamedTuple):
    """The components of two or more vertices, end to end, costliest first, tiny ones by size."""

    vertices: Labels
    numbers: Labels  # of the edges
    vertex_start: Ints
    edge_start: Ints
    src: Labels
    dst: Labels
    weight: Floats

    @property
    def component_count(self) -> int:
        return len(self.vertex_start) - 1

    def component(self, index: int) -> Component:
        vertices = self.vertices[self.vertex_start[index] : self.vertex_start[index + 1]]
        span = slice(self.edge_start[index], self.edge_start[index + 1])
        edges = Edges(len(vertices), self.src[span], self.dst[span], self.weight[span])
        return Component(edges, vertices, span)

    def blocks(self, first: int, end: int) -> Component:
        """Consecutive components of one size, as one graph."""
        vertices = self.vertices[self.vertex_start[first] : self.vertex_start[end]]
        span, block = (
            slice(self.edge_start[first], self.edge_start[end]),
            len(vertices) // (end - first),
        )
        starts = np.arange(0, len(vertices), block, dtype=np.int32)
        shift = np.repeat(starts, np.diff(self.edge_start[first : end + 1]))
        edges = Edges(
            len(vertices), self.src[span] + shift, self.dst[span] + shift, self.weight[span]
        )
        return Component(edges, vertices, span, block)


def lay_out(edges: Edges, *, one_way: bool) -> tuple[Layout, Labels]:
    """The layout, and for each vertex the smallest vertex of its component."""
    labels = components(edges, strong=not one_way)
    sizes = np.bincount(labels)
    smallest = smallest_members(labels)
    if len(sizes) == 1 and edges.n > 1:
        vertices, numbers = (np.arange(size, dtype=np.int32) for size in (edges.n, len(edges.src)))
        vertex_start, edge_start = np.array([0, edges.n]), np.array([0, len(numbers)])
        return Layout(vertices, numbers, vertex_start, edge_start, *edges[1:]), smallest

    numbers = np.flatnonzero(labels[edges.src] == labels[edges.dst]).astype(np.int32)
    edge_counts = np.bincount(labels[edges.src[numbers]], minlength=len(sizes))
    order = np.argsort(-np.where(sizes < _TINY, sizes, sizes * edge_counts), kind="stable")
    place = np.argsort(order)[labels]
    order = order[: np.count_nonzero(sizes > 1)]
    vertex_start = np.append(0, np.cumsum(sizes[order]))
    edge_start = np.append(0, np.cumsum(edge_counts[order]))
    vertices = np.argsort(place, kind="stable")[: vertex_start[-1]].astype(np.int32)
    numbers = numbers[np.argsort(place[edges.src[numbers]], kind="stable")]
    local = np.zeros(edges.n, np.int32)
    local[vertices] = np.arange(len(vertices)) - vertex_start[place[vertices]]
    renumbered = local[edges.src[numbers]], local[edges.dst[numbers]], edges.weight[numbers]
    return Layout(vertices, numbers, vertex_start, edge_start, *renumbered), smallest


def cost_to_spread(total_cost: float, workers: int) -> float:
    """The cost from which a component would hold up the others if it ran inside one task."""
    return max(2 * OVERHEAD, total_cost / (2 * workers))


def for_each_component(
    run: Run,
    layout: Layout,
    job: Callable[[Run, Component], Result],
    merge: Callable[[Sequence[Result]], Result],
    *,
    takes_blocks: bool = True,
) -> Result:
    """The job's results, merged in the layout's order."""
    sizes = np.diff(layout.vertex_start), np.diff(layout.edge_start)
    if layout.component_count:
        hungriest = np.argmax(bytes_needed(*sizes))
        run.memory.admit(int(sizes[0][hungriest]), int(sizes[1][hungriest]))
    cost = sizes[0] * sizes[1].astype(float) + OVERHEAD
    large = int(np.count_nonzero(cost >= cost_to_spread(cost.sum(), run.engine.workers)))
    results = [job(run.within(f"component{i}"), layout.component(i)) for i in range(large)]
    if large < len(cost):
        before = np.cumsum(cost[large:]) - cost[large:]
        even = np.linspace(0, cost[large:].sum(), run.engine.batches + 1)
        cuts = np.unique(large + np.searchsorted(before, even)).tolist()
        packs = {f"components{first}-{end}": range(first, end) for first, end in pairwise(cuts)}
        with run.timed("small components"):
            results += run.each(
                "small components", partial(_run_pack, layout, job, merge, takes_blocks), packs
            )
    return merge(results)


def _run_pack(
    layout: Layout,
    job: Callable[[Run, Component], Result],
    merge: Callable[[Sequence[Result]], Result],
    takes_blocks: bool,
    pack: range,
) -> Result:
    """Runs of tiny components of one size go to the job together, unless they have free edges."""
    own = slice(pack.start, pack.stop + 1)
    sizes, starts = np.diff(layout.vertex_start[own]), layout.edge_start[own]
    lightest = np.minimum.reduceat(layout.weight[: starts[-1]], starts[:-1])
    kinds = np.where((sizes < _TINY) & (lightest > 0) & takes_blocks, sizes, 0)
    cuts = np.flatnonzero(np.diff(kinds, prepend=-1, append=-1)) + pack.start
    run, results = Run(), []
    for first, end in pairwise(cuts.tolist()):
        if kinds[first - pack.start] and end - first >= _LEAST_BLOCKS:
            results.append(job(run, layout.blocks(first, end)))
        else:
            results += [job(run, layout.component(index)) for index in range(first, end)]
    return merge(results)
