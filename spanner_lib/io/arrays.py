"""Moves between NumPy and Arrow through their buffers.

``pa.array``, ``pa.scalar`` and ``to_numpy`` import pandas where it is installed, which takes longer
than reading a small graph does.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from spanner_lib.nesting import converted, is_list, with_children

Column: TypeAlias = pa.Array | pa.ChunkedArray

MOST_BYTES = 2**31 - 2  # in one array of text, bytes or lists, unless its type is a "large" one

_LARGE = {pa.string(): pa.large_string(), pa.binary(): pa.large_binary()}
_FOR_VIEW = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}


def to_arrow(values: NDArray) -> pa.Array:
    """A one-dimensional array of numbers or booleans, shared rather than copied where possible."""
    if values.dtype == bool:
        return to_arrow(values.view(np.uint8)).cast(pa.bool_())
    buffer = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, buffer])


def to_numpy(column: Column) -> NDArray:
    """A column of numbers or booleans that holds no null. The result may be read-only."""
    if pa.types.is_boolean(column.type):
        return to_numpy(column.cast(pa.uint8())).view(bool)
    chunks = chunks_of(column)
    return np.from_dlpack(chunks[0] if len(chunks) == 1 else pa.concat_arrays(chunks))


def to_floats(column: Column) -> NDArray[np.float64]:
    """A column of numbers as the nearest floats, with NaN for null."""
    floats = column.cast(pa.float64(), safe=False)
    return to_numpy(floats.fill_null(np.nan) if floats.null_count else floats)


def chunks_of(column: Column) -> list[pa.Array]:
    """The arrays that make up a column: at least one, and an empty one only if it is alone."""
    chunks = column.chunks if isinstance(column, pa.ChunkedArray) else [column]
    return [chunk for chunk in chunks if len(chunk)] or [pa.nulls(0, column.type)]


def concatenate(columns: Sequence[Column]) -> pa.ChunkedArray:
    """Columns of one type, end to end, without a copy."""
    return pa.chunked_array([chunk for column in columns for chunk in chunks_of(column)])


def text_array(texts: Sequence[str | None]) -> pa.Array:
    """Python strings as an Arrow array, with ``None`` as null."""
    encoded = [text.encode() if text else b"" for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    valid = np.packbits(np.array([text is not None for text in texts], bool), bitorder="little")
    buffers = [pa.py_buffer(buffer) for buffer in (valid, offsets, b"".join(encoded))]
    array = pa.Array.from_buffers(pa.large_string(), len(texts), buffers)
    return array if offsets[-1] > MOST_BYTES else array.cast(pa.string())


def is_text(kind: pa.DataType) -> bool:
    return pa.types.is_string(kind) or pa.types.is_large_string(kind) or kind == pa.string_view()


def is_number(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)


def plain(column: Column) -> Column:
    """A column's values in a layout that every kernel takes: no dictionary and no views."""
    column = without_views(column)
    if not pa.types.is_dictionary(column.type):
        return column
    values = [take(chunk.dictionary, chunk.indices) for chunk in chunks_of(column)]
    if any(each.type != column.type.value_type for each in values):
        values = [*map(large, values)]
    return values[0] if isinstance(column, pa.Array) else concatenate(values)


def without_views(column: Column) -> Column:
    """Arrow cannot take rows from views or runs, at any depth. Other types stay as they are."""
    return _as_type(column, _viewless_type(column.type))


def large(column: Column) -> Column:
    """The same values in a type of which one array can hold any amount. Text is not copied."""
    return _as_type(column, _large_type(_viewless_type(column.type)))


def with_room(columns: Sequence[Column]) -> list[Column]:
    """Columns without dictionaries, in types in which one array can hold all their values."""
    is_too_much = sum(column.nbytes for column in columns) > MOST_BYTES
    return [large(column) if is_too_much else column for column in columns]


def room_for_any(values: pa.Array) -> pa.Array:
    """The values in a type that still holds them if each is replaced by the longest."""
    longest = pc.max(pc.binary_length(values)).as_py() if values.type in _LARGE else None
    return large(values) if (longest or 0) * len(values) > MOST_BYTES else values


def take(column: Column, rows: pa.Array) -> Column:
    """The given rows. The type changes only if it may be too small for them, or for the column."""
    if pa.types.is_primitive(column.type):
        return column.take(rows)
    if not _may_overflow(column, rows):
        # Chunks can have dictionaries that do not merge: too many entries in all, or a null.
        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return column.take(rows)
    column = large(column)
    if isinstance(column, pa.Array) or column.num_chunks < 2 or not len(rows):
        return chunks_of(column)[0].take(rows)
    # Arrow would first copy all chunks into one.
    wanted = to_numpy(rows)
    order = np.argsort(wanted, kind="stable")
    starts = np.cumsum([0, *map(len, column.chunks)])
    shares = np.split(wanted[order], np.searchsorted(wanted[order], starts[1:-1]))
    parts = zip(column.chunks, shares, starts[:-1], strict=True)
    taken = concatenate([chunk.take(to_arrow(share - start)) for chunk, share, start in parts])
    return taken if np.all(wanted[:-1] <= wanted[1:]) else taken.take(to_arrow(np.argsort(order)))


def take_rows(table: pa.Table, rows: pa.Array) -> pa.Table:
    """``take`` for each column."""
    return pa.table([take(column, rows) for column in table.columns], table.column_names)


def _may_overflow(column: Column, rows: pa.Array) -> bool:
    kind = column.type
    if pa.types.is_dictionary(kind):  # rows share their values, so only merging can overflow
        size = sum(chunk.dictionary.nbytes for chunk in chunks_of(column))
        return size > MOST_BYTES
    if (size := column.nbytes) > MOST_BYTES:
        return True
    if size * len(rows) <= MOST_BYTES:
        return False
    if is_text(kind) or kind in (pa.binary(), pa.large_binary()):
        return pc.sum(pc.binary_length(column).take(rows), min_count=0).as_py() > MOST_BYTES
    return size * int(np.bincount(to_numpy(rows.drop_null())).max(initial=0)) > MOST_BYTES


def _as_type(column: Column, kind: pa.DataType) -> Column:
    if kind == column.type:
        return column
    changed = converted(concatenate([column]), kind)
    return changed.chunk(0) if isinstance(column, pa.Array) else changed


def _viewless_type(kind: pa.DataType) -> pa.DataType:
    if isinstance(kind, pa.BaseExtensionType):
        storage = _viewless_type(kind.storage_type)
        return kind if storage == kind.storage_type else storage
    if pa.types.is_dictionary(kind):
        return pa.dictionary(kind.index_type, _viewless_type(kind.value_type), kind.ordered)
    if pa.types.is_run_end_encoded(kind):
        return _large_type(_viewless_type(kind.value_type))
    if pa.types.is_list_view(kind) or pa.types.is_large_list_view(kind):
        kind = pa.large_list(kind.value_field)
    return with_children(kind, _viewless_type) if kind.num_fields else _FOR_VIEW.get(kind, kind)


def _large_type(kind: pa.DataType) -> pa.DataType:
    if isinstance(kind, pa.BaseExtensionType):
        storage = _large_type(kind.storage_type)
        return kind if storage == kind.storage_type else storage
    if pa.types.is_dictionary(kind):
        return _large_type(kind.value_type)
    if is_list(kind):
        return pa.large_list(kind.value_field.with_type(_large_type(kind.value_type)))
    return with_children(kind, _large_type) if kind.num_fields else _LARGE.get(kind, kind)
