"""What a reader of pieces gives."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import pyarrow as pa

from spanner_lib.io.gate.columns import Columns
from spanner_lib.io.gate.validation import RawGraph
from spanner_lib.options import ReadOptions

PIECE_ROWS = 1 << 20

Piece = Callable[[], RawGraph]
"""Reads some consecutive rows. Any thread may call it, and one that is not needed is not called."""


class Stream(NamedTuple):
    pieces: Callable[[bool], Iterator[Piece]]  # with all attributes, or only those that rules need
    options: ReadOptions  # that give the pieces' rows their meaning
    description: str
    columns: Columns | None  # the input's own
    attributes: list[str]
    weighted: bool
    ids: pa.Array | None = None  # if the input declares its vertices
