"""What a row means: an edge forward, an edge backward, both or neither.

Whole tables, the blocks of a text file and the batches of a Spark table all follow this rule.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from spanner_lib.errors import InputError
from spanner_lib.io import input_warnings
from spanner_lib.io.arrays import Column, is_number, is_text, plain, to_numpy, with_room
from spanner_lib.io.gate.faults import EXAMPLES, Fault, Locator
from spanner_lib.io.gate.measures import Measures
from spanner_lib.io.gate.vocabulary import marks_backward
from spanner_lib.io.gate.weights import Units, no_edge_rows, units_of, weight_faults
from spanner_lib.options import ReadOptions
from spanner_lib.options.declaring import flag_of

BACKWARD = "_spanner_backward"  # the column for ``Lengths.backward`` in a table of rows

_TRUTH = {
    **dict.fromkeys(("true", "yes", "t", "y"), Decimal(1)),
    **dict.fromkeys(("false", "no", "f", "n"), Decimal(0)),
}


class Lengths(NamedTuple):
    """The lengths of the two edges of each row, with infinity where there is none."""

    forward: NDArray[np.float64]
    backward: NDArray[np.float64] | None  # ``None`` if the options and the input give none
    faults: list[Fault]
    units: list[Units]


def row_lengths(
    count: int,
    weight: Measures | None,
    reverse: Measures | None,
    both_ways: bool | NDArray[np.bool_],
    options: ReadOptions,
    locate: Locator,
    *,
    has_columns: bool = True,
    against: NDArray[np.bool_] | None = None,
) -> Lengths:
    """``both_ways`` marks two-way rows. With ``--two-way``, only these have a reverse weight.

    ``against`` marks rows that only run backward: with their reverse weight, if they have one.
    """
    faults: list[Fault] = []
    units: list[Units] = []

    def lengths_of(measures: Measures, flag: str | None) -> NDArray[np.float64]:
        absent, numbers = no_edge_rows(measures, options), measures.numbers
        faults.extend(weight_faults(measures, locate, options, flag))
        units.append(units_of(measures, absent, locate))
        if options.strength:
            with np.errstate(divide="ignore", over="ignore"):
                numbers = 1 / numbers
        return np.where(absent, np.inf, numbers) if absent.any() else numbers

    flag = "--weight" if has_columns else None
    against = np.zeros(count, np.bool_) if against is None else against & ~np.asarray(both_ways)
    if reverse is not None and options.two_way is None:
        both_ways = True
    uses_reverse = both_ways
    if weight is not None and reverse is not None and options.two_way is not None:
        # A weight that is unused becomes 0, which is never refused.
        only_reverse = against & ~np.isnan(reverse.numbers)
        uses_reverse = both_ways | only_reverse
        weight = weight._replace(numbers=np.where(only_reverse, 0.0, weight.numbers))
        reverse = reverse._replace(numbers=np.where(uses_reverse, reverse.numbers, 0.0))
    forward = np.ones(count) if weight is None else lengths_of(weight, flag)
    backward = forward if reverse is None else lengths_of(reverse, "--reverse-weight")
    if isinstance(both_ways, bool):
        return Lengths(forward, backward if both_ways else None, faults, units)
    backward = np.where(uses_reverse, backward, np.where(against, forward, np.inf))
    return Lengths(np.where(against, np.inf, forward), backward, faults, units)


def two_way_rows(
    column: Column, label: str, options: ReadOptions, name: str
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """The rows that ``--two-way`` picks, and those marked as running from target to source.

    Case does not count, and ``true``, 1 and 1.0 are equal.
    """
    wanted = _meaning("true" if options.two_way_value is None else options.two_way_value)
    meanings, rows = _meanings(column, label, "--two-way", name)
    picked = np.array([meaning == wanted for meaning in meanings], bool)
    against = np.array([marks_backward(label, "-1" if m == -1 else str(m)) for m in meanings], bool)
    return picked[rows], against[rows]


def required_rows(column: Column, label: str, name: str) -> NDArray[np.bool_]:
    """The required rows: those whose cell in the column of ``--keep`` means true."""
    return rows_that_mean(column, None, label, "--keep", name)


def rows_that_mean(
    column: Column, value: str | None, label: str, flag: str, name: str
) -> NDArray[np.bool_]:
    """The rows whose cell means this value, or true if there is none."""
    wanted = _meaning("true" if value is None else value)
    meanings, rows = _meanings(column, label, flag, name)
    return np.array([meaning == wanted for meaning in meanings], bool)[rows]


def warn_of_outweighed(name: str, count: int, examples: Sequence[Sequence[Any]]) -> None:
    """Warn of required edges that lose to a lighter parallel one.

    An example is (src, dst, weight, the lightest weight). The examples are distinct and sorted.
    """
    shown = [
        f"{_id_text(src)} -> {_id_text(dst)} of weight {weight!r} gives way to {lightest!r}"
        for src, dst, weight, lightest in examples[:EXAMPLES]
    ]
    if count > len(shown):
        shown.append(f"and {count - len(shown):,} more")
    edges = (
        "1 edge that --keep marks is" if count == 1 else f"{count:,} edges that --keep marks are"
    )
    input_warnings.warn(
        name,
        "outweighed",
        f"{edges} replaced by a lighter parallel row: {', '.join(shown)}. The result has the "
        "lighter row, with its weight and attributes. Remove that row, or mark it instead.",
    )


def _id_text(vertex: object) -> str:
    if isinstance(vertex, bytes | bytearray):
        return vertex.hex()
    return repr(vertex) if isinstance(vertex, str) else str(vertex)


def _meanings(
    column: Column, label: str, flag: str, name: str
) -> tuple[list[Decimal | str], NDArray[np.int32]]:
    """What each distinct cell means, and which of them each row has."""
    (column,) = with_room([plain(column)])
    if pa.types.is_null(column.type):
        column = column.cast(pa.string())
    if not (is_text(column.type) or is_number(column.type) or pa.types.is_boolean(column.type)):
        raise not_flags(str(column.type), label, flag, name)
    values = pc.unique(column)
    meanings = [_meaning(text) for text in values.cast(pa.large_string()).to_pylist()]
    return meanings, to_numpy(pc.index_in(column, values))


def not_flags(kind: str, label: str, flag: str, name: str) -> InputError:
    return InputError(
        f"{name}: the column '{label}' for {flag} holds {kind} values. "
        "Name a column of booleans, numbers or text."
    )


def require_weights(options: ReadOptions, name: str) -> None:
    """Refuse the options that speak of weights, for an input that has none."""
    for option in ("strength", "no_edge", "reverse_weight"):
        if option in options.chosen:
            raise InputError(
                f"{name} has no weights for {flag_of(option)} to apply to. Leave that flag out, "
                "or give an input with weights."
            )


def _meaning(text: str | None) -> Decimal | str:
    text = (text or "").strip().lower()
    with suppress(InvalidOperation):
        number = Decimal(text)
        if not number.is_nan():
            return number
    return _TRUTH.get(text, "" if text == "nan" else text)
