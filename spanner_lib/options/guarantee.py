"""What to build."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from spanner_lib.errors import InputError
from spanner_lib.options.declaring import Once, Options, Topic, flag_of, option, whole_number

DISTANCES = ("roundtrip", "one-way")
FAILURES = ("link", "vertex")
MOST_HOPS = 255


@dataclass(frozen=True)
class BuildOptions(Options):
    """Each value is checked here, and ``spec/resolving.py`` checks how they go together."""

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
    survive: str | None = option(
        None,
        "keep the stretch after any one link, or any one vertex, fails",
        Topic.BOUND,
        common=True,
        choices=FAILURES,
    )
    fail_together: str | None = option(
        None,
        "keep it after all vertices, or edges, with one value of COL fail",
        Topic.BOUND,
        common=True,
        metavar="COL",
        action=Once,
    )
    max_hops: int | None = option(
        None, "each trip has a route of at most N edges", Topic.BOUND, common=True, metavar="N"
    )
    no_relay: str | None = option(
        None,
        "no route passes through a vertex whose COL is true, or equals VALUE",
        Topic.BOUND,
        metavar="COL[=VALUE]",
        action=Once,
    )
    max_degree: int | None = option(
        None,
        "no vertex is on more than N links; without a stretch, find the least",
        Topic.BOUND,
        common=True,
        metavar="N",
    )
    between: Any = option(
        None,
        "bound only the trips that FILE lists, or among its ids",
        Topic.BOUND,
        common=True,
        metavar="FILE",
    )
    flow: str | int | None = option(
        None,
        "how much travels on each trip of --between",
        Topic.BOUND,
        common=True,
        metavar="COL",
        action=Once,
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
    order: float | None = option(
        None,
        "number the edges in the order to build them; an unbuilt one is FACTOR times as long",
        Topic.OUTPUT,
        metavar="FACTOR",
    )
    cost: str | int | None = None  # the flag belongs to ``ReadOptions``

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("stretch", checked_stretch(self.stretch))
        if self.max_degree is not None:
            self._set("max_degree", whole_number(self.max_degree, "--max-degree", 1))
        if self.max_hops is not None:
            self._set("max_hops", whole_number(self.max_hops, "--max-hops", 1))
            if self.max_hops > MOST_HOPS:
                raise InputError(f"--max-hops takes at most {MOST_HOPS}, not {self.max_hops}.")
        for name in ("fail_together", "no_relay"):
            if (given := getattr(self, name)) is not None and not _names_a_column(given):
                raise InputError(f"{flag_of(name)} takes the name of a column, not {given!r}.")
        check_flow(self.flow)
        if (order := self.order) is not None:
            if isinstance(order, bool) or not (
                isinstance(order, Real) and 1 < float(order) < math.inf
            ):
                raise InputError(f"--order must be a finite number above 1, not {order!r}.")
            self._set("order", float(order))
        self._set("effort", whole_number(self.effort, "--effort", 0))
        if self.effort > 3:
            raise InputError(f"--effort takes 0, 1, 2 or 3, not {self.effort}.")

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> BuildOptions:
        """Options as a user gives them: with k, with a stretch, or with neither."""
        k, stretch = given.get("k"), given.get("stretch")
        if k is not None and stretch is not None:
            raise InputError("Give k or the stretch, not both: k stands for stretch 2k-1.")
        if stretch is None:
            stretch = 3 if k is None else 2 * min(whole_number(k, "k", 1), 2**52) - 1
        return super().of({**given, "stretch": stretch})


def _names_a_column(given: object) -> bool:
    return isinstance(given, str) and bool(given.partition("=")[0].strip())


def check_flow(flow: object) -> None:
    if not (flow is None or type(flow) is int or (isinstance(flow, str) and flow.strip())):
        raise InputError(f"--flow takes the name or the position of a column, not {flow!r}.")


def checked_stretch(stretch: object) -> float:
    if isinstance(stretch, Real) and not isinstance(stretch, bool):
        value = float(stretch)
        if 1 <= value < math.inf:
            return value
    raise InputError(f"The stretch must be a finite number of at least 1, not {stretch!r}.")
