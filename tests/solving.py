"""The solver on numbered edges, with the options of ``build``."""

from spanner_lib.options import BuildOptions, Sampling
from spanner_lib.solver.audit import check_spanner
from spanner_lib.solver.goal import Goal
from spanner_lib.solver.problem import Problem
from spanner_lib.solver.run import Run
from spanner_lib.solver.solve import solve


def goal_of(sampling=Sampling(50), **options):  # noqa: B008
    return Goal.of(BuildOptions(**options), sampling)


def problem_of(edges, goal, **columns):
    given = {name: column for name, column in columns.items() if column is not None}
    return Problem(edges, goal.guarantee, goal.objective, given)


def solved(edges, run=None, required=None, previous=None, **options):
    goal = goal_of(**options)
    problem = problem_of(edges, goal, required=required, previous=previous)
    return solve(run or Run(), problem, goal)[0]


def checked(edges, kept, sampling, **options):
    problem = problem_of(edges, goal_of(**options), kept=kept)
    return check_spanner(Run(), problem, sampling)
