"""How a spanner is checked."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from spanner_lib.options.declaring import Once, Options, Topic, option, whole_number
from spanner_lib.options.guarantee import DISTANCES, FAILURES, check_flow

BUILD_PAIRS = 2_000  # the sample is a second opinion on a spanner that is already proved
VERIFY_PAIRS = 100_000


@dataclass(frozen=True)
class VerifyOptions(Options):
    """What a spanner is held to. ``None`` stands for what its output says."""

    stretch: float | None = option(
        None, "the bound (default: the output's own)", Topic.BOUND, common=True, metavar="T"
    )
    distance: str | None = option(
        None,
        "what the stretch bounds (default: the output's own, or roundtrip)",
        Topic.BOUND,
        common=True,
        choices=DISTANCES,
    )
    survive: str | None = option(
        None,
        "prove it after any one failure too (default: the output's own)",
        Topic.BOUND,
        common=True,
        choices=(*FAILURES, "none"),
    )
    fail_together: str | None = option(
        None,
        "prove it after each group of COL fails too, or none (default: the output's own)",
        Topic.BOUND,
        metavar="COL",
        action=Once,
    )
    max_hops: int | None = option(
        None,
        "prove it for routes of at most N edges, or 0 for any (default: the output's own)",
        Topic.BOUND,
        metavar="N",
    )
    no_relay: str | None = option(
        None,
        "no route passes through these vertices, or none (default: the output's own)",
        Topic.BOUND,
        metavar="COL[=VALUE]",
        action=Once,
    )
    between: Any = option(
        None,
        "check only the trips of FILE (default: the output's own)",
        Topic.BOUND,
        common=True,
        metavar="FILE",
    )
    flow: str | int | None = option(
        None,
        "how much travels on each of those trips, or none (default: the output's own)",
        Topic.BOUND,
        metavar="COL",
        action=Once,
    )
    reweigh: bool = option(
        False, "hold the spanner's edges to INPUT's present weights", Topic.CHECK, common=True
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        check_flow(self.flow)
        if self.max_hops is not None:
            self._set("max_hops", whole_number(self.max_hops, "--max-hops", 0))


@dataclass(frozen=True)
class Sampling(Options):
    """The pairs that a verification measures: a seeded sample of about ``pairs``, or all."""

    pairs: int = option(
        VERIFY_PAIRS, "check about N pairs (default: {default:,})", Topic.CHECK, metavar="N"
    )
    seed: int = option(0, "the seed of that sample (default: {default})", Topic.CHECK, metavar="S")
    all_pairs: bool = option(False, "prove the bound for every pair", Topic.CHECK, common=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("pairs", whole_number(self.pairs, "The number of pairs", 1))
        self._set("seed", whole_number(self.seed, "The seed", 0))
