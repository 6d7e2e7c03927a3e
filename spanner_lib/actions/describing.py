"""The parts of a manifest."""

from __future__ import annotations

import platform
import sys
from typing import Any

from spanner_lib.actions.between import digest_of
from spanner_lib.graphs.loaded import Facts
from spanner_lib.solver.solution import PHASES, Summary
from spanner_lib.spec.model import Spec
from spanner_lib.spec.resolving import Request, resolve
from spanner_lib.version import VERSION


def as_options(spec: Spec) -> dict[str, Any]:
    """The options that would ask for this spec, where they are not at their defaults.

    So a release with more options still finds an older output up to date.
    """
    distance, objective, method = spec.distance, spec.objective, spec.method
    options = {
        "distance": distance.one_way and distance.name,
        "survive": spec.failures.each,
        "fail_together": spec.failures.together,
        "max_hops": distance.max_hops,
        "no_relay": distance.relays.rule,
        "max_degree": objective.max_degree,
        "keep_ties": distance.keep_ties,
        "both_ways": objective.both_ways,
        "effort": method.effort,
        "algorithm": method.algorithm,
        "girth": method.girth,
        "zones": distance.relays.of_input is not None,
        "max_edges": objective.max_edges,
        "max_cost": objective.max_cost,
        "least_stretch": objective.seeks_least_stretch and objective.max_degree is not None,
        "fixed_stretch": objective.lowers_mean and not objective.seeks_least_stretch,
        "flow": spec.scope.flow and str(spec.scope.flow),
        "order": objective.order,
    }
    given = {name: value for name, value in options.items() if value}
    return given if method.prune else given | {"prune": False}


def recorded_options(
    request: Request, reading: dict[str, Any], previous: str | None
) -> dict[str, Any]:
    """What decides the result besides the input. It is known before that is read."""
    spec = resolve(request).spec
    recorded: dict[str, Any] = {
        "stretch": spec.stretch,
        "algorithm": None,
        "prune": True,
        "girth": False,
    }
    recorded |= as_options(spec)
    if request.trips is not None:
        recorded["between"] = digest_of(request.trips)
    return recorded | ({} if previous is None else {"previous": previous}) | reading


def edges_by_phase(summary: Summary, stage: str) -> dict[str, int]:
    """``stage`` is "paper" for the paper's spanner, or "out" for the result."""
    return {phase: count for phase in PHASES if (count := summary.counts[f"{stage}.{phase}"])}


def column_names(facts: Facts) -> dict[str, Any] | None:
    """The input's own names, which ``export`` gives back."""
    if (columns := facts.columns) is None:
        return None
    ends = {"src": columns.src, "dst": columns.dst, "weight": columns.weight}
    return {**ends, "attributes": dict(columns.attributes)}


def versions() -> dict[str, str]:
    names = ["numba", "numpy", "pyarrow", "scipy", "pyspark"]
    loaded = {name: sys.modules[name].__version__ for name in names if name in sys.modules}
    return {"roundtrip-spanner": VERSION, "python": platform.python_version(), **loaded}
