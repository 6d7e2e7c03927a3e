"""Python objects: telling their library, and turning their values into columns."""

from __future__ import annotations

import sys
from typing import Any

import pyarrow as pa

from spanner_lib.io.arrays import Column, text_array


def is_a(source: object, module: str, kind: str) -> bool:
    """An object can come only from a package that is already loaded, so none is imported."""
    return isinstance(source, getattr(sys.modules.get(module), kind, ()))


def as_column(values: Any, from_pandas: bool = False) -> Column:
    """Python values in one Arrow type, or as their text where no type holds them all."""
    try:
        return pa.array(values, from_pandas=from_pandas)
    except (pa.ArrowException, OverflowError, TypeError, ValueError):
        missing = values.isna() if from_pandas else [value is None for value in values]
        pairs = zip(values, missing, strict=True)
        return text_array([None if absent else str(value) for value, absent in pairs])
