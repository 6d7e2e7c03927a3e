"""Rows that break a rule, and the one wording in which they are refused."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spanner_lib.errors import InputError

EXAMPLES = 3

Locator = Callable[[int], str]
"""Says where the user finds a row, given its index: ``"line 12"``, ``"row 3, column 5"``."""


class Fault(NamedTuple):
    """One rule, how many rows break it, and the first of them."""

    problem: str
    rows: int
    examples: Sequence[str]
    fix: str
    # Only the fault of the lowest rank is reported. So the message is the same in whatever order
    # the parts of an input were checked.
    rank: int = 0

    def __str__(self) -> str:
        shown = list(self.examples[:EXAMPLES])
        if self.rows > len(shown):
            shown.append(f"and {self.rows - len(shown):,} more")
        rows = "1 row has" if self.rows == 1 else f"{self.rows:,} rows have"
        return f"{rows} {self.problem}: {', '.join(shown)}. {self.fix}"


def refusal(name: str, problem: str, count: int, examples: Sequence[str], fix: str) -> InputError:
    """The error for ``count`` rows of the input ``name`` that have the same problem.

    >>> print(refusal("g.csv", "a negative weight", 5, ["line 2 (-1)"], "Remove them."))
    g.csv: 5 rows have a negative weight: line 2 (-1), and 4 more. Remove them.
    """
    return InputError(f"{name}: {Fault(problem, count, examples, fix)}")


def faults_where(
    broken: NDArray[np.bool_], problem: str, describe: Locator, fix: str
) -> Iterator[Fault]:
    """The fault of the rows that ``broken`` marks, if it marks any."""
    rows = np.flatnonzero(broken)
    if len(rows):
        yield Fault(problem, len(rows), [describe(int(row)) for row in rows[:EXAMPLES]], fix)


def merged(faults: Iterable[Fault]) -> list[Fault]:
    """One fault for each problem, from those that the parts of an input gave."""
    by_problem: dict[str, Fault] = {}
    for fault in faults:
        if first := by_problem.get(fault.problem):
            examples = [*first.examples, *fault.examples][:EXAMPLES]
            fault = first._replace(rows=first.rows + fault.rows, examples=examples)
        by_problem[fault.problem] = fault
    return list(by_problem.values())


def refuse(name: str, faults: Iterable[Fault]) -> None:
    """Raise for the fault of the lowest rank, if there is any fault.

    Faults from several pieces of the input that break the same rule are added up first.
    """
    if found := merged(faults):
        raise InputError(f"{name}: {min(found, key=lambda fault: fault.rank)}")


def row_number(row: int) -> str:
    return f"row {row + 1}"
