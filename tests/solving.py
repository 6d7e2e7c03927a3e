"""The solver on numbered edges, with the options of ``build``."""

from spanner_lib.audit.components import check_spanner
from spanner_lib.engines.run import Run
from spanner_lib.options import BuildOptions, Sampling
from spanner_lib.problem.model import Problem
from spanner_lib.solver.solve import solve
from spanner_lib.spec.resolving import Request, resolve


def spec_of(sampling=Sampling(50), **options):  # noqa: B008
    return resolve(Request(BuildOptions(**options), sampling=sampling)).spec


def problem_of(edges, spec, **columns):
    given = {name: column for name, column in columns.items() if column is not None}
    return Problem(edges, spec, given)


def solved(edges, run=None, required=None, previous=None, **options):
    problem = problem_of(edges, spec_of(**options), required=required, previous=previous)
    return solve(run or Run(), problem)[0]


def checked(edges, kept, sampling, **options):
    return check_spanner(Run(), problem_of(edges, spec_of(sampling, **options), kept=kept))
