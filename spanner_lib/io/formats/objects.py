"""Graphs that are already in memory: which reader each kind of object goes to."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from spanner_lib.errors import InputError
from spanner_lib.io.formats import graph_objects, pandas_frames
from spanner_lib.io.formats.dense import array_graph
from spanner_lib.io.formats.python_values import as_column, is_a
from spanner_lib.io.formats.sparse import scipy_graph
from spanner_lib.io.formats.typed_table import table_graph
from spanner_lib.io.gate.columns import names_both_ends
from spanner_lib.io.gate.point_columns import table_points
from spanner_lib.io.gate.points import Raw
from spanner_lib.options import ReadOptions


def default_name(source: object) -> str:
    """What messages call an object: ``the DataFrame``, ``the DiGraph``."""
    return "the array" if isinstance(source, np.ndarray) else f"the {type(source).__name__}"


def read(source: Any, options: ReadOptions, name: str) -> Raw:
    if _holds_columns_by_row(source, options):
        rows = dict.fromkeys(row for column in source.values() for row in column)
        source = {str(key): as_column([*map(cells.get, rows)]) for key, cells in source.items()}
    if raw := graph_objects.read(source, options, name):
        return raw
    if is_a(source, "scipy.sparse", "sparray") or is_a(source, "scipy.sparse", "spmatrix"):
        return scipy_graph(source, options, name)
    if isinstance(source, np.ndarray) and source.ndim == 2 and options.points is not None:
        columns = {f"column_{at}": as_column(cells) for at, cells in enumerate(source.T, 1)}
        return table_points(pa.table(columns), options, name, "an array")
    if isinstance(source, np.ndarray):
        return array_graph(source, options, name)
    if pandas_frames.is_pandas(source):
        return pandas_frames.read(source, options, name)
    if (table := as_table(source, name, "a table of edges")) is not None:
        return table_graph(table, options, name, "a table")
    raise InputError(
        f"A {type(source).__name__} cannot be read as a graph. Give a path, an Arrow, pandas, "
        "Polars or Spark table, a NetworkX, igraph or rustworkx graph, a dict of dicts, a SciPy "
        "sparse array or a square NumPy matrix."
    )


def as_table(source: Any, name: str, what: str = "a table") -> pa.Table | None:
    """An Arrow, pandas or Polars table or a mapping of columns. ``None`` for anything else."""
    if is_a(source, "pandas", "DataFrame"):
        return pandas_frames.pandas_table(source)
    if is_a(source, "polars", "LazyFrame"):
        source = source.collect()
    if not (hasattr(source, "__arrow_c_stream__") or isinstance(source, Mapping)):
        return None
    try:
        return pa.table(source)
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise InputError(f"{name} is not {what} ({error}).") from error


def _holds_columns_by_row(source: Any, options: ReadOptions) -> bool:
    """As ``DataFrame.to_dict()`` gives: the outer keys name columns, and are never inner keys."""
    if not graph_objects.is_dict_of_dicts(source):
        return False
    has_ends = (
        options.points
        or options.src in source
        or names_both_ends([*map(str, source)], exactly=True)
    )
    return bool(has_ends) and not any(key in source for cells in source.values() for key in cells)
