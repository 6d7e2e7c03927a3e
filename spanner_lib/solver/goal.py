"""What the options ask of every component."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from spanner_lib.options import BuildOptions, Sampling
from spanner_lib.solver.between import Between
from spanner_lib.solver.one_way import OneWay
from spanner_lib.solver.problem import Connectivity, Guarantee, Objective, Wording
from spanner_lib.solver.roundtrip import Roundtrip
from spanner_lib.solver.surviving import Surviving

GUARANTEES: dict[str, Any] = {kind.distance: kind for kind in (Roundtrip, OneWay)}


def wording_of(manifest: Mapping[str, Any]) -> Wording:
    return GUARANTEES[manifest.get("distance", "roundtrip")].wording


def _guarantee_of(options: BuildOptions) -> Guarantee:
    if options.between is not None:
        return Between(options.stretch, GUARANTEES[options.distance])
    if options.survive:
        return Surviving(options.stretch, survive=options.survive)
    if options.one_way:
        return OneWay(options.stretch, options.keep_ties)
    return Roundtrip(options.stretch)


class Goal(NamedTuple):
    guarantee: Guarantee
    objective: Objective
    options: BuildOptions  # for the method: the algorithm, the effort and so on
    sampling: Sampling
    vertices: Any = None  # an Arrow table of ``id`` and the columns that the guarantee needs
    between: Any = None  # an Arrow table of ``id``, or of ``src``, ``dst`` and ``limit``
    is_trial: bool = False  # it only asks whether the cap can be met, so nothing is improved
    is_scoring: bool = False  # a check gives only a ``Score``, and no verdict
    relief_rounds: float = math.inf  # the most that are spent on meeting the cap
    finds_floors: bool = False  # the summary also says how small any result could be

    @staticmethod
    def of(options: BuildOptions, sampling: Sampling, between: Any = None) -> Goal:
        priced = options.cost is not None, options.between is not None
        objective = Objective(options.both_ways, options.max_degree, *priced)
        return Goal(_guarantee_of(options), objective, options, sampling, between=between)

    @property
    def connectivity(self) -> Connectivity:
        """Of the parts that can be solved apart. A cap counts the links between cycles too."""
        return self.guarantee.connectivity if self.objective.max_degree is None else "weak"

    def at(self, stretch: float) -> Goal:
        guarantee: Any = self.guarantee
        options = replace(self.options, stretch=stretch)
        return self._replace(guarantee=replace(guarantee, stretch=stretch), options=options)
