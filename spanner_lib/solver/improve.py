"""Makes a result smaller where ``--effort`` asks for it, or where a previous result has grown."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spanner_lib.core.search.graph import Flags, lightest_first
from spanner_lib.engines.run import Run
from spanner_lib.problem.model import Problem
from spanner_lib.solver.shrink import Shrinker

# Before a budget is refused, each effort is tried unasked on a result of up to so many edges.
UNASKED_EFFORTS = {1: 50_000, 2: 500}
_SURPLUS = 1.09  # a result may grow to this share of a fresh one before previous edges go
_DROP_ROUNDS = 4  # at effort 0, where nothing promises that every needless edge goes


def improve(run: Run, problem: Problem, kept: Flags, thin: Callable[[Run, Flags], Flags]) -> Flags:
    """``thin`` gives a result that holds the edges which it is passed."""
    required, previous = (
        problem.with_partners(problem.marked(n)) for n in ("required", "previous")
    )
    total, share = problem.total, problem.objective.previous_share
    least, effort = total(previous | required), problem.spec.method.effort
    if not previous.any():
        if not effort and problem.limited is None:  # a link to a hub makes earlier ones needless
            return kept
        tolerated = 0.0
    elif share is not None:
        tolerated = share * least
        least = min(least, int(tolerated))
    elif (kept & ~previous & ~required).any():
        tolerated = max(_SURPLUS * total(thin(run.within("afresh"), np.zeros_like(kept))), least)
    else:
        return kept  # a previous result that needed no new edge holds still, at any effort

    with run.timed("shrink"):
        shrinker = Shrinker(run, problem, required, previous, tolerated)
        progress = shrinker.drop(kept, math.inf if effort else _DROP_ROUNDS)
        for level in range(2, effort + 1):
            progress = shrinker.exchange(progress, level)
        if problem.spec.is_priced:  # an edge that came back would cost, or need room
            return progress.best
        return _refill(shrinker, progress.best, int(least), effort)


def within_cap(
    run: Run, problem: Problem, kept: Flags, thin: Callable[[Run, Flags], Flags]
) -> Flags:
    """A result that exceeds the cap nowhere, if one is found. Previous edges are the last to go."""
    required, previous = (
        problem.with_partners(problem.marked(n)) for n in ("required", "previous")
    )
    nothing = np.zeros_like(kept)

    def relieve(name: str, start: Flags, held: Flags) -> Flags:
        shrinker = Shrinker(run.within(name), problem, held, nothing, 0)
        return run.saved(name, lambda: shrinker.relieve(start))

    with run.timed("cap"):
        if previous.any() and problem.excess(kept) and not problem.excess(previous | required):
            kept = relieve("relieved around previous", kept, previous | required)
        if problem.excess(kept):
            kept = relieve("relieved", kept, required)
        if previous.any() and problem.excess(kept):
            kept = relieve("relieved afresh", thin(run.within("afresh"), nothing), required)
    return kept


def _refill(shrinker: Shrinker, kept: Flags, least: int, effort: int) -> Flags:
    """Take previous edges back until there are ``least`` edges.

    New edges can go after previous ones went, and then too many previous ones are gone.
    """
    problem = shrinker.problem
    while (lacking := least - int(problem.total(kept))) > 0:
        gone = np.flatnonzero(shrinker.previous & ~kept)
        if len(problem.partners):  # one edge stands for its link
            gone, lacking = gone[problem.partners[gone] < gone], max(lacking // 2, 1)
        kept = kept.copy()
        kept[gone[lightest_first(problem.edges.weight[gone])[:lacking]]] = True
        kept = problem.with_partners(kept)
        if effort:  # those that came back may make new edges needless
            run = shrinker.run.within(f"refilled{len(gone)}")
            kept = replace(shrinker, run=run, size_to_tolerate=len(kept)).drop(kept).best
    return kept
