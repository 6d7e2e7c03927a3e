"""From a problem to its spanner."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np

from spanner_lib.core.search.graph import Flags, Labels, reverse_edges
from spanner_lib.solver.between import with_possible_trips
from spanner_lib.solver.capping import with_room
from spanner_lib.solver.components import for_each_component, lay_out
from spanner_lib.solver.construct import Construction, construct
from spanner_lib.solver.floors import floors
from spanner_lib.solver.goal import Goal
from spanner_lib.solver.improve import improve, within_cap
from spanner_lib.solver.problem import Problem, Reduced
from spanner_lib.solver.run import Run
from spanner_lib.solver.solution import (
    DROPPED,
    PHASES,
    Solution,
    concatenate,
    describe,
    in_cost_units,
)
from spanner_lib.solver.zones import split_zones


def solve_component(goal: Goal, run: Run, problem: Problem) -> Solution:
    """Reduce, choose candidates by the paper's construction, thin, improve, and audit."""
    with run.timed("components"):
        given = _with_partner_column(problem)
        problem = split_zones(given)
    problem = with_possible_trips(run, problem)
    with run.timed("components"):
        reduced = problem.guarantee.reduce(problem)
    outline = Reduced.unchanged(given) if given.is_whole else reduced  # has the input's cycles
    candidates = construct(run, outline.problem, goal.options)
    kept = allowed = _allowed(problem, reduced, candidates)
    if goal.options.prune:
        effort, thin = goal.options.effort, partial(_thin, reduced, candidates, allowed)
        kept = thin(run, problem.marked("previous"))
        if problem.excess(kept):
            kept = within_cap(run, problem, kept, effort, goal.relief_rounds, thin)
        if not (problem.excess(kept) or goal.is_trial):
            kept = improve(run, problem, kept, effort, thin)
    with run.timed("verify"):
        evidence = problem.guarantee.audit(run, problem, kept, goal.sampling)
    solution = describe(given, goal.options, outline, candidates, allowed, kept, evidence)
    if goal.finds_floors:
        solution.summary.counts.update(floors(given, problem.trips))
    return solution


def solve(run: Run, problem: Problem, goal: Goal) -> tuple[Solution, Labels]:
    """The spanner of a whole graph, and the least vertex of each vertex's component."""
    previous, data = problem.marked("previous"), dict(problem.edge_data)
    if not problem.objective.follows_previous:
        del data["previous"]
    with run.timed("components"):
        layout, component = lay_out(with_room(replace(problem, edge_data=data)))
    side_by_side = not ("previous" in data or goal.options.effort or problem.objective.is_priced)
    job = partial(solve_component, goal)
    solution = for_each_component(run, layout, job, concatenate, side_by_side).placed(
        problem, layout
    )

    off_cycles = problem.marked("required") & (solution.phase == DROPPED)
    solution.phase[off_cycles] = PHASES.index("kept")
    counts = dict.fromkeys(
        ("out.kept", "kept_off_cycles", "least_edges"), int(np.count_nonzero(off_cycles))
    )
    counts["previous_kept"] = int(np.count_nonzero(previous & (solution.phase != DROPPED)))
    solution.summary.counts.update(+Counter(counts))
    if problem.objective.has_costs:
        cost = sum(map(in_cost_units, data["cost"][off_cycles].tolist()))
        solution.summary.counts.update(cost=cost, least_cost=cost)
    if problem.is_whole:
        solution.summary.counts["components"] = int(np.count_nonzero(np.bincount(component) > 1))
    return solution, component


def _with_partner_column(problem: Problem) -> Problem:
    if not problem.objective.both_ways:
        return problem
    return replace(
        problem, edge_data={**problem.edge_data, "partner": reverse_edges(problem.edges)}
    )


def _allowed(problem: Problem, reduced: Reduced, candidates: Construction) -> Flags:
    given = problem.marked("required") | problem.marked("previous")
    return problem.with_partners(candidates.trees | candidates.covered | reduced.joining | given)


def _thin(
    reduced: Reduced, candidates: Construction, allowed: Flags, run: Run, previous: Flags
) -> Flags:
    """Allowed edges that keep the guarantee, among them the required and the previous ones."""
    problem = reduced.problem
    start = problem.with_partners(problem.marked("required") | reduced.joining | previous)
    proper = problem.edges.src != problem.edges.dst  # merging has made some edges loops
    with run.timed("prune"):
        demands = problem.guarantee.demands(run, problem, allowed & proper, candidates.neighbors)
        return demands.thin(start & proper) | start
