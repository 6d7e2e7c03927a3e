"""Cuts a graph into its components, and runs a job on each.

A roundtrip stays within a strongly connected component, and a one-way trip within a weak one.
The few that dominate the work are spread over the engine, one at a time. All others are packed
into one round of tasks, and each runs whole inside its task.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spanner_lib.core.search.graph import Edges, Ints, Labels, components, smallest_members
from spanner_lib.engines.base import Result
from spanner_lib.engines.memory import bytes_needed
from spanner_lib.engines.run import Run
from spanner_lib.problem.model import Problem

# A component costs vertices × edges, plus this for setting it up, however small it is.
OVERHEAD = 100_000
_TINY = 12  # vertices. Smaller components, which Cover2 does not take, can be solved side by side
_LEAST_TOGETHER = 16  # fewer tiny components do not earn back the time to compile that

Job = Callable[[Run, Problem], Result]
Merge = Callable[[Sequence[Result]], Result]


class Layout(NamedTuple):
    """The components of two or more vertices, end to end, costliest first, tiny ones by size."""

    problem: Problem  # in this order. Each edge's ends count from its component's first vertex
    numbers: Labels  # of the edges, in the input
    vertex_start: Ints
    edge_start: Ints

    @property
    def vertices(self) -> Labels:
        return self.problem.vertex_data["number"]

    def component(self, index: int) -> Problem:
        vertices, edges = (slice(*start[index : index + 2]) for start in self[2:])
        return _part(self.problem, vertices, edges)

    def side_by_side(self, first: int, end: int) -> Problem:
        """Consecutive components of one size, as one problem."""
        vertices, edges = (slice(start[first], start[end]) for start in self[2:])
        part = _part(self.problem, vertices, edges)
        n, src, dst, weight = part.edges
        size = n // (end - first)
        starts = np.arange(0, n, size, dtype=np.int32)
        shift = np.repeat(starts, np.diff(self.edge_start[first : end + 1]))
        return replace(part, edges=Edges(n, src + shift, dst + shift, weight), tiny_size=size)


def _part(problem: Problem, vertices: Labels | slice, numbers: Labels | slice) -> Problem:
    """Some vertices and edges, with their columns. The ends keep their numbers."""
    vertex_data = {name: column[vertices] for name, column in problem.vertex_data.items()}
    edge_data = {name: column[numbers] for name, column in problem.edge_data.items()}
    _, src, dst, weight = problem.edges
    edges = Edges(len(vertex_data["number"]), src[numbers], dst[numbers], weight[numbers])
    return replace(problem, edges=edges, edge_data=edge_data, vertex_data=vertex_data)


def lay_out(problem: Problem) -> tuple[Layout, Labels]:
    """The layout, and for each vertex the smallest vertex of its component."""
    edges, everyone = problem.edges, np.arange(problem.edges.n, dtype=np.int32)
    labels = components(edges, connectivity=problem.spec.distance.connectivity)
    sizes, smallest = np.bincount(labels), smallest_members(labels)
    problem = replace(
        problem,
        vertex_data={**problem.vertex_data, "number": everyone},
        population=problem.population or int(sizes[sizes > 1].sum()) or edges.n,
    )
    if len(edges.src) and (len(sizes) == 1 or problem.is_whole):
        numbers = np.arange(len(edges.src), dtype=np.int32)
        return Layout(problem, numbers, *np.array([[0, edges.n], [0, len(numbers)]])), smallest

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
    part = _part(problem, vertices, numbers)
    ends = part.edges._replace(src=local[part.edges.src], dst=local[part.edges.dst])
    return Layout(replace(part, edges=ends), numbers, vertex_start, edge_start), smallest


def cost_to_spread(total_cost: float, workers: int) -> float:
    """The cost from which a component would hold up the others if it ran inside one task."""
    return max(2 * OVERHEAD, total_cost / (2 * workers))


def for_each_component(
    run: Run, layout: Layout, job: Job[Result], merge: Merge[Result], side_by_side: bool = True
) -> Result:
    """The job's results, merged in the layout's order."""
    sizes = np.diff(layout.vertex_start), np.diff(layout.edge_start)
    if len(sizes[0]):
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
                "small components", partial(_run_pack, layout, job, merge, side_by_side), packs
            )
    return merge(results)


def _run_pack(
    layout: Layout, job: Job[Result], merge: Merge[Result], side_by_side: bool, pack: range
) -> Result:
    """Tiny components of one size go to the job together, unless they have edges of weight 0."""
    own = slice(pack.start, pack.stop + 1)
    sizes, starts = np.diff(layout.vertex_start[own]), layout.edge_start[own]
    lightest = np.minimum.reduceat(layout.problem.edges.weight[: starts[-1]], starts[:-1])
    kinds = np.where((sizes < _TINY) & (lightest > 0) & side_by_side, sizes, 0)
    cuts = np.flatnonzero(np.diff(kinds, prepend=-1, append=-1)) + pack.start
    run, results = Run(), []
    for first, end in pairwise(cuts.tolist()):
        if kinds[first - pack.start] and end - first >= _LEAST_TOGETHER:
            results.append(job(run, layout.side_by_side(first, end)))
        else:
            results += [job(run, layout.component(index)) for index in range(first, end)]
    return merge(results)
