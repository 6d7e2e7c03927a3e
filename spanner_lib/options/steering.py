"""Which builds a call makes, and what it shows."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any

from spanner_lib.errors import InputError
from spanner_lib.options.declaring import Options, Topic, option, whole_number
from spanner_lib.options.guarantee import checked_stretch

CURVE_STRETCHES = (1.1, 1.5, 2.0, 3.0)


@dataclass(frozen=True)
class SteeringOptions(Options):
    """A result to stay close to, and a size to stay within."""

    previous: Any = option(
        None, "change this result as little as the bound allows", Topic.EDGES, metavar="OUTPUT"
    )
    max_edges: int | None = option(
        None,
        "keep at most N edges, for the least stretch; with a stretch or --flow, for the least mean",
        Topic.BOUND,
        common=True,
        metavar="N",
    )
    max_cost: float | None = option(
        None, "with --cost, the same for a cost of at most X", Topic.BOUND, metavar="X"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if (cost := self.max_cost) is not None:
            if isinstance(cost, bool) or not (
                isinstance(cost, Real) and 0 < float(cost) < math.inf
            ):
                raise InputError(f"--max-cost must be a finite number above 0, not {cost!r}.")
            self._set("max_cost", float(cost))
        if self.max_edges is not None:
            self._set("max_edges", whole_number(self.max_edges, "--max-edges", 1))
        if isinstance(self.previous, str) and not self.previous:
            raise InputError("--previous is empty. Name an output of build.")


@dataclass(frozen=True)
class CurveOptions(Options):
    """The points of a curve of size against stretch."""

    stretches: Sequence[float] = option(
        CURVE_STRETCHES,
        "the stretches to build at (default: 1.1,1.5,2,3)",
        Topic.BOUND,
        common=True,
        metavar="T,T,...",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        given: Any = self.stretches
        if isinstance(given, str):
            given = [_as_number(part) for part in given.split(",")]
        listed = given if isinstance(given, Iterable) else [given]
        self._set("stretches", tuple(map(checked_stretch, listed)))
        if not self.stretches:
            raise InputError("--stretches needs at least one stretch, such as 1.5,2,3.")


def _as_number(text: str) -> float:
    with suppress(ValueError):
        return float(text)
    raise InputError(f"--stretches takes numbers between commas, such as 1.5,2,3, not {text!r}.")


@dataclass(frozen=True)
class CommandOptions(Options):
    """The options that no group of the solver, the readers or the runtime holds."""

    k: int | None = option(None, "stands for --stretch 2K-1", Topic.BOUND)
    overwrite: bool = option(False, "replace an earlier result", Topic.OUTPUT, common=True)
    json: bool = option(False, "print the answer as JSON", Topic.OUTPUT, common=True)
    plot: str | None = option(None, "also draw it", Topic.OUTPUT, common=True, metavar="PAGE.html")
    bare_ids: bool = option(False, "in a CSV, do not guard text such as =1+1", Topic.OUTPUT)
    sites: str | None = option(
        None, "also write a table of its sites", Topic.OUTPUT, common=True, metavar="FILE"
    )
    changes: bool = option(
        False, "write the edges added and removed since --previous", Topic.OUTPUT, common=True
    )
    quiet: bool = option(False, "log only warnings", Topic.OUTPUT)
    debug: bool = option(False, "show the traceback of a failure", Topic.OUTPUT)
    config: str | None = option(
        None, "defaults for these options, and Spark properties", Topic.RUNNING, metavar="FILE.toml"
    )
