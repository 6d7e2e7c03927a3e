"""A row of a table as one value in vector registers, and the few operations that sweeps need.

LLVM lowers each operation to whatever the processor has. Adding and taking the lesser are exact,
so the width of its registers changes no result.

A row must not be a routine's argument or result. Portable code and code for this processor can call
each other, and they may pass it in registers of different widths.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 32  # distances in a row
BYTE_LANES = 64  # counts of hops in a row

_ROW = ir.VectorType(ir.DoubleType(), LANES)
_BYTES = ir.VectorType(ir.IntType(8), BYTE_LANES)
_INDEX = ir.IntType(32)


class _RowType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Row")


@register_model(_RowType)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _ROW)


_row = _RowType()


def _address(context: Any, builder: Any, signature: Any, arguments: Any, vector: Any) -> Any:
    """Of the row that the first two arguments name: a contiguous table, and an index."""
    table = cgutils.create_struct_proxy(signature.args[0])(context, builder, arguments[0])
    index = context.cast(builder, arguments[1], signature.args[1], types.int64)
    first = builder.gep(table.data, [builder.mul(index, index.type(vector.count))])
    return builder.bitcast(first, vector.as_pointer())


def _shuffle(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(lanes))(lanes))


def _repeat(builder: Any, value: Any, vector: Any) -> Any:
    first = builder.insert_element(vector(None), value, _INDEX(0))
    return _shuffle(builder, first, [0] * vector.count)


def _as_bits(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(LANES)), ir.IntType(64))


def _operation(function: Any) -> Any:
    """Compiled code calls it without the first parameter, which type checkers cannot know."""
    return intrinsic(function)


@_operation
def load(_: Any, table: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments, _ROW), align=8)

    return _row(table, index), emit


@_operation
def store(_: Any, table: Any, index: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, _ROW)
        builder.store(arguments[2], address, align=8)

    return types.void(table, index, _row), emit


@_operation
def plus(_: Any, row: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fadd(arguments[0], _repeat(builder, arguments[1], _ROW))

    return _row(_row, types.float64), emit


@_operation
def lesser(_: Any, one: Any, other: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *arguments), *arguments)

    return _row(_row, _row), emit


@_operation
def lanes_below(_: Any, one: Any, other: Any) -> Any:
    """A bit for each lane in which the first row is less."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _as_bits(builder, builder.fcmp_ordered("<", *arguments))

    return types.int64(_row, _row), emit


@_operation
def greatest(_: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[0]
        while (half := vector.type.count // 2) > 0:
            halves = [_shuffle(builder, vector, [*range(a, a + half)]) for a in (0, half)]
            vector = builder.select(builder.fcmp_ordered(">", *halves), *halves)
        return builder.extract_element(vector, _INDEX(0))

    return types.float64(_row), emit


@_operation
def add_to_bytes(_: Any, table: Any, index: Any, lanes: Any, value: Any) -> Any:
    """Add a value, up to a sum of 255, to the lanes of a row of bytes whose bits are set."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, _BYTES)
        chosen = builder.bitcast(arguments[2], ir.VectorType(ir.IntType(1), BYTE_LANES))
        added = builder.select(chosen, _repeat(builder, arguments[3], _BYTES), _BYTES(None))
        total = builder.add(builder.load(address, align=1), added)
        is_over = builder.icmp_unsigned("<", total, added)
        builder.store(builder.or_(total, builder.sext(is_over, _BYTES)), address, align=1)

    return types.void(table, index, types.uint64, types.uint8), emit
