"""Which weights stand for no edge, which are unusable, and whether the others share a unit."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import Column, is_text, to_numpy
from spanner_lib.io.gate.faults import Fault, Locator, faults_where
from spanner_lib.io.gate.measures import Measures
from spanner_lib.io.gate.numerals import MISSING_PATTERN
from spanner_lib.options import ReadOptions
from spanner_lib.options.reading import MISSING

MAX_WEIGHT = 1e290  # a sum over 2**31 such edges, times any useful stretch, is still finite
MIN_WEIGHT = 1e-290  # for a positive weight: its fractions stay clear of subnormal floats

Units = dict[str, str]
"""Where each unit was seen. The empty unit is that of a bare number."""


def no_edge_rows(measures: Measures, options: ReadOptions) -> NDArray[np.bool_]:
    """The rows whose weight the options call no edge. Unreadable text is never missing."""
    written, weight, _ = measures
    absent = weight == 0 if options.strength else np.zeros(len(weight), bool)
    for value in options.no_edge:
        if value == MISSING:
            absent |= np.isinf(weight) | (np.isnan(weight) & ~is_unreadable(weight, written))
        elif written.type == pa.float32():
            with np.errstate(over="ignore"):
                absent |= (weight == float(np.float32(value))) & np.isfinite(weight)
        else:
            absent |= weight == float(value)
    return absent


def weight_faults(
    measures: Measures, locate: Locator, options: ReadOptions, flag: str | None = None
) -> Iterator[Fault]:
    """The rows whose weight is unusable. ``flag`` names the column, in a format that has them."""
    written, weight, _ = measures
    if not len(weight) or (weight.max() <= MAX_WEIGHT and not weight[weight < MIN_WEIGHT].any()):
        return
    weight = np.where(no_edge_rows(measures, options), 1.0, weight)

    def describe(row: int) -> str:
        value = written[row].as_py()
        return f"{locate(row)} ({'blank' if value in (None, '') else str(value)[:40]})"

    what = "reverse weight" if flag == "--reverse-weight" else "weight"
    repair = {
        None: "Correct them, or pass --unweighted.",
        "--weight": "Correct or remove such rows, name another column with --weight, or pass "
        "--unweighted.",
    }.get(flag, f"Correct such rows, or name another column with {flag}.")

    def or_no_edge(setting: str) -> str:
        return f"{repair} If they stand for no edge, pass --no-edge{setting}."

    def first_of(broken: NDArray[np.bool_]) -> str:
        value = float(weight[broken.argmax()])
        return f"={value!r}".removesuffix(".0") if np.isfinite(value) else f" {MISSING}"

    blank, unread = np.isnan(weight), or_no_edge(f" {MISSING}")
    if is_unreadable(weight, written)[blank.argmax()]:  # the first decides, however rows are cut
        unread = f"{repair} If the numbers are right, name their decimal mark with --decimal."
    negative, huge = weight < 0, np.isfinite(weight) & (weight > MAX_WEIGHT)
    rescale = f"Rescale the weights, or pass --no-edge{first_of(huge)} if they stand for no edge."
    tiny = (weight > 0) & (weight < MIN_WEIGHT)
    rules = (
        (blank, f"a {what} that is blank or not a number", unread),
        (negative, f"a negative {what}", or_no_edge(first_of(negative))),
        (weight == np.inf, f"an infinite {what}", or_no_edge(f" {MISSING}")),
        (huge, f"a {what} over {MAX_WEIGHT}, so sums overflow", rescale),
        (tiny, f"a positive {what} under {MIN_WEIGHT}", "Rescale the weights."),
    )
    for rank, (broken, problem, fix) in enumerate(rules, 1 if what == "weight" else 1 + len(rules)):
        yield from (f._replace(rank=rank) for f in faults_where(broken, problem, describe, fix))


def units_of(measures: Measures, absent: NDArray[np.bool_], locate: Locator) -> Units:
    """The units of the rows that are edges. Zero needs none."""
    if not is_text(measures.written.type) or not len(absent):
        return {}
    bare = (measures.numbers > 0) & ~absent
    first = {}
    for unit, rows in measures.units.items():
        bare[rows] = False
        if len(used := rows[~absent[rows]]):
            first[unit] = int(used.min())
    if bare.any():
        first[""] = int(bare.argmax())
    in_order = sorted(first.items(), key=lambda each: each[1])
    return {unit: f"{locate(row)} ({measures.written[row]})" for unit, row in in_order}


def refuse_mixed_units(name: str, parts: Iterable[Units], what: str = "weights") -> None:
    """Weights add up only if all parts of an input give them in one unit."""
    units: Units = {}
    for part in parts:
        for unit, place in part.items():
            units.setdefault(unit, place)
    if len(units) > 1:
        shown = [f"{unit or 'no unit'} at {place}" for unit, place in units.items()][:5]
        raise InputError(
            f"{name}: the {what} are in more than one unit: {', '.join(shown)}. "
            "Convert them to one unit."
        )


def is_unreadable(weight: NDArray[np.float64], written: Column) -> NDArray[np.bool_]:
    """Which cells hold text that is neither a number nor a sign for a missing one."""
    unread = np.isnan(weight)
    if not (is_text(written.type) and unread.any()):
        return np.zeros(len(weight), bool)
    missing = pc.match_substring_regex(pc.utf8_trim_whitespace(written), MISSING_PATTERN)
    return unread & ~to_numpy(pc.or_kleene(written.is_null(), missing))
