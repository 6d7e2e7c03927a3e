"""How messages and reports call a vertex that has a name beside its id."""

from __future__ import annotations

from typing import Any

from spanner_lib.graphs.matching import places
from spanner_lib.io.arrays import Column, text_array

_LONGEST = 60  # characters of a name


def with_name(id: object, name: str | None) -> str | None:
    """``None`` if the name adds nothing to the id.

    >>> with_name(29, "Frankfurt"), with_name("Oslo", "Oslo"), with_name(7, " ")
    ('Frankfurt (29)', None, None)
    """
    name = shown_name(id, name)
    return name and f"{name} ({id})"


def shown_name(id: object, name: str | None) -> str | None:
    """The name on one short line, or ``None`` if it adds nothing to the id."""
    name = " ".join((name or "").split())[:_LONGEST]
    return name if name and name != str(id) else None


def shown(vertex: Any, ids: Column, names: Column) -> str:
    """A vertex in a message. It is given by its id, or by the NetworkX node that has that id."""
    is_bytes = isinstance(vertex, bytes)
    (row,) = [len(ids)] if is_bytes else places(text_array([str(vertex)]), ids).tolist()
    named = with_name(vertex, names[row].as_py()) if row < len(ids) else None
    return named if named and named.isprintable() else repr(vertex)


def row_named(name: Any, names: Column | None) -> int | None:
    """The row of the only vertex that has this name, if one has."""
    if names is None or not isinstance(name, str):
        return None
    rows = [row for row, each in enumerate(names.to_pylist()) if each == name]
    return rows[0] if len(rows) == 1 else None
