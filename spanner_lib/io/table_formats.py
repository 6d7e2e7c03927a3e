"""Recognises a folder that holds a Delta, Hudi, Iceberg or Paimon table.

Such a folder keeps the files of older versions, so it must never be read as plain Parquet.
"""

from __future__ import annotations

import glob
from collections.abc import Callable

from spanner_lib.errors import InputError

Matches = Callable[[str, str], bool]
"""Whether a folder holds a path that fits a pattern, such as ``metadata/*.json``."""

_MARKS = {
    "delta": "_delta_log",
    "hudi": ".hoodie",
    "iceberg": "metadata/*.metadata.json*",
    "paimon": "snapshot/snapshot-*",
}
TABLE_FORMATS = tuple(_MARKS)


def table_format(folder: str, name: str, matches: Matches) -> str | None:
    """The format of the table in this folder, if any. A part of such a table is refused."""
    root = folder.rstrip("/")
    while True:
        kind = next((kind for kind, mark in _MARKS.items() if matches(root, mark)), None)
        if kind is not None and root != folder.rstrip("/"):
            raise InputError(
                f"{name} is a part of the {kind.title()} table {root}, and may hold rows that "
                "were deleted. Give the whole table, or a DataFrame of the rows that you want."
            )
        parent, _, last = root.rpartition("/")
        if kind is not None or not ("=" in last or last == "data") or parent.endswith("/"):
            return kind
        root = parent


def matches_on_disk(folder: str, pattern: str) -> bool:
    return bool(glob.glob(f"{glob.escape(folder)}/{pattern}"))  # noqa: PTH207


def needs_connector(name: str, kind: str) -> InputError:
    title = kind.title()
    if kind == "delta":
        return InputError(
            f"{name} is a Delta table, whose folder also holds deleted rows. It is read only as "
            "a graph, with --format delta or no --format. Else export its current version."
        )
    return InputError(
        f"{name} is {'an' if kind == 'iceberg' else 'a'} {title} table, whose folder also holds "
        f"deleted rows. Pass --format {kind} --engine spark, on a Spark that has {title}'s jars "
        "and settings and reaches this path, or export the current version as Parquet."
    )
