"""What a result must fit within, where that decides the stretch."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from spanner_lib.errors import InputError
from spanner_lib.solver.solution import Summary

_WITHIN_CAP, _ABOVE_CAP = 0.5, 2.0  # a cap says only whether a result fits, so the search bisects


class BudgetError(InputError):
    """No stretch gives a result that fits."""


class Budget(NamedTuple):
    max_edges: int | None = None
    max_cost: float | None = None
    max_degree: int | None = None

    @property
    def is_cap_only(self) -> bool:
        return self.max_edges is None and self.max_cost is None

    def load(self, summary: Summary) -> float:
        """The largest share that a result takes of any limit. It fits if that is at most 1."""
        amounts = (summary.edge_count, self.max_edges), (summary.cost, self.max_cost)
        load = max((amount / most for amount, most in amounts if most), default=_WITHIN_CAP)
        return max(load, _ABOVE_CAP) if summary.counts["above_cap"] else load

    def needs(self, summary: Summary) -> str:
        cost = f" that cost {summary.cost:,.10g}" if summary.cost else ""
        is_over = summary.counts["above_cap"]
        cap = f", and more than {self.max_degree} links at some vertex" if is_over else ""
        return f"{summary.edge_count:,} edges{cost}{cap}"

    def refusal(self, tried: Sequence[Summary], largest: float) -> BudgetError:
        within = [summary for summary in tried if not summary.counts["above_cap"]]
        if not within:
            return BudgetError(
                f"--max-degree {self.max_degree} could not be met at any stretch up to "
                f"{largest:,.0f}. Allow more links."
            )
        least = min(within, key=self.load)
        flag = f"--max-edges {self.max_edges}"
        if self.max_cost and least.cost > self.max_cost:
            flag = f"--max-cost {self.max_cost:.10g}"
        return BudgetError(
            f"{flag} cannot be met: the least size reached is {self.needs(least)}, with stretches "
            f"up to {largest:,.0f}. Allow at least that much, or require less."
        )
