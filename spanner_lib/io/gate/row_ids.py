"""Recognises a column that only numbers the rows."""

from __future__ import annotations


def counts_rows(cells: list[str]) -> bool:
    """Whether the cells count up by one, from 0 or from 1."""
    return cells in ([str(row + start) for row in range(len(cells))] for start in (0, 1))
