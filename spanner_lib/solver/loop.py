"""The one loop that makes every result: find what it leaves unserved, repair that, and go on.

Searching all of a graph at once would report most of its pairs. So a finder works in *rounds*,
which begin with the likeliest pairs. An added edge harms no pair, so what a round has passed stays
served, and the last round completes the proof.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Protocol, TypeVar

from spanner_lib.engines.run import Run


class Named(Protocol):
    @property
    def name(self) -> str:
        """Under which the round's result is saved. No two rounds of one loop have the same."""


Result = TypeVar("Result")
Unmet = TypeVar("Unmet")
Round = TypeVar("Round", bound=Named)


def thin(
    run: Run,
    unmet_by: Callable[[Result, Round], tuple[Unmet, Round | None]],
    repair: Callable[[Result, Unmet], Result],
    result: Result,
    this_round: Round | None,
) -> Result:
    """``unmet_by`` gives what a round finds unserved, and the next round, if one is needed."""

    def play(result: Result, this_round: Round) -> tuple[Result, Round | None]:
        unmet, next_round = unmet_by(result, this_round)
        return repair(result, unmet), next_round

    while this_round is not None:
        result, this_round = run.saved(this_round.name, partial(play, result, this_round))
    return result
