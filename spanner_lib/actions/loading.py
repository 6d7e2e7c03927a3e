"""A stored output as a ``Spanner``."""

from __future__ import annotations

import pyarrow as pa

from spanner_lib.actions.output_reading import Stored
from spanner_lib.actions.result import Spanner
from spanner_lib.errors import InputError
from spanner_lib.io.geometry import geometry_of
from spanner_lib.output.manifest import BETWEEN, CHANGES, LEFT_OUT


def load_result(stored: Stored, *, only_to_route: bool = False) -> Spanner:
    """With ``only_to_route``, the tables and columns that no route depends on stay unread."""
    manifest = stored.manifest
    columns = ["src", "dst", "weight"] if only_to_route else None
    edges = _whole(stored, "edges", manifest["edges_out"], columns)
    left_out, changes = (
        stored.table(name) if stored.has(name) and not only_to_route else None
        for name in (LEFT_OUT, CHANGES)
    )
    return Spanner(
        edges,
        _whole(stored, "vertices", manifest["vertices"]),
        manifest,
        between=stored.table(BETWEEN) if "between" in manifest else None,
        _geometry=geometry_of(edges.schema),
        _left_out=left_out,
        changes=changes,
    )


def _whole(stored: Stored, name: str, rows: int, columns: list[str] | None = None) -> pa.Table:
    table = stored.table(name, columns)
    if len(table) != rows:
        raise InputError(
            f"{stored.name} has {len(table):,} {name}, but was built with {rows:,}. Build it again."
        )
    return table
