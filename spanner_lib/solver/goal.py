"""What the options ask of every component."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from spanner_lib.options import BuildOptions, Sampling
from spanner_lib.solver.one_way import OneWay
from spanner_lib.solver.problem import Guarantee, Objective, Wording
from spanner_lib.solver.roundtrip import Roundtrip

GUARANTEES: dict[str, Any] = {kind.distance: kind for kind in (Roundtrip, OneWay)}


def wording_of(manifest: Mapping[str, Any]) -> Wording:
    return GUARANTEES[manifest.get("distance", "roundtrip")].wording


class Goal(NamedTuple):
    guarantee: Guarantee
    objective: Objective
    options: BuildOptions  # for the method: the algorithm, the effort and so on
    sampling: Sampling
    vertices: Any = None  # an Arrow table of ``id`` and the columns that the guarantee needs

    @staticmethod
    def of(options: BuildOptions, sampling: Sampling) -> Goal:
        ties = {"keep_ties": True} if options.keep_ties else {}
        guarantee = GUARANTEES[options.distance](options.stretch, **ties)
        return Goal(guarantee, Objective(options.both_ways), options, sampling)

    def at(self, stretch: float) -> Goal:
        guarantee: Any = self.guarantee
        options = replace(self.options, stretch=stretch)
        return self._replace(guarantee=replace(guarantee, stretch=stretch), options=options)
