"""From a problem to its spanner."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np

from spanner_lib.audit.components import audit_component
from spanner_lib.core.search.graph import Flags, Labels
from spanner_lib.engines.run import Run
from spanner_lib.problem.components import for_each_component, lay_out
from spanner_lib.problem.model import Problem
from spanner_lib.problem.relays import split_non_relays
from spanner_lib.solver.capping import with_room
from spanner_lib.solver.demands.choosing import demands_of
from spanner_lib.solver.demands.hop_limit import with_limited_trips
from spanner_lib.solver.demands.trips import with_possible_trips
from spanner_lib.solver.floors import floors
from spanner_lib.solver.improve import improve, within_cap
from spanner_lib.solver.merging import Reduced
from spanner_lib.solver.paper.construction import Construction, construct
from spanner_lib.solver.solution import (
    DROPPED,
    PHASES,
    Solution,
    concatenate,
    describe,
    in_cost_units,
)
from spanner_lib.solver.traffic.planning import with_traffic


def solve_component(run: Run, problem: Problem) -> Solution:
    """Reduce, choose candidates by the paper's construction, thin, improve, and audit."""
    method = problem.spec.method
    with run.timed("components"):
        given = problem.with_partner_column()
        asked = split_non_relays(given)
    problem = with_limited_trips(run, with_possible_trips(run, asked))
    with run.timed("components"):
        reduced = Reduced.of(problem)
    outline = Reduced.unchanged(given) if given.is_whole else reduced  # has the input's cycles
    candidates = construct(run, outline.problem)
    kept = allowed = _allowed(problem, reduced, candidates)
    if method.prune:
        thin = partial(_thin, reduced, candidates, allowed)
        kept = thin(run, problem.marked("previous"))
        if problem.excess(kept):
            kept = within_cap(run, problem, kept, thin)
        if not (problem.excess(kept) or method.is_trial):
            kept = improve(run, problem, kept, thin)
    evidence = audit_component(run, problem.with_trips(asked.trips), kept)
    solution = describe(given, outline, candidates, allowed, kept, evidence)
    if method.finds_floors:
        solution.summary.counts.update(floors(given, problem.trips))
    return solution


def solve(run: Run, problem: Problem) -> tuple[Solution, Labels]:
    """The spanner of a whole graph, and the least vertex of each vertex's component."""
    if problem.spec.scope.weighs_trips:
        return with_traffic(run, problem, _solve_components)
    return _solve_components(run, problem)


def _solve_components(run: Run, problem: Problem) -> tuple[Solution, Labels]:
    previous, data, spec = problem.marked("previous"), dict(problem.edge_data), problem.spec
    if not spec.objective.follows_previous:
        del data["previous"]
    with run.timed("components"):
        layout, component = lay_out(with_room(replace(problem, edge_data=data)))
    side_by_side = not ("previous" in data or spec.method.effort or spec.is_priced)
    solution = for_each_component(run, layout, solve_component, concatenate, side_by_side)
    solution = solution.placed(problem, layout)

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
        demands = demands_of(run, problem, allowed & proper, candidates.neighbors)
        return run.saved("pruned", partial(demands.thin, start & proper)) | start
