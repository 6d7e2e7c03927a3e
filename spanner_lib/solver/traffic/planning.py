"""From a solver for the guarantee to a result whose trips are weighed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from spanner_lib.audit.components import audit_marked
from spanner_lib.audit.traffic import measure_traffic
from spanner_lib.core.search.graph import Flags, Labels, reverse_edges, subgraph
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
from spanner_lib.solver.traffic.spending import Plan, Spender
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
    by_edge, by_vertex = dict(problem.edge_data), dict(problem.vertex_data)
    if problem.objective.both_ways:
        by_edge["partner"] = reverse_edges(problem.edges)
    if cap is not None:
        by_vertex["cap"] = np.full(n, min(cap, n), np.int32)
    return split_non_relays(replace(problem, edge_data=by_edge, vertex_data=by_vertex))


def _within_budget(flows: Flows, problem: Problem, solve: Solver) -> Solved:
    """Starts from the first small result that can be made to fit, or else from the nearest.

    That start does not depend on the effort, so a higher effort never gives a worse mean.
    """
    run, asked = flows.run, problem.spec.method.effort
    stretch, floors = min(problem.spec.stretch, LARGEST_STRETCH), Counter[str]()
    tried: list[tuple[Plan, Solved]] = []
    for number, spec in enumerate(_starts(problem.spec, "previous" in problem.edge_data)):
        if spec.method.effort > max(asked, _unasked(tried)):
            break
        here = run.within(f"start{number}")
        solved = solve(here, replace(problem, spec=spec.with_method(finds_floors=not tried)))
        counts, own = solved[0].summary.counts, replace(flows, run=here)
        floors = floors or Counter({name: counts[name] for name in ("least_edges", "least_cost")})
        if not spec.objective.follows_previous:
            data = {k: v for k, v in flows.problem.edge_data.items() if k != "previous"}
            own = replace(own, problem=replace(flows.problem, edge_data=data))
        spender = Spender(own, Trimmer(own, stretch), solved[0].phase != DROPPED)
        is_hopeless = _is_below_floors(spec, solved[0].summary)
        with run.timed("budget"):
            tried.append((spender.spend(0 if is_hopeless else asked), solved))
        if is_hopeless or not tried[-1][0].misfit:
            break
    plan, (solution, component) = min(tried, key=lambda each: each[0].misfit)
    return _revised(run, problem, flows.problem, solution, plan.kept, floors), component


def _starts(spec: Spec, has_previous: bool) -> Iterator[Spec]:
    if has_previous and spec.objective.follows_previous:
        yield spec.with_method(effort=0)
    for effort in range(4):
        yield spec.with_method(effort=effort).with_objective(follows_previous=not has_previous)


def _unasked(tried: list[tuple[Plan, Solved]]) -> int:
    """The highest effort that is quick enough to try before a budget is refused."""
    size = min((np.count_nonzero(plan.kept) for plan, _ in tried), default=0)
    return max((e for e, most in UNASKED_EFFORTS.items() if size <= most), default=0)


def _is_below_floors(spec: Spec, summary: Summary) -> bool:
    edges, cost = spec.objective.max_edges or np.inf, spec.objective.max_cost or np.inf
    return summary.counts["least_edges"] > edges or summary.least_cost > cost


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
