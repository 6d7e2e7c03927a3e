"""Judges two columns as the ends of the edges. Ends share their values: both list the vertices."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import pyarrow as pa

from spanner_lib.io.arrays import is_number, is_text, plain
from spanner_lib.io.gate.row_ids import counts_rows
from spanner_lib.io.gate.vocabulary import ROW_ID, are_twins, names_a_measure, words_of

SAMPLE_ROWS = 2_000  # the ends are chosen from these first rows, which every engine can supply
# A sample below both of these sizes is taken to be the whole table. A larger one may be only its
# start, and so miss most of the vertices.
_LONG_ROWS = 450
_LONG_CHARACTERS = 40_000
_FEW = 5  # in fewer rows than this, even the true ends may have no value in common
_FRACTION_OR_TIME = re.compile(r"-?\d*[.,]\d+|\d+([-/])\d\d?\1\d+([ T].*)?|\d\d?:\d\d(:\d\d)?")


class Values:
    """The first cells of a column, as text. Other cells than numbers and text count as blank."""

    def __init__(self, name: str, column: pa.ChunkedArray) -> None:
        column = plain(column.slice(0, SAMPLE_ROWS))
        is_shown = is_number(column.type) or is_text(column.type)
        cells = column.to_pylist() if is_shown else [None] * len(column)
        self.name, self.has_name = name, not re.fullmatch(r"column_\d+", name)
        self.cells = ["" if cell is None else str(cell).removesuffix(".0") for cell in cells]
        self.distinct = set(self.cells) - {"", "nan"}
        self.is_whole = True
        self.never_repeats = len(self.distinct) == len(self.cells) > 1

    @cached_property
    def kind(self) -> str | None:
        """``integers`` or ``names``, if most of the values could be ids."""
        measures = sum(bool(_FRACTION_OR_TIME.fullmatch(cell)) for cell in self.distinct)
        if 2 * measures >= len(self.distinct):
            return None
        integers = sum(cell.lstrip("-").isdecimal() for cell in self.distinct)
        return "integers" if 2 * integers > len(self.distinct) else "names"

    @property
    def could_be_ids(self) -> bool:
        return self.kind is not None and not names_a_measure(self.name)


def values_of(sample: pa.Table, names: Iterable[str]) -> dict[str, Values]:
    columns = {name: Values(name, sample[name]) for name in names}
    characters = sum(len(cell) for each in columns.values() for cell in each.cells)
    for each in columns.values():
        each.is_whole = len(sample) < _LONG_ROWS and characters < _LONG_CHARACTERS
    return columns


@dataclass(frozen=True)
class Pair:
    """Two columns, read as the source and the target."""

    src: Values
    dst: Values

    @property
    def names(self) -> tuple[str, str]:
        return self.src.name, self.dst.name

    @cached_property
    def shared(self) -> int:
        return len(self.src.distinct & self.dst.distinct)

    @cached_property
    def edges(self) -> int:
        """How many distinct edges the rows would give."""
        return len({(a, b) for a, b in zip(self.src.cells, self.dst.cells, strict=True) if a != b})

    @property
    def are_twins(self) -> bool:
        return self.src.has_name and are_twins(*self.names) and not self.are_strangers

    @property
    def are_unlike(self) -> bool:
        return self.src.kind != self.dst.kind and not self.shared

    @property
    def are_strangers(self) -> bool:
        """Whether the columns clearly list different things, and so cannot be the two ends."""
        fewer = min(len(self.src.distinct), len(self.dst.distinct))
        is_telling = self.src.is_whole and len(self.src.cells) >= _FEW
        return self.are_unlike or (is_telling and 10 * self.shared < fewer)

    @cached_property
    def share(self) -> float:
        """The fraction of their values that is in both columns.

        It is at least a half if the columns are named as a pair, such as ``from_id`` and ``to_id``.

        Small integers meet by chance. Names do not, so the column with fewer of them decides.
        """
        if self.src.kind is None or self.dst.kind is None:
            return 0.0
        sizes = len(self.src.distinct), len(self.dst.distinct)
        part = self.shared / (min(sizes) if self.src.kind == "names" else sum(sizes) - self.shared)
        return max(part, 0.5) if self.are_twins else part

    @property
    def looks_like_ends(self) -> bool:
        """Whether what they share is unlikely to be chance."""
        return self.are_twins or (self.src.kind == "names" and self.share >= 0.5)

    @property
    def merit(self) -> float:
        return self.share * self.edges

    @property
    def lists_each_edge_once(self) -> bool:
        return not self.are_strangers and self.edges >= 0.9 * len(self.src.cells)

    @property
    def opens_sorted_table(self) -> bool:
        """Whether these look like the first rows of a longer table that is sorted by source.

        Such rows show few sources, so even the true ends may have few values in common.
        """
        runs = sum(1 for _ in groupby(self.src.cells))
        is_grouped = runs == len(self.src.distinct) < len(self.dst.distinct)
        return not self.src.is_whole and is_grouped and self.lists_each_edge_once


def challenger(usual: Pair, others: Iterable[Pair], width: int) -> tuple[Pair | None, bool]:
    """Two other columns that fit far better as the ends than ``usual`` does, if there are any.

    The second result says whether the evidence is strong enough to use them instead.

    ``width`` counts the table's columns.
    """
    sharing = []
    for pair in others:
        if _follows_row_id(pair, usual, width):
            return pair, pair.src.has_name or usual.are_unlike
        if pair.share >= 0.5 and pair.edges > 1:
            sharing.append(pair)
    best = max(sharing, key=lambda pair: pair.merit, default=None)
    if best is None or (width == 3 and not usual.src.has_name and not usual.are_unlike):
        return None, False  # three bare columns are nearly always the ends and the weight
    if best.merit <= 2 * usual.merit:
        return _close_rival(usual, sharing), False
    if usual.are_unlike:
        return best, True
    is_id_and_label = (
        usual.src.never_repeats
        and not usual.shared
        and len(usual.dst.distinct) < len(best.src.distinct)
    )
    if 2 * best.edges < usual.edges and not is_id_and_label:
        return None, False  # a few categories, such as the countries of the two ends
    are_no_measures = best.are_twins or best.src.kind == "names"
    if usual.opens_sorted_table and not are_no_measures:
        return None, False
    is_usual_possible = usual.lists_each_edge_once and not usual.src.never_repeats
    is_apart = not {*best.names} & {*usual.names}
    loses_edges = is_apart and best.edges < usual.edges and not is_id_and_label
    return best, are_no_measures and not (is_usual_possible or loses_edges)


def sharing_instead(usual: Pair, others: Iterable[Pair]) -> Pair | None:
    """The best pair that shares values, where the usual one shares none.

    Any two columns of small integers meet now and then, so a few values count only for twins.
    """
    if usual.shared or len(usual.src.cells) < _FEW:
        return None
    sharing = (
        pair
        for pair in others
        if pair.shared
        and pair.edges > 1
        and (pair.are_twins or pair.share >= 0.1)
        and (pair.looks_like_ends or usual.are_unlike or not usual.opens_sorted_table)
    )
    return max(sharing, key=lambda pair: (pair.are_twins, pair.merit), default=None)


def _close_rival(usual: Pair, sharing: list[Pair]) -> Pair | None:
    """Two other columns that fit about as well, as small integers can by chance."""
    rivals = (
        pair
        for pair in sharing
        if not {*pair.names} & {*usual.names}
        and pair.merit >= 0.75 * usual.merit
        and (pair.edges >= usual.edges or not usual.lists_each_edge_once)
    )
    return max(rivals, key=lambda pair: pair.merit, default=None)


def _follows_row_id(pair: Pair, usual: Pair, width: int) -> bool:
    """Whether the usual source only names the rows, so that its target is the true source."""
    first = usual.src
    if not first.never_repeats or pair.src is not usual.dst or pair.are_strangers:
        return False
    if first.kind == "names" and usual.share >= 0.5:
        return False
    words = words_of(first.name) - {"id"}
    if pair.are_twins or (pair.share >= 0.5 and pair.share > usual.share):
        return True
    if pair.opens_sorted_table and width > 3 and counts_rows(first.cells):
        return True
    return bool(words) and words <= ROW_ID and pair.src.kind == pair.dst.kind
