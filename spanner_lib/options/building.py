"""What to build, and how to check it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from spanner_lib.errors import InputError
from spanner_lib.options.declaring import Options, checked_stretch, option, whole_number

BUILD_PAIRS = 2_000  # the sample is a second opinion on a spanner that is already proved
VERIFY_PAIRS = 100_000
_LARGEST_K = 64  # no graph has enough vertices to gain from more


@dataclass(frozen=True)
class BuildOptions(Options):
    """Everything besides the graph that decides the result."""

    stretch: float = option(3.0, "any real stretch from 1, instead of -k", type=float, metavar="T")
    algorithm: str = option(
        "cover2", "the paper's construction (default: {default})", choices=("cover2", "cover")
    )
    prune: bool = option(True, "keep the paper's whole spanner")
    girth: bool = option(False, "add each edge's shortest cycle as a column")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("stretch", checked_stretch(self.stretch))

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


@dataclass(frozen=True)
class VerifyOptions(Options):
    """What a spanner is held to. ``None`` stands for what its output says."""

    stretch: float | None = option(
        None, "the bound (default: the output's own)", type=float, metavar="T"
    )


@dataclass(frozen=True)
class Sampling(Options):
    """The pairs that a verification measures: a seeded sample of about ``pairs``, or all."""

    pairs: int = option(
        VERIFY_PAIRS, "check about N pairs (default: {default:,})", type=int, metavar="N"
    )
    seed: int = option(0, "the seed of that sample (default: {default})", type=int, metavar="S")
    all_pairs: bool = option(False, "prove the bound for every pair")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("pairs", whole_number(self.pairs, "The number of pairs", 1))
        self._set("seed", whole_number(self.seed, "The seed", 0))
