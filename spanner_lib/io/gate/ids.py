"""Vertex ids: their type, and their numbering in sorted order."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import (
    Column,
    chunks_of,
    concatenate,
    is_number,
    is_text,
    plain,
    text_array,
    to_arrow,
    to_numpy,
)
from spanner_lib.io.threads import gather, map_ahead

INTEGER_PATTERN = r"^(0|-?[1-9][0-9]{0,18})$"
"""Text is spelled as an integer if it matches this and fits int64. 007, +7 and -0 are not."""

_INVISIBLE = "[\u200b\u2060\ufeff]"  # spaces of no width
_ODD_SPACE = rf"^ | $|  |[^\S ]|[^\PZ ]|{_INVISIBLE}"  # any but one plain space between words
_ONE = text_array(["1"])[0]


def integers_if_spelled(texts: Column) -> Column:
    """The column as int64 if every entry is spelled as an integer, else unchanged."""
    first = texts[0].as_py() if len(texts) else None
    if first and not re.match(INTEGER_PATTERN, first):
        return texts
    try:
        integers = texts.cast(pa.int64())
    except pa.ArrowInvalid:
        return texts
    # The cast also takes 007, -0 and 0x1F. All such spellings sort before "1".
    suspects = texts.filter(pc.less(texts, _ONE))
    spelled = pc.all(pc.match_substring_regex(suspects, INTEGER_PATTERN), min_count=0)
    return integers if spelled.as_py() else texts


def typed_ids(columns: Sequence[Column], keep_text: bool) -> list[Column]:
    """Columns of ids from a text file: all as integers if every id is spelled as one."""
    typed = [column if keep_text else integers_if_spelled(column) for column in columns]
    return typed if all(column.type == pa.int64() for column in typed) else list(columns)


def blank_ids(ids: Column) -> NDArray[np.bool_]:
    """Which ids are null, NaN, empty or all white space."""
    ids = plain(ids)
    blank = pc.is_null(ids, nan_is_null=True)
    if is_text(ids.type):
        empty = pc.invert(pc.binary_length(ids).cast(pa.bool_()))
        blank = pc.or_kleene(blank, pc.or_(empty, pc.utf8_is_space(ids)))
    return to_numpy(blank)


def differing_in_spaces(ids: Column) -> tuple[str, str] | None:
    """Two of these distinct ids that are the same but for padding or the kind of their spaces."""
    if not is_text(ids.type) or not pc.any(pc.match_substring_regex(ids, _ODD_SPACE)).as_py():
        return None
    visible = pc.replace_substring_regex(ids, _INVISIBLE, "")
    keys = pc.utf8_trim(pc.replace_substring_regex(visible, r"[\s\pZ]+", " "), " ")
    _, groups = _encode(keys)
    if not len(shared := np.flatnonzero(np.bincount(groups) > 1)):
        return None
    first, second = np.flatnonzero(groups == shared[0])[:2]
    return ids[int(first)].as_py(), ids[int(second)].as_py()


def usable_ids(ids: Column, column: str, name: str) -> Column:
    """A column with no blank id as integers, text or bytes, provided that no id changes."""
    ids = plain(ids)
    kind = ids.type
    if pa.types.is_integer(kind) or is_text(kind) or _is_bytes(kind):
        return ids
    if not len(ids):
        return pa.nulls(0, pa.int64())
    if is_number(kind) and (integers := _exact_integers(ids)) is not None:
        return integers
    raise not_ids(column, str(kind), name)


def not_ids(column: str, kind: str, name: str) -> InputError:
    return InputError(
        f"{name}: column '{column}' holds {kind} values that cannot serve as exact vertex ids. "
        "Store the ids as integers or text, or name other columns with --src and --dst."
    )


def in_common_type(columns: Sequence[Column]) -> list[Column]:
    """Id columns cast to one type that loses nothing."""
    kinds = {column.type for column in columns if len(column)} or {columns[0].type}
    if len(kinds) == 1:
        (common,) = kinds
    elif all(map(pa.types.is_integer, kinds)):
        common = _integer_type(columns, kinds)
    elif any(map(_is_bytes, kinds)):
        columns = [c.cast(pa.string()) if is_number(c.type) else c for c in columns]
        common = pa.large_binary()
    else:
        common = pa.large_string() if pa.large_string() in kinds else pa.string()
    return [column.cast(common) if len(column) else pa.nulls(0, common) for column in columns]


def number_ids(columns: Sequence[Column]) -> tuple[pa.Array, list[NDArray[np.int32]]]:
    """The distinct ids of columns of one type, sorted, and each column as indices into them."""
    everything = concatenate(columns)
    if not len(everything):
        return chunks_of(everything)[0], [np.empty(0, np.int32) for _ in columns]
    if pa.types.is_integer(everything.type):
        low, high = _extremes(everything)
        if high - low < min(4 * len(everything), 2**31) and high < 2**63:
            return _number_by_table(columns, low, high)
    return _number_by_hash(columns)


def _number_by_hash(columns: Sequence[Column]) -> tuple[pa.Array, list[NDArray[np.int32]]]:
    """Each column finds its own distinct ids on a thread. Only those are merged and sorted."""
    encoded = list(map_ahead(_encode, columns))
    distinct, merged = _encode(concatenate([own for own, _ in encoded]))
    order = pc.sort_indices(distinct)
    rank = np.empty(len(distinct), np.int32)
    rank[to_numpy(order)] = np.arange(len(distinct), dtype=np.int32)
    ranks = np.split(rank[merged], np.cumsum([len(own) for own, _ in encoded[:-1]], dtype=int))
    numbers = [gather(own, indices) for own, (_, indices) in zip(ranks, encoded, strict=True)]
    return distinct.take(order), numbers


def _encode(column: Column) -> tuple[pa.Array, NDArray[np.int32]]:
    """The distinct values in order of appearance, and the column as indices into them."""
    if not len(column):
        return chunks_of(column)[0], np.empty(0, np.int32)
    chunks = concatenate([column]).dictionary_encode().chunks
    return chunks[-1].dictionary, np.concatenate([to_numpy(chunk.indices) for chunk in chunks])


def _number_by_table(
    columns: Sequence[Column], low: int, high: int
) -> tuple[pa.Array, list[NDArray[np.int32]]]:
    """Number integers from a narrow range with a lookup table, which needs no hash and no sort."""
    offsets = [_offsets(column, low) for column in columns]
    present = np.zeros(high - low + 1, bool)
    for column in offsets:
        present[column] = True
    ids = to_arrow(np.flatnonzero(present) + low).cast(columns[0].type)
    if len(ids) == len(present):
        return ids, offsets
    rank = np.cumsum(present, dtype=np.int32) - 1
    return ids, [gather(rank, column) for column in offsets]


def _offsets(integers: Column, low: int) -> NDArray[np.int32]:
    offsets = np.empty(len(integers), np.int32)
    start = 0
    for chunk in chunks_of(integers):
        part = offsets[start : start + len(chunk)]
        np.subtract(to_numpy(chunk), low, out=part, dtype=np.int64, casting="unsafe")
        start += len(chunk)
    return offsets


def _exact_integers(numbers: Column) -> Column | None:
    """Floats or decimals as integers, unless one has a fraction or may have been rounded."""
    is_huge = pa.types.is_decimal(numbers.type) and _extremes(numbers)[1] >= 2**63
    try:
        integers = numbers.cast(pa.uint64() if is_huge else pa.int64())
    except pa.ArrowInvalid:
        return None
    if pa.types.is_floating(numbers.type):
        exact_below = 2 ** (np.finfo(f"float{numbers.type.bit_width}").nmant + 1)
        if max(map(abs, _extremes(integers))) >= exact_below:
            return None
    return integers


def _integer_type(columns: Sequence[Column], kinds: set[pa.DataType]) -> pa.DataType:
    if len(set(map(pa.types.is_signed_integer, kinds))) == 1:
        return max(kinds, key=lambda kind: kind.bit_width)
    bounds = [bound for column in columns if len(column) for bound in _extremes(column)]
    if max(bounds) < 2**63:
        return pa.int64()
    return pa.uint64() if min(bounds) >= 0 else pa.string()


def _extremes(integers: Column) -> tuple[int, int]:
    extremes = pc.min_max(integers).as_py()
    return extremes["min"], extremes["max"]


def _is_bytes(kind: pa.DataType) -> bool:
    return kind in (pa.binary(), pa.large_binary()) or pa.types.is_fixed_size_binary(kind)
