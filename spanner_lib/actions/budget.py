"""What a result must fit within, where that decides the stretch."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from spanner_lib.errors import InputError
from spanner_lib.solver.solution import Summary
from spanner_lib.spec.model import Spec

_WITHIN_CAP, ABOVE_CAP = 0.5, 2.0  # a cap says only whether a result fits, so the search bisects


class BudgetError(InputError):
    """No result that fits was found."""


class Budget(NamedTuple):
    max_edges: int | None = None
    max_cost: float | None = None
    max_degree: int | None = None

    @staticmethod
    def of(spec: Spec) -> Budget:
        objective = spec.objective
        return Budget(objective.max_edges, objective.max_cost, objective.max_degree)

    @property
    def is_cap_only(self) -> bool:
        return self.max_edges is None and self.max_cost is None

    def load(self, summary: Summary) -> float:
        """The largest share that a result takes of any limit. It fits if that is at most 1."""
        amounts = (summary.edge_count, self.max_edges), (summary.cost, self.max_cost)
        load = max((amount / most for amount, most in amounts if most), default=_WITHIN_CAP)
        return max(load, ABOVE_CAP) if summary.counts["above_cap"] else load

    def needs(self, summary: Summary) -> str:
        cost = f" that cost {summary.cost:,.10g}" if summary.cost else ""
        is_over = summary.counts["above_cap"]
        cap = f", and more than {self.max_degree} links at some vertex" if is_over else ""
        return f"{summary.edge_count:,} edge{'s' * (summary.edge_count != 1)}{cost}{cap}"

    def impossibility(self, summary: Summary) -> str | None:
        return summary.impossibility(self.max_edges, self.max_cost)

    def refusal(
        self, tried: Sequence[Summary], next_effort: int | None, stretch: float | None = None
    ) -> BudgetError:
        """``next_effort`` is one that was not tried. ``stretch`` is the user's, if any."""
        within = [summary for summary in tried if not summary.counts["above_cap"]]
        least = min(within, key=self.load, default=None)
        at = "" if stretch is None else f" at stretch {stretch:.10g}"
        reached = "" if least is None else f" The least size reached{at} is {self.needs(least)}."
        if proof := next(filter(None, map(self.impossibility, tried)), None):
            return BudgetError(
                f"{proof} to keep every trip possible, at any stretch.{reached} Allow "
                f"{'that size' if reached else 'more'}, or ask for fewer trips with --between."
            )
        flag, remedy = f"--max-edges {self.max_edges}", "Allow that much"
        if least is None:
            flag, remedy = f"--max-degree {self.max_degree}", "Allow more links"
        elif self.max_cost and least.cost > self.max_cost:
            flag = f"--max-cost {self.max_cost:.10g}"
        harder = (
            "" if next_effort is None else f", or search for longer with --effort {next_effort}"
        )
        where = "any stretch that was tried"
        if stretch is not None:
            where, remedy = f"stretch {stretch:.10g}", f"{remedy} or a larger stretch"
        return BudgetError(
            f"{flag} could not be met at {where}, though such a result may "
            f"exist.{reached} {remedy}{harder}."
        )
