"""Which kind of ``Demands`` a problem has."""

from __future__ import annotations

from typing import Any

from spanner_lib.core.search.graph import Flags
from spanner_lib.core.search.nearest import Neighbors
from spanner_lib.engines.run import Run
from spanner_lib.problem.model import Problem
from spanner_lib.solver.demands.base import Demands
from spanner_lib.solver.demands.edges import EdgeDemands
from spanner_lib.solver.demands.hop_limit import HopDemands
from spanner_lib.solver.demands.roundtrips import RoundtripDemands, TinyRoundtripDemands
from spanner_lib.solver.demands.trips import TripDemands
from spanner_lib.solver.hubs import Hubs
from spanner_lib.solver.repair import repair_for


def demands_of(
    run: Run, problem: Problem, allowed: Flags, known: Neighbors | None = None
) -> Demands[Any]:
    """The result may have only the allowed edges. ``known`` spares a search for neighbours."""
    if problem.limited is not None:
        hubs = Hubs(run, problem, allowed)
        return HopDemands(hubs, (EdgeDemands if problem.trips is None else TripDemands)(hubs))
    repair = repair_for(run, problem, allowed)
    if problem.trips is not None:
        return TripDemands(repair)
    if problem.spec.distance.one_way:
        return EdgeDemands(repair)
    return (TinyRoundtripDemands if problem.tiny_size else RoundtripDemands)(repair, known)
