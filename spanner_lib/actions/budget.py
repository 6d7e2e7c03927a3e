"""What a result must fit within, where that decides the stretch."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from spanner_lib.errors import InputError
from spanner_lib.solver.solution import Summary


class BudgetError(InputError):
    """No stretch gives a result that fits."""


class Budget(NamedTuple):
    max_edges: int | None = None
    max_degree: int | None = None

    @property
    def most(self) -> float:
        """The largest ``size`` that fits."""
        return self.max_edges or 1

    @property
    def is_cap_only(self) -> bool:
        return self.max_edges is None

    def size(self, summary: Summary) -> float:
        """One number for the search. A cap only tells it whether the result fits."""
        size = self.most / 2 if self.is_cap_only else summary.edge_count
        return max(size, 2 * self.most) if summary.counts["above_cap"] else size

    def needs(self, summary: Summary) -> str:
        is_over = summary.counts["above_cap"]
        cap = f", and more than {self.max_degree} links at some vertex" if is_over else ""
        return f"{summary.edge_count:,} edges{cap}"

    def refusal(self, tried: Sequence[Summary], largest: float) -> BudgetError:
        within = [summary for summary in tried if not summary.counts["above_cap"]]
        if not within:
            return BudgetError(
                f"--max-degree {self.max_degree} could not be met at any stretch up to "
                f"{largest:,.0f}. Allow more links."
            )
        least = min(summary.edge_count for summary in within)
        return BudgetError(
            f"--max-edges {self.max_edges} cannot be met: the least size reached is {least:,} "
            f"edges, with stretches up to {largest:,.0f}. Allow at least that many."
        )
