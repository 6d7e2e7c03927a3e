"""Chooses the source and the target column. The first rule that applies decides.

1. A flag settles an end. So does a sure name such as ``source``, if the ends then share a value.
2. The usual ends are those that a name hints at, such as ``origin_zone``, or the first columns.
3. Two columns that clearly share their values, where the usual ends do not, replace them.
4. Usual ends that share no value give way to a pair that does, whatever their names.
5. If another pair may be the ends, or the usual ones share nothing, they stay, with a warning.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

import pyarrow as pa

from spanner_lib.errors import InputError
from spanner_lib.io import input_warnings
from spanner_lib.io.gate.shared_values import Pair, Values, challenger, sharing_instead, values_of
from spanner_lib.io.gate.vocabulary import (
    FILLER,
    ROW_LABELS,
    SOURCE,
    TARGET,
    WEIGHT,
    locates_an_end,
    words_of,
)

_SEARCHED_COLUMNS = 40


class Ends(NamedTuple):
    src: str
    dst: str
    are_guessed: bool = False  # by position or by values, where there were other columns
    passed_over: tuple[str, ...] = ()  # the usual ends, if they were replaced


def choose_ends(
    src: str | None, dst: str | None, free: list[str], sample: pa.Table | None, name: str
) -> Ends:
    """``src`` and ``dst`` come from flags, and ``free`` are the columns that no flag names."""
    flagged = {end for end in (src, dst) if end is not None}
    coordinates = [column for column in free if locates_an_end(column, free)]
    free = [column for column in free if column not in coordinates]
    if coordinates and len(free) + len(flagged) < 2:
        raise InputError(
            f"{name}: columns such as '{coordinates[0]}' hold coordinates, and too few others are "
            "left for the ends of edges. If each row is a place, leave out the flags for edges, or "
            "name its coordinates with --points. Otherwise name the ends with --src and --dst."
        )
    if src is None:
        src = only(named_like(SOURCE, free), "source", "--src", name)
    if dst is None:
        dst = only(named_like(TARGET, free), "target", "--dst", name)
    by_name = {column.lower(): column for column in free}
    column = by_name.get("column") or by_name.get("col")
    if src is None and dst is None and column and "row" in by_name:  # a matrix in long form
        return Ends(by_name["row"], column)
    named = {end for end in (src, dst) if end is not None}
    settled = flagged | {end for end in named if _is_sure(end)}
    src, dst = _by_position(src, dst, free, name)
    if len(flagged) == 2 or sample is None or sample.num_columns == 2:
        return Ends(src, dst)

    values = values_of(sample, dict.fromkeys([*free[:_SEARCHED_COLUMNS], src, dst]))
    usual = Pair(values[src], values[dst])
    are_named = len(named) == 2 or usual.are_twins
    could_be_ends = usual.src.kind is not None and usual.dst.kind is not None
    rival, is_clear = None, False
    has_values = bool(usual.src.distinct or usual.dst.distinct)
    if has_values and len(settled) < 2 and not (are_named and could_be_ends):
        others = _other_pairs(usual, values.values(), settled)
        rival, is_clear = challenger(usual, others, sample.num_columns)
    if rival and is_clear:
        return Ends(*(rival if settled else _in_named_order(rival)).names, True, usual.names)

    is_open = False  # whether to ask the whole table if the ends share a value
    if has_values and not usual.shared and sample.num_columns > 3:
        other = sharing_instead(usual, _other_pairs(usual, values.values(), flagged))
        keeps_edges = other is not None and 2 * other.edges >= usual.edges
        if other and keeps_edges and other.looks_like_ends:
            other = _in_named_order(other)
            input_warnings.warn(
                name,
                "ends",
                f"edges were read from '{other.src.name}' to '{other.dst.name}', since '{src}' and "
                f"'{dst}' share no value. Name the right columns with --src and --dst.",
            )
            return Ends(*other.names, True, usual.names)
        if other and (usual.src.is_whole or usual.are_unlike):
            rival = rival or other
        is_open = other is not None

    leading = [values[column] for column in _could_hold_ids(list(values), 2)[:2]]
    is_hinted = named and not settled and not named & {each.name for each in leading}
    warning = None
    if rival:
        first, second = (sample.column_names.index(column) + 1 for column in rival.names)
        warning = (
            f"but '{rival.src.name}' and '{rival.dst.name}' share more of their values. "
            f"If those are the ends, pass --src {first} --dst {second}. If not, name the others."
        )
    elif is_hinted and (not usual.shared or usual.share < 0.5 or _share(leading)):
        warning = (
            f"passing over {listed(each.name for each in leading)}. "
            "Name the right columns with --src and --dst."
        )
    elif usual.are_strangers and not (are_named or settled):
        warning = "which share few values or none. Name the right columns with --src and --dst."
    if warning:
        input_warnings.warn(name, "ends", f"edges were read from '{src}' to '{dst}', {warning}")
    return Ends(src, dst, is_open or not (are_named or settled))


def _in_named_order(pair: Pair) -> Pair:
    """The table's order, unless the names say that the target comes first."""
    is_reversed = named_like(TARGET, [pair.src.name]) and named_like(SOURCE, [pair.dst.name])
    return Pair(pair.dst, pair.src) if is_reversed else pair


def _share(columns: list[Values]) -> bool:
    return len(columns) == 2 and Pair(*columns).share >= 0.5


def _other_pairs(usual: Pair, columns: Iterable[Values], settled: set[str]) -> list[Pair]:
    """In the table's order, except that a settled end keeps its role."""
    able = [each for each in columns if each.could_be_ids and each.name not in settled]
    if usual.src.name in settled:
        pairs = [Pair(usual.src, each) for each in able]
    elif usual.dst.name in settled:
        pairs = [Pair(each, usual.dst) for each in able]
    else:
        pairs = [Pair(*two) for two in combinations(able, 2)]
    return [pair for pair in pairs if {*pair.names} != {*usual.names}]


def named_like(end: tuple[frozenset[str], frozenset[str]], names: Sequence[str]) -> list[str]:
    """The columns whose names fit an end best."""
    loosely = (c for c in names if words_of(c) & end[0] and not words_of(c) & WEIGHT)
    return named_exactly(end, names) or list(loosely)


def named_exactly(end: Sequence[frozenset[str]], names: Sequence[str]) -> list[str]:
    for words in end:
        pattern = "({0})*({1})({0})*".format("|".join(FILLER), "|".join(words))
        found = ((c, re.fullmatch(pattern, re.sub(r"[\W_]", "", c).lower())) for c in names)
        # A single letter must be a word of its own: "u_id" names an end, and "UID" does not.
        if exact := [c for c, m in found if m and (len(m[2]) > 1 or m[2] in words_of(c))]:
            return exact
    return []


def _is_sure(column: str) -> bool:
    """``valid_from`` and ``data_source`` only look like ends, and a bare ``end`` may be a time."""
    is_exact = bool(named_exactly((*SOURCE, *TARGET), [column]))
    return is_exact and column.strip().lower() not in ("start", "end", "term", "init")


def _by_position(src: str | None, dst: str | None, free: list[str], name: str) -> tuple[str, str]:
    """Give the ends that have no usual name the first columns that could hold vertex ids."""
    free = [column for column in free if column not in (src, dst)]
    needed = (src is None) + (dst is None)
    free = _could_hold_ids(free, needed)
    if len(free) < needed:
        raise InputError(
            f"{name}: cannot tell which columns hold the source and the target. "
            "Name them with --src and --dst."
        )
    spare = iter(free)
    return next(spare) if src is None else src, next(spare) if dst is None else dst


def _could_hold_ids(free: list[str], needed: int) -> list[str]:
    if len(free) > needed:
        free = [c for c in free if not (words_of(c) <= ROW_LABELS and len(c) != 1)]
    return [column for column in free if column.lower() not in WEIGHT - {"w"}]


def only(candidates: list[str], role: str, flag: str, name: str) -> str | None:
    if len(candidates) > 1:
        raise InputError(
            f"{name}: the {role} could be any of {listed(candidates)}. Choose one with {flag}."
        )
    return candidates[0] if candidates else None


def listed(names: Iterable[str]) -> str:
    shown = [f"'{column}'" for column in names]
    return ", ".join(shown if len(shown) <= 20 else [*shown[:20], "..."]) or "none"
