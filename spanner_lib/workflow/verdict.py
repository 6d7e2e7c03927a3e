"""The verdict of a verification."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from spanner_lib.options import Sampling
from spanner_lib.pipeline.evidence import Evidence


@dataclass(frozen=True)
class Check:
    """Whether a spanner is a subgraph that keeps roundtrips within ``stretch``. True if it is.

    With ``all_pairs``, ``ok`` is a proof. The figures then cover the pairs that were searched; the
    others are far enough apart that the bound follows without a search.
    """

    stretch: float
    all_pairs: bool
    seed: int
    problem: str | None = None
    pairs_checked: int = 0
    violations: int = 0
    mean_stretch: float = 1.0
    max_stretch: float = 1.0  # infinite where a pair has lost its roundtrip, or has left 0
    worst_pair: tuple[Any, Any] | None = None
    worst_roundtrips: tuple[float, float] | None = None  # in the graph, and in the spanner
    histogram: tuple[int, ...] = field(default=(), repr=False)  # equal bins from 1 to ``stretch``

    @property
    def ok(self) -> bool:
        return self.problem is None

    def __bool__(self) -> bool:
        return self.ok

    @classmethod
    def of(cls, evidence: Evidence, stretch: float, sampling: Sampling) -> Check:
        *histogram, violations = evidence.histogram
        pairs, worst = sum(evidence.histogram), evidence.worst
        if worst is None:
            return cls(stretch, sampling.all_pairs, sampling.seed, histogram=tuple(histogram))
        problem = None
        if violations:
            first, second = worst.pair
            problem = f"{first!r} and {second!r} are no longer mutually reachable"
            if worst.spanner_roundtrip < math.inf:
                problem = (
                    f"the roundtrip between {first!r} and {second!r} grew from "
                    f"{worst.graph_roundtrip:.10g} to {worst.spanner_roundtrip:.10g}, "
                    f"more than {stretch:.10g} times"
                )
        return cls(
            stretch,
            sampling.all_pairs,
            sampling.seed,
            problem,
            pairs,
            violations,
            round(evidence.stretch_sum / pairs, 9),  # the last digits depend on the order of adding
            worst.stretch,
            worst.pair,
            (worst.graph_roundtrip, worst.spanner_roundtrip),
            tuple(histogram),
        )

    def to_json(self) -> dict[str, Any]:
        """Plain JSON values: infinity becomes null, and an id of bytes becomes hexadecimal."""
        return {"ok": self.ok, **{name: _plain(value) for name, value in vars(self).items()}}

    def __str__(self) -> str:
        lines = [f"FAILED: {self.problem}"]
        if self.ok:
            scope = "proved for all pairs" if self.all_pairs else "holds for every pair checked"
            lines = [f"OK: a subgraph, and stretch {self.stretch:.10g} {scope}"]
        if self.worst_pair is not None:
            lines += [
                f"pairs checked: {self.pairs_checked:,}",
                f"over budget:   {self.violations:,}",
                f"mean stretch:  {self.mean_stretch:.4f}",
                f"max stretch:   {self.max_stretch:.4f} among the pairs checked",
                "worst pair:    {!r} and {!r}".format(*self.worst_pair),
            ]
            if self.all_pairs and self.ok:
                lines.append(
                    "Any other pair is far enough apart that the bound follows without a search."
                )
        return "\n".join(lines)


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if isinstance(value, str | int | float | None) else str(value)
