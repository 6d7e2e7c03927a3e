"""What to build."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from spanner_lib.errors import InputError
from spanner_lib.options.declaring import Options, Topic, flag_of, option, whole_number

DISTANCES = ("roundtrip", "one-way")
_LARGEST_K = 64  # no graph has enough vertices to gain from more


@dataclass(frozen=True)
class BuildOptions(Options):
    """Everything besides the graph that decides the result."""

    stretch: float = option(
        3.0, "a trip may get T times as long (default: 3)", Topic.BOUND, common=True, metavar="T"
    )
    distance: str = option(
        "roundtrip",
        "bound each trip there and back (the default), or each one-way trip",
        Topic.BOUND,
        common=True,
        choices=DISTANCES,
    )
    keep_ties: bool = option(False, "with one-way, a detour must be strictly shorter", Topic.BOUND)
    both_ways: bool = option(
        False,
        "where INPUT has both a->b and b->a, keep both or neither; this adds no edge to INPUT",
        Topic.EDGES,
        common=True,
    )
    effort: int = option(
        0,
        "1 drops every needless edge, 2 also exchanges edges, 3 does so for longer (default: 0)",
        Topic.METHOD,
        common=True,
        metavar="0..3",
    )
    algorithm: str | None = option(
        None,
        "the paper's construction, greedy to skip it, or streamed to hold only the result "
        "(default: cover2; greedy for one-way; streamed for what does not fit in memory)",
        Topic.METHOD,
        choices=("cover2", "cover", "greedy", "streamed"),
    )
    prune: bool = option(True, "keep the paper's whole spanner", Topic.METHOD)
    girth: bool = option(False, "add each edge's shortest cycle as a column", Topic.OUTPUT)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("stretch", checked_stretch(self.stretch))
        if self.is_streamed:
            self._set("distance", "one-way")
            for name in sorted(self.chosen.keys() & {"keep_ties", "effort", "prune", "girth"}):
                raise cannot_stream("--no-prune" if name == "prune" else flag_of(name))
        self._set("algorithm", self.algorithm or ("greedy" if self.one_way else "cover2"))
        if self.one_way and self.algorithm not in ("greedy", "streamed"):
            raise InputError(
                f"--algorithm {self.algorithm} bounds only roundtrips, so it cannot serve "
                "--distance one-way. Leave out --algorithm."
            )
        if self.algorithm == "greedy" and not self.prune:
            rival = "--distance one-way" if self.one_way else "--algorithm greedy"
            raise InputError(
                f"--no-prune keeps the paper's spanner, and {rival} builds none. Pass one of them."
            )
        self._set("effort", whole_number(self.effort, "--effort", 0))
        if self.effort > 3:
            raise InputError(f"--effort takes 0, 1, 2 or 3, not {self.effort}.")
        if self.effort and not self.prune:
            raise InputError("--effort and --no-prune contradict each other. Pass one of them.")
        if self.keep_ties and not self.one_way:
            raise InputError("--keep-ties is a rule for single edges. Add --distance one-way.")

    @property
    def one_way(self) -> bool:
        return self.distance == "one-way"

    @property
    def is_streamed(self) -> bool:
        return self.algorithm == "streamed"

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> BuildOptions:
        """Options as a user gives them: with k, with a stretch, or with neither."""
        k, stretch = given.get("k"), given.get("stretch")
        if k is not None and stretch is not None:
            raise InputError("Give k or the stretch, not both: k stands for stretch 2k-1.")
        if stretch is None:
            stretch = 3 if k is None else 2 * min(whole_number(k, "k", 1), 2**52) - 1
        return super().of({**given, "stretch": stretch})

    @property
    def k(self) -> int:
        """The largest k with 2k-1 at most the stretch."""
        return min((math.floor(self.stretch) + 1) // 2, _LARGEST_K)


def cannot_stream(flag: str) -> InputError:
    return InputError(f"{flag} needs the whole graph in memory, so it cannot go with streaming.")


def checked_stretch(stretch: object) -> float:
    if isinstance(stretch, Real) and not isinstance(stretch, bool):
        value = float(stretch)
        if 1 <= value < math.inf:
            return value
    raise InputError(f"The stretch must be a finite number of at least 1, not {stretch!r}.")
