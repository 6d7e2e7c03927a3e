"""A short column of each Arrow type that Parquet holds, as it is or once it is converted."""

import uuid
from datetime import time
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

ID = uuid.UUID(int=7)


def one(value, kind=None):
    return pa.array([value, None], kind)


def decimal(kind):
    """Its digits are 7, whatever the scale."""
    sevens = pa.py_buffer((7).to_bytes(kind.byte_width, "little") * 2)
    return pa.Array.from_buffers(kind, 2, [pa.py_buffer(b"\x01"), sevens])


def coded(values):
    return pa.DictionaryArray.from_arrays(one(0, pa.int8()), values)


def nestings(column):
    """The column in each kind of container. The second row is null, and the first is an offset."""
    values, absent = pa.concat_arrays([column[:1], column]), pa.array([False, False, True])
    offsets = pa.array([0, 1, None, 2], pa.int32())
    lists = pa.ListArray.from_arrays(offsets, values)
    return {
        "list": lists[1:],
        "map": pa.MapArray.from_arrays(offsets, pa.array(["j", "k", "l"]), values)[1:],
        "struct": pa.StructArray.from_arrays([lists], ["a"], mask=absent)[1:],
    }


KEPT = [
    *(one(1, kind) for kind in ("int8", "uint8", "uint32", "float32", "date32", "duration[ns]")),
    one(2**64 - 1, pa.uint64()),
    one(True),
    one(1, pa.timestamp("ms")),
    one(1, pa.timestamp("us", "Europe/Paris")),
    one(1, pa.timestamp("us", "-03:00")),
    decimal(pa.decimal128(38, 2)),
    decimal(pa.decimal256(38, 2)),
    *(one("ab", kind) for kind in (pa.string(), pa.large_string(), pa.binary())),
    one([1], pa.large_list(pa.int64())),
    coded(pa.array(["a"])),
    pa.array(pd.Series(pd.period_range("2020", periods=2, freq="M"))),
]
# A column, its stored type, and its first value then.
CHANGED = [
    (one(-1001, pa.timestamp("ns")), pa.timestamp("us"), one(-2, pa.timestamp("us"))[0].as_py()),
    (
        one(5000, pa.timestamp("ns", "+05:30")),
        pa.timestamp("us", "UTC"),
        one(5, pa.timestamp("us", "UTC"))[0].as_py(),
    ),
    (one(time(8, 30), pa.time32("s")), pa.string(), "08:30:00"),
    (one(1001, pa.time64("ns")), pa.string(), "00:00:00.000001001"),
    (pa.array(np.array([1.5, 2], np.float16)), pa.float32(), 1.5),
    (pa.nulls(2), pa.string(), None),
    (decimal(pa.decimal256(50, 2)), pa.string(), "0.07"),
    (decimal(pa.decimal128(5, -2)), pa.decimal128(7, 0), Decimal(700)),
    (decimal(pa.decimal128(2, 5)), pa.decimal128(5, 5), Decimal("0.00007")),
    (one(ID.bytes, pa.uuid()), pa.string(), str(ID)),
    (one("a", pa.string_view()), pa.large_string(), "a"),
    (one(b"a", pa.binary_view()), pa.large_binary(), b"a"),
    (one(b"", pa.binary(0)), pa.binary(), b""),
    (one([1, 2], pa.list_(pa.int8(), 2)), pa.large_list(pa.int8()), [1, 2]),
    (one([1, 2], pa.list_view(pa.int8())), pa.large_list(pa.int8()), [1, 2]),
    (
        pa.FixedShapeTensorArray.from_numpy_ndarray(np.ones((2, 1, 2))),
        pa.large_list(pa.float64()),
        [1, 1],
    ),
    (coded(pa.array(["a"], pa.string_view())), pa.large_string(), "a"),
    (coded(pa.array([None, "a"])), pa.dictionary(pa.int8(), pa.string()), None),
    (coded(pa.array([[1]])), pa.list_(pa.int64()), [1]),
    (pc.run_end_encode(pa.array(["z", "a", "a"]))[1:], pa.string(), "a"),
    (
        one({"a": 1, "A": 2}, pa.struct({"a": pa.int64(), "A": pa.int64()})),
        pa.struct({"a": pa.int64(), "input_A": pa.int64()}),
        {"a": 1, "input_A": 2},
    ),
]


def links_with_every_kind():
    """Two edges that are both needed, with each column above at each kind of nesting."""
    columns = [*KEPT, one(b"ab", pa.binary(2)), *(column for column, _, _ in CHANGED)]
    columns += [nested for column in columns for nested in nestings(column).values()]
    attributes = {f"c{index}": column for index, column in enumerate(columns)}
    return pa.table({"src": [1, 2], "dst": [2, 1], "weight": [1.0, 2.0], **attributes})
