"""From a solver for the guarantee to a result whose trips are weighed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spanner_lib.audit.components import audit_marked
from spanner_lib.audit.traffic import measure_traffic
from spanner_lib.core.search.graph import Flags, Labels, subgraph
from spanner_lib.core.tolerance import LARGEST_STRETCH
from spanner_lib.engines.run import Run
from spanner_lib.problem.flows import Flows
from spanner_lib.problem.model import Problem
from spanner_lib.problem.relays import split_non_relays
from spanner_lib.solver.improve import UNASKED_EFFORTS
from spanner_lib.solver.solution import (
    DROPPED,
    PHASES,
    Solution,
    Summary,
    count_phases,
    in_cost_units,
)
from spanner_lib.solver.traffic.ordering import order_edges
from spanner_lib.solver.traffic.spending import Spender
from spanner_lib.solver.traffic.trimming import Trimmer
from spanner_lib.spec.model import Spec

Solved = tuple[Solution, Labels]
Solver = Callable[[Run, Problem], Solved]


def with_traffic(run: Run, problem: Problem, solve: Solver) -> Solved:
    """With loads, any steps, and what travellers meet. A budget is spent on them first."""
    with run.timed("flows"):
        flows = Flows.of(run, _as_one_piece(problem))
    objective = problem.objective
    solution, component = (
        _within_budget(flows, problem, solve) if objective.lowers_mean else solve(run, problem)
    )
    kept = solution.phase != DROPPED
    with run.timed("flows"):
        lengths, loads = flows.carry(subgraph(flows.problem.graph, kept))
        traffic, step = measure_traffic(flows, lengths), None
    if objective.order is not None:
        with run.timed("order"):
            step, stages = order_edges(flows, kept, objective.order)
        traffic = traffic._replace(stages=stages)
    summary = solution.summary._replace(
        evidence=solution.summary.evidence._replace(traffic=traffic)
    )
    return solution._replace(summary=summary, load=loads, step=step), component


def _as_one_piece(problem: Problem) -> Problem:
    """A budget is shared by all components, so they are not taken apart."""
    n, cap = problem.edges.n, problem.objective.max_degree
    caps = {} if cap is None else {"cap": np.full(n, min(cap, n), np.int32)}
    capped = replace(problem, vertex_data={**problem.vertex_data, **caps})
    return split_non_relays(capped.with_partner_column())


class _Start(NamedTuple):
    solved: Solved
    spender: Spender


def _within_budget(flows: Flows, problem: Problem, solve: Solver) -> Solved:
    """Tries small results as starts, with rising effort, until one can be made to fit.

    A higher effort makes the same tries, and goes on from the same start. So it is never worse.
    """
    asked, has_previous = problem.spec.method.effort, "previous" in problem.edge_data
    specs = _starts(problem.spec, has_previous)
    starts = [_start(flows, problem, solve, specs.pop(0).with_method(finds_floors=True), 0)]
    first = starts[0].solved[0].summary
    is_hopeless = first.impossibility(problem.objective.max_edges, problem.objective.max_cost)
    for effort in range(asked + 1):
        # A start that is itself too large leaves little room to spend, so a smaller one is sought.
        while specs and not is_hopeless and all(s.spender.lacks_room for s in starts):
            size = min(np.count_nonzero(start.spender.base) for start in starts)
            level = specs[0].method.effort
            is_quick = size <= UNASKED_EFFORTS.get(level, -1 if level else np.inf)
            has_fit = any(not start.spender.spend(effort).misfit for start in starts)
            if not (is_quick or level <= effort) or (has_fit and (level > 1 or has_previous)):
                break
            starts.append(_start(flows, problem, solve, specs.pop(0), len(starts)))
        best = min(starts, key=lambda start: start.spender.spend(effort).rank)
        if is_hopeless or not best.spender.spend(effort).misfit:
            break
    kept, (solution, component) = best.spender.spend(0 if is_hopeless else asked).kept, best.solved
    floors = Counter({name: first.counts[name] for name in ("least_edges", "least_cost")})
    return _revised(flows.run, problem, flows.problem, solution, kept, floors), component


def _start(flows: Flows, problem: Problem, solve: Solver, spec: Spec, number: int) -> _Start:
    own = replace(flows, run=flows.run.within(f"start{number}"))
    solved = solve(own.run, replace(problem, spec=spec))
    if not spec.objective.follows_previous:
        data = {k: v for k, v in flows.problem.edge_data.items() if k != "previous"}
        own = replace(own, problem=replace(flows.problem, edge_data=data))
    trimmer = Trimmer(own, min(spec.stretch, LARGEST_STRETCH))
    return _Start(solved, Spender(own, trimmer, solved[0].phase != DROPPED))


def _starts(spec: Spec, has_previous: bool) -> list[Spec]:
    fresh = spec.with_objective(follows_previous=not has_previous)
    return [spec.with_method(effort=0)] * has_previous + [
        fresh.with_method(effort=e) for e in range(4)
    ]


def _revised(
    run: Run, given: Problem, whole: Problem, solution: Solution, kept: Flags, floors: Counter[str]
) -> Solution:
    """The solution with these edges in place of its own, and with an audit of them."""
    phase, previous = solution.phase.copy(), given.marked("previous")
    is_new = kept & (phase == DROPPED)
    phase[is_new] = np.where(previous[is_new], PHASES.index("previous"), PHASES.index("traffic"))
    phase[~kept] = DROPPED
    counts = {k: v for k, v in solution.summary.counts.items() if not k.startswith("out.")}
    counts |= {**floors, **count_phases("out", phase), "above_cap": whole.excess(kept)}
    counts["previous_kept"] = int(np.count_nonzero(previous & kept))
    counts["cost"] = in_cost_units(whole.total(kept)) if given.objective.has_costs else 0
    audited = replace(given, edge_data={**given.edge_data, "result": kept})
    evidence = audit_marked(run.within("spent"), audited, "result")
    return solution._replace(phase=phase, summary=Summary(Counter(counts), evidence))
