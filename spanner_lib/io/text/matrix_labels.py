"""Matches the labels of a matrix's columns to those of its rows."""

from __future__ import annotations

import re
from collections import Counter

from spanner_lib.errors import InputError
from spanner_lib.io.source import Source
from spanner_lib.io.text.matrix_shape import folded, r_names

_NO_VERTEX = re.compile(r"(?i)|((grand|row|column) )?(totals?|sum|mean|average|avg|all)|units?")
_SHOWN = 5


def match_labels(
    rows: list[str], columns: list[str], file: Source, may_differ: bool
) -> tuple[list[str], list[int]]:
    """The labels of all vertices, those of the rows first, and the vertex of each column.

    R respells the labels that head columns.
    """
    if [re.sub(r"^[VX](?=\d+$)", "", label) for label in columns] == rows:
        return rows, list(range(len(rows)))
    key = folded if len(set(map(folded, columns))) == len(columns) else str
    _refuse_repeats(rows, [*map(key, rows)], "row", file)
    _refuse_repeats(columns, [*map(key, columns)], "column", file)
    vertex_of = {key(label): index for index, label in enumerate(rows)}
    respelled = {key(label): index for index, label in enumerate(r_names(rows))}
    vertex_of = max(vertex_of, respelled, key=lambda known: sum(key(c) in known for c in columns))
    only_columns = [label for label in columns if key(label) not in vertex_of]
    vertex_of |= {key(label): index for index, label in enumerate(only_columns, len(rows))}
    vertices = [vertex_of[key(label)] for label in columns]
    only_rows = [rows[index] for index in sorted(set(range(len(rows))) - set(vertices))]
    if only_rows or only_columns:
        is_cut = not only_rows and vertices == sorted(vertices)
        must_agree = not may_differ or len(only_rows) == len(rows)
        _question(only_rows, only_columns, is_cut, must_agree, file)
    return rows + only_columns, vertices


def _refuse_repeats(labels: list[str], keys: list[str], line: str, file: Source) -> None:
    for repeated, count in Counter(keys).most_common(1):
        if count > 1:
            raise InputError(
                f"{file.name}: several {line}s of the matrix have the label "
                f"{labels[keys.index(repeated)]!r}. Give each vertex one {line}; if the file is "
                "an edge list, pass --format csv."
            )


def _question(
    rows: list[str], columns: list[str], is_cut: bool, must_agree: bool, file: Source
) -> None:
    """Warn of the labels that are only on rows or only on columns, or refuse a likely mistake."""
    if "labels" in file.options.accept and all([*rows, *columns]):
        return
    if is_cut:
        raise InputError(
            f"{file.name} is not square: the rows of the matrix end before {columns[0]!r}. "
            "If it is not truncated, pass --accept labels; if it is an edge list, --format csv."
        )
    odd = [label for label in [*rows, *columns] if must_agree or _NO_VERTEX.fullmatch(label)]
    if odd:
        raise InputError(
            f"{file.name}: the label {min(odd)!r} is not on both a row and a column of the matrix. "
            "Give both the same labels, and remove any totals or units, or pass --accept labels; "
            "if the file is an edge list, pass --format csv."
        )
    sides = [
        f"only a {line} for {', '.join(map(repr, labels[:_SHOWN]))}"
        + (f" and {len(labels) - _SHOWN:,} more" if len(labels) > _SHOWN else "")
        for line, labels in (("row", rows), ("column", columns))
        if labels
    ]
    file.warn(
        "labels",
        f"the matrix has {', and '.join(sides)}. Each was read as a vertex of its own. "
        "Correct any that is misspelt, or pass --accept labels.",
    )
