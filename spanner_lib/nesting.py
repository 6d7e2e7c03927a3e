"""Changes the types inside an Arrow column at any depth, which Arrow's casts do only for some."""

from __future__ import annotations

from collections.abc import Callable

import pyarrow as pa
import pyarrow.compute as pc

Cast = Callable[[pa.Array, pa.DataType], pa.Array]


def is_list(kind: pa.DataType) -> bool:
    """Whether the type is a list of any layout: plain, large, fixed or a view. A map is not."""
    return hasattr(kind, "value_field") and not pa.types.is_map(kind)


def with_children(kind: pa.DataType, change: Callable[[pa.DataType], pa.DataType]) -> pa.DataType:
    """A struct, map or list type with each type directly in it changed. Others stay as they are."""

    def changed(field: pa.Field) -> pa.Field:
        return field.with_type(change(field.type))

    if pa.types.is_struct(kind):
        return pa.struct(map(changed, kind))
    if pa.types.is_map(kind):
        return pa.map_(changed(kind.key_field), changed(kind.item_field), kind.keys_sorted)
    if not is_list(kind) or (item := changed(kind.value_field)) == kind.value_field:
        return kind
    return pa.list_(item) if pa.types.is_list(kind) else pa.large_list(item)


def converted(
    column: pa.ChunkedArray, kind: pa.DataType, cast: Cast = pa.Array.cast
) -> pa.ChunkedArray:
    """The column as a type of the same shape. ``cast`` converts the values that hold no others.

    A dictionary, run-end or extension type may become the type of its values, and any list may
    become a plain or a large one.
    """
    return pa.chunked_array([_converted(chunk, kind, cast) for chunk in column.chunks], kind)


def _converted(array: pa.Array, kind: pa.DataType, cast: Cast) -> pa.Array:
    old = array.type
    if old == kind and not _has_dictionary(old):
        return array
    if not len(array):
        return pa.nulls(0, kind)
    if isinstance(old, pa.BaseExtensionType) and old != pa.uuid():
        return _converted(array.storage, kind, cast)
    if pa.types.is_dictionary(old):
        if not pa.types.is_dictionary(kind):
            return _converted(array.dictionary, kind, cast).take(array.indices)
        values = _converted(array.dictionary, kind.value_type, cast)
        indices = array.indices
        if values.null_count:  # Parquet's writer wants the nulls among the indices
            entries = values.drop_null()
            indices, values = pc.index_in(values, entries).take(indices), entries
        indices = indices.cast(kind.index_type)
        return pa.DictionaryArray.from_arrays(indices, values, ordered=kind.ordered)
    if pa.types.is_run_end_encoded(old):
        places = pa.array(range(len(array.values)), pa.int64())
        runs = pa.RunEndEncodedArray.from_arrays(array.run_ends, places)
        rows = pc.run_end_decode(runs.slice(array.offset, len(array)))
        return _converted(array.values, kind, cast).take(rows)
    absent = array.is_null() if array.null_count else None
    if pa.types.is_struct(old):
        parts = [_converted(array.field(i), field.type, cast) for i, field in enumerate(kind)]
        return pa.StructArray.from_arrays(parts, fields=list(kind), mask=absent)
    if pa.types.is_map(old):
        first, last = array.offsets[0], array.offsets[-1]
        entries = array.values[first.as_py() : last.as_py()]
        keys = _converted(entries.field(0), kind.key_type, cast)
        items = _converted(entries.field(1), kind.item_type, cast)
        offsets = pc.subtract(array.offsets, first)
        return pa.MapArray.from_arrays(offsets, keys, items, kind, mask=absent)
    if is_list(old):
        lengths = pc.list_value_length(array).cast(pa.int64()).fill_null(0)
        offsets = pa.concat_arrays([pa.array([0], pa.int64()), pc.cumulative_sum(lengths)])
        items = _converted(array.flatten(), kind.value_type, cast)
        if pa.types.is_list(kind):
            return pa.ListArray.from_arrays(offsets.cast(pa.int32()), items, kind, mask=absent)
        return pa.LargeListArray.from_arrays(offsets, items, kind, mask=absent)
    return cast(array, kind)


def _has_dictionary(kind: pa.DataType) -> bool:
    children = (kind.field(index).type for index in range(kind.num_fields))
    return pa.types.is_dictionary(kind) or any(map(_has_dictionary, children))
