"""The order in which to build a result, so that the mean stretch falls early.

It is found backward. With everything built, the links that carry the least for their price are
unbuilt, the trips are routed again, and so on until none is left.
"""

from __future__ import annotations

import math

import numpy as np

from spanner_lib.audit.evidence import Stage
from spanner_lib.core.search.graph import Flags, Labels, build_graph
from spanner_lib.problem.flows import Flows

# A round unbuilds one in so many of the links that are left: few, unless its searches are slow.
_FEWEST, _MOST = 40, 4
_STEPS = 2e8  # of the searches in one round, times that number


def order_edges(flows: Flows, kept: Flags, factor: float) -> tuple[Labels, tuple[Stage, ...]]:
    """Each kept edge's step, and the stages on the way."""
    problem, (_, src, _, weight) = flows.problem, flows.problem.edges
    partners, numbers = problem.partners, np.arange(len(src))
    link = np.maximum(numbers, partners) if len(partners) else numbers
    built = kept.copy()
    left = np.flatnonzero(
        kept & ~problem.with_partners(problem.marked("required")) & (link == numbers)
    )
    share = 1 / min(max(_STEPS / max(flows.steps_of(problem.graph), 1), _MOST), _FEWEST)
    step, stages = np.zeros(len(src), np.int32), []
    with flows.run.reporting("ordering edges", count := len(left)) as report:
        while True:
            graph = build_graph(problem.edges._replace(weight=np.where(built, 1, factor) * weight))
            lengths, loads = flows.carry(graph)
            stages.append(Stage(len(left), problem.total(built), flows.mean_stretch(lengths)))
            if not len(left):
                return step[link], tuple(reversed(stages))
            saved, prices = np.bincount(link, loads * weight)[left], problem.link_costs[left]
            with np.errstate(divide="ignore", invalid="ignore"):
                rates = np.where(saved > 0, saved / prices, 0.0)
            # Of links that are equally worth building, the cheaper come first.
            last, left = np.split(
                left[np.lexsort((-prices, rates))], [math.ceil(share * len(left))]
            )
            step[last] = len(left) + np.arange(len(last), 0, -1)
            built &= step[link] == 0
            report(count - len(left))
