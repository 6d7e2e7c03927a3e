"""A build that keeps a stretch, and spends the rest of its budget on the mean."""

from __future__ import annotations

from spanner_lib.actions.budget import Budget, BudgetError
from spanner_lib.actions.least_stretch import Found
from spanner_lib.actions.measured_stretch import tightened
from spanner_lib.core.tolerance import LARGEST_STRETCH
from spanner_lib.engines.run import Run
from spanner_lib.graphs.loaded import HeldGraph, LoadedGraph
from spanner_lib.spec.model import Spec

_MOST_EFFORT = 3


def build_for_mean(run: Run, graph: LoadedGraph, previous: HeldGraph | None, spec: Spec) -> Found:
    """Without a stretch every trip only stays possible, and the worst one is then measured."""
    budget, is_open = Budget.of(spec), spec.objective.seeks_least_stretch
    spec = spec.at(LARGEST_STRETCH) if is_open else spec
    found = spec, graph.build(run, spec, previous)
    if budget.load(summary := found[1].summary) <= 1:
        return tightened(run, graph, *found) if is_open else found
    harder = _MOST_EFFORT if spec.method.effort < _MOST_EFFORT else None
    refusal = budget.refusal([summary], harder, None if is_open else spec.stretch)
    if spec.failures or spec.distance.max_hops:  # these cannot be ordered
        raise refusal
    raise BudgetError(
        f"{refusal} To learn what to build first, leave out the budget and pass --order 2."
    )
