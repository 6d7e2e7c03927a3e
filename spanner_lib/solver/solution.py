"""A spanner on numbered vertices: why each edge is there, and the counts for the manifest."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spanner_lib.audit.evidence import Evidence, merge_evidence
from spanner_lib.core.search.graph import Flags, Floats, Labels
from spanner_lib.problem.components import Layout
from spanner_lib.problem.model import Problem
from spanner_lib.solver.merging import Reduced
from spanner_lib.solver.paper.construction import Construction

# The values of the output's ``spanner_phase``. The paper's spanner has the first four.
PHASES = (
    *("zero_cycle", "landmark_tree", "cover", "all"),
    *("greedy", "kept", "previous", "reverse", "exchange", "traffic"),
)
DROPPED = -1
_COST_UNITS = 2**1074  # in 1. Any float is a whole number of them, so sums are exact in any order


def in_cost_units(cost: float) -> int:
    return int(Fraction(cost) * _COST_UNITS)


class Summary(NamedTuple):
    """Counts and evidence, which add up over components."""

    counts: Counter[str]
    evidence: Evidence

    @property
    def edge_count(self) -> int:
        return sum(self.counts[f"out.{phase}"] for phase in PHASES)

    @property
    def cost(self) -> float:
        """To 12 digits, so that costs of 0.1 and 0.2 fit a budget of 0.3."""
        return float(f"{self.counts['cost'] / _COST_UNITS:.12g}")

    @property
    def least_cost(self) -> float:
        """What any result costs at least, if the spec asked. It is a little low, for rounding."""
        return float(f"{self.counts['least_cost'] / _COST_UNITS * (1 - 1e-14):.12g}")

    def impossibility(self, max_edges: int | None, max_cost: float | None) -> str | None:
        """Why no result can fit these limits, if the floors prove that."""
        edges, cost = self.counts["least_edges"], self.least_cost
        if max_edges and edges > max_edges:
            return f"--max-edges {max_edges} cannot be met: it takes at least {edges:,} edges"
        if max_cost and cost > max_cost:
            return f"--max-cost {max_cost:.10g} cannot be met: it costs at least {cost:,.10g}"
        return None


class Solution(NamedTuple):
    phase: NDArray[np.int8]  # for each edge, an index into PHASES, or DROPPED
    girth: Floats  # for each edge, if asked for
    radius: Floats  # for each vertex
    landmark: Flags
    summary: Summary
    load: Floats | None = None  # for each edge, if the trips are weighed
    step: Labels | None = None  # for each edge, if they are ordered

    def placed(self, whole: Problem, layout: Layout) -> Solution:
        """From the layout's order to that of the whole graph."""

        def column(values: NDArray, positions: Labels, size: int, others: float) -> NDArray:
            placed = np.full(size, others, values.dtype)
            placed[positions] = values
            return placed

        n, m = whole.edges.n, len(whole.edges.src)
        no_cycle = np.broadcast_to(np.inf, m)
        return Solution(
            column(self.phase, layout.numbers, m, DROPPED),
            column(self.girth, layout.numbers, m, np.inf) if len(self.girth) else no_cycle,
            column(self.radius, layout.vertices, n, 0.0),
            column(self.landmark, layout.vertices, n, False),
            self.summary,
        )


def describe(
    problem: Problem,
    reduced: Reduced,
    paper: Construction,
    allowed: Flags,
    kept: Flags,
    evidence: Evidence,
) -> Solution:
    """Where an edge has several reasons to be there, a later line overrules an earlier one."""
    is_greedy = not problem.spec.method.uses_paper
    phase = np.full(len(kept), DROPPED, np.int8)
    takes_all = problem.spec.distance.k == 1 or paper.has_stopped
    phase[paper.covered] = PHASES.index("greedy" if is_greedy else "all" if takes_all else "cover")
    phase[paper.trees] = PHASES.index("landmark_tree")
    phase[reduced.joining] = PHASES.index("zero_cycle")
    counts = Counter() if is_greedy else count_phases("paper", phase)
    phase[phase == DROPPED] = PHASES.index("reverse")
    phase[~allowed] = PHASES.index("exchange")
    phase[problem.marked("previous")] = PHASES.index("previous")
    phase[problem.marked("required")] = PHASES.index("kept")
    phase[~kept] = DROPPED

    landmark = np.zeros(problem.edges.n, np.bool_)
    landmark[np.unique(reduced.classes, return_index=True)[1]] = paper.landmark
    counts.update(
        count_phases("out", phase),
        components=problem.edges.n // problem.component_size,
        edges_on_cycles=len(phase),
        above_cap=problem.excess(kept),
        cost=in_cost_units(problem.total(kept)) if problem.objective.has_costs else 0,
        landmarks=int(np.count_nonzero(landmark)),
        scales_run=paper.scales,
        contractions=paper.contractions,
    )
    girth = paper.girth if problem.spec.method.girth and paper.girth is not None else np.empty(0)
    radius = paper.radius[reduced.classes]
    return Solution(phase, girth, radius, landmark, Summary(counts, evidence))


def merge_summaries(parts: Sequence[Summary]) -> Summary:
    counts = sum((part.counts for part in parts), Counter[str]())
    return Summary(counts, merge_evidence([part.evidence for part in parts]))


def concatenate(parts: Sequence[Solution]) -> Solution:
    kinds = np.int8, np.float64, np.float64, np.bool_
    columns: list[NDArray] = [
        np.concatenate([np.empty(0, kind), *(part[index] for part in parts)])
        for index, kind in enumerate(kinds)
    ]
    return Solution._make([*columns, merge_summaries([part.summary for part in parts]), None, None])


def count_phases(stage: str, phase: NDArray[np.int8]) -> Counter[str]:
    counts = np.bincount(phase[phase != DROPPED], minlength=len(PHASES)).tolist()
    return Counter({f"{stage}.{name}": n for name, n in zip(PHASES, counts, strict=True) if n})
