"""A cap on the links of each vertex: the room that it leaves, and when none can be enough."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from spanner_lib.core.search.blocks import link_blocks
from spanner_lib.core.search.graph import Flags, Ints, components
from spanner_lib.errors import VertexError
from spanner_lib.problem.model import Problem
from spanner_lib.problem.trips import Trips


def with_room(problem: Problem) -> Problem:
    """The problem with the column ``cap``: each vertex's share of the cap within its component.

    Raises ``VertexError`` for a vertex that exceeds the cap at any stretch.
    """
    if (cap := problem.objective.max_degree) is None:
        return problem
    edges, required = problem.edges, problem.marked("required")
    labels = components(edges, connectivity=problem.spec.distance.connectivity)
    is_inner = (labels[edges.src] == labels[edges.dst]) | problem.is_whole
    refusal = f"--max-degree {cap} cannot be met"
    refuse_kept_above_cap(problem)
    outer = problem.degrees(required & ~is_inner)
    if problem.trips is None:  # otherwise most vertices need no link at all
        if (needed := outer + _fewest_links(problem, is_inner)).max(initial=0) > cap:
            task = (
                "to survive a failure"
                if problem.spec.failures.each
                else "to keep its trips possible"
            )
            cause = f"vertex {{}} needs at least {needed.max():,} links {task}, at any stretch"
            raise VertexError(f"{refusal}: {cause}.", int(needed.argmax()))
        if cap == 1 and (sizes := np.bincount(labels)[labels]).max(initial=0) > 2:
            cause = f"vertex {{}} must stay joined to {sizes.max() - 1:,} others"
            raise VertexError(f"{refusal}: {cause}.", int(sizes.argmax()))
    shares = (min(cap, edges.n) - outer).astype(np.int32)
    return replace(problem, vertex_data={**problem.vertex_data, "cap": shares})


def refuse_kept_above_cap(problem: Problem) -> None:
    if (cap := problem.objective.max_degree) is None:
        return
    if (marked := problem.degrees(problem.marked("required"))).max(initial=0) > cap:
        cause = f"--keep marks {marked.max():,} links of vertex {{}}"
        raise VertexError(f"--max-degree {cap} cannot be met: {cause}.", int(marked.argmax()))


def refuse_too_many_trips(problem: Problem, trips: Trips, hops: int) -> None:
    """Moore's bound: a route enters a vertex by one link, and can leave by each of the others."""
    if (cap := problem.objective.max_degree) is None or not len(trips.firsts):
        return
    most = sum(cap * (cap - 1) ** step for step in range(hops))
    is_new = (np.diff(trips.firsts, prepend=-1) != 0) | (np.diff(trips.seconds, prepend=-1) != 0)
    if (targets := np.bincount(trips.firsts[is_new])).max() > most:
        raise VertexError(
            f"--max-degree {cap} cannot be met with --max-hops {hops}: vertex {{}} could then "
            f"reach at most {most:,} others, and has trips to {targets.max():,}. Raise either.",
            int(problem.vertex_data["number"][targets.argmax()]),
        )


def _fewest_links(problem: Problem, is_inner: Flags) -> Ints:
    """A vertex needs a link into each biconnected block that it is in, or two to survive.

    It also needs those that are another vertex's only way in or out, or one of its only two.
    """
    n, src, dst, _ = problem.edges
    ways = 2 if problem.spec.failures.each else 1
    forced = problem.marked("required").copy()
    for ends in (src, dst):
        forced |= np.bincount(ends[is_inner], minlength=n)[ends] <= ways
    forced |= forced[problem.reverse] & (problem.reverse >= 0)
    links = np.flatnonzero(is_inner & ((src < dst) | (problem.reverse < 0)))
    blocks = np.tile(link_blocks(n, src[links], dst[links]).astype(np.int64), 2)
    places, place = np.unique(blocks * n + np.append(src[links], dst[links]), return_inverse=True)
    needed = np.maximum(
        np.minimum(np.bincount(place), ways), np.bincount(place, np.tile(forced[links], 2))
    )
    return np.bincount(places % n, needed, n).astype(np.int64)
