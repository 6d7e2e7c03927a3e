"""Sorts edges by their ends and picks the lightest of each set of parallel ones."""

from __future__ import annotations

from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from spanner_lib.io import threads
from spanner_lib.io.arrays import is_number, is_text, plain, take_rows, to_arrow, to_numpy

_KEY_BITS = 64


def sort_edges(
    src: NDArray[np.int32], dst: NDArray[np.int32], vertices: int
) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.int64]]:
    """The ends in ``(src, dst)`` order, and the position that each edge came from."""
    if np.all(src[:-1] <= src[1:]) and np.all((src[:-1] < src[1:]) | (dst[:-1] <= dst[1:])):
        return src, dst, np.arange(len(src))
    bits = (vertices - 1).bit_length()
    excess = max(2 * bits + (len(src) - 1).bit_length() - _KEY_BITS, 0)
    if not excess:
        return _sort_packed(src, dst, bits)
    # The key has no room for the low bits of dst. Only edges that tie without them sort again.
    src, high, order = _sort_packed(src, dst >> excess, bits - excess)
    dst = threads.gather(dst, order)
    tied = np.flatnonzero(_in_runs((src[1:] == src[:-1]) & (high[1:] == high[:-1])))
    by_ends = tied[np.argsort(src[tied].astype(np.int64) << bits | dst[tied], kind="stable")]
    dst[tied], order[tied] = dst[by_ends], order[by_ends]
    return src, dst, order


def lightest_edges(
    src: NDArray[np.int32],
    dst: NDArray[np.int32],
    rows: NDArray[np.int64],
    weight: NDArray[np.float64],
    attributes: pa.Table,
) -> NDArray[np.bool_]:
    """Marks one edge for each pair of distinct ends: the lightest, then the least by attributes.

    The edges are sorted by their ends. Edge ``e`` has its attributes in row ``rows[e]``.
    """
    chosen = src != dst
    repeats = (src[1:] == src[:-1]) & (dst[1:] == dst[:-1]) & chosen[1:]
    rivals = np.flatnonzero(_in_runs(repeats))
    if not len(rivals):
        return chosen
    chosen[rivals] = False
    opens_pair = np.append(True, ~repeats[rivals[:-1]])
    pair = np.cumsum(opens_pair) - 1
    least = np.minimum.reduceat(weight[rivals], np.flatnonzero(opens_pair))
    tied = weight[rivals] == least[pair]
    rivals, pair = rivals[tied], pair[tied]
    if len(rivals) > len(least) and attributes.num_columns:
        rivals = rivals[_order_within_pairs(pair, take_rows(attributes, to_arrow(rows[rivals])))]
    chosen[rivals[np.diff(pair, prepend=-1) > 0]] = True
    return chosen


def pass_to_lightest(
    src: NDArray[np.int32],
    dst: NDArray[np.int32],
    weight: NDArray[np.float64],
    required: NDArray[np.bool_],
    lightest: NDArray[np.bool_],
) -> tuple[NDArray[np.bool_], NDArray[np.int64], NDArray[np.int64]]:
    """Which of the ``lightest`` edges are required, or parallel to an edge that is.

    Also the required edges that lose to a lighter one, distinct and sorted by ends and weight, and
    the winner for each. The edges are sorted by their ends.
    """
    marked = np.flatnonzero(required & (src != dst))
    pair = (np.cumsum(_opens_pair(src, dst) & (src != dst)) - 1)[marked]
    winners = np.flatnonzero(lightest)
    inherits = np.zeros(len(winners), np.bool_)
    inherits[pair] = True
    is_heavier = weight[marked] > weight[winners[pair]]
    losers, winners = marked[is_heavier], winners[pair[is_heavier]]
    _, firsts = np.unique(np.stack([winners, weight[losers]], axis=1), axis=0, return_index=True)
    return inherits, losers[firsts], winners[firsts]


def rows_needed(
    src: NDArray[np.int32],
    dst: NDArray[np.int32],
    rows: NDArray[np.int64],
    weight: NDArray[np.float64],
) -> int:
    """The fewest rows that give all the lightest edges, where a row may give one each way.

    The edges are sorted by their ends, and hold no loop.
    """
    if not len(src):
        return 0
    opens_pair = _opens_pair(src, dst)
    pair = np.cumsum(opens_pair) - 1
    lightest = weight == np.minimum.reduceat(weight, np.flatnonzero(opens_pair))[pair]
    gives_both = np.bincount(rows[lightest], minlength=rows.max() + 1)[rows] == 2
    return int(pair[-1]) + 1 - len(np.unique(pair[gives_both & (src < dst)]))


def _opens_pair(src: NDArray[np.int32], dst: NDArray[np.int32]) -> NDArray[np.bool_]:
    """Which of the sorted edges have other ends than the edge before."""
    return np.append(True, (src[1:] != src[:-1]) | (dst[1:] != dst[:-1]))[: len(src)]


def _in_runs(equals_next: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Which items equal a neighbour, given which equal the next one."""
    return np.append(equals_next, False) | np.append(False, equals_next)


def _sort_packed(
    major: NDArray[np.int32], minor: NDArray[np.int32], minor_bits: int
) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.int64]]:
    """A stable sort of pairs that fit one integer together with their position.

    NumPy sorts integers several times faster than it finds their order.
    """
    length = len(major)
    position_bits = (length - 1).bit_length()
    keys = np.empty(length, np.uint64)
    majors, minors = np.empty(length, np.int32), np.empty(length, np.int32)

    def pack(part: slice) -> None:
        key = keys[part]
        key[:] = major[part]
        key <<= minor_bits
        key |= minor[part].view(np.uint32)
        key <<= position_bits
        key |= np.arange(part.start, part.stop, dtype=np.uint32)

    def unpack(part: slice) -> None:
        pair = keys[part] >> position_bits
        keys[part] &= 2**position_bits - 1
        minors[part] = pair & (2**minor_bits - 1)
        majors[part] = pair >> minor_bits

    threads.for_slices(length, pack)
    threads.sort(keys)
    threads.for_slices(length, unpack)
    return majors, minors, keys.view(np.int64)


def _order_within_pairs(pair: NDArray[np.int64], attributes: pa.Table) -> NDArray[np.uint64]:
    """The order by pair, then by each column: ascending, nulls first, lists item by item."""
    keys = [to_arrow(pair)]
    for column in map(plain, attributes.columns):
        values = column if _is_sortable(column.type) else _ranks(column.to_pylist())
        keys += [column.is_valid(), values]
    table = pa.Table.from_arrays(keys, [str(index) for index in range(len(keys))])
    return to_numpy(pc.sort_indices(table, [(name, "ascending") for name in table.column_names]))


def _ranks(values: list[Any]) -> pa.Array:
    """Integers that sort as the values do, for a type that Arrow cannot sort."""
    keys = [*map(_nested_key, values)]
    rank = {key: place for place, key in enumerate(sorted(set(keys)))}
    return to_arrow(np.array([rank[key] for key in keys], np.int64))


def _nested_key(value: Any) -> tuple[Any, ...]:
    """Spark's order: null first and NaN last; a struct by its fields and a map by its entries."""
    if value is None:
        return (0,)
    if isinstance(value, dict | list | tuple):
        return (1, *map(_nested_key, value.values() if isinstance(value, dict) else value))
    if not isinstance(value, int | float | Decimal | str | bytes | date | time | timedelta):
        return (3, repr(value))
    return (1, value) if value == value else (2,)


def _is_sortable(kind: pa.DataType) -> bool:
    if kind == pa.float16() or pa.types.is_interval(kind):
        return False
    return (
        is_number(kind)
        or is_text(kind)
        or pa.types.is_temporal(kind)
        or pa.types.is_fixed_size_binary(kind)
        or kind in (pa.bool_(), pa.binary(), pa.large_binary())
    )
